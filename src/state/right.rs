//! The order of what an outside server has said about one right, such as a UE's use of a slice.

use serde::{Deserialize, Serialize};

use super::clock::{Clock, Generation};

/// The newest event of each kind. This is part of the stored format.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Right {
    granted: Generation,
    refused: Generation,
    revoked: Generation,
}

impl Right {
    /// Whether the server has said no since this run began, so that its yes is out of date.
    pub(crate) fn is_denied_since(&self, run: Generation, clock: &Clock) -> bool {
        clock.is_newer(self.refused, run) || self.is_revoked_since(run, clock)
    }

    /// Whether a run has succeeded that began after this event.
    pub(crate) fn is_granted_since(&self, event: Generation, clock: &Clock) -> bool {
        clock.is_newer(self.granted, event)
    }

    pub(crate) fn is_revoked_since(&self, event: Generation, clock: &Clock) -> bool {
        clock.is_newer(self.revoked, event)
    }

    /// Whether the last word is a revocation.
    pub(crate) fn is_revoked(&self, clock: &Clock) -> bool {
        self.was_ever_revoked()
            && (self.revoked == self.granted || clock.is_newer(self.revoked, self.granted))
    }

    /// If so, a notification of that may still be on its way.
    pub(crate) fn was_ever_revoked(&self) -> bool {
        !self.revoked.is_unknown()
    }

    pub(crate) fn grant(&mut self, run: Generation, clock: &Clock) {
        self.granted = clock.newest(self.granted, run);
    }

    pub(crate) fn refuse(&mut self, run: Generation, clock: &Clock) {
        self.refused = clock.newest(self.refused, run);
    }

    pub(crate) fn revoke(&mut self, revocation: Generation, clock: &Clock) {
        self.revoked = clock.newest(self.revoked, revocation);
    }
}
