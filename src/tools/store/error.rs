//! Why a command on a store has failed.

use std::io;
use std::path::PathBuf;

use crate::store;

#[derive(Debug, thiserror::Error)]
pub(crate) enum CommandError {
    #[error(transparent)]
    Store(#[from] store::Error),
    #[error("{}: {source}", path.display())]
    File { path: PathBuf, source: io::Error },
    /// Nothing has been changed.
    #[error("{0}")]
    Refused(String),
    /// The command has done what it could.
    #[error("{0}")]
    Incomplete(String),
}

impl CommandError {
    pub(super) fn of_file(path: &std::path::Path) -> impl Fn(io::Error) -> Self {
        move |source| Self::File { path: path.to_owned(), source }
    }
}
