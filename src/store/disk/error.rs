//! The store's error for each failure of the file system.

use std::io::{self, ErrorKind};
use std::path::Path;

use crate::store::error::Error;

/// What a device answers for a sector that it cannot read.
const EIO: i32 = 5;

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

/// The failure for damage that the store cannot serve with.
pub(super) fn beyond_repair(what: &str) -> io::Error {
    let advice = "`auth5g store salvage` copies what is left to a new store";
    io::Error::new(ErrorKind::InvalidData, format!("{what}; {advice}"))
}

/// Turns a read of octets that are gone, through a bad sector or a shortened file, into `None`.
pub(super) fn unless_lost<T>(read: io::Result<T>) -> io::Result<Option<T>> {
    match read {
        Ok(value) => Ok(Some(value)),
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => Ok(None),
        Err(error) if cfg!(unix) && error.raw_os_error() == Some(EIO) => Ok(None),
        Err(error) => Err(error),
    }
}
