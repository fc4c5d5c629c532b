//! The trail of the process, to which the functions write.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{PoisonError, RwLock};

use super::handle::Audit;
use super::line::Line;

/// Whether there is any trail. Without one, this is all that a request looks at.
static IS_ON: AtomicBool = AtomicBool::new(false);

/// The trail of each node that has one. Only a program that embeds several nodes has more than one.
static TRAILS: RwLock<Vec<Audit>> = RwLock::new(Vec::new());

/// Adds a line to the trail. If there is none, the line is not even made.
pub(crate) fn record(line: impl FnOnce() -> Line) {
    if IS_ON.load(Ordering::Relaxed) {
        write(line());
    }
}

fn write(line: Line) {
    let is_from_stranger = line.is_from_stranger;
    let line = line.finish();
    let trails = TRAILS.read().unwrap_or_else(PoisonError::into_inner);
    for (position, trail) in trails.iter().enumerate() {
        // Two nodes that name one file must not each write every line to it.
        if trails[..position].iter().all(|earlier| earlier.path() != trail.path()) {
            trail.push(&line, is_from_stranger);
        }
    }
}

/// Has [`record`] write to a trail, until this is dropped.
pub(crate) struct Recording(Audit);

impl Recording {
    /// Returns `None` if the trail is off.
    pub(crate) fn to(audit: &Audit) -> Option<Self> {
        audit.path()?;
        change_trails(|trails| trails.push(audit.clone()));
        Some(Self(audit.clone()))
    }

    pub(crate) fn audit(&self) -> &Audit {
        &self.0
    }
}

impl Drop for Recording {
    fn drop(&mut self) {
        change_trails(|trails| trails.retain(|trail| !trail.is(&self.0)));
    }
}

fn change_trails(change: impl FnOnce(&mut Vec<Audit>)) {
    let mut trails = TRAILS.write().unwrap_or_else(PoisonError::into_inner);
    change(&mut trails);
    IS_ON.store(!trails.is_empty(), Ordering::Relaxed);
}
