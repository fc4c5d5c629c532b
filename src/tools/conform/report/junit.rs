//! JUnit XML, for a CI server.

use std::fmt::{self, Display, Formatter};

use super::{Outcome, Report, Verdict, escaped};

pub(super) struct Document<'a>(pub(super) &'a Report);

impl Display for Document<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let all: Vec<_> = self.0.cases.iter().collect();
        writeln!(f, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(f, r#"<testsuites name="{}" {}>"#, escaped(&self.0.target), totals(&all))?;
        for (name, outcomes) in self.0.groups() {
            writeln!(f, r#"  <testsuite name="{name}" {}>"#, totals(&outcomes))?;
            outcomes.iter().try_for_each(|outcome| case(f, outcome))?;
            writeln!(f, "  </testsuite>")?;
        }
        writeln!(f, "</testsuites>")
    }
}

fn totals(outcomes: &[&Outcome]) -> String {
    let count = |verdict| outcomes.iter().filter(|outcome| outcome.verdict == verdict).count();
    let (tests, failures) = (outcomes.len(), count(Verdict::Failed));
    let skipped = count(Verdict::NotSupported) + count(Verdict::NotRun);
    let time: f32 = outcomes.iter().map(|outcome| outcome.seconds).sum();
    format!(
        r#"tests="{tests}" failures="{failures}" errors="0" skipped="{skipped}" time="{time:.3}""#
    )
}

fn case(f: &mut Formatter<'_>, outcome: &Outcome) -> fmt::Result {
    let Outcome { case, verdict, seconds, .. } = outcome;
    let (group, id, reason) = (case.group(), case.id, escaped(&outcome.reason));
    write!(f, r#"    <testcase classname="{group}" name="{id}" time="{seconds:.3}">"#)?;
    match verdict {
        Verdict::Passed => {}
        Verdict::Failed => {
            let level = case.level.as_str();
            writeln!(f, r#"<failure type="{level}" message="{reason}">"#)?;
            writeln!(f, "{} ({})", escaped(case.title), case.clause)?;
            for message in &outcome.messages {
                writeln!(f, "{} -&gt; {}: {}", message.from, message.to, escaped(&message.label))?;
            }
            for check in outcome.checks.iter().filter(|check| !check.holds) {
                writeln!(f, "{}", escaped(&check.to_string()))?;
            }
            write!(f, "</failure>")?;
        }
        _ => write!(f, r#"<skipped message="{}: {reason}"/>"#, verdict.as_str())?,
    }
    writeln!(f, "</testcase>")
}
