//! The conformance suite: the lab plays every neighbour of a target, and cases judge what it does.
//!
//! A [`Case`] is a function of a [`Trial`], which sends its requests and keeps its checks. The
//! [`Rig`] is what all trials share. What a case needs of the target is found out once, by a probe.

mod case;
mod cases;
mod need;
mod reply;
mod report;
mod request;
mod rig;
mod shown;
mod trial;

use std::time::Instant;

pub(crate) use self::case::{Case, Level};
pub(crate) use self::cases::all as cases;
use self::need::Need;
use self::reply::{Reply, Seen};
pub(crate) use self::report::{Format, Outcome, Report, Verdict};
use self::request::Request;
pub(crate) use self::rig::{Plan, Rig, Target, Tokens};
pub(crate) use self::shown::printable;
use self::shown::{Shown, fingerprint};
use self::trial::{Check, SCHEMA, Silence, Step, Stop, Trial};

/// Runs cases one after another, as they share one record of what the neighbours are sent.
pub(crate) struct Suite<'a> {
    rig: &'a Rig,
    report: Report,
}

impl<'a> Suite<'a> {
    /// Waits for the target to answer at all.
    pub(crate) async fn new(rig: &'a Rig) -> Self {
        let lost = rig
            .await_target()
            .await
            .err()
            .map(|why| format!("the target was never reached: {why}"));
        Self { rig, report: Report::new(rig, lost) }
    }

    pub(crate) async fn run(&mut self, case: &'static Case) -> &Outcome {
        let (started, trial) = (Instant::now(), Trial::new(self.rig, case.id));
        let ending = match &self.report.lost {
            Some(why) => Err(Stop::NotRun(why.clone())),
            None => trial.run(case).await,
        };
        let (checks, messages) = trial.finish().await;
        // The check that ended the case says more than a breach of a schema on the way to it.
        let faults = checks.iter().filter(|check| !check.holds);
        let fault = faults.min_by_key(|check| check.what == SCHEMA).map(Check::to_string);
        let (verdict, reason) = match (ending, fault) {
            (Err(Stop::Lost(why)), _) => (Verdict::Failed, self.mourn(case, why).await),
            (_, Some(fault)) => (Verdict::Failed, fault),
            (Err(Stop::Failed), None) => (Verdict::Failed, "a probe failed".to_owned()),
            (Err(Stop::NotSupported(why)), None) => (Verdict::NotSupported, why),
            (Err(Stop::NotRun(why)), None) => (Verdict::NotRun, why),
            (Ok(()), None) => (Verdict::Passed, String::new()),
        };
        let (reason, seconds) = (printable(&reason), started.elapsed().as_secs_f32());
        let outcomes = &mut self.report.cases;
        outcomes.push(Outcome { case, verdict, reason, seconds, checks, messages });
        &outcomes[outcomes.len() - 1]
    }

    /// A request got no answer. The run goes on only if another one does.
    async fn mourn(&mut self, case: &Case, why: Silence) -> String {
        match self.rig.await_target().await {
            Ok(()) => format!("{why}; other requests are answered"),
            Err(state) => {
                self.report.lost = Some(format!("the target was lost in {}: {state}", case.id));
                format!("{why}; the target has died or stopped answering")
            }
        }
    }

    pub(crate) fn finish(self) -> Report {
        self.report
    }
}
