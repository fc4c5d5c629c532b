//! The changes that share one commit, and the steps of the store interface on top of them.

use std::collections::BTreeMap;
use std::io;

use super::format::{Change, Id, Kind, decode_body};
use super::index::{Index, Located};
use crate::store::entry::{Entry, Slot};
use crate::store::error::Error;
use crate::store::interface::{Key, Record, Tag};

/// The view of the store that the jobs of one commit share.
pub(super) struct Batch<'a> {
    index: &'a Index,
    changes: BTreeMap<Id, Change>,
    octets: usize,
    /// The time of the commit, in milliseconds since 1970.
    now: u64,
    /// The last of the segments that are to be compacted, however little they waste.
    pub(super) purge: Option<u32>,
}

/// Why a job failed, which decides who else fails with it.
#[derive(Debug)]
pub(super) enum JobError {
    /// The job's own record is damaged. The rest of the batch goes on.
    Record(Error),
    /// The disk failed, and so does the whole batch.
    Disk(io::Error),
}

impl From<io::Error> for JobError {
    fn from(error: io::Error) -> Self {
        Self::Disk(error)
    }
}

/// The entry in the body that was read for a key. No body means that its frame is damaged.
pub(super) fn entry_of(key: &Key, body: Option<&[u8]>) -> Result<Entry, Error> {
    match body.and_then(decode_body) {
        Some((name, entry)) if name == key.name => Ok(entry),
        _ => Err(Error::Damaged(format!("{}/{} fails its checksum", key.table.name(), key.name))),
    }
}

impl<'a> Batch<'a> {
    pub(super) fn new(index: &'a Index, now: u64) -> Self {
        Self { index, changes: BTreeMap::new(), octets: 0, now, purge: None }
    }

    pub(super) fn purge_through(&mut self, segment: u32) {
        self.purge = self.purge.max(Some(segment));
    }

    /// About how much the batch will write.
    pub(super) fn octets(&self) -> usize {
        self.octets
    }

    pub(super) fn into_changes(self) -> Vec<Change> {
        self.changes.into_values().collect()
    }

    /// Runs a step on the slot of a key. A damaged record can be replaced as if it were absent, but
    /// a step that only learns from it fails.
    pub(super) fn step<T>(
        &mut self,
        key: &Key,
        step: impl FnOnce(&mut Slot) -> T,
    ) -> Result<T, JobError> {
        let (entry, damage) = match self.read(key)? {
            Ok(entry) => (entry, None),
            Err(damage) => (None, Some(damage)),
        };
        let mut slot = Slot::new(entry, self.now);
        let result = step(&mut slot);
        if slot.changed {
            self.add(match &slot.entry {
                Some(entry) => Change::written(key, entry),
                None => Change::removed(Id::of(key)),
            });
        } else if let Some(damage) = damage {
            return Err(JobError::Record(damage));
        }
        Ok(result)
    }

    /// A damaged record is removed whatever its tag was, as it is of no use to anyone.
    pub(super) fn take(&mut self, key: &Key, tag: Option<Tag>) -> Result<Option<Record>, JobError> {
        let taken = self.step(key, |slot| slot.take(tag));
        let Err(JobError::Record(error)) = taken else { return taken };
        tracing::error!(%error, "a record is being removed");
        self.add(Change::removed(Id::of(key)));
        Ok(None)
    }

    /// Writes a record again as it is, unless the batch changes it anyway.
    pub(super) fn carry_over(&mut self, located: &Located) -> io::Result<()> {
        let id = located.place.id;
        let expires = located.place.expires;
        if self.changes.contains_key(&id) {
            return Ok(());
        }
        self.add(match located.read()? {
            Some(body) => Change { id, kind: Kind::Written, expires, body },
            None => {
                let table = id.table().map(|table| table.name());
                tracing::error!(table, "the store is damaged: a record fails its checksum");
                Change::damaged(id, expires)
            }
        });
        Ok(())
    }

    /// The outer error is the disk's, and the inner one says that the record is damaged.
    fn read(&self, key: &Key) -> io::Result<Result<Option<Entry>, Error>> {
        let id = Id::of(key);
        Ok(match self.changes.get(&id) {
            Some(change) if change.kind == Kind::Removed => Ok(None),
            Some(change) => entry_of(key, Some(&change.body)).map(Some),
            None => match self.index.find(id).filter(|found| found.place.is_alive(self.now)) {
                Some(located) => entry_of(key, located.read()?.as_deref()).map(Some),
                None => Ok(None),
            },
        })
    }

    fn add(&mut self, change: Change) {
        self.octets += change.frame_len();
        self.changes.insert(change.id, change);
    }
}
