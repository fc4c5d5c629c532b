//! A folder of the file system, whose files only their owner may read, and its lock.

use std::fs::{self, OpenOptions, TryLockError};
use std::io::{self, ErrorKind};
#[cfg(unix)]
use std::os::unix::fs::{DirBuilderExt, FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::error::io_error;
use super::volume::{File, Volume};
use crate::store::error::Error;

pub(super) const LOCK: &str = "lock";

/// A folder that is locked against other processes until this is dropped.
pub(super) struct Folder {
    path: PathBuf,
    lock: Option<fs::File>,
}

impl Folder {
    /// Makes the folder if need be, and locks it.
    pub(super) fn for_writing(path: &Path) -> Result<Self, Error> {
        let lock = create_private_folder(path).and_then(|()| private_file(&path.join(LOCK)));
        Self::locked(path, Some(lock.map_err(|error| io_error(path, &error))?))
    }

    /// Locks the folder without changing it. If it has no lock file, no process is using it.
    #[cfg(feature = "cli")]
    pub(super) fn for_reading(path: &Path) -> Result<Self, Error> {
        Self::locked(path, existing(&path.join(LOCK)).map_err(|error| io_error(path, &error))?)
    }

    fn locked(path: &Path, lock: Option<fs::File>) -> Result<Self, Error> {
        match lock.as_ref().map_or(Ok(()), fs::File::try_lock) {
            Ok(()) => Ok(Self { path: path.to_owned(), lock }),
            Err(TryLockError::WouldBlock) => Err(Error::Locked(path.to_owned())),
            Err(TryLockError::Error(error)) => Err(io_error(path, &error)),
        }
    }
}

impl Drop for Folder {
    /// To close the lock file would not be enough: a child process that is just being started
    /// holds a copy of it, and with that copy the lock.
    fn drop(&mut self) {
        if let Some(lock) = &self.lock {
            let _ = lock.unlock();
        }
    }
}

impl Volume for Folder {
    fn path(&self) -> &Path {
        &self.path
    }

    fn list(&self) -> io::Result<Vec<String>> {
        let entries = fs::read_dir(&self.path)?;
        entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    }

    fn open(&self, name: &str) -> io::Result<Option<Arc<dyn File>>> {
        Ok(existing(&self.path.join(name))?.map(|file| Arc::new(file) as _))
    }

    fn create(&self, name: &str) -> io::Result<Arc<dyn File>> {
        Ok(Arc::new(private_file(&self.path.join(name))?))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        fs::rename(self.path.join(from), self.path.join(to))
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.path.join(name))
    }

    fn sync(&self) -> io::Result<()> {
        sync_folder(&self.path)
    }
}

impl File for fs::File {
    fn len(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    #[cfg(unix)]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read_exact_at(buffer, offset)
    }

    #[cfg(windows)]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let count = std::os::windows::fs::FileExt::seek_read(self, buffer, offset)?;
        if count == buffer.len() { Ok(()) } else { Err(ErrorKind::UnexpectedEof.into()) }
    }

    #[cfg(target_os = "linux")]
    fn read_cached(&self, offset: u64, buffer: &mut [u8]) -> bool {
        use rustix::io::{ReadWriteFlags, preadv2};
        let wanted = buffer.len();
        let buffers = &mut [io::IoSliceMut::new(buffer)];
        preadv2(self, buffers, offset, ReadWriteFlags::NOWAIT) == Ok(wanted)
    }

    #[cfg(not(target_os = "linux"))]
    fn read_cached(&self, _offset: u64, _buffer: &mut [u8]) -> bool {
        false
    }

    #[cfg(unix)]
    fn write_at(&self, offset: u64, octets: &[u8]) -> io::Result<()> {
        self.write_all_at(octets, offset)
    }

    #[cfg(windows)]
    fn write_at(&self, offset: u64, octets: &[u8]) -> io::Result<()> {
        let count = std::os::windows::fs::FileExt::seek_write(self, octets, offset)?;
        if count == octets.len() { Ok(()) } else { Err(ErrorKind::WriteZero.into()) }
    }

    fn set_len(&self, length: u64) -> io::Result<()> {
        fs::File::set_len(self, length)
    }

    fn sync(&self) -> io::Result<()> {
        self.sync_data()
    }
}

/// The name of a new folder outlasts a power loss only once its parent is synced.
pub(super) fn create_private_folder(path: &Path) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    let new: Vec<_> = path.ancestors().take_while(|folder| !folder.exists()).collect();
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    builder.mode(0o700);
    builder.recursive(true).create(&path)?;
    new.into_iter().filter_map(Path::parent).try_for_each(sync_folder)
}

pub(super) fn sync_folder(path: &Path) -> io::Result<()> {
    if cfg!(unix) { fs::File::open(path)?.sync_all() } else { Ok(()) }
}

pub(super) fn private_file(path: &Path) -> io::Result<fs::File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    options.mode(0o600);
    options.read(true).write(true).create(true).truncate(false).open(path)
}

fn existing(path: &Path) -> io::Result<Option<fs::File>> {
    match fs::File::open(path) {
        Ok(file) => Ok(Some(file)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}
