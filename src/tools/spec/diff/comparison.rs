//! The state of a comparison, and the kinds of change that fields and parameters have in common.

use std::collections::{HashMap, HashSet, VecDeque};

use serde_json::Value;

use super::effect::{Effect, Party};
use super::place::{Item, Place, Subject};
use super::reach::{Part, Reach};
use super::release::{Release, Schema};
use super::report::Report;
use crate::tools::spec::openapi::files::Files;

/// Two releases, and what has been found to differ so far.
pub(super) struct Comparison {
    pub(super) old: Release,
    pub(super) new: Release,
    /// The schemas that wait to be compared.
    pub(super) queue: VecDeque<Waiting>,
    /// The old and new schemas that have been in the queue, and for which sender.
    pub(super) queued: HashMap<(String, String, Party), Part>,
    /// The old and new callbacks of callbacks that have been compared, and for which sender.
    pub(super) nested_callbacks: HashSet<(String, String, Party)>,
    pub(super) reach: Reach,
    report: Report,
}

pub(super) struct Waiting {
    pub(super) place: Place,
    pub(super) old: Schema,
    pub(super) new: Schema,
}

impl Comparison {
    pub(super) fn new(old: Files, new: Files) -> Self {
        Self {
            old: Release::new(old),
            new: Release::new(new),
            queue: VecDeque::new(),
            queued: HashMap::new(),
            nested_callbacks: HashSet::new(),
            reach: Reach::default(),
            report: Report::default(),
        }
    }

    pub(super) fn into_report(mut self) -> Report {
        self.report.attribute(&self.reach);
        self.report
    }

    /// The place at the top of a new part of the comparison.
    pub(super) fn begin(&mut self, file: &str, item: Item, sender: Party) -> Place {
        Place {
            subject: Subject { file: file.to_owned(), item },
            path: String::new(),
            sender,
            part: self.reach.add_part(),
            detours: 0,
        }
    }

    /// Adds a change to the report.
    pub(super) fn note(&mut self, place: &Place, effect: Effect, change: impl AsRef<str>) {
        self.report.add(place, change.as_ref(), effect.broken_parties(place.sender));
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

    /// Compares two values of `deprecated`.
    pub(super) fn compare_deprecation(&mut self, place: &Place, old: &Value, new: &Value) {
        match (old == true, new == true) {
            (false, true) => self.note(place, Effect::Harmless, "now deprecated"),
            (true, false) => self.note(place, Effect::Harmless, "no longer deprecated"),
            _ => {}
        }
    }
}
