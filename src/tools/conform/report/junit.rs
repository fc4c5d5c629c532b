//! The report as JUnit XML, with a suite for each group of cases.

use super::findings::{Outcome, Report, Verdict};
use crate::tools::report::junit::{Document, Status, Suite, Test};

pub(super) fn document(report: &Report) -> Document {
    let mut suites = Vec::new();
    for (group, outcomes) in report.groups() {
        let tests = outcomes.into_iter().map(test).collect();
        suites.push(Suite { name: group.to_owned(), tests });
    }
    Document { name: report.target.clone(), properties: Vec::new(), suites }
}

fn test(outcome: &Outcome) -> Test {
    let status = match outcome.verdict {
        Verdict::Passed => Status::Passed,
        Verdict::Failed => Status::Failed {
            kind: outcome.case.level.as_str().to_owned(),
            message: outcome.reason.clone(),
            details: details(outcome),
        },
        Verdict::NotSupported | Verdict::NotRun => {
            Status::Skipped(format!("{}: {}", outcome.verdict.as_str(), outcome.reason))
        }
    };
    Test { name: outcome.case.id.to_owned(), seconds: outcome.seconds, status }
}

/// The requirement, the call flow, and each check that failed.
fn details(outcome: &Outcome) -> String {
    let mut lines = vec![format!("{} ({})", outcome.case.title, outcome.case.clause)];
    for message in &outcome.messages {
        lines.push(format!("{} -> {}: {}", message.from, message.to, message.label));
    }
    lines.extend(outcome.checks.iter().filter(|check| !check.holds).map(ToString::to_string));
    lines.join("\n")
}
