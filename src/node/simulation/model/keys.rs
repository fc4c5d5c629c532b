//! Which K_AUSF protects a UE's messages, and which A-KID gives keys.

use std::collections::{BTreeMap, BTreeSet};

use super::journal::{Journal, Kind, NEVER, Request, Run, Tick};
use super::rules::{Judgement, Rule};
use crate::node::simulation::history::Label;
use crate::store::Counter;

#[derive(Default)]
pub(super) struct Keys {
    pub(super) with_akma: BTreeSet<Label>,
    counts: Vec<(Label, Counter, u16)>,
    /// When a MAC first showed that a run's K_AUSF is in use.
    first_mac: BTreeMap<Label, Tick>,
    /// When a run's A-KID first gave a key.
    first_application_key: BTreeMap<Label, Tick>,
}

impl Keys {
    /// Judges a MAC that was made with the K_AUSF of `run`.
    pub(super) fn judge_mac(
        &mut self,
        journal: &Journal,
        request: &Request,
        run: &Run,
        counter: Counter,
        count: u16,
    ) -> Judgement {
        let label = run.label;
        if self.counts.contains(&(label, counter, count)) {
            let detail = format!("{counter:?} counted {count} twice under the key of run {label}");
            return Rule::CounterNeverRepeats.broken(detail);
        }
        self.counts.push((label, counter, count));
        self.first_mac.entry(label).or_insert(request.ended);

        if !journal.may_have_succeeded(run) {
            return Rule::EffectOnce.broken(format!("run {label} has a key, but no success"));
        }
        let mut newer = journal.runs_of(run.subject).filter(|it| it.is_newer_than(run));
        if let Some(newer) = newer.find(|it| self.is_in_force_before(journal, it, request.sent)) {
            let detail = format!("the key of run {label} is used after that of {}", newer.label);
            return Rule::NewestRunWins.broken(detail);
        }
        if self.is_deregistered(journal, run, request.sent) {
            let detail = format!("the key of run {label} is used after deregistration");
            return Rule::KeyEndsWithItsRight.broken(detail);
        }
        if !journal.runs_of(run.subject).any(|it| self.may_stand(journal, it, request.sent)) {
            let detail = format!("the key of run {label} is used though no result stands");
            return Rule::KeyEndsWithItsRight.broken(detail);
        }
        Ok(())
    }

    /// Judges the answer that a UE has no K_AUSF.
    pub(super) fn judge_no_key(&self, journal: &Journal, request: &Request) -> Judgement {
        match journal.runs_of(request.subject).find(|run| must_stand(journal, run, request)) {
            Some(Run { label, .. }) => Rule::KeyEndsWithItsRight
                .broken(format!("there is no K_AUSF, though the result of run {label} stands")),
            None => Ok(()),
        }
    }

    /// Judges a key that the A-KID of `run` has given. The AAnF must have heard of the successes
    /// before `aanf_knows`, and may not yet have heard of later ones.
    pub(super) fn judge_application_key(
        &mut self,
        journal: &Journal,
        request: &Request,
        run: &Run,
        aanf_knows: Tick,
    ) -> Judgement {
        let label = run.label;
        self.first_application_key.entry(label).or_insert(request.ended);
        if !(self.with_akma.contains(&label) && journal.may_have_succeeded(run)) {
            return Rule::KeyEndsWithItsRight.broken(format!("run {label} has no right to AKMA"));
        }
        let has_ended_it = |newer: &&Run| {
            journal.succeeded_before(newer, aanf_knows)
                || self.first_application_key.get(&newer.label).is_some_and(|at| *at < request.sent)
        };
        match journal.runs_of(run.subject).filter(|it| it.is_newer_than(run)).find(has_ended_it) {
            Some(Run { label: newer, .. }) => Rule::KeyEndsWithItsRight
                .broken(format!("the A-KID of run {label} gives keys after run {newer}")),
            None => Ok(()),
        }
    }

    /// Judges the answer that the A-KID of `run` is unknown. A result that is removed may go before
    /// the AAnF has been told of it.
    pub(super) fn judge_no_application_key(
        &self,
        journal: &Journal,
        run: &Run,
        aanf_knows: Tick,
    ) -> Judgement {
        let mut newer = journal.runs_of(run.subject).filter(|it| it.is_newer_than(run));
        if self.with_akma.contains(&run.label)
            && journal.succeeded_before(run, aanf_knows)
            && !journal.removals(run).any(Request::may_have_effect)
            && !newer.any(|it| journal.may_have_succeeded(it))
            && !journal.all(run.subject, Kind::Deregistration).any(|it| it.may_act_after(run.began))
        {
            let detail = format!("the A-KID of run {}, the newest, gives no key", run.label);
            return Rule::KeyEndsWithItsRight.broken(detail);
        }
        Ok(())
    }

    fn is_in_force_before(&self, journal: &Journal, run: &Run, tick: Tick) -> bool {
        journal.succeeded_before(run, tick)
            || *self.first_mac.get(&run.label).unwrap_or(&NEVER) < tick
    }

    fn is_deregistered(&self, journal: &Journal, run: &Run, tick: Tick) -> bool {
        journal
            .all(run.subject, Kind::Deregistration)
            .any(|it| it.is_granted_before(tick) && self.is_in_force_before(journal, run, it.sent))
    }

    /// A result ends by its removal, by a newer one in its network, or by deregistration.
    pub(super) fn may_stand(&self, journal: &Journal, run: &Run, tick: Tick) -> bool {
        let mut rivals = journal.runs_of(run.subject).filter(|it| it.place == run.place);
        journal.may_have_succeeded(run)
            && !journal.removals(run).any(|removal| removal.is_granted_before(tick))
            && !rivals.any(|it| it.is_newer_than(run) && self.is_in_force_before(journal, it, tick))
            && !self.is_deregistered(journal, run, tick)
    }
}

/// Whether the result of a run stood, with a key, for the whole time of a request.
pub(super) fn must_stand(journal: &Journal, run: &Run, request: &Request) -> bool {
    let may_be_removed = |run| journal.removals(run).any(Request::may_have_effect);
    // The removal of a newer result counts if that one took the place of this one. In another
    // network it counts if it came first: the newest key is then gone, and this one is too old.
    let may_end_it = |newer| {
        journal.may_have_succeeded(newer)
            && journal.removals(newer).filter(|it| it.may_have_effect()).any(|removal| {
                newer.place == run.place || !journal.succeeded_before(run, removal.sent)
            })
    };
    let mut deregistrations = journal.all(run.subject, Kind::Deregistration);
    journal.succeeded_before(run, request.sent)
        && !may_be_removed(run)
        && !journal.runs_of(run.subject).filter(|it| it.is_newer_than(run)).any(may_end_it)
        && !deregistrations.any(|it| it.sent != request.sent && it.may_act_after(run.began))
}
