//! The folder and its files, which only their owner may read.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::path::Path;

use super::error::io_error;
use crate::store::error::Error;

pub(super) const DATABASE: &str = "state.redb";
pub(super) const MANIFEST: &str = "manifest";
const LOCK: &str = "lock";

pub(super) fn create_private_folder(folder: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)
}

/// Opens a file for reading and writing, and creates it if it is missing.
pub(super) fn private_file(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.read(true).write(true).create(true).truncate(false).open(path)
}

/// Locks the folder against other processes, until the returned file is dropped.
pub(super) fn lock(folder: &Path) -> Result<File, Error> {
    let file = private_file(&folder.join(LOCK)).map_err(|error| io_error(folder, &error))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => Err(Error::Locked(folder.to_owned())),
        Err(TryLockError::Error(error)) => Err(io_error(folder, &error)),
    }
}

pub(super) fn read_manifest(folder: &Path) -> io::Result<Option<Vec<u8>>> {
    match fs::read(folder.join(MANIFEST)) {
        Ok(manifest) => Ok(Some(manifest)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}

/// Replaces the manifest by a rename, so that a crash leaves either the old one or the new.
pub(super) fn write_manifest(folder: &Path, manifest: &[u8]) -> io::Result<()> {
    let fresh = folder.join("manifest.new");
    let mut file = private_file(&fresh)?;
    file.set_len(0)?;
    file.write_all(manifest)?;
    file.sync_all()?;
    fs::rename(fresh, folder.join(MANIFEST))?;
    // A rename is durable only once its folder is synced.
    if cfg!(unix) {
        File::open(folder)?.sync_all()?;
    }
    Ok(())
}
