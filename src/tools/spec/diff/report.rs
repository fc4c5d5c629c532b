//! The changes, gathered under the operation or schema that they belong to.

use std::collections::{BTreeMap, BTreeSet};

use super::effect::Party;
use super::place::{Place, Subject};
use super::reach::{Part, Reach};

/// Holds each change once, however many operations it touches.
#[derive(Default)]
pub(crate) struct Report {
    /// The changes of each subject, by the line that tells of them.
    pub(super) subjects: BTreeMap<Subject, BTreeMap<String, Change>>,
}

#[derive(Default)]
pub(super) struct Change {
    /// The way from the subject to what changed.
    pub(super) path: String,
    pub(super) description: String,
    pub(super) broken: BTreeSet<Party>,
    /// The hand-written methods whose messages it is in.
    pub(super) methods: Vec<String>,
    parts: BTreeSet<Part>,
}

/// How many changes there are, and how many of them break each party.
#[derive(Default)]
pub(super) struct Tally {
    pub(super) changes: usize,
    pub(super) clients: usize,
    pub(super) servers: usize,
}

impl Tally {
    fn count(&mut self, change: &Change) {
        self.changes += 1;
        self.clients += usize::from(change.broken.contains(&Party::Client));
        self.servers += usize::from(change.broken.contains(&Party::Server));
    }
}

impl Report {
    pub(super) fn add(&mut self, place: &Place, description: &str, broken: BTreeSet<Party>) {
        let separator = if place.path.is_empty() { "" } else { ": " };
        let line = format!("{}{separator}{description}", place.path);
        let changes = self.subjects.entry(place.subject.clone()).or_default();
        let change = changes.entry(line).or_insert_with(|| Change {
            path: place.path.clone(),
            description: description.to_owned(),
            ..Change::default()
        });
        change.broken.extend(broken);
        change.parts.insert(place.part);
    }

    /// Gives each change the methods that reach it.
    pub(super) fn attribute(&mut self, reach: &Reach) {
        for (method, reached) in reach.methods() {
            for change in self.subjects.values_mut().flat_map(BTreeMap::values_mut) {
                if change.parts.iter().any(|part| reached.contains(part)) {
                    change.methods.push(method.clone());
                }
            }
        }
    }

    pub(crate) fn is_breaking(&self) -> bool {
        self.changes().any(|change| !change.broken.is_empty())
    }

    pub(super) fn total(&self) -> Tally {
        let mut total = Tally::default();
        for change in self.changes() {
            total.count(change);
        }
        total
    }

    /// The hand-written methods that any change touches.
    pub(super) fn methods(&self) -> BTreeMap<&str, Tally> {
        let mut methods: BTreeMap<&str, Tally> = BTreeMap::new();
        for change in self.changes() {
            for method in &change.methods {
                methods.entry(method).or_default().count(change);
            }
        }
        methods
    }

    fn changes(&self) -> impl Iterator<Item = &Change> {
        self.subjects.values().flat_map(BTreeMap::values)
    }
}
