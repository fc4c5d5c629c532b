//! Recent changes, on their way into the table of entries.
//!
//! Names are hashes, so a change made straight in that B-tree would rewrite a page or two for each
//! UE. Instead each transaction appends one record with all its changes. Once there are many they
//! are merged in the order of their names, a few with each transaction, and then share their pages.
//! The journal is a table of the same database, so nothing is ever half done.
//!
//! Storing 100,000 records of 200 octets, 64 in each transaction, writes 196 MB to the file with
//! the journal and 767 MB without it (`wchar` in `/proc/self/io`).

use std::ops::Range;

use hashbrown::HashMap;
use redb::{ReadableDatabase, ReadableTable, TableError, WriteTransaction};

use super::checksum;
use super::tables::{ENTRIES, JOURNAL};
use crate::sbi::Wiped;

/// How much is gathered before a merge begins. All of it is also held in memory, and is read again
/// after a crash.
const MERGE_OCTETS: usize = 8 << 20;

/// How many changes each transaction merges: a fixed number, and more for each change of its own.
/// A merge must end long before the next is due, and yet hold up no request for long.
const STEP: usize = 64;
const STEP_PER_CHANGE: usize = 4;

/// Maps a path to its new value in the table of entries. An empty value stands for a removal.
///
/// With hashbrown's hasher, the look-ups and insertions for one change take 850 instructions, and
/// with SipHash 2,220 (callgrind).
type Changes = HashMap<String, Wiped>;

/// The journal's changes, held in memory. Each moves from `fresh` to `gathered` to `merging`.
///
/// After a transaction has failed, the journal must be read afresh.
#[derive(Default)]
pub(super) struct Journal {
    /// The changes of the open transaction.
    fresh: Changes,
    /// The changes that wait for the next merge.
    gathered: Changes,
    /// The total size of the records that hold `gathered`.
    gathered_octets: usize,
    /// The numbers of the records that hold `gathered`.
    gathered_records: Range<u64>,
    /// The changes that the current merge has yet to make. They are sorted backwards by path, and
    /// taken from the end.
    merging: Vec<(String, Wiped)>,
    /// The numbers of the current merge's records, which are removed once `merging` is empty.
    merging_records: Range<u64>,
}

impl Journal {
    /// Loads the journal from the database.
    ///
    /// Records that were merged, wholly or in part, are merged again. That does no harm, since
    /// every later change to their paths is in the journal too.
    pub(super) fn read(database: &redb::Database) -> Result<Self, redb::Error> {
        let mut this = Self::default();
        let records = match database.begin_read()?.open_table(JOURNAL) {
            Err(TableError::TableDoesNotExist(_)) => return Ok(this),
            records => records?,
        };
        let first = records.first()?.map_or(0, |(number, _)| number.value());
        this.gathered_records = first..first;
        for found in records.iter()? {
            let (number, record) = found?;
            let in_sequence = number.value() == this.gathered_records.end;
            match decode(record.value()) {
                Some(changes) if in_sequence => this.gather(changes, record.value().len()),
                _ => return Err(redb::Error::Corrupted("a record of the journal is wrong".into())),
            }
        }
        Ok(this)
    }

    /// Returns the latest value of a path, unless the table of entries already has it.
    pub(super) fn get(&self, path: &str) -> Option<&[u8]> {
        if let Some(value) = self.fresh.get(path).or_else(|| self.gathered.get(path)) {
            return Some(value);
        }
        let index = self.merging.binary_search_by(|(other, _)| path.cmp(other)).ok()?;
        Some(&self.merging[index].1)
    }

    /// Lists the changes that are not merged yet. Of two changes to a path, the older comes first.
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
        let record = encode(&changes);
        let step = STEP + STEP_PER_CHANGE * changes.len();
        transaction.open_table(JOURNAL)?.insert(self.gathered_records.end, &*record)?;
        self.gather(changes, record.len());
        if self.merging_records.is_empty() && self.gathered_octets >= MERGE_OCTETS {
            self.begin_merge();
        }
        self.merge(transaction, step)
    }

    /// Merges everything, and returns whether the journal held anything.
    pub(super) fn flush(&mut self, transaction: &WriteTransaction) -> Result<bool, redb::Error> {
        let was_empty = self.merging_records.is_empty() && self.gathered_records.is_empty();
        self.merge(transaction, usize::MAX)?;
        self.begin_merge();
        self.merge(transaction, usize::MAX)?;
        Ok(!was_empty)
    }

    fn gather(&mut self, changes: Changes, octets: usize) {
        self.gathered.extend(changes);
        self.gathered_octets += octets;
        self.gathered_records.end += 1;
    }

    fn begin_merge(&mut self) {
        let next = self.gathered_records.end;
        self.merging_records = std::mem::replace(&mut self.gathered_records, next..next);
        self.merging.extend(self.gathered.drain());
        self.merging.sort_unstable_by(|(one, _), (other, _)| other.cmp(one));
        self.gathered_octets = 0;
    }

    /// Merges up to `step` changes. Once none is left, it removes up to `step` of their records.
    fn merge(&mut self, transaction: &WriteTransaction, step: usize) -> Result<(), redb::Error> {
        if self.merging_records.is_empty() {
            return Ok(());
        }
        let mut entries = transaction.open_table(ENTRIES)?;
        for _ in 0..step {
            let Some((path, value)) = self.merging.pop() else { break };
            if value.is_empty() {
                entries.remove(&*path)?;
            } else {
                entries.insert(&*path, &*value)?;
            }
        }
        if self.merging.is_empty() {
            // The oldest records go first, or a crash could bring an old value back.
            let mut records = transaction.open_table(JOURNAL)?;
            for number in self.merging_records.by_ref().take(step) {
                records.remove(number)?;
            }
        }
        Ok(())
    }
}

/// Encodes one record: a checksum, and then the path and the value of each change. A length of four
/// octets, big-endian, precedes each path and each value.
fn encode(changes: &Changes) -> Wiped {
    let size = changes.iter().map(|(path, value)| 4 + path.len() + 4 + value.len()).sum();
    checksum::prefix(size, |record| {
        for (path, value) in changes {
            put_field(record, path.as_bytes());
            put_field(record, value);
        }
    })
}

fn decode(record: &[u8]) -> Option<Changes> {
    let mut rest = checksum::verify(record)?;
    let mut changes = Changes::new();
    while !rest.is_empty() {
        let path = str::from_utf8(take_field(&mut rest)?).ok()?;
        let value = take_field(&mut rest)?;
        changes.insert(path.to_owned(), Wiped(value.to_vec()));
    }
    Some(changes)
}

fn put_field(record: &mut Vec<u8>, field: &[u8]) {
    record.extend((field.len() as u32).to_be_bytes());
    record.extend(field);
}

fn take_field<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = u32::from_be_bytes(rest.split_off(..4)?.try_into().ok()?);
    rest.split_off(..length as usize)
}

#[cfg(test)]
mod tests {
    use redb::backends::InMemoryBackend;
    use redb::{Database, ReadableDatabase, ReadableTableMetadata};

    use super::{Changes, ENTRIES, JOURNAL, Journal, Wiped, checksum, decode, encode};

    fn database() -> Database {
        redb::Builder::new().create_with_backend(InMemoryBackend::new()).unwrap()
    }

    fn commit(database: &Database, journal: &mut Journal, changes: &[(&str, &[u8])]) {
        for (path, value) in changes {
            journal.set(path.to_string(), Wiped(value.to_vec()));
        }
        let transaction = database.begin_write().unwrap();
        journal.append(&transaction).unwrap();
        transaction.commit().unwrap();
    }

    #[test]
    fn the_stored_form_is_fixed() {
        let record = encode(&Changes::from([("t/a".to_owned(), Wiped(b"xy".to_vec()))]));
        assert_eq!(checksum::verify(&record), Some(&b"\0\0\0\x03t/a\0\0\0\x02xy"[..]));
        assert_eq!(&*decode(&record).unwrap()["t/a"], b"xy");
    }

    #[test]
    fn a_field_that_overruns_its_record_is_refused() {
        let record = checksum::prefix(0, |record| record.extend(b"\0\0\0\x01a\0\0\0\x02x"));
        assert!(decode(&record).is_none());
    }

    #[test]
    fn the_latest_change_wins_during_a_merge_and_after_a_crash() {
        let database = database();
        let mut journal = Journal::default();
        commit(&database, &mut journal, &[("a", b"1"), ("b", b"1"), ("c", b"1")]);
        journal.begin_merge();
        let transaction = database.begin_write().unwrap();
        journal.merge(&transaction, 1).unwrap();
        transaction.commit().unwrap();
        journal.set("c".into(), Wiped(b"2".to_vec()));
        assert_eq!(journal.get("a"), None, "the first path is merged first");
        assert_eq!(journal.get("b"), Some(&b"1"[..]));
        assert_eq!(journal.get("c"), Some(&b"2"[..]));

        let recovered = Journal::read(&database).unwrap();
        assert_eq!(recovered.get("a"), Some(&b"1"[..]), "a partial merge is repeated");
        assert_eq!(recovered.get("c"), Some(&b"1"[..]), "what was not committed is lost");
    }

    #[test]
    fn a_flush_moves_everything_into_the_entries() {
        let database = database();
        let mut journal = Journal::default();
        commit(&database, &mut journal, &[("kept", b"1"), ("removed", b"1")]);
        commit(&database, &mut journal, &[("kept", b"2"), ("removed", b"")]);
        let transaction = database.begin_write().unwrap();
        assert!(journal.flush(&transaction).unwrap());
        assert!(!journal.flush(&transaction).unwrap());
        transaction.commit().unwrap();

        let transaction = database.begin_read().unwrap();
        let entries = transaction.open_table(ENTRIES).unwrap();
        assert_eq!(entries.get("kept").unwrap().unwrap().value(), b"2");
        assert_eq!(entries.len().unwrap(), 1);
        assert_eq!(transaction.open_table(JOURNAL).unwrap().len().unwrap(), 0);
    }

    #[test]
    fn a_missing_record_is_damage() {
        let database = database();
        let mut journal = Journal::default();
        for _ in 0..3 {
            commit(&database, &mut journal, &[("a", b"1")]);
        }
        let transaction = database.begin_write().unwrap();
        transaction.open_table(JOURNAL).unwrap().remove(1).unwrap();
        transaction.commit().unwrap();
        assert!(matches!(Journal::read(&database), Err(redb::Error::Corrupted(_))));
    }
}
