//! Which results the UDM hears of again, after it has said that it may have lost them.

use super::journal::{Journal, Kind, Outcome, Subject, Tick};
use super::keys::{Keys, must_stand};
use super::rules::{Judgement, Rule};

/// The repeated reports that have reached the UDM.
#[derive(Default)]
pub(super) struct Restorations(Vec<Report>);

struct Report {
    subject: Subject,
    network: usize,
    arrived: Tick,
}

impl Restorations {
    /// A result that had ended before the UDM first asked must not come back.
    pub(super) fn judge_report(
        &mut self,
        journal: &Journal,
        keys: &Keys,
        subject: Subject,
        network: usize,
        arrived: Tick,
    ) -> Judgement {
        self.0.push(Report { subject, network, arrived });
        let Some(notice) = journal.all(subject, Kind::Update).next() else {
            return Rule::EffectOnce.broken(format!("{subject:?} is reported again unasked"));
        };
        let mut runs = journal.runs_of(subject).filter(|run| run.place == network);
        if !runs.any(|run| keys.may_stand(journal, run, notice.sent)) {
            let detail = format!("{subject:?} is reported again, though no result stands");
            return Rule::KeyEndsWithItsRight.broken(detail);
        }
        Ok(())
    }

    /// After a notice that was acknowledged, each result is reported again, unless it has ended.
    pub(super) fn judge_end(&self, journal: &Journal) -> Judgement {
        for run in journal.runs.values().filter(|run| matches!(run.subject, Subject::Primary(_))) {
            let mut rivals = journal.runs_of(run.subject).filter(|it| it.place == run.place);
            if rivals.any(|it| it.is_newer_than(run) && journal.may_have_succeeded(it)) {
                continue;
            }
            let is_reported_after = |tick| {
                let mut reports = self.0.iter().filter(|report| report.arrived > tick);
                reports.any(|report| report.subject == run.subject && report.network == run.place)
            };
            if journal.all(run.subject, Kind::Update).any(|notice| {
                notice.outcome == Outcome::Granted
                    && must_stand(journal, run, notice)
                    && !is_reported_after(notice.sent)
            }) {
                let detail = format!("the result of run {} is never reported again", run.label);
                return Rule::EffectOnce.broken(detail);
            }
        }
        Ok(())
    }
}
