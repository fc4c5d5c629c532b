//! Entries in redb.

use std::path::{Path, PathBuf};

use redb::{ReadableTable, TableDefinition};
use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

use super::{DATABASE, MANIFEST, io_error, private_file};
use crate::sbi::time;
use crate::store::entry::{Entry, Slot};
use crate::store::{Error, Key, Table};

/// `table/name` to a checksum (4) and the entry.
const ENTRIES: TableDefinition<&str, &[u8]> = TableDefinition::new("entries");
const EXPIRIES: TableDefinition<(u64, &str), ()> = TableDefinition::new("expiries");

const CACHE_OCTETS: usize = 64 << 20;

/// How many expired entries one transaction removes, so that requests get their turn.
const SWEEP_STEP: usize = 1024;

pub(super) struct Engine {
    database: redb::Database,
    folder: PathBuf,
}

pub(super) struct Batch<'a> {
    entries: redb::Table<'a, &'static str, &'static [u8]>,
    expiries: redb::Table<'a, (u64, &'static str), ()>,
    now: u64,
    changed: bool,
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
        let database = redb::Builder::new().set_cache_size(CACHE_OCTETS).create_file(file);
        Ok(Self {
            database: database.map_err(|error| explain(folder, error.into()))?,
            folder: folder.to_owned(),
        })
    }

    pub(super) fn transact(
        &self,
        work: impl FnOnce(&mut Batch<'_>) -> Result<(), redb::Error>,
    ) -> Result<(), Error> {
        let transact = || {
            let transaction = self.database.begin_write()?;
            let mut batch = Batch {
                entries: transaction.open_table(ENTRIES)?,
                expiries: transaction.open_table(EXPIRIES)?,
                now: time::unix().as_millis() as u64,
                changed: false,
            };
            work(&mut batch)?;
            let changed = batch.changed;
            drop(batch);
            match changed {
                true => transaction.commit()?,
                false => transaction.abort()?,
            }
            Ok(())
        };
        transact().map_err(|error| explain(&self.folder, error))
    }
}

/// Under another name, since redb cannot open a file whose creation was cut short.
fn create(path: &Path) -> Result<(), redb::Error> {
    let fresh = path.with_extension("new");
    let file = private_file(&fresh)?;
    file.set_len(0)?;
    redb::Builder::new().create_file(file)?;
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
    pub(super) fn step<T>(&mut self, key: &Key, step: impl FnOnce(&mut Slot) -> T) -> Outcome<T> {
        let path = format!("{}/{}", key.table.name(), key.name);
        let stored = self.entries.get(&*path)?.map(|octets| decode(octets.value()));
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

        self.changed = true;
        if let Some(expires) = old_expiry {
            self.expiries.remove((expires, &*path))?;
        }
        match &slot.entry {
            Some(entry) => self.entries.insert(&*path, &encode(entry)[..])?,
            None => self.entries.remove(&*path)?,
        };
        if let Some(expires) = slot.entry.and_then(|entry| entry.expires) {
            self.expiries.insert((expires, &*path), ())?;
        }
        Ok(Ok(result))
    }

    pub(super) fn keys(&mut self, table: Table) -> Outcome<Vec<Key>> {
        // '0' is the character after '/'.
        let (start, end) = (format!("{}/", table.name()), format!("{}0", table.name()));
        let mut keys = Vec::new();
        for found in self.entries.range(&*start..&*end)? {
            keys.extend(
                found?
                    .0
                    .value()
                    .strip_prefix(&start)
                    .map(|name| Key { table, name: name.to_owned() }),
            );
        }
        Ok(Ok(keys))
    }

    /// Returns whether there may be more to remove.
    pub(super) fn sweep(&mut self) -> Outcome<bool> {
        let mut due = Vec::new();
        for found in self.expiries.range(..(self.now, ""))?.take(SWEEP_STEP) {
            let (key, _) = found?;
            due.push((key.value().0, key.value().1.to_owned()));
        }
        for (expires, path) in &due {
            self.expiries.remove((*expires, &**path))?;
            // An entry that replaced a damaged one has not removed that one's expiry.
            let entry = self.entries.get(&**path)?.and_then(|octets| decode(octets.value()));
            if !entry.is_some_and(|entry| entry.is_alive(self.now)) {
                self.entries.remove(&**path)?;
            }
            self.changed = true;
        }
        Ok(Ok(due.len() == SWEEP_STEP))
    }
}

/// redb verifies its own checksums only when it recovers from a crash.
fn checksum(octets: &[u8]) -> [u8; 4] {
    let hash = Sha256::digest(octets);
    [hash[0], hash[1], hash[2], hash[3]]
}

fn encode(entry: &Entry) -> Zeroizing<Vec<u8>> {
    let mut octets = entry.encode(&[&[0; 4], &[]]);
    let sum = checksum(&octets[4..]);
    octets[..4].copy_from_slice(&sum);
    octets.into()
}

fn decode(octets: &[u8]) -> Option<Entry> {
    let (_, rest) = octets.split_first_chunk().filter(|(sum, rest)| **sum == checksum(rest))?;
    Entry::decode(rest)
}
