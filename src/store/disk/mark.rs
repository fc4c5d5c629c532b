//! Notices a folder that has been replaced by an old copy of itself.
//!
//! A server keeps raising a number in the folder's *mark*, and then writes the same mark outside
//! the folder, as a *witness*. A copy that is put back has a lower number than its witness. Where
//! there is no witness, a mark still shows that it has been copied, as it names its own inode.

use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, UNIX_EPOCH};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use super::engine::MANIFEST;
use super::folder::{create_private_folder, private_file, sync_folder};
use crate::store::error::Error;
use crate::store::location::state_folder;

const MARK: &str = "mark";
const INTERVAL: Duration = Duration::from_secs(5);

/// How long the last raise is waited for, as the disk may hang.
const LAST_RAISE: Duration = Duration::from_secs(1);

const ADVICE: &str = "Counters could repeat, and ended rights come back. To keep what is safe, \
    run `auth5g store backup` on it, and `auth5g store restore` into an empty folder";

#[derive(Serialize, Deserialize)]
struct Mark {
    /// Tells this store from any other that has had the same path.
    store: u64,
    number: u64,
    /// What tells the file that this was written to from a copy of it.
    file: (u64, Option<Duration>),
}

/// Refuses a folder that is known to be an old copy, and warns of one that may be.
pub(crate) fn check_mark(folder: &Path) -> Result<(), Error> {
    // The witness is read first, because a server that is still running writes it last.
    let path = witness_of(folder);
    let witness = path.as_deref().and_then(read).map(|(witness, _)| witness);
    let mark = read(&folder.join(MARK));
    let may_be_old = match (&mark, path.zip(witness)) {
        (Some((mark, _)), Some((path, witness))) if mark.store == witness.store => {
            if mark.number >= witness.number {
                return Ok(());
            }
            return Err(Error::Unavailable(format!(
                "{} is an old copy of the store that was last served from there. {ADVICE}. To \
                 serve from it as it is, remove {}",
                folder.display(),
                path.display()
            )));
        }
        (Some((mark, metadata)), _) => mark.file != identity(metadata),
        (None, witness) => witness.is_some() && folder.join(MANIFEST).exists(),
    };
    if may_be_old {
        let folder = folder.display();
        tracing::warn!(%folder, "this folder was copied or moved here. Is it an old copy? {ADVICE}");
    }
    Ok(())
}

/// Raises the mark of a folder now, every few seconds, and when it is dropped.
pub(crate) struct Marking {
    stop: mpsc::Sender<()>,
    /// The thread holds the other end until its last raise.
    running: mpsc::Receiver<()>,
}

impl Marking {
    /// The caller must hold the folder's lock for as long as this lasts.
    pub(crate) fn start(folder: PathBuf) -> io::Result<Self> {
        let (stop, stopped) = mpsc::channel();
        let (alive, running) = mpsc::channel();
        thread::Builder::new().name("auth5g-mark".into()).spawn(move || {
            let _alive = alive;
            let new = || Mark { store: rand::random(), number: 0, file: (0, None) };
            let mut mark = read(&folder.join(MARK)).map_or_else(new, |(mark, _)| mark);
            if let Err(error) = mark.raise(&folder) {
                tracing::info!(%error, "an old copy of the folder would not be refused here");
            }
            loop {
                let is_last = stopped.recv_timeout(INTERVAL) != Err(RecvTimeoutError::Timeout);
                // A disk that fails is reported by the store.
                let _ = mark.raise(&folder);
                if is_last {
                    return;
                }
            }
        })?;
        Ok(Self { stop, running })
    }
}

impl Drop for Marking {
    fn drop(&mut self) {
        if self.stop.send(()).is_ok() {
            let _ended = self.running.recv_timeout(LAST_RAISE);
        }
    }
}

impl Mark {
    /// The mark is synced before its witness is written, so a power loss never leaves it behind.
    fn raise(&mut self, folder: &Path) -> io::Result<()> {
        self.number += 1;
        self.write(&folder.join(MARK), File::sync_data)?;
        sync_folder(folder)?;
        let witness = witness_of(folder).ok_or_else(|| io::Error::other("no state folder"))?;
        let written = witness.parent().map_or(Ok(()), create_private_folder);
        written
            .and_then(|()| self.write(&witness, |_| Ok(())))
            .map_err(|error| io::Error::other(format!("{}: {error}", witness.display())))
    }

    fn write(&mut self, path: &Path, sync: fn(&File) -> io::Result<()>) -> io::Result<()> {
        let fresh = path.with_extension("new");
        let mut file = private_file(&fresh)?;
        self.file = identity(&file.metadata()?);
        file.set_len(0)?;
        file.write_all(&serde_json::to_vec(self)?)?;
        sync(&file)?;
        fs::rename(fresh, path)
    }
}

fn read(path: &Path) -> Option<(Mark, Metadata)> {
    Some((serde_json::from_slice(&fs::read(path).ok()?).ok()?, fs::metadata(path).ok()?))
}

/// A file in `auth5g-marks`, which is beside the default store.
fn witness_of(folder: &Path) -> Option<PathBuf> {
    let name = xxh3_128(folder.canonicalize().ok()?.as_os_str().as_encoded_bytes());
    Some(state_folder().ok()?.with_file_name("auth5g-marks").join(format!("{name:032x}")))
}

/// The number of an inode is soon used again, so its time of birth counts too.
fn identity(metadata: &Metadata) -> (u64, Option<Duration>) {
    #[cfg(unix)]
    let inode = std::os::unix::fs::MetadataExt::ino(metadata);
    #[cfg(not(unix))]
    let inode = 0;
    (inode, metadata.created().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok()))
}
