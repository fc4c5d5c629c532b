//! Settings that follow their files, so that certificates and CRLs change without a restart.

use std::fmt::Display;
#[cfg(unix)]
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::slice::from_ref;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use super::error::TlsError;
use super::in_force::{Holder, register};
use super::validity::{CertificateFile, Role, check_succession};
use crate::sbi::time;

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
pub(crate) struct Reloading<T, E = TlsError>(Arc<Mutex<Loaded<T, E>>>);

struct Loaded<T, E> {
    /// The files, each with the certificates that `value` was made from.
    files: Vec<CertificateFile>,
    load: Load<T, E>,
    value: Arc<T>,
    /// One for each file, as it was at the last attempt to load.
    stamps: Vec<Option<Stamp>>,
    /// Whether that attempt failed.
    has_failed: bool,
    checked: Instant,
}

impl<T: Send + Sync + 'static, E: Display + 'static> Reloading<T, E> {
    pub(crate) fn new(
        files: Vec<(PathBuf, Role)>,
        load: impl Fn() -> Result<T, E> + Send + Sync + 'static,
    ) -> Result<Self, E> {
        let loaded = Arc::new(Mutex::new(Loaded {
            stamps: files.iter().map(|(path, _)| stamp(path)).collect(),
            value: Arc::new(load()?),
            files: files.iter().map(|(path, role)| CertificateFile::read(path, *role)).collect(),
            has_failed: false,
            checked: Instant::now(),
            load: Box::new(load),
        }));
        let holder: Arc<dyn Holder> = loaded.clone();
        register(Arc::downgrade(&holder));
        Ok(Self(loaded))
    }

    /// The latest value that loaded. A certificate whose key is not there yet keeps the old pair.
    pub(crate) fn current(&self) -> Arc<T> {
        let mut loaded = lock(&self.0);
        loaded.look();
        loaded.value.clone()
    }

    /// Takes the value of `new` and follows its files from now on, and leaves it the old ones.
    pub(crate) fn swap(&self, new: &Self) {
        std::mem::swap(&mut *lock(&self.0), &mut *lock(&new.0));
    }
}

impl<T: Send + Sync, E: Display> Holder for Mutex<Loaded<T, E>> {
    fn in_force(&self, path: &Path, role: Role) -> Option<CertificateFile> {
        let mut loaded = lock(self);
        let position = loaded.files.iter().position(|it| it.path == path && it.role == role)?;
        loaded.look();
        loaded.files.get(position).cloned()
    }
}

impl<T, E: Display> Loaded<T, E> {
    fn look(&mut self) {
        if self.checked.elapsed() >= INTERVAL {
            self.checked = Instant::now();
            self.reload_if_changed();
        }
    }

    /// A failure is tried again even if no file has changed, as its cause may lie elsewhere, such
    /// as in a lack of file descriptors or in a certificate whose time has not come. It is logged
    /// once.
    fn reload_if_changed(&mut self) {
        let stamps = self.current_stamps();
        let has_changed = stamps != self.stamps;
        if !has_changed && !self.has_failed {
            return;
        }
        self.stamps = stamps;
        let result = self.read();
        self.has_failed = result.is_err();
        match result {
            Ok((value, files)) => {
                self.value = Arc::new(value);
                self.files = files;
                let files = Vec::from_iter(self.files.iter().map(|file| &file.path));
                tracing::info!(?files, "reloaded");
            }
            Err(error) if has_changed => {
                tracing::error!(%error, "cannot reload; the old files stay in force");
            }
            Err(_) => {}
        }
    }

    /// Loads a value that may take the place of the present one. The error is for the log.
    fn read(&self) -> Result<(T, Vec<CertificateFile>), String> {
        let value = (self.load)().map_err(|error| error.to_string())?;
        let mut files = Vec::new();
        for old in &self.files {
            let new = CertificateFile::read(&old.path, old.role);
            check_succession(from_ref(old), from_ref(&new), time::unix_seconds())
                .map_err(|error| error.to_string())?;
            files.push(new);
        }
        // Otherwise the dates might be those of other certificates than were loaded.
        if self.current_stamps() != self.stamps {
            return Err("a file has changed while it was read".to_owned());
        }
        Ok((value, files))
    }

    fn current_stamps(&self) -> Vec<Option<Stamp>> {
        self.files.iter().map(|file| stamp(&file.path)).collect()
    }
}

fn lock<T, E>(loaded: &Mutex<Loaded<T, E>>) -> MutexGuard<'_, Loaded<T, E>> {
    loaded.lock().unwrap_or_else(PoisonError::into_inner)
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

    use super::{Reloading, Role, TlsError, lock};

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
        Reloading::new(vec![(watched.to_owned(), Role::Other)], load).unwrap()
    }

    fn look(value: &Reloading<String>) -> String {
        lock(&value.0).reload_if_changed();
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
