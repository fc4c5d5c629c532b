//! Where in the files a change is.

use super::effect::Party;
use super::reach::Part;

/// The heading under which changes are reported.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Subject {
    pub(super) file: String,
    pub(super) item: Item,
}

/// A part of a file. The order of the variants is their order in the report.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Item {
    Api,
    Operation(String),
    Callback(String),
    Schema(String),
}

/// The node that is being compared.
#[derive(Clone)]
pub(super) struct Place {
    pub(super) subject: Subject,
    /// The way from the subject to the node. It is empty at the subject itself.
    pub(super) path: String,
    /// Who sends the message that the node is part of.
    pub(super) sender: Party,
    pub(super) part: Part,
    /// How many references the way from the subject has followed.
    pub(super) detours: usize,
}

impl Place {
    /// The place one step further down.
    pub(super) fn join(&self, separator: &str, step: &str) -> Self {
        let separator = if self.path.is_empty() { "" } else { separator };
        Self { path: format!("{}{separator}{step}", self.path), ..self.clone() }
    }

    /// The same place, in a message that goes the other way.
    pub(super) fn reversed(&self) -> Self {
        Self { sender: self.sender.other(), ..self.clone() }
    }
}
