//! The state of a comparison, and the kinds of change that fields and parameters have in common.

use std::collections::HashSet;

use serde_json::Value;

use super::effect::{Effect, Party};
use super::place::Place;
use super::report::Report;
use crate::tools::spec::openapi::files::Files;

/// Two releases, and what has been found to differ so far.
pub(super) struct Comparison {
    pub(super) old: Files,
    pub(super) new: Files,
    /// The old and new names of the schemas that have been compared, and for which sender.
    pub(super) visited: HashSet<(String, String, Party)>,
    report: Report,
}

impl Comparison {
    pub(super) fn new(old: Files, new: Files) -> Self {
        Self { old, new, visited: HashSet::new(), report: Report::default() }
    }

    pub(super) fn into_report(self) -> Report {
        self.report
    }

    /// Adds a change to the report.
    pub(super) fn note(&mut self, place: &Place, effect: Effect, change: impl AsRef<str>) {
        let separator = if place.path.is_empty() { "" } else { ": " };
        let line = format!("{}{separator}{}", place.path, change.as_ref());
        self.report.add(&place.subject, line, effect.broken_parties(place.sender));
    }

    /// Notes a new field or parameter. `noun` is empty or starts with a space.
    pub(super) fn note_addition(&mut self, place: &Place, noun: &str, is_required: bool) {
        if is_required {
            self.note(place, Effect::Narrows, format!("required{noun} added"));
        } else {
            self.note(place, Effect::Harmless, format!("optional{noun} added"));
        }
    }

    /// Notes that a field or a parameter is gone. Even an optional one is missed by a client that
    /// relies on it, whether it sent or read it.
    pub(super) fn note_removal(&mut self, place: &Place, noun: &str, was_required: bool) {
        let presence = if was_required { "required" } else { "optional" };
        let change = format!("{presence}{noun} removed");
        self.note(place, Effect::Breaks(Party::Client), &change);
        if was_required {
            self.note(place, Effect::Widens, &change);
        }
    }

    pub(super) fn compare_presence(
        &mut self,
        place: &Place,
        was_required: bool,
        is_required: bool,
    ) {
        match (was_required, is_required) {
            (false, true) => self.note(place, Effect::Narrows, "now required"),
            (true, false) => self.note(place, Effect::Widens, "now optional"),
            _ => {}
        }
    }

    pub(super) fn compare_deprecation(&mut self, place: &Place, old: &Value, new: &Value) {
        match (old["deprecated"] == true, new["deprecated"] == true) {
            (false, true) => self.note(place, Effect::Harmless, "now deprecated"),
            (true, false) => self.note(place, Effect::Harmless, "no longer deprecated"),
            _ => {}
        }
    }
}
