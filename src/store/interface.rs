//! The [`Store`] trait, and the types that its methods take and return.

use std::fmt;
use std::time::Duration;

use async_trait::async_trait;

use super::error::Error;
use crate::sbi::{time, wipe};

/// A key-value store of versioned records.
///
/// Each method is one atomic step, and returns only once its effect would outlast a crash. The
/// exception is [`Table::RUNS`], which need not be durable. An expired record counts as absent.
#[async_trait]
pub trait Store: Send + Sync {
    /// Reads a record.
    async fn get(&self, key: &Key) -> Result<Option<Record>, Error>;

    /// Writes a record if the condition holds. Its counters start afresh unless it keeps its tag.
    async fn put(
        &self,
        key: &Key,
        record: Record,
        lifetime: Option<Duration>,
        condition: Condition,
    ) -> Result<Put, Error>;

    /// Removes a record and returns it, if it has this tag or no tag is given.
    async fn take(&self, key: &Key, tag: Option<Tag>) -> Result<Option<Record>, Error>;

    /// Adds one to a counter of a record, and returns both. The first count is 1.
    async fn count(&self, key: &Key, counter: Counter) -> Result<Option<(Record, u32)>, Error>;

    /// Changes a value from `old` to `new`, leaving tag, counters and expiry as they are.
    async fn rewrite(&self, key: &Key, old: &[u8], new: Vec<u8>) -> Result<bool, Error>;

    /// Lists the keys of a table, in any order. Keys of expired records may be among them.
    async fn keys(&self, table: Table) -> Result<Vec<Key>, Error>;

    /// Frees the space of expired records. It is called every second or so, and doubles as the
    /// health check.
    async fn sweep(&self) -> Result<(), Error>;

    /// Reads the manifest, a short text that says how the records are written. It is read before
    /// anything else, and reading it must change nothing, so that a refused store stays untouched.
    async fn manifest(&self) -> Result<Option<Vec<u8>>, Error>;

    /// Replaces the manifest.
    async fn set_manifest(&self, manifest: &[u8]) -> Result<(), Error>;

    /// Whether other replicas may be using the same records.
    fn is_shared(&self) -> bool;

    /// Writes a record of [`Table::RUNS`] if the key has none, and the table has fewer records
    /// than `limit`.
    ///
    /// The provided method takes three steps: it holds the room under another name meanwhile.
    async fn insert(
        &self,
        key: &Key,
        record: Record,
        lifetime: Option<Duration>,
        limit: usize,
    ) -> Result<Insert, Error> {
        let holder = Key { table: key.table, name: format!("room-{}", hex::encode(record.tag)) };
        let empty = Record { tag: record.tag, value: Vec::new() };
        if self.put(&holder, empty, lifetime, Condition::Room(limit)).await? == Put::Refused {
            let is_occupied = self.get(key).await?.is_some();
            return Ok(if is_occupied { Insert::Occupied } else { Insert::Full });
        }
        let put = self.put(key, record, lifetime, Condition::Absent).await;
        self.take(&holder, None).await?;
        Ok(if put? == Put::Refused { Insert::Occupied } else { Insert::Stored })
    }

    /// Replaces a record if it still has the tag and the value of `old`, and returns whether it
    /// did. Its counters start afresh unless it keeps its tag.
    ///
    /// The provided method compares only the tag, so it can undo a [`Store::rewrite`] that came
    /// after `old` was read. No key or counter is at risk then, but the note of a result or of a
    /// revocation can be lost.
    async fn swap(
        &self,
        key: &Key,
        old: &Record,
        new: Record,
        lifetime: Option<Duration>,
    ) -> Result<bool, Error> {
        Ok(self.put(key, new, lifetime, Condition::Tagged(old.tag)).await? != Put::Refused)
    }

    /// The time since 1970, by a clock that all who use the store can read. Replicas order their
    /// authentications by it. The provided method reads the clock of this machine.
    async fn time(&self) -> Result<Duration, Error> {
        Ok(time::unix())
    }
}

/// A set of records of one kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Table(&'static str);

impl Table {
    /// Authentications in progress ("runs"), which live for seconds.
    pub const RUNS: Self = Self("run");
    pub(crate) const SETTINGS: Self = Self("setting");
    pub(crate) const SECURITY_CONTEXTS: Self = Self("kausf");
    pub(crate) const EARLIER_RESULTS: Self = Self("result");
    pub(crate) const ANONYMOUS_RESULTS: Self = Self("anonymous");
    pub(crate) const ANCHOR_KEYS: Self = Self("kakma");
    pub(crate) const A_KIDS: Self = Self("akid");
    pub(crate) const SLICE_CONTEXTS: Self = Self("slice");
    pub(crate) const UAV_CONTEXTS: Self = Self("uav");
    pub(crate) const AKMA_OUTBOX: Self = Self("akma-outbox");
    pub(crate) const SLICE_OUTBOX: Self = Self("slice-outbox");
    pub(crate) const UAV_OUTBOX: Self = Self("uav-outbox");
    pub(crate) const SLICE_TIMERS: Self = Self("slice-timer");
    pub(crate) const PROSE_RESULTS: Self = Self("prose");
    pub(crate) const RESTORATIONS: Self = Self("restoration");
    pub(crate) const DIAMETER_SESSIONS: Self = Self("diameter-session");
    pub(crate) const DIAMETER_OUTBOX: Self = Self("diameter-outbox");
    pub(crate) const UAV_EVENT_OUTBOX: Self = Self("uav-event-outbox");
    pub(crate) const AKMA_ROAMING: Self = Self("roaming");
    pub(crate) const ROAMING_TIMERS: Self = Self("roaming-timer");
    pub(crate) const DISABLEMENT_OUTBOX: Self = Self("disablement-outbox");
    pub(crate) const AF_CALLBACKS: Self = Self("af");
    pub(crate) const AF_OUTBOX: Self = Self("af-outbox");
    pub(crate) const RESULT_OUTBOX: Self = Self("result-outbox");

    /// Every table. A later release may add more.
    pub const ALL: &[Self] = &[
        Self::RUNS,
        Self::SETTINGS,
        Self::SECURITY_CONTEXTS,
        Self::EARLIER_RESULTS,
        Self::ANCHOR_KEYS,
        Self::A_KIDS,
        Self::SLICE_CONTEXTS,
        Self::UAV_CONTEXTS,
        Self::AKMA_OUTBOX,
        Self::SLICE_OUTBOX,
        Self::UAV_OUTBOX,
        Self::SLICE_TIMERS,
        Self::ANONYMOUS_RESULTS,
        Self::PROSE_RESULTS,
        Self::RESTORATIONS,
        Self::DIAMETER_SESSIONS,
        Self::DIAMETER_OUTBOX,
        Self::UAV_EVENT_OUTBOX,
        Self::AKMA_ROAMING,
        Self::ROAMING_TIMERS,
        Self::DISABLEMENT_OUTBOX,
        Self::AF_CALLBACKS,
        Self::AF_OUTBOX,
        Self::RESULT_OUTBOX,
    ];

    /// The table's name, in lower-case letters and hyphens.
    pub fn name(self) -> &'static str {
        self.0
    }
}

/// The address of a record.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    /// The table that holds the record.
    pub table: Table,
    /// The record's name in that table: at most 64 ASCII letters, digits and hyphens.
    pub name: String,
}

/// 128 bits that tell one version of a record from the next.
pub type Tag = [u8; 16];

/// What is stored under a key.
#[derive(Clone, PartialEq, Eq)]
pub struct Record {
    /// The version of the record.
    pub tag: Tag,
    /// The content. It may hold keys, so it is wiped when the record is dropped.
    pub value: Vec<u8>,
}

impl Drop for Record {
    fn drop(&mut self) {
        wipe(&mut self.value);
    }
}

impl fmt::Debug for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Record({} octets)", self.value.len())
    }
}

/// When [`Store::put`] may write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    /// Write whatever the key holds.
    Always,
    /// Write if the key has no record.
    Absent,
    /// Write if the key has a record with this tag.
    Tagged(Tag),
    /// Write if the key has a record, or the table has fewer records than this. It is used only
    /// with [`Table::RUNS`]. A sharded store may give each shard its share, rounded up.
    Room(usize),
}

/// What [`Store::put`] did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Put<T = Record> {
    /// The record was written. This is the one that it replaced, if any.
    Stored(Option<T>),
    /// The condition did not hold.
    Refused,
}

/// What [`Store::insert`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Insert {
    /// The record was written.
    Stored,
    /// The key has a record already.
    Occupied,
    /// The key has no record, but the table has no room.
    Full,
}

/// The counters that every record has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counter {
    /// Counter_SoR, for steering of roaming.
    Sor,
    /// Counter_UPU, for UE parameters updates.
    Upu,
}
