//! Settings that follow their files, so that certificates and CRLs change without a restart.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant, SystemTime};

use super::TlsError;

/// Files are looked at when the value is used, but not more often than this.
const INTERVAL: Duration = Duration::from_secs(1);

type Load<T> = Box<dyn Fn() -> Result<T, TlsError> + Send + Sync>;
type Stamps = Vec<Option<(SystemTime, u64)>>;

pub(crate) struct Reloading<T> {
    files: Vec<PathBuf>,
    load: Load<T>,
    state: Mutex<State<T>>,
}

struct State<T> {
    value: Arc<T>,
    stamps: Stamps,
    checked: Instant,
}

impl<T> Reloading<T> {
    pub(crate) fn new(
        files: Vec<PathBuf>,
        load: impl Fn() -> Result<T, TlsError> + Send + Sync + 'static,
    ) -> Result<Self, TlsError> {
        let state =
            State { stamps: stamps(&files), value: Arc::new(load()?), checked: Instant::now() };
        Ok(Self { files, load: Box::new(load), state: Mutex::new(state) })
    }

    /// The latest value that loaded. A certificate whose key is not there yet keeps the old pair.
    pub(crate) fn current(&self) -> Arc<T> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if state.checked.elapsed() >= INTERVAL {
            state.checked = Instant::now();
            let stamps = stamps(&self.files);
            if stamps != state.stamps {
                state.stamps = stamps;
                match (self.load)() {
                    Ok(value) => {
                        state.value = Arc::new(value);
                        tracing::info!(files = ?self.files, "reloaded");
                    }
                    Err(error) => {
                        tracing::error!(%error, "cannot reload; the old files stay in force")
                    }
                }
            }
        }
        state.value.clone()
    }
}

fn stamps(files: &[PathBuf]) -> Stamps {
    let stamp = |file: &PathBuf| {
        file.metadata().and_then(|found| Ok((found.modified()?, found.len()))).ok()
    };
    files.iter().map(stamp).collect()
}
