//! The changes, gathered under the operation or schema that they belong to.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::Party;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Subject {
    pub(super) file: String,
    pub(super) item: Item,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Item {
    Api,
    Operation(String),
    Callback(String),
    Schema(String),
}

/// Each change once, however many operations it touches.
#[derive(Default)]
pub(crate) struct Report(BTreeMap<Subject, BTreeMap<String, BTreeSet<Party>>>);

impl Report {
    pub(super) fn add(&mut self, subject: &Subject, change: String, broken: BTreeSet<Party>) {
        self.0.entry(subject.clone()).or_default().entry(change).or_default().extend(broken);
    }

    pub(crate) fn is_breaking(&self) -> bool {
        self.changes().any(|broken| !broken.is_empty())
    }

    fn changes(&self) -> impl Iterator<Item = &BTreeSet<Party>> {
        self.0.values().flat_map(BTreeMap::values)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut last_file = None;
        for (Subject { file, item }, changes) in &self.0 {
            if last_file.replace(file) != Some(file) {
                writeln!(out, "{file}")?;
            }
            match item {
                Item::Api => writeln!(out, "  API"),
                Item::Operation(route) => writeln!(out, "  {route}"),
                Item::Callback(name) => writeln!(out, "  callback {name}"),
                Item::Schema(name) => writeln!(out, "  schema {name}"),
            }?;
            for (change, broken) in changes {
                match (broken.contains(&Party::Client), broken.contains(&Party::Server)) {
                    (false, false) => writeln!(out, "      {change}"),
                    (true, false) => writeln!(out, "    ! {change}  [breaks clients]"),
                    (false, true) => writeln!(out, "    ! {change}  [breaks servers]"),
                    (true, true) => writeln!(out, "    ! {change}  [breaks clients and servers]"),
                }?;
            }
        }

        let breaking = |party| self.changes().filter(|broken| broken.contains(&party)).count();
        match self.changes().count() {
            0 => writeln!(out, "No differences."),
            count => writeln!(
                out,
                "\n{count} {}: {} breaking for clients, {} for servers.",
                if count == 1 { "change" } else { "changes" },
                breaking(Party::Client),
                breaking(Party::Server),
            ),
        }
    }
}
