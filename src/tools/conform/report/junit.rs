//! JUnit XML, for a CI server.

use std::fmt::{self, Display, Formatter};

use super::findings::{Outcome, Report, Verdict};
use super::markup::escaped;

pub(super) struct Document<'a>(pub(super) &'a Report);

impl Display for Document<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let all: Vec<_> = self.0.cases.iter().collect();
        writeln!(f, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(f, r#"<testsuites name="{}" {}>"#, escaped(&self.0.target), totals(&all))?;
        for (name, outcomes) in self.0.groups() {
            writeln!(f, r#"  <testsuite name="{name}" {}>"#, totals(&outcomes))?;
            for outcome in outcomes {
                write_case(f, outcome)?;
            }
            writeln!(f, "  </testsuite>")?;
        }
        writeln!(f, "</testsuites>")
    }
}

/// The attributes with which a suite sums up its cases.
fn totals(outcomes: &[&Outcome]) -> String {
    let count = |verdict| outcomes.iter().filter(|outcome| outcome.verdict == verdict).count();
    let tests = outcomes.len();
    let failures = count(Verdict::Failed);
    let skipped = count(Verdict::NotSupported) + count(Verdict::NotRun);
    let time: f32 = outcomes.iter().map(|outcome| outcome.seconds).sum();
    format!(
        r#"tests="{tests}" failures="{failures}" errors="0" skipped="{skipped}" time="{time:.3}""#
    )
}

fn write_case(f: &mut Formatter<'_>, outcome: &Outcome) -> fmt::Result {
    let Outcome { case, verdict, seconds, .. } = outcome;
    let group = case.group();
    let id = case.id;
    let reason = escaped(&outcome.reason);
    write!(f, r#"    <testcase classname="{group}" name="{id}" time="{seconds:.3}">"#)?;
    match verdict {
        Verdict::Passed => {}
        Verdict::Failed => write_failure(f, outcome)?,
        Verdict::NotSupported | Verdict::NotRun => {
            write!(f, r#"<skipped message="{}: {reason}"/>"#, verdict.as_str())?;
        }
    }
    writeln!(f, "</testcase>")
}

/// Writes the requirement, the call flow, and each check that failed.
fn write_failure(f: &mut Formatter<'_>, outcome: &Outcome) -> fmt::Result {
    let case = outcome.case;
    let level = case.level.as_str();
    let reason = escaped(&outcome.reason);
    writeln!(f, r#"<failure type="{level}" message="{reason}">"#)?;
    writeln!(f, "{} ({})", escaped(case.title), case.clause)?;
    for message in &outcome.messages {
        writeln!(f, "{} -&gt; {}: {}", message.from, message.to, escaped(&message.label))?;
    }
    for check in outcome.checks.iter().filter(|check| !check.holds) {
        writeln!(f, "{}", escaped(&check.to_string()))?;
    }
    write!(f, "</failure>")
}
