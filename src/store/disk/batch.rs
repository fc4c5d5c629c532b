//! The steps of the store interface inside one write transaction.
//!
//! A read looks in the journal first and then in the table of entries. A write goes to the journal
//! alone, but the index of expiries is updated directly.

use std::collections::BTreeSet;

use redb::{ReadableTable, WriteTransaction};

use super::checksum;
use super::journal::Journal;
use super::tables::{ENTRIES, EXPIRIES};
use crate::sbi::Wiped;
use crate::store::entry::{Entry, Slot};
use crate::store::error::Error;
use crate::store::interface::{Key, Table};

/// How many expired entries one sweep removes, so that requests get their turn.
const SWEEP_STEP: usize = 1024;

/// The view of the store that the jobs of one transaction share.
pub(super) struct Batch<'a> {
    entries: redb::Table<'a, &'static str, &'static [u8]>,
    expiries: redb::Table<'a, (u64, &'static str), ()>,
    journal: &'a mut Journal,
    /// The time of the transaction, in milliseconds since 1970.
    now: u64,
    /// Whether a sweep has changed the index of expiries, which the journal does not see.
    swept: bool,
}

/// Why a job failed, which decides who else fails with it.
#[derive(Debug)]
pub(super) enum JobError {
    /// The job's own record is damaged. The rest of the batch goes on.
    Record(Error),
    /// The database failed, and so does the whole batch.
    Database(redb::Error),
}

impl From<redb::StorageError> for JobError {
    fn from(error: redb::StorageError) -> Self {
        Self::Database(error.into())
    }
}

/// What is stored under a path.
enum Found {
    Nothing,
    Damaged,
    Intact(Entry),
}

impl Found {
    fn decode(value: &[u8]) -> Self {
        checksum::verify(value).and_then(Entry::decode).map_or(Self::Damaged, Self::Intact)
    }

    fn into_entry(self) -> Option<Entry> {
        match self {
            Self::Intact(entry) => Some(entry),
            Self::Nothing | Self::Damaged => None,
        }
    }
}

impl<'a> Batch<'a> {
    pub(super) fn open(
        transaction: &'a WriteTransaction,
        journal: &'a mut Journal,
        now: u64,
    ) -> Result<Self, redb::Error> {
        Ok(Self {
            entries: transaction.open_table(ENTRIES)?,
            expiries: transaction.open_table(EXPIRIES)?,
            journal,
            now,
            swept: false,
        })
    }

    /// Releases the tables, and returns whether the transaction has anything to commit.
    pub(super) fn close(self) -> bool {
        self.swept || self.journal.has_changed()
    }

    /// Runs a step on the slot of a key.
    pub(super) fn step<T>(
        &mut self,
        key: &Key,
        step: impl FnOnce(&mut Slot) -> T,
    ) -> Result<T, JobError> {
        let path = [key.table.name(), "/", &key.name].concat();
        let found = self.read(&path)?;
        let damaged = matches!(found, Found::Damaged);
        let entry = found.into_entry();
        let old_expiry = entry.as_ref().and_then(|entry| entry.expires);

        let mut slot = Slot::new(entry, self.now);
        let result = step(&mut slot);
        if slot.changed {
            if let Some(expires) = old_expiry {
                self.expiries.remove((expires, &*path))?;
            }
            if let Some(expires) = slot.expires() {
                self.expiries.insert((expires, &*path), ())?;
            }
            self.write(path, slot.entry.as_ref());
        } else if damaged {
            // A damaged entry can be replaced, but nothing can be learnt from it.
            let reason = format!("the checksum of {path} is wrong");
            return Err(JobError::Record(Error::Damaged(reason)));
        }
        Ok(result)
    }

    pub(super) fn keys(&self, table: Table) -> Result<Vec<Key>, JobError> {
        let prefix = format!("{}/", table.name());
        // '0' is the character after '/', so the range holds exactly the paths with the prefix.
        let end = format!("{}0", table.name());
        let mut names = BTreeSet::new();
        for found in self.entries.range(&*prefix..&*end)? {
            let (path, _) = found?;
            names.insert(path.value().get(prefix.len()..).unwrap_or_default().to_owned());
        }
        for (path, value) in self.journal.changes() {
            let Some(name) = path.strip_prefix(&prefix) else { continue };
            if value.is_empty() {
                names.remove(name);
            } else {
                names.insert(name.to_owned());
            }
        }
        Ok(names.into_iter().map(|name| Key { table, name }).collect())
    }

    /// Removes up to [`SWEEP_STEP`] expired entries, and returns whether there may be more.
    pub(super) fn sweep(&mut self) -> Result<bool, JobError> {
        let mut due = Vec::new();
        for found in self.expiries.range(..(self.now, ""))?.take(SWEEP_STEP) {
            let (key, _) = found?;
            let (expires, path) = key.value();
            due.push((expires, path.to_owned()));
        }
        let may_be_more = due.len() == SWEEP_STEP;
        for (expires, path) in due {
            self.expiries.remove((expires, &*path))?;
            // The entry can be alive if it replaced a damaged one, whose expiry could not be read
            // and so stayed in the index.
            let entry = self.read(&path)?.into_entry();
            if !entry.is_some_and(|entry| entry.is_alive(self.now)) {
                self.write(path, None);
            }
            self.swept = true;
        }
        Ok(may_be_more)
    }

    fn read(&self, path: &str) -> Result<Found, redb::StorageError> {
        Ok(match self.journal.get(path) {
            Some([]) => Found::Nothing,
            Some(value) => Found::decode(value),
            None => match self.entries.get(path)? {
                Some(value) => Found::decode(value.value()),
                None => Found::Nothing,
            },
        })
    }

    /// Replaces the entry under a path, or removes it.
    fn write(&mut self, path: String, entry: Option<&Entry>) {
        let value = match entry {
            Some(entry) => checksum::prefix(entry.size(), |value| entry.encode(value)),
            None => Wiped(Vec::new()),
        };
        self.journal.set(path, value);
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use redb::backends::InMemoryBackend;

    use super::{Batch, JobError, Journal, Key, Table, Wiped};
    use crate::store::interface::{Condition, Record};

    /// Runs a test on an empty store, at time 1000.
    fn with_batch(test: impl FnOnce(&mut Batch<'_>)) {
        let database = redb::Builder::new().create_with_backend(InMemoryBackend::new()).unwrap();
        let transaction = database.begin_write().unwrap();
        test(&mut Batch::open(&transaction, &mut Journal::default(), 1000).unwrap());
    }

    fn key(name: &str) -> Key {
        Key { table: Table::ANCHOR_KEYS, name: name.to_owned() }
    }

    fn put(batch: &mut Batch<'_>, name: &str, milliseconds: u64) {
        let record = Record { tag: [1; 16], value: vec![1] };
        let lifetime = Some(Duration::from_millis(milliseconds));
        batch.step(&key(name), |slot| slot.put(record, lifetime, Condition::Always, 0)).unwrap();
    }

    #[test]
    fn a_sweep_removes_only_what_has_expired() {
        with_batch(|batch| {
            put(batch, "brief", 10);
            put(batch, "lasting", 20);
            batch.now = 1015;
            assert!(!batch.sweep().unwrap());
            assert_eq!(batch.keys(Table::ANCHOR_KEYS).unwrap(), [key("lasting")]);
        });
    }

    #[test]
    fn the_replacement_of_a_damaged_entry_outlives_the_old_expiry() {
        with_batch(|batch| {
            put(batch, "ue", 10);
            batch.journal.set("kakma/ue".into(), Wiped(b"overwritten".to_vec()));
            assert!(matches!(batch.step(&key("ue"), |slot| slot.get()), Err(JobError::Record(_))));

            put(batch, "ue", 20);
            batch.now = 1015;
            batch.sweep().unwrap();
            assert!(batch.step(&key("ue"), |slot| slot.get()).unwrap().is_some());
        });
    }
}
