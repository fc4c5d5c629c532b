//! The error of every store operation.

use std::path::PathBuf;

use crate::sbi::{Cause, Problem};

/// Why a store cannot be used.
///
/// A back end gives its own error as text, after the name of the folder or server that failed.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The store's disk or memory is used up.
    #[error("the store is full: {0}")]
    Full(String),
    /// The store cannot be reached, opened or written.
    #[error("the store is unavailable: {0}")]
    Unavailable(String),
    /// What the store holds is not what was written.
    #[error("the store is damaged: {0}")]
    Damaged(String),
    /// Another process has locked the folder.
    #[error("the store in {} is in use by another process; give each its own --store, or share Redis", .0.display())]
    Locked(PathBuf),
    /// The store was written by a later release.
    #[error("the store has format version {0}, from a newer release; it was left untouched")]
    NewerFormat(u32),
    /// The store is encrypted with a key that is not configured.
    #[error(
        "the store is encrypted with a key (id {0}) that is not among the configured ones; it was left untouched"
    )]
    WrongKey(String),
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let cause = match error {
            Error::Full(_) => Cause::InsufficientResources,
            _ => Cause::SystemFailure,
        };
        cause.because("the store failed").with_note(error)
    }
}
