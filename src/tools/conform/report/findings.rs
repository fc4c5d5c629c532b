//! The outcome of each case, and what they add up to.

use std::path::Path;
use std::time::SystemTime;

use serde::Serialize;

use crate::config::Nf;
use crate::sbi::time;
use crate::tools::conform::case::Case;
use crate::tools::conform::check::Check;
use crate::tools::conform::shown::Shown;
use crate::tools::report::printable;

/// What a session found. The names of the fields are those of the JSON report.
#[derive(Serialize)]
pub(crate) struct Report {
    pub(crate) target: String,
    pub(crate) specs: String,
    pub(super) started: String,
    /// Why the session did not reach its end.
    pub(crate) lost: Option<String>,
    pub(crate) cases: Vec<Outcome>,
}

/// What became of one case.
#[derive(Serialize)]
pub(crate) struct Outcome {
    #[serde(flatten)]
    pub(crate) case: &'static Case,
    pub(crate) verdict: Verdict,
    /// Why the case did not pass. It is empty if it did.
    pub(crate) reason: String,
    pub(in crate::tools::conform) seconds: f32,
    pub(in crate::tools::conform) checks: Vec<Check>,
    pub(in crate::tools::conform) messages: Vec<Shown>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Verdict {
    Passed,
    Failed,
    /// The case is about something optional that the target or the release lacks.
    NotSupported,
    /// The set-up does not allow the case, or the case found nothing to check.
    NotRun,
}

impl Verdict {
    pub(super) const ALL: [Self; 4] =
        [Self::Passed, Self::Failed, Self::NotSupported, Self::NotRun];

    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::NotSupported => "not supported",
            Self::NotRun => "not run",
        }
    }
}

impl Outcome {
    /// Whether the case says anything about the target.
    fn has_run(&self) -> bool {
        matches!(self.verdict, Verdict::Passed | Verdict::Failed)
    }
}

impl Report {
    /// Starts an empty report. `specs` is the folder of OpenAPI files, unless they are built in.
    pub(crate) fn new(target: &str, specs: Option<&Path>) -> Self {
        let specs = match specs {
            Some(folder) => folder.display().to_string(),
            None => "built in (Release 19)".to_owned(),
        };
        Self {
            target: printable(target),
            specs: printable(&specs),
            started: time::format(SystemTime::now()),
            lost: None,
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
    pub(super) fn groups(&self) -> Vec<(&'static str, Vec<&Outcome>)> {
        let mut groups: Vec<(_, Vec<_>)> = Vec::new();
        for outcome in &self.cases {
            match groups.iter_mut().find(|(name, _)| *name == outcome.case.group()) {
                Some((_, members)) => members.push(outcome),
                None => groups.push((outcome.case.group(), vec![outcome])),
            }
        }
        groups
    }

    /// Why the report does not say what it was asked to, whatever its cases found. `required` has
    /// the functions that the user asked for by name.
    pub(crate) fn incompleteness(&self, required: &[Nf]) -> Option<String> {
        if let Some(why) = &self.lost {
            return Some(why.clone());
        }
        if let Some(nf) = required.iter().find(|nf| self.left_untested(**nf)) {
            return Some(format!("no case could be run on the {}", nf.nf_type()));
        }
        if !self.cases.iter().any(Outcome::has_run) {
            return Some("no case could be run".to_owned());
        }
        None
    }

    /// Whether cases on this function were chosen, and none of them could be run.
    fn left_untested(&self, nf: Nf) -> bool {
        let outcomes: Vec<_> =
            self.cases.iter().filter(|outcome| outcome.case.function() == Some(nf)).collect();
        !outcomes.is_empty() && !outcomes.into_iter().any(Outcome::has_run)
    }
}
