//! The file from which the UDM has its subscribers, and which it reads again when that changes.

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::SystemTime;

use crate::lab::subscriber::Subscriber;

pub(super) struct Source {
    path: PathBuf,
    /// The time of the last change and the length, when the file was last read.
    stamp: Option<(SystemTime, u64)>,
    /// The SQN that the file gave each subscriber then.
    sqns: HashMap<String, u64>,
}

/// What a new reading of the file has brought.
pub(super) struct Change {
    /// All that are in the file now, and for each whether the file gives the SQN that it gave before.
    pub(super) subscribers: Vec<(Subscriber, bool)>,
    pub(super) removed: Vec<String>,
}

impl Source {
    /// Watches a file that has just given subscribers with these SQNs.
    pub(super) fn new(path: PathBuf, sqns: HashMap<String, u64>) -> Self {
        let mut source = Self { path, stamp: None, sqns };
        source.stamp = source.stamp_now();
        source
    }

    /// Reads the file if it has changed. One that cannot be used is reported once, and changes
    /// nothing.
    pub(super) fn change(&mut self) -> Option<Change> {
        let stamp = self.stamp_now();
        if std::mem::replace(&mut self.stamp, stamp) == stamp {
            return None;
        }
        let read = Subscriber::read_csv(&self.path)
            .inspect_err(
                |error| tracing::warn!(%error, "the lab keeps the subscribers that it had"),
            )
            .ok()?;
        tracing::info!(subscribers = read.len(), "the lab has read its subscriber file again");

        let sqns = read.iter().map(|it| (it.supi.clone(), it.sqn)).collect();
        let mut earlier = std::mem::replace(&mut self.sqns, sqns);
        let mut subscribers = Vec::new();
        for subscriber in read {
            let has_same_sqn = earlier.remove(&subscriber.supi) == Some(subscriber.sqn);
            subscribers.push((subscriber, has_same_sqn));
        }
        Some(Change { subscribers, removed: earlier.into_keys().collect() })
    }

    fn stamp_now(&self) -> Option<(SystemTime, u64)> {
        let metadata = std::fs::metadata(&self.path).ok().filter(std::fs::Metadata::is_file)?;
        Some((metadata.modified().ok()?, metadata.len()))
    }
}
