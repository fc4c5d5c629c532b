//! Reads the redb database of formats 1 and 2, without changing its file.
//!
//! Its table `entries` maps `table/name` to an entry. Format 2 adds the table `journal`, whose
//! numbered records hold later changes. Each value begins with four octets of its SHA-256.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fmt, io};

use redb::{ReadableDatabase, ReadableTable, TableDefinition, TableError};
use sha2::{Digest, Sha256};

use super::volume::{File, Volume};
use crate::sbi::Wiped;
use crate::store::entry::Entry;
use crate::store::interface::{Key, Table};

pub(super) const DATABASE: &str = "state.redb";

const ENTRIES: TableDefinition<&str, &[u8]> = TableDefinition::new("entries");
const JOURNAL: TableDefinition<u64, &[u8]> = TableDefinition::new("journal");

/// The most memory that redb may use to cache pages.
const CACHE_OCTETS: usize = 16 << 20;

pub(super) enum Found {
    Intact(Key, Entry),
    Damaged(Key),
    /// Records are lost, and it is not known which.
    Lost(String),
}

type Visit<'a> = &'a mut dyn FnMut(Found) -> io::Result<()>;

/// Maps a path to its latest value. An empty value stands for a removal.
type Journal = BTreeMap<String, Wiped>;

/// Shows `visit` the latest version of each record, once.
pub(super) fn read(volume: &dyn Volume, visit: Visit<'_>) -> io::Result<()> {
    let file = volume.open(DATABASE)?.ok_or(io::ErrorKind::NotFound)?;
    let length = file.len()?;
    if length == 0 {
        return visit(Found::Lost(format!("{DATABASE} is empty")));
    }
    let overlay = Overlay { file, state: Mutex::new(Written { length, parts: Vec::new() }) };
    let opened = guarded(|| {
        let mut builder = redb::Builder::new();
        let database = builder.set_cache_size(CACHE_OCTETS).create_with_backend(overlay)?;
        let journal = read_journal(&database)?;
        Ok((database, journal))
    })?;
    let (database, journal) = match opened {
        Ok(opened) => opened,
        // Without the whole journal, any entry may be out of date.
        Err(reason) => return visit(Found::Lost(reason)),
    };

    let result = read_entries(&database, &journal, visit);
    // To close the database reads pages too.
    let _ = catch_unwind(AssertUnwindSafe(move || drop(database)));
    result?;
    let mut written = journal.iter().filter(|(_, value)| !value.is_empty());
    written.try_for_each(|(path, value)| visit(decode(path, value)))
}

/// Reads forwards, and if a damaged page ends that, backwards from the other end.
fn read_entries(database: &redb::Database, journal: &Journal, visit: Visit<'_>) -> io::Result<()> {
    let mut last_forwards: Option<String> = None;
    for is_forwards in [true, false] {
        let mut visited = Ok(());
        let outcome = guarded(|| {
            let entries = match database.begin_read()?.open_table(ENTRIES) {
                Err(TableError::TableDoesNotExist(_)) => return Ok(()),
                entries => entries?,
            };
            let mut rest = entries.iter()?;
            while visited.is_ok()
                && let Some(found) = if is_forwards { rest.next() } else { rest.next_back() }
            {
                let (path, value) = found?;
                if is_forwards {
                    last_forwards = Some(path.value().to_owned());
                } else if Some(path.value()) <= last_forwards.as_deref() {
                    break;
                }
                if !journal.contains_key(path.value()) {
                    visited = visit(decode(path.value(), value.value()));
                }
            }
            Ok(())
        })?;
        visited?;
        match outcome {
            Err(reason) if is_forwards => visit(Found::Lost(reason))?,
            _ => break,
        }
    }
    Ok(())
}

fn read_journal(database: &redb::Database) -> Result<Journal, redb::Error> {
    let mut journal = Journal::new();
    let records = match database.begin_read()?.open_table(JOURNAL) {
        Err(TableError::TableDoesNotExist(_)) => return Ok(journal),
        records => records?,
    };
    let first = records.first()?.map_or(0, |(number, _)| number.value());
    for (expected, found) in (first..=u64::MAX).zip(records.iter()?) {
        let (number, record) = found?;
        if number.value() != expected || add_changes(&mut journal, record.value()).is_none() {
            return Err(redb::Error::Corrupted("a record of the journal is wrong".into()));
        }
    }
    Ok(journal)
}

/// A record of the journal has the path and the value of each change, each after its length.
fn add_changes(journal: &mut Journal, record: &[u8]) -> Option<()> {
    let mut rest = verify(record)?;
    while !rest.is_empty() {
        let path = str::from_utf8(take_field(&mut rest)?).ok()?;
        journal.insert(path.to_owned(), Wiped(take_field(&mut rest)?.to_vec()));
    }
    Some(())
}

fn take_field<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = u32::from_be_bytes(rest.split_off(..4)?.try_into().ok()?);
    rest.split_off(..length as usize)
}

fn decode(path: &str, value: &[u8]) -> Found {
    let key = path.split_once('/').and_then(|(table, name)| {
        let table = *Table::ALL.iter().find(|known| known.name() == table)?;
        Some(Key { table, name: name.to_owned() })
    });
    match (key, verify(value).and_then(Entry::decode)) {
        (Some(key), Some(entry)) => Found::Intact(key, entry),
        (Some(key), None) => Found::Damaged(key),
        (None, _) => Found::Lost(format!("{DATABASE} has a record of no known table")),
    }
}

fn verify(octets: &[u8]) -> Option<&[u8]> {
    let (sum, rest) = octets.split_first_chunk::<4>()?;
    Sha256::digest(rest).starts_with(sum).then_some(rest)
}

/// Runs redb, which can panic on a damaged page. The inner error describes damage, and the outer
/// one is a failure of the system.
fn guarded<T>(work: impl FnOnce() -> Result<T, redb::Error>) -> io::Result<Result<T, String>> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(value)) => Ok(Ok(value)),
        Ok(Err(redb::Error::Io(error))) if error.raw_os_error().is_some() => Err(error),
        Ok(Err(error)) => Ok(Err(format!("{DATABASE} cannot be read: {error}"))),
        Err(_) => Ok(Err(format!("a page of {DATABASE} cannot be read"))),
    }
}

/// A file whose writes stay in memory. redb writes when it opens a file, and more after a crash.
struct Overlay {
    file: Arc<dyn File>,
    state: Mutex<Written>,
}

struct Written {
    length: u64,
    /// The offset and the content of each write, the oldest first.
    parts: Vec<(u64, Wiped)>,
}

impl Overlay {
    fn state(&self) -> MutexGuard<'_, Written> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Overlay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(DATABASE)
    }
}

impl redb::StorageBackend for Overlay {
    fn len(&self) -> io::Result<u64> {
        Ok(self.state().length)
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let state = self.state();
        let end = offset.saturating_add(buffer.len() as u64);
        if end > state.length {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let in_file = self.file.len()?.clamp(offset, end) - offset;
        let (stored, added) = buffer.split_at_mut(in_file as usize);
        self.file.read_at(offset, stored)?;
        added.fill(0);
        for (start, part) in &state.parts {
            let from = offset.max(*start);
            let to = end.min(start + part.len() as u64);
            if from < to {
                let shared = &part[(from - start) as usize..(to - start) as usize];
                buffer[(from - offset) as usize..][..shared.len()].copy_from_slice(shared);
            }
        }
        Ok(())
    }

    fn set_len(&self, length: u64) -> io::Result<()> {
        self.state().length = length;
        Ok(())
    }

    fn sync_data(&self) -> io::Result<()> {
        Ok(())
    }

    fn write(&self, offset: u64, octets: &[u8]) -> io::Result<()> {
        self.state().parts.push((offset, Wiped(octets.to_vec())));
        Ok(())
    }
}
