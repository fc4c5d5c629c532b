//! Entries in redb.

use std::collections::BTreeSet;
use std::fs::File;
use std::path::{Path, PathBuf};

use redb::backends::FileBackend;
use redb::{ReadableTable, TableDefinition};

use super::journal::Journal;
use super::{DATABASE, MANIFEST, checksum, io_error, private_file};
use crate::sbi::{Wiped, time};
use crate::store::entry::{Entry, Slot};
use crate::store::{Error, Key, Table};

/// `table/name` to a checksum (4) and the entry. Only the journal writes to it.
pub(super) const ENTRIES: TableDefinition<&str, &[u8]> = TableDefinition::new("entries");
const EXPIRIES: TableDefinition<(u64, &str), ()> = TableDefinition::new("expiries");

const CACHE_OCTETS: usize = 64 << 20;

/// How many expired entries one transaction removes, so that requests get their turn.
const SWEEP_STEP: usize = 1024;

pub(super) struct Engine {
    database: redb::Database,
    journal: Journal,
    folder: PathBuf,
}

pub(super) struct Batch<'a> {
    entries: redb::Table<'a, &'static str, &'static [u8]>,
    expiries: redb::Table<'a, (u64, &'static str), ()>,
    journal: &'a mut Journal,
    now: u64,
    swept: bool,
}

type Outcome<T> = Result<Result<T, Error>, redb::Error>;

impl Engine {
    pub(super) fn open(folder: &Path) -> Result<Self, Error> {
        let path = folder.join(DATABASE);
        // Starting empty in its place would hide the loss.
        if folder.join(MANIFEST).exists() && !path.metadata().is_ok_and(|file| file.len() > 0) {
            return Err(Error::Damaged(format!("{} is missing or empty", path.display())));
        }
        if !path.exists() {
            create(&path).map_err(|error| explain(folder, error))?;
        }
        let file = private_file(&path).map_err(|error| io_error(folder, &error))?;
        let database = database_in(file).map_err(|error| explain(folder, error))?;
        let journal = Journal::read(&database).map_err(|error| explain(folder, error))?;
        Ok(Self { database, journal, folder: folder.to_owned() })
    }

    /// After a failure the engine must be dropped.
    pub(super) fn transact(
        &mut self,
        work: impl FnOnce(&mut Batch<'_>) -> Result<(), redb::Error>,
    ) -> Result<(), Error> {
        self.commit_if(|transaction, journal| {
            let mut batch = Batch {
                entries: transaction.open_table(ENTRIES)?,
                expiries: transaction.open_table(EXPIRIES)?,
                journal,
                now: time::unix().as_millis() as u64,
                swept: false,
            };
            work(&mut batch)?;
            let changed = batch.swept || batch.journal.has_changed();
            drop(batch);
            if changed {
                journal.append(transaction)?;
            }
            Ok(changed)
        })
    }

    /// Empties the journal, so that damage to a store at rest costs one record and not all.
    pub(super) fn close(mut self) -> Result<(), Error> {
        self.commit_if(|transaction, journal| journal.flush(transaction))
    }

    fn commit_if(
        &mut self,
        changes: impl FnOnce(&redb::WriteTransaction, &mut Journal) -> Result<bool, redb::Error>,
    ) -> Result<(), Error> {
        let transact = || {
            let transaction = self.database.begin_write()?;
            match changes(&transaction, &mut self.journal)? {
                true => transaction.commit()?,
                false => transaction.abort()?,
            }
            Ok(())
        };
        transact().map_err(|error| explain(&self.folder, error))
    }
}

fn database_in(file: File) -> Result<redb::Database, redb::Error> {
    let file = FileBackend::new(file)?;
    Ok(redb::Builder::new().set_cache_size(CACHE_OCTETS).create_with_backend(file)?)
}

/// Under another name, since redb cannot open a file whose creation was cut short.
fn create(path: &Path) -> Result<(), redb::Error> {
    let fresh = path.with_extension("new");
    let file = private_file(&fresh)?;
    file.set_len(0)?;
    database_in(file)?;
    Ok(std::fs::rename(fresh, path)?)
}

fn explain(folder: &Path, error: redb::Error) -> Error {
    match error {
        redb::Error::Io(error) => io_error(folder, &error),
        redb::Error::Corrupted(reason) => Error::Damaged(format!("{}: {reason}", folder.display())),
        other => Error::Unavailable(format!("{}: {other}", folder.display())),
    }
}

impl Batch<'_> {
    /// `Some(None)` is a damaged entry.
    fn read(&self, path: &str) -> Result<Option<Option<Entry>>, redb::Error> {
        let decode = |value: &[u8]| Entry::decode(checksum::verify(value)?);
        Ok(match self.journal.get(path) {
            Some([]) => None,
            Some(value) => Some(decode(value)),
            None => self.entries.get(path)?.map(|value| decode(value.value())),
        })
    }

    fn write(&mut self, path: String, entry: Option<&Entry>) {
        let encode = |entry: &Entry| checksum::prefix(entry.size(), |value| entry.encode(value));
        self.journal.set(path, entry.map_or(Wiped(Vec::new()), encode));
    }

    pub(super) fn step<T>(&mut self, key: &Key, step: impl FnOnce(&mut Slot) -> T) -> Outcome<T> {
        let path = [key.table.name(), "/", &key.name].concat();
        let stored = self.read(&path)?;
        let damaged = matches!(stored, Some(None));
        let entry = stored.flatten();
        let old_expiry = entry.as_ref().and_then(|entry| entry.expires);

        let mut slot = Slot::new(entry, self.now);
        let result = step(&mut slot);
        if !slot.changed {
            // A damaged entry can be replaced, but nothing can be learnt from it.
            let error = || Error::Damaged(format!("the checksum of {path} is wrong"));
            return Ok(if damaged { Err(error()) } else { Ok(result) });
        }

        if let Some(expires) = old_expiry {
            self.expiries.remove((expires, &*path))?;
        }
        if let Some(expires) = slot.entry.as_ref().and_then(|entry| entry.expires) {
            self.expiries.insert((expires, &*path), ())?;
        }
        self.write(path, slot.entry.as_ref());
        Ok(Ok(result))
    }

    pub(super) fn keys(&mut self, table: Table) -> Outcome<Vec<Key>> {
        // '0' is the character after '/'.
        let (start, end) = (format!("{}/", table.name()), format!("{}0", table.name()));
        let name = |path: &str| path.get(start.len()..).unwrap_or_default().to_owned();
        let stored = self.entries.range(&*start..&*end)?.map(|found| Ok(name(found?.0.value())));
        let mut names = stored.collect::<Result<BTreeSet<_>, redb::Error>>()?;
        for (path, value) in self.journal.changes().filter(|(path, _)| path.starts_with(&start)) {
            match value.is_empty() {
                true => names.remove(&name(path)),
                false => names.insert(name(path)),
            };
        }
        Ok(Ok(names.into_iter().map(|name| Key { table, name }).collect()))
    }

    /// Returns whether there may be more to remove.
    pub(super) fn sweep(&mut self) -> Outcome<bool> {
        let mut due = Vec::new();
        for found in self.expiries.range(..(self.now, ""))?.take(SWEEP_STEP) {
            let (key, _) = found?;
            due.push((key.value().0, key.value().1.to_owned()));
        }
        let is_full = due.len() == SWEEP_STEP;
        for (expires, path) in due {
            self.expiries.remove((expires, &*path))?;
            // An entry that replaced a damaged one has not removed that one's expiry.
            if !self.read(&path)?.flatten().is_some_and(|entry| entry.is_alive(self.now)) {
                self.write(path, None);
            }
            self.swept = true;
        }
        Ok(Ok(is_full))
    }
}
