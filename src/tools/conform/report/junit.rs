//! The report as JUnit XML, with a suite for each group of cases.
//!
//! A CI server shows a failure exactly if the exit status is not 0.

use super::findings::Finding;
use super::summary::Report;
use crate::tools::conform::outcome::{Outcome, Verdict};
use crate::tools::report::junit::{Document, Status, Suite, Test};

pub(super) fn document(report: &Report) -> Document {
    let mut suites = Vec::from_iter(incompleteness(report));
    for (group, outcomes) in report.groups() {
        let tests = outcomes.into_iter().map(|outcome| test(report, outcome)).collect();
        suites.push(Suite { name: group.to_owned(), tests });
    }
    let provenance = report.provenance().into_iter();
    let properties = provenance.map(|(name, value)| (name, value.to_owned())).collect();
    Document { name: report.name().to_owned(), properties, suites }
}

/// A suite with one failure, if the session did not test what it should have.
fn incompleteness(report: &Report) -> Option<Suite> {
    let reasons = report.incompleteness();
    let message = reasons.first()?.clone();
    let status = Status::Failed { kind: "incomplete".into(), message, details: reasons.join("\n") };
    let test = Test { name: "session.complete".to_owned(), seconds: 0.0, status };
    Some(Suite { name: "session".to_owned(), tests: vec![test] })
}

fn test(report: &Report, outcome: &Outcome) -> Test {
    let Outcome { case, verdict, reason, .. } = outcome;
    let findings = Vec::from_iter(report.findings.iter().filter(|it| it.case.id == case.id));
    let status = match verdict {
        Verdict::Passed => Status::Passed,
        Verdict::Failed if findings.iter().all(|finding| finding.known) => {
            Status::Skipped(format!("known fault: {reason}"))
        }
        Verdict::Failed => Status::Failed {
            kind: case.level.as_str().to_owned(),
            message: reason.clone(),
            details: Vec::from_iter(findings.into_iter().map(details)).join("\n\n"),
        },
        Verdict::NotSupported | Verdict::NotRun => {
            Status::Skipped(format!("{}: {reason}", verdict.as_str()))
        }
    };
    Test { name: case.id.to_owned(), seconds: outcome.seconds, status }
}

/// The requirement, the fault, the exchange and the `curl` line.
fn details(finding: &Finding) -> String {
    let mut lines =
        vec![format!("{} ({})", finding.case.title, finding.case.clause), finding.reason.clone()];
    lines.extend(finding.remarks());
    for message in &finding.exchange {
        lines.push(format!("\n{} -> {}: {}", message.from, message.to, message.text));
    }
    lines.extend(finding.replay.iter().map(|replay| format!("\n{}", replay.curl)));
    lines.join("\n")
}
