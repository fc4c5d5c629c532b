//! Runs the cases on the four functions, and makes sure that their main flows work.

use std::collections::HashMap;
use std::time::Instant;

use super::case::Case;
use super::delivery::await_target;
use super::outcome::{Outcome, Verdict};
use super::progress::Progress;
use super::report::Doubt;
use super::requirement::Requirement;
use super::rig::Rig;
use super::selection::Chosen;
use super::stop::Step;
use super::trial::{PROBE, Trial};
use super::{blocking, cases, probe};
use crate::config::Nf;

/// The cases on the four functions, in the order in which they run.
pub(crate) fn catalogue() -> Vec<Requirement> {
    cases::all().map(|case| case.requirement).collect()
}

/// The cases of which one must pass before anything good is said of a function.
fn main_flows(nf: Nf) -> &'static [&'static str] {
    match nf {
        Nf::Ausf => &["ausf.aka.success", "ausf.eap.success"],
        Nf::Nssaaf => &["nssaaf.auth.success"],
        Nf::Nef => &["nef.uas.success", "nef.akma.key"],
        Nf::Aanf => &["aanf.key.derived"],
    }
}

/// Runs cases one after another, as they share one record of what the neighbours are sent.
pub(super) struct Suite<'a> {
    rig: &'a Rig,
    /// The cases that were run as probes, for the suite's own knowledge.
    controls: HashMap<&'static str, Outcome>,
}

impl<'a> Suite<'a> {
    pub(super) fn new(rig: &'a Rig) -> Self {
        Self { rig, controls: HashMap::new() }
    }

    /// Waits for the target, and runs the chosen cases until it is lost.
    pub(super) async fn run(&mut self, chosen: &Chosen, progress: &mut Progress<'_>) {
        if let Err(why) = await_target(self.rig).await {
            return progress.lose(&format!("the target was never reached: {why}"));
        }
        for case in cases::all().filter(|case| chosen.has(&case.requirement)) {
            progress.begin(&case.requirement);
            let mut outcome = self.try_case(case, case.requirement.id).await;
            if outcome.is_unanswered {
                let state = await_target(self.rig).await;
                progress.add_unanswered(outcome, state);
            } else {
                self.attribute(&mut outcome, &progress.report.cases).await;
                progress.add(outcome);
            }
            if progress.report.lost.is_some() {
                return;
            }
        }
        for nf in self.rig.planned_functions().filter(|nf| is_asked(chosen, *nf)) {
            let doubt = self.doubt_about(nf, &progress.report.cases).await;
            progress.report.doubts.extend(doubt);
        }
    }

    async fn try_case(&self, case: &Case, label: &'static str) -> Outcome {
        let started = Instant::now();
        let trial = Trial::new(self.rig, label);
        let ending = self.execute(case, &trial).await;
        let (checks, messages) = trial.finish().await;
        Outcome::new(case.requirement, ending, checks, messages, started.elapsed())
    }

    async fn execute<'t>(&self, case: &Case, trial: &'t Trial<'t>) -> Step {
        for need in case.needs {
            probe::require(self.rig, *need).await?;
        }
        self.rig.trace.take();
        (case.run)(trial).await
    }

    /// Runs a case as a probe, once.
    async fn control(&mut self, id: &'static str) -> Option<&Outcome> {
        if !self.controls.contains_key(id) {
            let case = cases::all().find(|case| case.requirement.id == id)?;
            let outcome = self.try_case(case, PROBE).await;
            self.controls.insert(id, outcome);
        }
        self.controls.get(id)
    }

    /// Puts the failed checks of a case down to the faults of earlier ones, where those explain
    /// them. A fault that does not show a second time explains nothing.
    async fn attribute(&mut self, outcome: &mut Outcome, earlier: &[Outcome]) {
        for basic in earlier {
            if !blocking::builds_on(&outcome.case, &basic.case)
                || blocking::explained_checks(basic, outcome).is_empty()
            {
                continue;
            }
            let Some(control) = self.control(basic.case.id).await else { continue };
            for index in blocking::explained_checks(control, outcome) {
                outcome.checks[index].blocked_by = Some(basic.case.id);
            }
        }
        outcome.revise();
    }

    /// Why a function that the target has was not seen to work, if it was not.
    async fn doubt_about(&mut self, nf: Nf, outcomes: &[Outcome]) -> Option<Doubt> {
        let mut doubt = None;
        for id in main_flows(nf) {
            let reported = outcomes.iter().find(|outcome| outcome.case.id == *id);
            let flow = match reported {
                Some(outcome) if outcome.verdict != Verdict::Failed => outcome,
                _ => self.control(id).await?,
            };
            match flow.verdict {
                Verdict::Passed => return None,
                Verdict::NotSupported => {}
                Verdict::Failed | Verdict::NotRun => {
                    let is_blocked = flow.checks.iter().any(|check| check.blocked_by.is_some());
                    let found = Doubt {
                        subject: format!("the {}", nf.nf_type()),
                        reason: flow.reason.clone(),
                        is_fault: flow.verdict == Verdict::Failed || is_blocked,
                    };
                    // Another flow makes up for one that is not set up, but not for a broken one.
                    if found.is_fault {
                        return Some(found);
                    }
                    doubt.get_or_insert(found);
                }
            }
        }
        doubt
    }
}

/// Whether any chosen case is about this function, or about all.
fn is_asked(chosen: &Chosen, nf: Nf) -> bool {
    let mut sending = cases::all().map(|case| case.requirement).filter(|case| chosen.has(case));
    sending.any(|case| case.function().is_none_or(|own| own == nf))
}
