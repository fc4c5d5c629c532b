//! The seam under every file operation of the store, so that tests can lose power or fail a sync.
//!
//! Nothing that is done through it outlasts a power loss before it is synced: the content of a
//! file by [`File::sync`], and the names of files by [`Volume::sync`].

use std::io;
use std::path::Path;
use std::sync::Arc;

use crate::sbi::Wiped;

/// The files of one folder.
pub(super) trait Volume: Send + Sync {
    /// Where the folder is, for messages.
    fn path(&self) -> &Path;

    fn list(&self) -> io::Result<Vec<String>>;

    /// Opens a file for reading, if it exists.
    fn open(&self, name: &str) -> io::Result<Option<Arc<dyn File>>>;

    /// Opens a file for reading and writing, and creates it if it is missing.
    fn create(&self, name: &str) -> io::Result<Arc<dyn File>>;

    fn rename(&self, from: &str, to: &str) -> io::Result<()>;

    fn remove(&self, name: &str) -> io::Result<()>;

    fn sync(&self) -> io::Result<()>;

    /// Reads a whole file, if it exists.
    fn read(&self, name: &str) -> io::Result<Option<Vec<u8>>> {
        let Some(file) = self.open(name)? else { return Ok(None) };
        let mut content = vec![0; file.len()? as usize];
        file.read_at(0, &mut content)?;
        Ok(Some(content))
    }

    /// Replaces a file by a rename, so that a crash leaves either the old content or the new.
    fn replace(&self, name: &str, content: &[u8]) -> io::Result<()> {
        let fresh = format!("{name}.new");
        self.create(&fresh)?.overwrite(content)?;
        self.rename(&fresh, name)?;
        self.sync()
    }
}

/// An open file. It stays readable after its name is removed.
pub(super) trait File: Send + Sync {
    fn len(&self) -> io::Result<u64>;

    /// Fills the whole buffer, or fails.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// Fills the buffer and returns true, if that can be done without waiting for the device.
    fn read_cached(&self, offset: u64, buffer: &mut [u8]) -> bool;

    fn write_at(&self, offset: u64, octets: &[u8]) -> io::Result<()>;

    fn set_len(&self, length: u64) -> io::Result<()>;

    /// After a failure, Linux still shows the unsynced octets to readers, and a later sync succeeds
    /// without writing them. They are safe only once they have been written and synced again.
    fn sync(&self) -> io::Result<()>;

    /// Reads octets that may hold keys.
    fn read_secret(&self, offset: u64, length: usize) -> io::Result<Wiped> {
        let mut octets = Wiped(vec![0; length]);
        self.read_at(offset, &mut octets.0)?;
        Ok(octets)
    }

    /// Makes this the file's whole content, and syncs it.
    fn overwrite(&self, content: &[u8]) -> io::Result<()> {
        self.write_at(0, content)?;
        self.set_len(content.len() as u64)?;
        self.sync()
    }
}
