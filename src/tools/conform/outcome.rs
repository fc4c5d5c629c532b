//! What became of one case.

use std::time::Duration;

use serde::Serialize;

use super::check::Check;
use super::requirement::Requirement;
use super::shown::Shown;
use super::stop::{Step, Stop};
use crate::tools::report::printable;

/// The names of the fields are those of the JSON report.
#[derive(Serialize)]
pub(super) struct Outcome {
    #[serde(flatten)]
    pub(super) case: Requirement,
    pub(super) verdict: Verdict,
    /// Why the case did not pass. It is empty if it did.
    pub(super) reason: String,
    pub(super) seconds: f32,
    pub(super) checks: Vec<Check>,
    pub(super) messages: Vec<Shown>,
    /// Whether the case ended because a request got no answer.
    #[serde(skip)]
    pub(super) is_unanswered: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Verdict {
    Passed,
    Failed,
    /// The case is about something optional that the target or the release lacks.
    NotSupported,
    /// The set-up or the fault of another case does not allow the case, or it found nothing to
    /// check.
    NotRun,
}

impl Verdict {
    pub(super) const ALL: [Self; 4] =
        [Self::Passed, Self::Failed, Self::NotSupported, Self::NotRun];

    pub(super) fn as_str(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::NotSupported => "not supported",
            Self::NotRun => "not run",
        }
    }
}

impl Outcome {
    /// Judges a case by how it ended and by what it checked.
    pub(super) fn new(
        case: Requirement,
        ending: Step,
        checks: Vec<Check>,
        messages: Vec<Shown>,
        time: Duration,
    ) -> Self {
        let is_unanswered = matches!(ending, Err(Stop::Lost(_)));
        let (verdict, reason) = judge(ending, &checks);
        let reason = printable(&reason);
        Self { case, verdict, reason, seconds: time.as_secs_f32(), checks, messages, is_unanswered }
    }

    pub(super) fn not_run(case: Requirement, why: &str) -> Self {
        Self::new(case, Err(Stop::NotRun(why.to_owned())), Vec::new(), Vec::new(), Duration::ZERO)
    }

    /// Whether the case says anything about the target.
    pub(super) fn has_run(&self) -> bool {
        matches!(self.verdict, Verdict::Passed | Verdict::Failed)
    }

    pub(super) fn own_faults(&self) -> impl Iterator<Item = &Check> {
        self.checks.iter().filter(|check| check.is_own_fault())
    }

    /// The message that a check is about.
    pub(super) fn message(&self, check: &Check) -> Option<&Shown> {
        self.messages.get(check.message.checked_sub(1)?)
    }

    /// The operation that a check is about.
    pub(super) fn operation(&self, check: &Check) -> &str {
        self.message(check).map_or("", |message| &message.operation)
    }

    /// The request and the answer that the message with this number belongs to. For a note, that
    /// is our latest request.
    pub(super) fn exchange(&self, number: usize) -> Vec<Shown> {
        let Some(index) = number.checked_sub(1).filter(|index| *index < self.messages.len()) else {
            return Vec::new();
        };
        let message = &self.messages[index];
        let ours = message.replay.as_ref().map(|replay| replay.number - 1);
        let start = if message.is_answer || message.text.is_empty() { ours } else { None };
        let Some((request, later)) = self.messages[start.unwrap_or(index)..].split_first() else {
            return Vec::new();
        };
        let answer =
            later.iter().find(|other| other.from == request.to && other.to == request.from);
        [request].into_iter().chain(answer).cloned().collect()
    }

    /// Gives the verdict anew, after checks have been put down to the faults of earlier cases.
    pub(super) fn revise(&mut self) {
        let blocker = self.checks.iter().find_map(|check| check.blocked_by);
        let Some(blocker) = blocker.filter(|_| !self.is_unanswered) else { return };
        let blocked = Stop::NotRun(format!("the fault that {blocker} found is in its way"));
        let (verdict, reason) = judge(Err(blocked), &self.checks);
        self.verdict = verdict;
        self.reason = printable(&reason);
    }
}

/// Describes failed checks, each text once.
pub(super) fn describe<'a>(checks: impl IntoIterator<Item = &'a Check>) -> String {
    let mut texts: Vec<String> = Vec::new();
    for text in checks.into_iter().map(Check::to_string) {
        if !texts.contains(&text) {
            texts.push(text);
        }
    }
    texts.join("; ")
}

fn judge(ending: Step, checks: &[Check]) -> (Verdict, String) {
    let faults = describe(checks.iter().filter(|check| check.is_own_fault()));
    match ending {
        Err(Stop::Lost(why)) => (Verdict::Failed, why.to_string()),
        _ if !faults.is_empty() => (Verdict::Failed, faults),
        // A message that merely fits its schema says nothing about the clause of the case.
        Ok(()) if checks.iter().all(Check::is_validation) => {
            (Verdict::NotRun, "the case made no check".to_owned())
        }
        Ok(()) => (Verdict::Passed, String::new()),
        Err(Stop::Failed) => (Verdict::Failed, "a probe failed".to_owned()),
        Err(Stop::NotSupported(why)) => (Verdict::NotSupported, why),
        Err(Stop::NotRun(why)) => (Verdict::NotRun, why),
    }
}

#[cfg(test)]
mod tests {
    use super::{Stop, Verdict, judge};
    use crate::tools::conform::check::Checks;

    #[test]
    fn a_case_whose_checks_hold_passes_whatever_the_validator_says() {
        let checks = Checks::default();
        checks.record_validation(1, &["/supi is missing".to_owned()]);
        let ending = checks.record(1, "status", 200, 200, true);
        assert_eq!(judge(ending, &checks.take()), (Verdict::Passed, String::new()));
    }

    #[test]
    fn a_case_that_made_no_check_of_its_own_does_not_pass() {
        let checks = Checks::default();
        checks.record_validation(1, &[]);
        let not_run = (Verdict::NotRun, "the case made no check".to_owned());
        assert_eq!(judge(Ok(()), &checks.take()), not_run);
    }

    #[test]
    fn a_breach_of_a_schema_leaves_a_case_not_supported() {
        let checks = Checks::default();
        checks.record_validation(1, &["/status is not an integer".to_owned()]);
        let (verdict, _) = judge(Err(Stop::NotSupported(String::new())), &checks.take());
        assert_eq!(verdict, Verdict::NotSupported);
    }
}
