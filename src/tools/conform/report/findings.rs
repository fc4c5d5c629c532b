//! The distinct faults behind the failed cases, the worst first.

use serde::Serialize;

use crate::tools::conform::check::{ANSWER, Check};
use crate::tools::conform::messages;
use crate::tools::conform::outcome::{Outcome, Verdict, describe};
use crate::tools::conform::requirement::Requirement;
use crate::tools::conform::shown::{Replay, Shown};

/// How many of the operations with a fault are named in a sentence.
const MAX_NAMED: usize = 6;

/// One fault of the target. The names of the fields are those of the JSON report.
#[derive(Serialize)]
pub(in crate::tools::conform) struct Finding {
    #[serde(flatten)]
    pub(in crate::tools::conform) case: Requirement,
    pub(in crate::tools::conform) impact: Impact,
    /// What was expected and what came, where the fault showed first.
    pub(in crate::tools::conform) reason: String,
    /// Whether the baseline has it.
    pub(in crate::tools::conform) known: bool,
    pub(super) occurrences: Vec<Occurrence>,
    /// The cases that could not be run because of it.
    blocks: Vec<&'static str>,
    /// The request and the answer where it showed first.
    pub(super) exchange: Vec<Shown>,
    #[serde(flatten)]
    pub(in crate::tools::conform) replay: Option<Replay>,
    /// What the occurrences have in common.
    #[serde(skip)]
    kind: String,
}

/// One request with which a fault showed.
#[derive(Serialize)]
pub(super) struct Occurrence {
    operation: String,
    reason: String,
    /// The operation and the failed checks, without anything that differs from run to run.
    pub(super) signature: String,
}

/// What a fault does to a network, the worst first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(in crate::tools::conform) enum Impact {
    /// A request got no answer.
    Outage,
    /// A secret was given away, or someone was let in who should not have been.
    Security,
    /// A sound procedure does not work.
    Function,
    Protocol,
}

impl Impact {
    pub(in crate::tools::conform) fn as_str(self) -> &'static str {
        match self {
            Self::Outage => "outage",
            Self::Security => "security",
            Self::Function => "function",
            Self::Protocol => "protocol",
        }
    }

    fn of(case: &Requirement, check: &Check) -> Self {
        let succeeded = check.status().is_some_and(|status| status < 300);
        let is_about_access =
            ["token", "tls", "*.unknown-af"].iter().any(|pattern| case.matches(pattern));
        let leaks = matches!(&*check.actual, "a value" | "present");
        let admits = check.actual.ends_with("_SUCCESS") || check.actual == "admitted";
        if check.what == ANSWER {
            Self::Outage
        } else if leaks || admits || (is_about_access && succeeded) {
            Self::Security
        } else if case.function().is_some() && !case.matches("*.error") {
            Self::Function
        } else {
            Self::Protocol
        }
    }
}

impl Finding {
    /// The finding of checks that failed on one message.
    fn of_checks(outcome: &Outcome, checks: &[&Check]) -> Option<Self> {
        let first = checks.first()?;
        let impact = checks.iter().map(|check| Impact::of(&outcome.case, check)).min()?;
        let breaches = outcome.checks.iter().filter(|check| {
            check.is_breach() && check.message == first.message && !first.is_validation()
        });
        let sides = breaches.filter(|breach| !messages::is_about_media_type(breach));
        let reason = describe(checks.iter().copied().chain(sides));
        let kind = Vec::from_iter(checks.iter().map(|check| kind(check))).join(", ");
        let detail = Vec::from_iter(checks.iter().map(|check| detail(check))).join(", ");
        Some(Self { impact, kind, ..Self::at(outcome, first.message, reason, &detail) })
    }

    /// The finding of a request without an answer, which was the last of its case.
    fn of_silence(outcome: &Outcome) -> Self {
        let last = outcome.messages.last().and_then(|message| message.replay.as_ref());
        let number = last.map_or(0, |replay| replay.number);
        Self::at(outcome, number, outcome.reason.clone(), "no answer")
    }

    fn at(outcome: &Outcome, number: usize, reason: String, detail: &str) -> Self {
        let message = number.checked_sub(1).and_then(|index| outcome.messages.get(index));
        let replay = message.and_then(|message| message.replay.clone());
        let mut operation = message.map(|message| message.operation.clone()).unwrap_or_default();
        if let Some(replay) = &replay
            && outcome.case.group() != messages::GROUP
        {
            operation = format!("{operation} {}", replay.variant).trim_end().to_owned();
        }
        let signature = format!("{operation}: {detail}");
        Self {
            case: outcome.case,
            impact: Impact::Outage,
            known: false,
            occurrences: vec![Occurrence { operation, reason: reason.clone(), signature }],
            reason,
            blocks: Vec::new(),
            exchange: outcome.exchange(number),
            replay,
            kind: detail.to_owned(),
        }
    }

    /// Sentences on where the fault showed, what it kept from being tested, and how to see it again.
    pub(in crate::tools::conform) fn remarks(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        let operations = self.occurrences.iter().map(|occurrence| occurrence.operation.as_str());
        let operations = Vec::from_iter(operations.filter(|operation| !operation.is_empty()));
        if !operations.is_empty() {
            remarks.push(format!("Seen in {}.", some_of(&operations)));
        }
        if !self.blocks.is_empty() {
            remarks.push(format!("It is in the way of {}.", some_of(&self.blocks)));
        }
        if let Some(replay) = self.replay.as_ref().filter(|replay| !replay.stands_alone) {
            let case = replay.found_in;
            remarks.push(format!(
                "The request needs earlier steps or a secret; --case {case} repeats them all."
            ));
        }
        remarks
    }
}

/// The first few of a list, and how many more there are.
pub(in crate::tools::conform) fn some_of(names: &[&str]) -> String {
    let named = names[..names.len().min(MAX_NAMED)].join("; ");
    match names.len().saturating_sub(MAX_NAMED) {
        0 => named,
        more => format!("{named}; and {more} more"),
    }
}

/// What makes two failed checks of one case the same fault.
fn kind(check: &Check) -> String {
    match check.status() {
        Some(status) => format!("status {}xx", status / 100),
        None => detail(check),
    }
}

/// What makes a failed check the same as one of an earlier session.
fn detail(check: &Check) -> String {
    match check.status() {
        Some(status) => format!("status {status}"),
        None if check.is_validation() => check.symptom(),
        None => check.what.clone(),
    }
}

pub(super) fn of(outcomes: &[Outcome]) -> Vec<Finding> {
    let mut findings: Vec<Finding> = Vec::new();
    let failed = outcomes.iter().filter(|outcome| outcome.verdict == Verdict::Failed);
    for mut new in failed.flat_map(of_case) {
        let same =
            findings.iter_mut().find(|old| old.case.id == new.case.id && old.kind == new.kind);
        match same {
            Some(old) => {
                new.occurrences.retain(|occurrence| {
                    old.occurrences.iter().all(|known| known.signature != occurrence.signature)
                });
                old.occurrences.append(&mut new.occurrences);
            }
            None => findings.push(Finding { blocks: blocked_by(new.case.id, outcomes), ..new }),
        }
    }
    findings.sort_by_key(|finding| (finding.impact, finding.case.level));
    findings
}

/// A finding for each faulty message of a failed case.
fn of_case(outcome: &Outcome) -> Vec<Finding> {
    let faults = if outcome.case.group() == messages::GROUP {
        Vec::from_iter(&outcome.checks)
    } else {
        Vec::from_iter(outcome.own_faults())
    };
    let by_message = faults.chunk_by(|one, next| one.message == next.message);
    let mut findings =
        Vec::from_iter(by_message.filter_map(|checks| Finding::of_checks(outcome, checks)));
    if outcome.is_unanswered || findings.is_empty() {
        findings.push(Finding::of_silence(outcome));
    }
    findings
}

fn blocked_by(id: &str, outcomes: &[Outcome]) -> Vec<&'static str> {
    let blocked = outcomes.iter().filter(|outcome| {
        outcome.verdict == Verdict::NotRun
            && outcome.checks.iter().any(|check| check.blocked_by == Some(id))
    });
    blocked.map(|outcome| outcome.case.id).collect()
}
