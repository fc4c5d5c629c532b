//! Where state lives: one small interface, with back ends for memory, disk and Redis.
//!
//! A back end sees opaque records. Their format, their encryption and the rules of each function
//! sit above it, so implementing [`Store`] and passing [`suite::run`] is all that a new one needs.

mod disk;
mod entry;
mod memory;
mod outbox;
mod redis;
mod run_id;
mod runs;
mod seal;
mod state;
pub mod suite;

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;

pub use self::disk::Disk;
pub use self::memory::Memory;
pub use self::redis::Redis;
pub(crate) use outbox::{Courier, Outbox};
pub(crate) use run_id::{RunId, name_of};
pub(crate) use runs::Runs;
pub(crate) use state::{State, Stored};

/// A store. Each method is one atomic step, and returns only once its effect would outlast a
/// crash; only [`Table::RUNS`] need not. An expired record counts as absent.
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

    /// The keys of a table, in any order. Those that have expired may be among them.
    async fn keys(&self, table: Table) -> Result<Vec<Key>, Error>;

    /// Frees the room of expired records. It is called every second or so, and doubles as the
    /// health check.
    async fn sweep(&self) -> Result<(), Error>;

    /// The short text that says how the records are written. It is read before anything else,
    /// and reading it must change nothing, so that a store that is refused stays untouched.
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
    /// Runs in progress, which live for seconds.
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

    /// Its name, in lower-case letters and hyphens.
    pub fn name(self) -> &'static str {
        self.0
    }
}

/// Where a record is.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    /// Its table.
    pub table: Table,
    /// Its name there: at most 64 ASCII letters, digits and hyphens.
    pub name: String,
}

/// 128 bits that tell one version of a record from the next.
pub type Tag = [u8; 16];

/// What is stored under a key.
#[derive(Clone, PartialEq, Eq)]
pub struct Record {
    /// Its version.
    pub tag: Tag,
    /// Its content, which may hold keys.
    pub value: Vec<u8>,
}

impl Drop for Record {
    fn drop(&mut self) {
        crate::sbi::wipe(&mut self.value);
    }
}

impl std::fmt::Debug for Record {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Record({} octets)", self.value.len())
    }
}

/// When [`Store::put`] may write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    /// Always.
    Always,
    /// If the key has no record.
    Absent,
    /// If the key has a record with this tag.
    Tagged(Tag),
    /// If the key has a record, or the table has fewer than this many. Only [`Table::RUNS`] is
    /// asked this. A sharded store may give each shard its share, rounded up.
    Room(usize),
}

/// What [`Store::put`] did.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Put<T = Record> {
    /// It wrote, in place of this.
    Stored(Option<T>),
    /// The condition did not hold.
    Refused,
}

/// The counters that every record has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counter {
    /// Counter_SoR.
    Sor,
    /// Counter_UPU.
    Upu,
}

/// Why a store cannot be used.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Its disk or memory is used up.
    #[error("the store is full: {0}")]
    Full(String),
    /// It cannot be reached, opened or written.
    #[error("the store is unavailable: {0}")]
    Unavailable(String),
    /// What it holds is not what was written.
    #[error("the store is damaged: {0}")]
    Damaged(String),
    /// Another process has the folder.
    #[error("the store in {} is in use by another process; give each its own --store, or share Redis", .0.display())]
    Locked(PathBuf),
    /// It was written by a later release.
    #[error("the store has format version {0}, from a newer release; it was left untouched")]
    NewerFormat(u32),
    /// It is encrypted with a key that is not configured.
    #[error(
        "the store is encrypted with a key (id {0}) that is not among the configured ones; it was left untouched"
    )]
    WrongKey(String),
}

/// What `--store` names.
#[derive(Clone, Default, serde::Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum Location {
    #[default]
    StateFolder,
    Memory,
    Folder(PathBuf),
    Redis(String),
}

impl Location {
    pub(crate) async fn open(
        &self,
        ca: Option<&Path>,
        identity: Option<(&Path, &Path)>,
    ) -> Result<Arc<dyn Store>, Error> {
        Ok(match self {
            Self::Memory => Arc::new(Memory::default()),
            Self::Folder(folder) => Arc::new(Disk::open(folder)?),
            Self::StateFolder => Arc::new(Disk::open(&state_folder()?)?),
            Self::Redis(urls) => Arc::new(Redis::connect(urls, ca, identity).await?),
        })
    }
}

fn state_folder() -> Result<PathBuf, Error> {
    let base = dirs::state_dir().or_else(dirs::data_local_dir);
    let homeless = || {
        Error::Unavailable("this user has no state folder; name one with --store file:DIR".into())
    };
    Ok(base.ok_or_else(homeless)?.join("auth5g"))
}

/// Without the URL of a Redis server, which may hold a password.
impl std::fmt::Display for Location {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Memory => f.write_str("memory:"),
            Self::Folder(folder) => write!(f, "file:{}", folder.display()),
            Self::StateFolder => write!(f, "file:{}", state_folder().unwrap_or_default().display()),
            Self::Redis(_) => f.write_str("Redis"),
        }
    }
}

impl FromStr for Location {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once(':') {
            Some(("memory", "")) => Ok(Self::Memory),
            Some(("file", folder)) if !folder.is_empty() => {
                Ok(Self::Folder(folder.strip_prefix("//").unwrap_or(folder).into()))
            }
            Some(("redis" | "rediss", _)) => Ok(Self::Redis(text.to_owned())),
            _ => Err("a store is memory:, file:DIR, redis://HOST or rediss://HOST".into()),
        }
    }
}

impl TryFrom<String> for Location {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}
