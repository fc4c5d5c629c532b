//! The file of the trail, which logrotate may rename or empty, and other processes may append to.

use std::fs::{File, Metadata, OpenOptions};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

/// The trail cannot be begun.
#[derive(Debug, thiserror::Error)]
#[error("audit.file: cannot write to {}: {source}", path.display())]
pub(crate) struct OpenError {
    pub(super) path: PathBuf,
    pub(super) source: io::Error,
}

/// A write that has failed, after so many of its octets.
pub(super) struct ShortWrite {
    pub(super) written: usize,
    pub(super) error: io::Error,
}

pub(super) struct TrailFile {
    path: PathBuf,
    file: File,
}

impl TrailFile {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        Ok(Self { path: path.to_owned(), file: open_or_create(path)? })
    }

    /// Finds what would keep the file from being opened, as far as that can be without making it.
    pub(super) fn check(path: &Path) -> io::Result<()> {
        match appending().open(path) {
            Ok(_) => Ok(()),
            Err(error) if error.kind() == ErrorKind::NotFound && folder_of(path).is_dir() => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// Appends whole lines, under a lock that keeps those of another process from coming between.
    pub(super) fn append(&mut self, lines: &[u8]) -> Result<(), ShortWrite> {
        self.follow_path().map_err(|error| ShortWrite { written: 0, error })?;
        // On a file system without locks, the lines still go to the end in one call.
        let is_locked = self.file.lock().is_ok();
        let result = self.write(lines);
        if is_locked {
            let _ = self.file.unlock();
        }
        result
    }

    fn write(&mut self, lines: &[u8]) -> Result<(), ShortWrite> {
        self.end_torn_line().map_err(|error| ShortWrite { written: 0, error })?;
        let mut written = 0;
        while written < lines.len() {
            match self.file.write(&lines[written..]) {
                Ok(0) => return Err(ShortWrite { written, error: ErrorKind::WriteZero.into() }),
                Ok(count) => written += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(ShortWrite { written, error }),
            }
        }
        Ok(())
    }

    /// Waits until the disk has what was appended. A pipe or a device has nothing to wait for.
    pub(super) fn sync(&self) -> io::Result<()> {
        if self.file.metadata()?.is_file() { self.file.sync_data() } else { Ok(()) }
    }

    /// Opens the path anew if the open file has been renamed or removed.
    fn follow_path(&mut self) -> io::Result<()> {
        let open = self.file.metadata()?;
        if !self.path.metadata().is_ok_and(|named| is_same_file(&named, &open)) {
            self.file = open_or_create(&self.path)?;
        }
        Ok(())
    }

    /// A full disk or a crash can leave half a line, which must not spoil the next.
    fn end_torn_line(&mut self) -> io::Result<()> {
        if !self.file.metadata()?.is_file() {
            return Ok(());
        }
        let mut last = [0];
        // This fails for an empty file, which has no line to end.
        let read = self.file.seek(SeekFrom::End(-1)).and_then(|_| self.file.read_exact(&mut last));
        if read.is_ok() && last != *b"\n" {
            self.file.write_all(b"\n")?;
        }
        Ok(())
    }
}

/// Appending makes each write go to the end, also once the file has been emptied. Reading serves to
/// find a torn line, and keeps the opening of a named pipe from waiting for its reader.
fn appending() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.read(true).append(true);
    // The lines name subscribers.
    #[cfg(unix)]
    options.mode(0o600);
    options
}

fn open_or_create(path: &Path) -> io::Result<File> {
    match appending().create_new(true).open(path) {
        Ok(file) => {
            #[cfg(unix)]
            give_to_owner_of_folder(&file, path)?;
            Ok(file)
        }
        Err(error) if error.kind() == ErrorKind::AlreadyExists => {
            appending().create(true).open(path)
        }
        Err(error) => Err(error),
    }
}

/// A file that a command has made under `sudo` would otherwise lock the service out.
#[cfg(unix)]
fn give_to_owner_of_folder(file: &File, path: &Path) -> io::Result<()> {
    let folder = folder_of(path).metadata()?;
    if file.metadata()?.uid() == 0 && folder.uid() != 0 {
        // Root in a container may lack the right to do this, and can write to the file all the same.
        let _ = fchown(file, Some(folder.uid()), Some(folder.gid()));
    }
    Ok(())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(unix)]
fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    one.dev() == other.dev() && one.ino() == other.ino()
}

#[cfg(not(unix))]
fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
    one.created().ok() == other.created().ok() && one.len() == other.len()
}
