//! Settings that follow their files, so that certificates and CRLs change without a restart.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use super::error::TlsError;

/// Files are looked at when the value is used, but not more often than this.
const INTERVAL: Duration = Duration::from_secs(1);

type Load<T> = Box<dyn Fn() -> Result<T, TlsError> + Send + Sync>;

/// When a file was last changed, and its length.
type Stamp = (SystemTime, u64);

/// A value that is loaded again whenever one of its files has changed.
pub(crate) struct Reloading<T> {
    files: Vec<PathBuf>,
    load: Load<T>,
    loaded: Mutex<Loaded<T>>,
}

struct Loaded<T> {
    value: Arc<T>,
    /// One for each file, as it was at the last attempt to load.
    stamps: Vec<Option<Stamp>>,
    checked: Instant,
}

impl<T> Reloading<T> {
    pub(crate) fn new(
        files: Vec<PathBuf>,
        load: impl Fn() -> Result<T, TlsError> + Send + Sync + 'static,
    ) -> Result<Self, TlsError> {
        let loaded =
            Loaded { stamps: stamps(&files), value: Arc::new(load()?), checked: Instant::now() };
        Ok(Self { files, load: Box::new(load), loaded: Mutex::new(loaded) })
    }

    /// The latest value that loaded. A certificate whose key is not there yet keeps the old pair.
    pub(crate) fn current(&self) -> Arc<T> {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if loaded.checked.elapsed() >= INTERVAL {
            loaded.checked = Instant::now();
            self.reload_if_changed(&mut loaded);
        }
        loaded.value.clone()
    }

    fn reload_if_changed(&self, loaded: &mut Loaded<T>) {
        let stamps = stamps(&self.files);
        if stamps == loaded.stamps {
            return;
        }
        loaded.stamps = stamps;
        match (self.load)() {
            Ok(value) => {
                loaded.value = Arc::new(value);
                tracing::info!(files = ?self.files, "reloaded");
            }
            Err(error) => tracing::error!(%error, "cannot reload; the old files stay in force"),
        }
    }
}

fn stamps(files: &[PathBuf]) -> Vec<Option<Stamp>> {
    files.iter().map(|file| stamp(file)).collect()
}

fn stamp(file: &Path) -> Option<Stamp> {
    let metadata = file.metadata().ok()?;
    Some((metadata.modified().ok()?, metadata.len()))
}
