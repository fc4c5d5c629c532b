//! The changes, gathered under the operation or schema that they belong to.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::effect::Party;
use super::place::{Item, Subject};

/// Holds each change once, however many operations it touches, with the parties that it breaks.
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

    fn count_breaking(&self, party: Party) -> usize {
        self.changes().filter(|broken| broken.contains(&party)).count()
    }

    fn write_summary(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = self.changes().count();
        if count == 0 {
            return writeln!(out, "No differences.");
        }
        let noun = if count == 1 { "change" } else { "changes" };
        let clients = self.count_breaking(Party::Client);
        let servers = self.count_breaking(Party::Server);
        writeln!(out, "\n{count} {noun}: {clients} breaking for clients, {servers} for servers.")
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut last_file = None;
        for (Subject { file, item }, changes) in &self.0 {
            if last_file.replace(file) != Some(file) {
                writeln!(out, "{file}")?;
            }
            write_heading(out, item)?;
            for (change, broken) in changes {
                write_change(out, change, broken)?;
            }
        }
        self.write_summary(out)
    }
}

fn write_heading(out: &mut fmt::Formatter<'_>, item: &Item) -> fmt::Result {
    match item {
        Item::Api => writeln!(out, "  API"),
        Item::Operation(route) => writeln!(out, "  {route}"),
        Item::Callback(name) => writeln!(out, "  callback {name}"),
        Item::Schema(name) => writeln!(out, "  schema {name}"),
    }
}

fn write_change(
    out: &mut fmt::Formatter<'_>,
    change: &str,
    broken: &BTreeSet<Party>,
) -> fmt::Result {
    match (broken.contains(&Party::Client), broken.contains(&Party::Server)) {
        (false, false) => writeln!(out, "      {change}"),
        (true, false) => writeln!(out, "    ! {change}  [breaks clients]"),
        (false, true) => writeln!(out, "    ! {change}  [breaks servers]"),
        (true, true) => writeln!(out, "    ! {change}  [breaks clients and servers]"),
    }
}
