//! The disk back end: a log of checksummed changes, and an index of it in memory.
//!
//! The log is cut into numbered *segments*. Each has a file of frames, and a file of hints that
//! repeats which record each frame is for. Start-up reads only the hints, and when a frame is
//! damaged its hint says which record is lost. Synced frames never change, so the catalog and the
//! open files at any moment are a consistent snapshot.
//!
//! A change passes through these files in order:
//!
//! - `backend` implements the store interface. It keeps runs in memory, and reads through `index`.
//! - `writer` is the thread that groups the changes waiting in its `queue`.
//! - `engine` gives each group a `batch`, and adds the records that `compaction` moves.
//! - `log` appends them with one sync.
//!
//! `format`, `catalog` and `spares` define what is stored, `segment` reads it back, and `legacy`
//! reads earlier formats. Every file operation goes through `volume`, under the deadline of
//! `watchdog`. `bulk` reads a `snapshot` for copies and backups, and `mark` notices a folder that is
//! an old copy of itself.

mod backend;
mod batch;
mod bulk;
mod catalog;
mod clock;
mod compaction;
mod engine;
mod error;
mod folder;
mod format;
mod index;
#[cfg(feature = "cli")]
mod inspect;
mod legacy;
mod log;
#[cfg(feature = "cli")]
mod mark;
mod pool;
mod queue;
mod segment;
mod snapshot;
mod spares;
#[cfg(all(test, feature = "cli"))]
mod tests;
mod volume;
mod watchdog;
mod writer;

pub use self::backend::Disk;
#[cfg(feature = "cli")]
pub(crate) use self::inspect::{Inspector, Stopped};
#[cfg(feature = "cli")]
pub(crate) use self::mark::{Marking, check_mark};
