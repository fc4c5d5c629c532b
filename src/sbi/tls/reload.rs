//! Settings that follow their files, so that certificates and CRLs change without a restart.

use std::fmt::Display;
#[cfg(unix)]
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use super::error::TlsError;

/// Files are looked at when the value is used, but not more often than this.
const INTERVAL: Duration = Duration::from_secs(1);

type Load<T, E> = Box<dyn Fn() -> Result<T, E> + Send + Sync>;

/// What tells one version of a file from the next.
#[derive(PartialEq)]
struct Stamp {
    modified: SystemTime,
    length: u64,
    /// The inode and when it last changed. Tools that copy or unpack a file may keep its time, and
    /// a renewed key has the length of the old one.
    #[cfg(unix)]
    inode: (u64, i64, i64),
}

/// A value that is loaded again whenever one of its files has changed.
pub(crate) struct Reloading<T, E = TlsError>(Mutex<Loaded<T, E>>);

struct Loaded<T, E> {
    files: Vec<PathBuf>,
    load: Load<T, E>,
    value: Arc<T>,
    /// One for each file, as it was at the last attempt to load.
    stamps: Vec<Option<Stamp>>,
    /// Whether that attempt failed.
    has_failed: bool,
    checked: Instant,
}

impl<T, E: Display> Reloading<T, E> {
    pub(crate) fn new(
        files: Vec<PathBuf>,
        load: impl Fn() -> Result<T, E> + Send + Sync + 'static,
    ) -> Result<Self, E> {
        Ok(Self(Mutex::new(Loaded {
            stamps: stamps(&files),
            value: Arc::new(load()?),
            has_failed: false,
            checked: Instant::now(),
            files,
            load: Box::new(load),
        })))
    }

    /// The latest value that loaded. A certificate whose key is not there yet keeps the old pair.
    pub(crate) fn current(&self) -> Arc<T> {
        let mut loaded = self.lock();
        if loaded.checked.elapsed() >= INTERVAL {
            loaded.checked = Instant::now();
            loaded.reload_if_changed();
        }
        loaded.value.clone()
    }

    /// Takes the value of `new` and follows its files from now on, and leaves it the old ones.
    pub(crate) fn swap(&self, new: &Self) {
        std::mem::swap(&mut *self.lock(), &mut *new.lock());
    }

    fn lock(&self) -> MutexGuard<'_, Loaded<T, E>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T, E: Display> Loaded<T, E> {
    /// A failure is tried again even if no file has changed, as its cause may lie elsewhere, such
    /// as in a lack of file descriptors. It is logged once.
    fn reload_if_changed(&mut self) {
        let stamps = stamps(&self.files);
        let has_changed = stamps != self.stamps;
        if !has_changed && !self.has_failed {
            return;
        }
        self.stamps = stamps;
        let result = (self.load)();
        self.has_failed = result.is_err();
        match result {
            Ok(value) => {
                self.value = Arc::new(value);
                tracing::info!(files = ?self.files, "reloaded");
            }
            Err(error) if has_changed => {
                tracing::error!(%error, "cannot reload; the old files stay in force");
            }
            Err(_) => {}
        }
    }
}

fn stamps(files: &[PathBuf]) -> Vec<Option<Stamp>> {
    files.iter().map(|file| stamp(file)).collect()
}

fn stamp(file: &Path) -> Option<Stamp> {
    let metadata = file.metadata().ok()?;
    Some(Stamp {
        modified: metadata.modified().ok()?,
        length: metadata.len(),
        #[cfg(unix)]
        inode: (metadata.ino(), metadata.ctime(), metadata.ctime_nsec()),
    })
}

#[cfg(test)]
mod tests {
    use std::fs::{self, File};
    use std::path::Path;
    use std::time::SystemTime;

    use super::{Reloading, TlsError};

    /// Follows `watched`, but fails to load while `obstacle` exists.
    fn follow(watched: &Path, obstacle: &Path) -> Reloading<String> {
        let file = watched.to_owned();
        let obstacle = obstacle.to_owned();
        let load = move || {
            if obstacle.exists() {
                return Err(TlsError::file(&file, "too many open files"));
            }
            fs::read_to_string(&file).map_err(|error| TlsError::file(&file, error))
        };
        Reloading::new(vec![watched.to_owned()], load).unwrap()
    }

    fn look(value: &Reloading<String>) -> String {
        value.lock().reload_if_changed();
        value.current().to_string()
    }

    #[test]
    fn a_load_that_failed_is_tried_again() {
        let folder = tempfile::tempdir().unwrap();
        let [file, obstacle] = ["file", "obstacle"].map(|name| folder.path().join(name));
        fs::write(&file, "old").unwrap();
        let value = follow(&file, &obstacle);
        fs::write(&obstacle, "").unwrap();
        fs::write(&file, "renewed").unwrap();
        assert_eq!(look(&value), "old");
        fs::remove_file(&obstacle).unwrap();
        assert_eq!(look(&value), "renewed");
    }

    #[cfg(unix)]
    #[test]
    fn a_new_file_with_the_old_time_and_length_is_seen() {
        let folder = tempfile::tempdir().unwrap();
        let [file, next, obstacle] = ["file", "next", "none"].map(|name| folder.path().join(name));
        for (path, text) in [(&file, "old"), (&next, "new")] {
            fs::write(path, text).unwrap();
            File::open(path).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
        }
        let value = follow(&file, &obstacle);
        fs::rename(&next, &file).unwrap();
        assert_eq!(look(&value), "new");
    }
}
