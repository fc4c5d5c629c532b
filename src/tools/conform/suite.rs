//! Runs cases, and gives each its verdict.

use std::time::Instant;

use super::case::Case;
use super::check::Check;
use super::delivery::await_target;
use super::probe;
use super::report::{Outcome, Report, Verdict};
use super::rig::Rig;
use super::stop::{NoAnswer, Step, Stop};
use super::trial::Trial;
use crate::tools::report::printable;

/// Runs cases one after another, as they share one record of what the neighbours are sent.
pub(super) struct Suite<'a> {
    rig: &'a Rig,
    report: Report,
}

impl<'a> Suite<'a> {
    /// Waits for the target to answer. If it never does, no case will be run.
    pub(super) async fn start(rig: &'a Rig) -> Self {
        let mut report = Report::new(&rig.target_name(), rig.plan.specs.as_deref());
        if let Err(why) = await_target(rig).await {
            report.lost = Some(printable(&format!("the target was never reached: {why}")));
        }
        Self { rig, report }
    }

    /// Runs a case, and adds its outcome to the report.
    pub(super) async fn run(&mut self, case: &'static Case) -> &Outcome {
        let started = Instant::now();
        let trial = Trial::new(self.rig, case.id);
        let ending = self.execute(case, &trial).await;
        let (checks, messages) = trial.finish().await;

        let (verdict, reason) = match &ending {
            Err(Stop::Lost(why)) => (Verdict::Failed, self.diagnose_loss(case, why).await),
            _ => judge(ending, &checks),
        };
        let reason = printable(&reason);
        let seconds = started.elapsed().as_secs_f32();
        let outcomes = &mut self.report.cases;
        outcomes.push(Outcome { case, verdict, reason, seconds, checks, messages });
        &outcomes[outcomes.len() - 1]
    }

    pub(super) fn finish(self) -> Report {
        self.report
    }

    async fn execute<'t>(&self, case: &Case, trial: &'t Trial<'t>) -> Step {
        if let Some(why) = &self.report.lost {
            return Err(Stop::NotRun(why.clone()));
        }
        for need in case.needs {
            probe::require(self.rig, *need).await?;
        }
        self.rig.trace.take();
        (case.run)(trial).await
    }

    /// Words the failure of a case whose request got no answer. If the target answers no other
    /// request either, it is marked as lost, and the remaining cases are not run.
    async fn diagnose_loss(&mut self, case: &Case, why: &NoAnswer) -> String {
        match await_target(self.rig).await {
            Ok(()) => format!("{why}; other requests are answered"),
            Err(state) => {
                self.report.lost = Some(format!("the target was lost in {}: {state}", case.id));
                format!("{why}; the target has died or stopped answering")
            }
        }
    }
}

/// The verdict on a case and its reason, from how the case ended and what it checked.
fn judge(ending: Step, checks: &[Check]) -> (Verdict, String) {
    // The check that ended the case says more than a breach of a schema on the way to it.
    let faults = checks.iter().filter(|check| !check.holds);
    if let Some(fault) = faults.min_by_key(|check| check.is_validation()) {
        return (Verdict::Failed, fault.to_string());
    }
    match ending {
        // A message that merely fits its schema says nothing about the clause of the case.
        Ok(()) if checks.iter().all(Check::is_validation) => {
            (Verdict::NotRun, "the case made no check".to_owned())
        }
        Ok(()) => (Verdict::Passed, String::new()),
        Err(Stop::Failed) => (Verdict::Failed, "a probe failed".to_owned()),
        Err(Stop::Lost(why)) => (Verdict::Failed, why.to_string()),
        Err(Stop::NotSupported(why)) => (Verdict::NotSupported, why),
        Err(Stop::NotRun(why)) => (Verdict::NotRun, why),
    }
}

#[cfg(test)]
mod tests {
    use super::{Stop, Verdict, judge};
    use crate::tools::conform::check::Checks;

    #[test]
    fn a_case_whose_checks_hold_passes() {
        let checks = Checks::default();
        let ending = checks.record(1, "status", 200, 200, true);
        assert_eq!(judge(ending, &checks.take()), (Verdict::Passed, String::new()));
    }

    #[test]
    fn a_case_that_made_no_check_of_its_own_does_not_pass() {
        let not_run = (Verdict::NotRun, "the case made no check".to_owned());
        assert_eq!(judge(Ok(()), &[]), not_run);

        let checks = Checks::default();
        checks.record_validation(1, &[]);
        assert_eq!(judge(Ok(()), &checks.take()), not_run);
    }

    #[test]
    fn the_check_that_ended_a_case_is_its_reason() {
        let checks = Checks::default();
        checks.record_validation(1, &["/supi is missing".to_owned()]);
        let ending = checks.record(1, "status", 200, 500, false);
        let reason = "status: expected 200, got 500".to_owned();
        assert_eq!(judge(ending, &checks.take()), (Verdict::Failed, reason));
    }

    #[test]
    fn a_breach_of_a_schema_fails_even_a_case_that_is_not_supported() {
        let checks = Checks::default();
        checks.record_validation(1, &["/status is not an integer".to_owned()]);
        let (verdict, _) = judge(Err(Stop::NotSupported(String::new())), &checks.take());
        assert_eq!(verdict, Verdict::Failed);
    }
}
