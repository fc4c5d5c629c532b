//! The disk back end: a folder that holds `lock`, `manifest`, and the records in `state.redb`.
//!
//! One thread owns the database, and commits the steps of many callers with one sync. A step passes
//! through these files in order:
//!
//! - `backend` implements the store interface, and keeps runs in memory.
//! - `writer` is the thread, which groups the waiting steps.
//! - `engine` opens the database, and gives each group a transaction.
//! - `batch` runs the steps inside that transaction.
//! - `journal` appends their changes, and later merges them into the table of entries.
//!
//! `files`, `tables` and `checksum` define the stored format, and `error` classifies failures.

mod backend;
mod batch;
mod checksum;
mod engine;
mod error;
mod files;
mod journal;
mod tables;
mod writer;

pub use self::backend::Disk;
