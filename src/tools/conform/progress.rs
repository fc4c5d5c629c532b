//! A session under way: the report so far, and the terminal that follows it.

use super::console::Console;
use super::messages;
use super::outcome::{Outcome, Verdict};
use super::report::{Baseline, Mask, Report};
use super::requirement::Requirement;
use super::selection::Chosen;
use super::stop::NoAnswer;
use crate::tools::report::printable;

pub(super) struct Progress<'a> {
    pub(super) report: Report,
    console: Console<'a>,
}

impl<'a> Progress<'a> {
    /// `notice` tells the user what is about to happen.
    pub(super) fn start(report: Report, notice: &str, chosen: &Chosen, mask: &'a Mask) -> Self {
        let console = Console::start(&report, notice, chosen.cases.len(), mask);
        Self { report, console }
    }

    pub(super) fn begin(&self, case: &Requirement) {
        self.console.begin_case(case);
    }

    pub(super) fn add(&mut self, outcome: Outcome) {
        self.console.end_case(&outcome);
        self.report.cases.push(outcome);
    }

    /// Adds a case whose request got no answer. `state` is whether the target answers others.
    pub(super) fn add_unanswered(&mut self, mut outcome: Outcome, state: Result<(), NoAnswer>) {
        match state {
            Ok(()) => outcome.reason += "; other requests are answered",
            Err(why) => {
                self.lose(&format!("the target was lost in {}: {why}", outcome.case.id));
                outcome.reason += "; the target has died or stopped answering";
            }
        }
        self.add(outcome);
    }

    /// Notes why the remaining cases cannot be run.
    pub(super) fn lose(&mut self, why: &str) {
        self.report.lost = Some(printable(why));
    }

    /// Accounts for every chosen case, sums up the faults, and prints them.
    pub(super) fn finish(mut self, chosen: &Chosen, baseline: Option<&Baseline>) -> Report {
        let why = self.report.lost.clone().unwrap_or_default();
        for case in chosen.cases.iter().filter(|case| case.group() != messages::GROUP) {
            if !self.report.cases.iter().any(|outcome| outcome.case.id == case.id) {
                self.add(Outcome::not_run(*case, &why));
            }
        }
        let judged = messages::CASES.map(|case| messages::judge(case, &self.report.cases));
        for outcome in judged {
            let is_implied = chosen.implied.iter().any(|case| case.id == outcome.case.id);
            if chosen.has(&outcome.case) || (is_implied && outcome.verdict == Verdict::Failed) {
                self.add(outcome);
            }
        }
        self.report.conclude(baseline);
        self.console.finish(&self.report);
        self.report
    }
}
