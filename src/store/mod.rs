//! Where state lives: one small interface, with back ends for memory, disk and Redis.
//!
//! A back end sees opaque records. Their format, their encryption and the rules of each function
//! sit above it, so implementing [`Store`] and passing [`suite::run`] is all that a new one needs.
//!
//! There are no transactions and no locks. Each [`Record`] carries a [`Tag`] that names its
//! version, and a write can be made conditional on that tag. Of two writers that read the same
//! version, only one succeeds:
//!
//! ```
//! use auth5g::store::{Condition, Key, Memory, Put, Record, Store, Table};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), auth5g::store::Error> {
//! let store = Memory::default();
//! let key = Key { table: Table::RUNS, name: "example".into() };
//! let version = |number| Record { tag: [number; 16], value: vec![number] };
//! store.put(&key, version(1), None, Condition::Absent).await?;
//!
//! let unchanged = Condition::Tagged(version(1).tag);
//! assert_eq!(store.put(&key, version(2), None, unchanged).await?, Put::Stored(Some(version(1))));
//! assert_eq!(store.put(&key, version(3), None, unchanged).await?, Put::Refused);
//! # Ok(())
//! # }
//! ```

mod bulk;
mod disk;
mod entry;
mod error;
mod interface;
mod location;
mod memory;
mod packed;
mod redis;
mod remote;
pub mod suite;
mod wire;

pub(crate) use self::bulk::Item;
#[cfg(feature = "cli")]
pub(crate) use self::bulk::{Bulk, Pages};
pub use self::disk::Disk;
#[cfg(feature = "cli")]
pub(crate) use self::disk::{Inspector, Marking, Stopped, check_mark};
pub(crate) use self::entry::Entry;
pub use self::error::Error;
pub use self::interface::{Condition, Counter, Insert, Key, Put, Record, Store, Table, Tag};
pub(crate) use self::location::{Location, open_disk};
pub use self::memory::Memory;
pub use self::redis::Redis;
pub(crate) use self::redis::RedisOptions;
#[cfg(feature = "cli")]
pub(crate) use self::remote::{Remote, serve_remote};
#[cfg(feature = "cli")]
pub(crate) use self::wire::Wire;
