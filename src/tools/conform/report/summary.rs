//! The outcomes of a session, and what they add up to.

use std::path::Path;
use std::time::SystemTime;

use serde::Serialize;

use super::baseline::Baseline;
use super::findings::{self, Finding};
use crate::config::Nf;
use crate::sbi::time;
use crate::tools::conform::outcome::{Outcome, Verdict};
use crate::tools::conform::{curl, messages};
use crate::tools::report::{printable, printable_body};

/// What a session found. The names of the fields are those of the JSON report.
#[derive(Serialize)]
pub(crate) struct Report {
    /// The user's name for what was tested.
    label: Option<String>,
    target: String,
    tool: &'static str,
    command: String,
    specs: String,
    started: String,
    /// Why the session did not reach its end.
    pub(in crate::tools::conform) lost: Option<String>,
    pub(in crate::tools::conform) findings: Vec<Finding>,
    /// What else the reader should know, such as what could not be tested.
    pub(in crate::tools::conform) notes: Vec<String>,
    pub(in crate::tools::conform) cases: Vec<Outcome>,
    #[serde(skip)]
    pub(in crate::tools::conform) doubts: Vec<Doubt>,
    /// The functions that the user asked for by name.
    #[serde(skip)]
    pub(in crate::tools::conform) required: Vec<Nf>,
}

/// A function or an API whose main flow was not seen to work.
pub(in crate::tools::conform) struct Doubt {
    pub(in crate::tools::conform) subject: String,
    pub(in crate::tools::conform) reason: String,
    /// Whether the target is to blame, and not the set-up.
    pub(in crate::tools::conform) is_fault: bool,
}

/// What a pipeline should make of a report.
pub(crate) enum Conclusion {
    /// The target works, and has no fault that the baseline lacks.
    Sound,
    Faulty,
    /// The report does not say what it was asked to.
    Incomplete,
}

impl Report {
    /// Starts an empty report. `specs` is the folder of OpenAPI files, unless they are built in.
    pub(in crate::tools::conform) fn new(
        label: Option<&str>,
        target: &str,
        command: &[String],
        specs: Option<&Path>,
    ) -> Self {
        let specs = match specs {
            Some(folder) => folder.display().to_string(),
            None => "built in (Release 19)".to_owned(),
        };
        let words: Vec<_> = command.iter().map(|word| curl::quoted(word)).collect();
        Self {
            label: label.map(printable),
            target: printable(target),
            tool: concat!("auth5g ", env!("CARGO_PKG_VERSION")),
            command: printable_body(&words.join(" ").replace('\n', " ")),
            specs: printable(&specs),
            started: time::format(SystemTime::now()),
            lost: None,
            findings: Vec::new(),
            notes: Vec::new(),
            cases: Vec::new(),
            doubts: Vec::new(),
            required: Vec::new(),
        }
    }

    /// What was tested, in the user's words if there are any.
    pub(super) fn name(&self) -> &str {
        self.label.as_ref().unwrap_or(&self.target)
    }

    /// How the report came about, as names and values.
    pub(in crate::tools::conform) fn provenance(&self) -> Vec<(&'static str, &str)> {
        let mut rows = Vec::from_iter(self.label.as_deref().map(|label| ("label", label)));
        rows.extend([
            ("target", self.target.as_str()),
            ("tool", self.tool),
            ("command", &self.command),
            ("specs", &self.specs),
            ("started", &self.started),
        ]);
        rows
    }

    /// Works out the findings, once all cases are in.
    pub(in crate::tools::conform) fn conclude(&mut self, baseline: Option<&Baseline>) {
        self.findings = findings::of(&self.cases);
        let Some(baseline) = baseline else { return };
        for finding in &mut self.findings {
            finding.known = baseline.knows(finding);
        }
        self.findings.sort_by_key(|finding| finding.known);
        for Outcome { case, verdict, .. } in &self.cases {
            if *verdict == Verdict::Passed && baseline.has_case(case.id) {
                self.notes.push(format!("{} failed in the baseline, and passes now.", case.id));
            }
        }
    }

    pub(in crate::tools::conform) fn count(&self, verdict: Verdict) -> usize {
        self.cases.iter().filter(|outcome| outcome.verdict == verdict).count()
    }

    /// The number of faults, as a heading.
    pub(in crate::tools::conform) fn headline(&self) -> String {
        let faults = match self.findings.len() {
            0 => "No fault found".to_owned(),
            1 => "1 fault".to_owned(),
            count => format!("{count} distinct faults"),
        };
        match self.findings.iter().filter(|finding| finding.known).count() {
            0 => faults,
            known => format!("{faults}: {} new, {known} known", self.findings.len() - known),
        }
    }

    pub(in crate::tools::conform) fn summary(&self) -> String {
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

    pub(crate) fn conclusion(&self) -> Conclusion {
        if !self.incompleteness().is_empty() {
            Conclusion::Incomplete
        } else if self.has_new_fault() {
            Conclusion::Faulty
        } else {
            Conclusion::Sound
        }
    }

    fn has_new_fault(&self) -> bool {
        self.findings.iter().any(|finding| !finding.known)
    }

    /// Why the report does not say what it was asked to, whatever its cases found.
    pub(in crate::tools::conform) fn incompleteness(&self) -> Vec<String> {
        if let Some(why) = &self.lost {
            return vec![why.clone()];
        }
        // A main flow that is broken is a fault like any other, but no baseline excuses it.
        let doubts = self.doubts.iter().filter(|doubt| !(doubt.is_fault && self.has_new_fault()));
        let mut reasons: Vec<_> = doubts
            .map(|doubt| format!("{} was not seen to work: {}", doubt.subject, doubt.reason))
            .collect();
        if reasons.is_empty() {
            let untested = self.required.iter().filter(|nf| self.left_untested(**nf));
            reasons
                .extend(untested.map(|nf| format!("no case could be run on the {}", nf.nf_type())));
        }
        let mut sending = self.cases.iter().filter(|it| it.case.group() != messages::GROUP);
        if reasons.is_empty() && !sending.any(Outcome::has_run) {
            reasons.push("no case could be run".to_owned());
        }
        reasons
    }

    /// Whether cases on this function were chosen, and none of them could be run.
    fn left_untested(&self, nf: Nf) -> bool {
        let outcomes: Vec<_> =
            self.cases.iter().filter(|outcome| outcome.case.function() == Some(nf)).collect();
        !outcomes.is_empty() && !outcomes.into_iter().any(Outcome::has_run)
    }
}
