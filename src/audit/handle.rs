//! An open trail.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use std::{io, thread};

use super::file::{OpenError, TrailFile};
use super::line::Line;
use super::queue::Queue;
use super::writer::Writer;
use crate::config;

/// The trail that `[audit]` names. If that names none, this takes lines and does nothing.
#[derive(Clone, Default)]
pub(crate) struct Audit(Option<Arc<Trail>>);

struct Trail {
    path: PathBuf,
    queue: Arc<Queue>,
}

impl Drop for Trail {
    fn drop(&mut self) {
        self.queue.close();
    }
}

impl Audit {
    /// Opens the file, and makes it if need be. Other processes may have it open too.
    pub(crate) fn open(section: &config::Audit) -> Result<Self, OpenError> {
        let Some(path) = &section.file else { return Ok(Self(None)) };
        let trail = Trail::open(path).map_err(|source| OpenError { path: path.clone(), source })?;
        Ok(Self(Some(Arc::new(trail))))
    }

    /// Finds what would keep the file from being opened, and leaves no file behind.
    pub(crate) fn check(section: &config::Audit) -> Result<(), OpenError> {
        let Some(path) = &section.file else { return Ok(()) };
        TrailFile::check(path).map_err(|source| OpenError { path: path.clone(), source })
    }

    /// Records how an operator's command has ended. `subject` is the subscriber that it names.
    pub(crate) fn command(&self, name: &str, subject: Option<&str>, error: Option<String>) {
        self.push(&Line::command(name, subject, error).finish(), false);
    }

    pub(crate) fn is_on(&self) -> bool {
        self.0.is_some()
    }

    /// Waits at most `patience` for the lines so far to reach the disk. Returns false if they have
    /// not, or if any has been lost since the last flush.
    pub(crate) async fn flush(&self, patience: Duration) -> bool {
        let Some(trail) = &self.0 else { return true };
        let queue = trail.queue.clone();
        tokio::task::spawn_blocking(move || queue.flush(patience)).await.unwrap_or(false)
    }

    pub(super) fn path(&self) -> Option<&Path> {
        Some(&self.0.as_ref()?.path)
    }

    /// Whether both are handles of one open trail.
    pub(super) fn is(&self, other: &Self) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }

    pub(super) fn push(&self, line: &str, is_from_stranger: bool) {
        if let Some(trail) = &self.0 {
            trail.queue.push(line, is_from_stranger);
        }
    }
}

impl Trail {
    fn open(path: &Path) -> io::Result<Self> {
        let path = std::path::absolute(path)?;
        let writer = Writer::new(TrailFile::open(&path)?);
        let queue = Arc::new(Queue::default());
        let shared = queue.clone();
        // A task of the runtime's would hold up the end of the process while the disk is stalled.
        thread::Builder::new().name("audit".to_owned()).spawn(move || writer.run(&shared))?;
        Ok(Self { path, queue })
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::time::Duration;

    use serde_json::Value;

    use super::{Audit, config};

    const PATIENCE: Duration = Duration::from_secs(60);

    #[tokio::test]
    async fn two_handles_append_whole_lines_after_a_torn_one() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("audit.jsonl");
        fs::write(&path, "{\"torn").unwrap();
        let section = config::Audit { file: Some(path.clone()) };
        let server = Audit::open(&section).unwrap();
        let command = Audit::open(&section).unwrap();
        for _ in 0..1000 {
            server.command("subscriber show", Some("imsi-1"), None);
            command.command("store check", None, Some("it is damaged".into()));
        }
        assert!(server.flush(PATIENCE).await && command.flush(PATIENCE).await);

        let text = fs::read_to_string(path).unwrap();
        let lines = text.lines().skip(1);
        let lines = Vec::from_iter(lines.map(|it| serde_json::from_str::<Value>(it).unwrap()));
        let count = |name: &str, value: &str| lines.iter().filter(|it| it[name] == value).count();
        assert_eq!([count("subscriber", "imsi-1"), count("reason", "it is damaged")], [1000; 2]);
        assert_eq!([count("outcome", "success"), count("outcome", "failure")], [1000; 2]);
    }

    #[cfg(target_os = "linux")]
    #[tokio::test]
    async fn a_flush_tells_of_a_line_that_a_full_disk_has_refused() {
        let audit = Audit::open(&config::Audit { file: Some("/dev/full".into()) }).unwrap();
        audit.command("store check", None, None);
        assert!(!audit.flush(PATIENCE).await);
    }
}
