//! The [`Store`] trait, and the types that its methods take and return.

use std::fmt;
use std::time::Duration;

use async_trait::async_trait;

use super::error::Error;
use crate::sbi::wipe;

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
    pub(crate) const ANCHOR_KEYS: Self = Self("kakma");
    pub(crate) const A_KIDS: Self = Self("akid");
    pub(crate) const SLICE_CONTEXTS: Self = Self("slice");
    pub(crate) const UAV_CONTEXTS: Self = Self("uav");
    pub(crate) const AKMA_OUTBOX: Self = Self("akma-outbox");
    pub(crate) const SLICE_OUTBOX: Self = Self("slice-outbox");
    pub(crate) const UAV_OUTBOX: Self = Self("uav-outbox");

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

/// The counters that every record has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counter {
    /// Counter_SoR, for steering of roaming.
    Sor,
    /// Counter_UPU, for UE parameters updates.
    Upu,
}
