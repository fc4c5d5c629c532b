//! Recent changes, on their way into the table of entries.
//!
//! Names are hashes, so a change made straight in that B-tree would rewrite a page or two for each
//! UE. Instead each transaction appends one record with all its changes. Once there are many they
//! are merged in the order of their names, a few with each transaction, and then share their pages.
//! The journal is a table of the same database, so nothing is ever half done.

use std::ops::Range;

use hashbrown::HashMap;
use redb::{ReadableDatabase, ReadableTable, TableDefinition, TableError, WriteTransaction};

use super::checksum;
use super::engine::ENTRIES;
use crate::sbi::Wiped;

/// A running number to a checksum (4), and then for each change the length (4) and octets of its
/// path, and the same of its value.
const RECORDS: TableDefinition<u64, &[u8]> = TableDefinition::new("journal");

/// How much is gathered for a merge. It is also in memory, and is read again after a crash.
const MERGE_OCTETS: usize = 8 << 20;

/// The work on a merge that goes with a transaction, and with each of its changes. A merge must
/// end long before the next is due, and yet hold up no request for long.
const STEP: usize = 64;
const STEP_PER_CHANGE: usize = 4;

/// By path, the value for the table of entries, which is empty for a removal.
type Changes = HashMap<String, Wiped>;

/// After a transaction has failed, this must be read afresh.
#[derive(Default)]
pub(super) struct Journal {
    /// Of the open transaction.
    fresh: Changes,
    /// Of the records in `gathering`.
    gathered: Changes,
    gathered_octets: usize,
    gathering: Range<u64>,
    /// What is left of the records in `spent`, which are removed once it is merged. It is sorted
    /// backwards, and taken from the end.
    merging: Vec<(String, Wiped)>,
    spent: Range<u64>,
}

impl Journal {
    /// Records that were merged, wholly or in part, are merged again. That does no harm, since
    /// every later change to their paths is in the journal too.
    pub(super) fn read(database: &redb::Database) -> Result<Self, redb::Error> {
        let mut this = Self::default();
        let records = match database.begin_read()?.open_table(RECORDS) {
            Err(TableError::TableDoesNotExist(_)) => return Ok(this),
            records => records?,
        };
        let first = records.first()?.map_or(0, |(number, _)| number.value());
        this.gathering = first..first;
        for found in records.iter()? {
            let (number, record) = found?;
            let changes = decode(record.value()).filter(|_| number.value() == this.gathering.end);
            let damaged = || redb::Error::Corrupted("a record of the journal is wrong".into());
            this.gather(changes.ok_or_else(damaged)?, record.value().len());
        }
        Ok(this)
    }

    /// The latest value, if that is not the one in the table of entries.
    pub(super) fn get(&self, path: &str) -> Option<&[u8]> {
        let merging = || {
            let index = self.merging.binary_search_by(|(other, _)| path.cmp(other)).ok()?;
            Some(&self.merging[index].1)
        };
        Some(self.fresh.get(path).or_else(|| self.gathered.get(path)).or_else(merging)?)
    }

    /// Of two changes to a path, the older comes first.
    pub(super) fn changes(&self) -> impl Iterator<Item = (&String, &Wiped)> {
        let merging = self.merging.iter().map(|(path, value)| (path, value));
        merging.chain(&self.gathered).chain(&self.fresh)
    }

    pub(super) fn set(&mut self, path: String, value: Wiped) {
        self.fresh.insert(path, value);
    }

    pub(super) fn has_changed(&self) -> bool {
        !self.fresh.is_empty()
    }

    /// Writes the changes of this transaction, and carries any merge a step further.
    pub(super) fn append(&mut self, transaction: &WriteTransaction) -> Result<(), redb::Error> {
        let changes = std::mem::take(&mut self.fresh);
        let (record, step) = (encode(&changes), STEP + STEP_PER_CHANGE * changes.len());
        transaction.open_table(RECORDS)?.insert(self.gathering.end, &*record)?;
        self.gather(changes, record.len());
        if self.spent.is_empty() && self.gathered_octets >= MERGE_OCTETS {
            self.begin_merge();
        }
        self.merge(transaction, step)
    }

    /// Leaves the journal empty, and returns whether there was anything to do.
    pub(super) fn flush(&mut self, transaction: &WriteTransaction) -> Result<bool, redb::Error> {
        let was_empty = self.spent.is_empty() && self.gathering.is_empty();
        self.merge(transaction, usize::MAX)?;
        self.begin_merge();
        self.merge(transaction, usize::MAX).map(|()| !was_empty)
    }

    fn gather(&mut self, changes: Changes, octets: usize) {
        self.gathered.extend(changes);
        self.gathered_octets += octets;
        self.gathering.end += 1;
    }

    fn begin_merge(&mut self) {
        let next = self.gathering.end;
        self.spent = std::mem::replace(&mut self.gathering, next..next);
        self.merging.extend(self.gathered.drain());
        self.merging.sort_unstable_by(|(one, _), (other, _)| other.cmp(one));
        self.gathered_octets = 0;
    }

    fn merge(&mut self, transaction: &WriteTransaction, step: usize) -> Result<(), redb::Error> {
        if self.spent.is_empty() {
            return Ok(());
        }
        let mut entries = transaction.open_table(ENTRIES)?;
        for (path, value) in std::iter::from_fn(|| self.merging.pop()).take(step) {
            match &*value {
                [] => entries.remove(&*path)?,
                value => entries.insert(&*path, value)?,
            };
        }
        if self.merging.is_empty() {
            // Oldest first, or a crash could bring an old value back.
            let mut records = transaction.open_table(RECORDS)?;
            for number in self.spent.by_ref().take(step) {
                records.remove(number)?;
            }
        }
        Ok(())
    }
}

fn encode(changes: &Changes) -> Wiped {
    let fields = || changes.iter().flat_map(|(path, value)| [path.as_bytes(), value]);
    checksum::prefix(fields().map(|field| 4 + field.len()).sum(), |record| {
        for field in fields() {
            record.extend((field.len() as u32).to_be_bytes());
            record.extend(field);
        }
    })
}

fn decode(record: &[u8]) -> Option<Changes> {
    fn field<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
        let length = u32::from_be_bytes(rest.split_off(..4)?.try_into().ok()?);
        rest.split_off(..length as usize)
    }
    let (mut rest, mut changes) = (checksum::verify(record)?, Changes::new());
    while !rest.is_empty() {
        let path = str::from_utf8(field(&mut rest)?).ok()?;
        changes.insert(path.to_owned(), Wiped(field(&mut rest)?.to_vec()));
    }
    Some(changes)
}
