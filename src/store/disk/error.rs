//! The store's error for each failure of the file system or of redb.

use std::io::{self, ErrorKind};
use std::path::Path;

use crate::store::error::Error;

pub(super) fn io_error(folder: &Path, error: &io::Error) -> Error {
    let reason = format!("{}: {error}", folder.display());
    match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
            Error::Full(reason)
        }
        ErrorKind::InvalidData | ErrorKind::UnexpectedEof => Error::Damaged(reason),
        _ => Error::Unavailable(reason),
    }
}

pub(super) fn database_error(folder: &Path, error: redb::Error) -> Error {
    match error {
        redb::Error::Io(error) => io_error(folder, &error),
        redb::Error::Corrupted(reason) => Error::Damaged(format!("{}: {reason}", folder.display())),
        other => Error::Unavailable(format!("{}: {other}", folder.display())),
    }
}
