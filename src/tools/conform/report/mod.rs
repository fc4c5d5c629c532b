//! What a run found, and the files that say so.

mod html;
mod junit;

use std::collections::BTreeMap;
use std::path::Path;
use std::time::SystemTime;

use serde::Serialize;

use super::{Case, Check, Rig, Shown, printable};
use crate::sbi::time;

#[derive(Serialize)]
pub(crate) struct Report {
    pub(crate) target: String,
    pub(crate) specs: String,
    started: String,
    /// Why the run did not reach its end.
    pub(crate) lost: Option<String>,
    pub(crate) cases: Vec<Outcome>,
}

#[derive(Serialize)]
pub(crate) struct Outcome {
    #[serde(flatten)]
    pub(crate) case: &'static Case,
    pub(crate) verdict: Verdict,
    /// Empty for a pass.
    pub(crate) reason: String,
    pub(super) seconds: f32,
    pub(super) checks: Vec<Check>,
    pub(super) messages: Vec<Shown>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Verdict {
    Passed,
    Failed,
    /// It is about something optional that the target or the release lacks.
    NotSupported,
    NotRun,
}

impl Verdict {
    const ALL: [Self; 4] = [Self::Passed, Self::Failed, Self::NotSupported, Self::NotRun];

    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::NotSupported => "not supported",
            Self::NotRun => "not run",
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Html,
    Junit,
    Json,
}

impl Format {
    pub(crate) fn of(path: &Path) -> Option<Self> {
        match &*path.extension()?.to_str()?.to_lowercase() {
            "html" | "htm" => Some(Self::Html),
            "xml" => Some(Self::Junit),
            "json" => Some(Self::Json),
            _ => None,
        }
    }
}

impl Report {
    pub(super) fn new(rig: &Rig, lost: Option<String>) -> Self {
        let specs = rig.plan.specs.as_ref().map(|folder| folder.display().to_string());
        Self {
            target: printable(&rig.describe()),
            specs: printable(specs.as_deref().unwrap_or("built in (Release 17)")),
            started: time::format(SystemTime::now()),
            lost: lost.as_deref().map(printable),
            cases: Vec::new(),
        }
    }

    pub(crate) fn count(&self, verdict: Verdict) -> usize {
        self.cases.iter().filter(|outcome| outcome.verdict == verdict).count()
    }

    pub(crate) fn summary(&self) -> String {
        Verdict::ALL
            .map(|verdict| format!("{} {}", self.count(verdict), verdict.as_str()))
            .join(", ")
    }

    /// The outcomes by group, each group where it first appears.
    fn groups(&self) -> Vec<(&'static str, Vec<&Outcome>)> {
        let mut groups: Vec<(_, Vec<_>)> = Vec::new();
        for outcome in &self.cases {
            match groups.iter_mut().find(|(name, _)| *name == outcome.case.group()) {
                Some((_, members)) => members.push(outcome),
                None => groups.push((outcome.case.group(), vec![outcome])),
            }
        }
        groups
    }

    pub(crate) fn render(&self, format: Format) -> String {
        match format {
            Format::Html => html::Page(self).to_string(),
            Format::Junit => junit::Document(self).to_string(),
            Format::Json => {
                let summary = BTreeMap::from(Verdict::ALL.map(|each| (each, self.count(each))));
                let mut json = serde_json::json!(self);
                json["summary"] = serde_json::json!(summary);
                format!("{json:#}\n")
            }
        }
    }
}

/// Text for an element or a quoted attribute, of HTML or XML.
fn escaped(text: &str) -> String {
    let entities = [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")];
    entities.iter().fold(text.to_owned(), |text, (c, entity)| text.replace(*c, entity))
}
