//! What the AMFs and SMFs believe about slices and UAVs, and whether they may.

use std::collections::BTreeMap;
use std::time::Duration;

use tokio::time::Instant;

use super::journal::{Journal, Kind, Outcome, Request, Run, Subject, Tick};
use super::rules::{Judgement, Rule};
use crate::node::simulation::history::{LONGEST_STORE_DELAY, Session, UES};

#[derive(Default)]
pub(super) struct Admissions {
    /// The AMF of each UE, and since when it is that.
    serving: [(usize, Tick); UES],
    beliefs: BTreeMap<Subject, Belief>,
}

/// What the consumer that serves a subject now has been told.
#[derive(Default)]
struct Belief {
    admitted: Option<Admission>,
    last_revocation: Tick,
    last_notification: Tick,
    /// The latest notice of a USS that has been passed on to it.
    latest_notice: Option<Request>,
}

/// The run by which a consumer holds a subject to be admitted, and when it learnt of that.
#[derive(Clone, Copy)]
pub(super) struct Admission {
    pub(super) run: Run,
    since: Tick,
    time: Instant,
}

impl Admissions {
    pub(super) fn serving_amf(&self, ue: usize) -> usize {
        self.serving[ue].0
    }

    /// A slice moves with the UE. A UAV must be authorised anew by its new AMF.
    pub(super) fn move_to(&mut self, ue: usize, amf: usize, now: Tick) {
        if self.serving_amf(ue) != amf {
            self.serving[ue] = (amf, now);
            self.beliefs.remove(&Subject::Uav(ue, Session::Registration));
        }
    }

    /// Whether the consumer that began a run has served its subject ever since.
    pub(super) fn still_serves(&self, run: &Run) -> bool {
        is_of_smf(run.subject) || self.serving[run.subject.ue()].1 < run.began_earliest
    }

    pub(super) fn serves(&self, subject: Subject, amf: usize) -> bool {
        is_of_smf(subject) || self.serving_amf(subject.ue()) == amf
    }

    /// The consumer learns that a run has succeeded.
    pub(super) fn admit(&mut self, journal: &Journal, run: &Run, round: &Request) {
        if !self.still_serves(run) {
            return;
        }
        let belief = self.beliefs.entry(run.subject).or_default();
        // No sender can keep a notification from overtaking an answer that is already on its way.
        let is_revoked_meanwhile = belief.last_revocation > round.sent
            && journal.all(run.subject, Kind::Revocation).any(|it| it.ended > run.began_earliest);
        let knows_newer = belief.admitted.is_some_and(|known| known.run.began > run.began);
        if !is_revoked_meanwhile && !knows_newer {
            belief.admitted =
                Some(Admission { run: *run, since: round.ended, time: Instant::now() });
        }
    }

    /// The consumer takes a notification. `notice` is the request that it stems from, if it shows.
    pub(super) fn judge_notification(
        &mut self,
        subject: Subject,
        notice: Option<Request>,
        now: Tick,
    ) -> Judgement {
        let belief = self.beliefs.entry(subject).or_default();
        belief.last_notification = now;
        let Some(notice) = notice else { return Ok(()) };
        if notice.subject != subject {
            let detail = format!("{subject:?} got a notification for {:?}", notice.subject);
            return Rule::RevocationArrives.broken(detail);
        }
        match belief.latest_notice.replace(notice) {
            Some(later) if notice.is_granted_before(later.sent) => {
                Rule::RevocationArrives.broken(format!("{subject:?} was notified out of order"))
            }
            _ => Ok(()),
        }
    }

    /// The consumer takes a revocation. Returns the admission that it ends, if any.
    pub(super) fn revoke(&mut self, subject: Subject, now: Tick) -> Option<Admission> {
        let belief = self.beliefs.entry(subject).or_default();
        belief.last_revocation = now;
        belief.admitted.take()
    }

    /// Judges the answer that there is nothing to revoke. A USS names the run that it means.
    pub(super) fn judge_refused_revocation(
        &self,
        journal: &Journal,
        request: &Request,
        named: Option<&Run>,
    ) -> Judgement {
        let Some(Admission { run, since, .. }) = self.admitted(request.subject) else {
            return Ok(());
        };
        let is_meant = named.is_none_or(|named| {
            let mut others = journal.runs_of(run.subject).filter(|it| it.may_be_newer_than(&run));
            // A newer run that has lost to an earlier revocation has still given the USS its id.
            let mut revocations = journal.all(run.subject, Kind::Revocation);
            let is_repeated = revocations.any(|it| it.sent < request.sent);
            named.label == run.label
                && !others.any(|it| is_repeated || journal.may_have_succeeded(it))
        });
        if since < request.sent && is_meant {
            let detail = format!("the admission by run {} cannot be revoked", run.label);
            return Rule::RevocationArrives.broken(detail);
        }
        Ok(())
    }

    /// Judges the beliefs once every peer has been reachable for long enough. A notice is no
    /// longer owed if a later run may have succeeded, or if a delivery has been given up since.
    pub(super) fn judge_end(&self, journal: &Journal, last_alarm: Tick) -> Judgement {
        for (subject, belief) in &self.beliefs {
            let Some(Admission { run, since, .. }) = belief.admitted else { continue };
            let label = run.label;
            let is_owed = |notice: &&Request| {
                let mut later = journal.runs_of(*subject).filter(|it| it.began > notice.sent);
                notice.outcome == Outcome::Granted
                    && last_alarm < notice.sent
                    && !later.any(|it| journal.may_have_succeeded(it))
            };
            let mut revocations = journal.all(*subject, Kind::Revocation).filter(is_owed);
            if revocations.any(|revocation| revocation.sent > run.began) {
                let detail = format!("{subject:?} is revoked, but still admitted by run {label}");
                return Rule::RevocationArrives.broken(detail);
            }
            // A revocation supersedes an update, even one that must itself be sent again.
            let is_superseded = |update: &Request| {
                journal
                    .all(*subject, Kind::Revocation)
                    .any(|it| it.may_have_effect() && it.sent > update.sent)
            };
            let mut updates = journal.all(*subject, Kind::Update).filter(is_owed);
            if updates.any(|it| it.sent > since.max(belief.last_notification) && !is_superseded(it))
            {
                let detail = format!("{subject:?} was never told of an acknowledged notice");
                return Rule::RevocationArrives.broken(detail);
            }
        }
        Ok(())
    }

    fn admitted(&self, subject: Subject) -> Option<Admission> {
        self.beliefs.get(&subject)?.admitted
    }
}

impl Admission {
    /// Judges a revocation that was sent at `left`, and has ended this admission at `amf`.
    pub(super) fn judge_revocation(
        &self,
        journal: &Journal,
        amf: usize,
        left: Instant,
    ) -> Judgement {
        let run = &self.run;
        // An admission does not wait for what is on its way to other AMFs, as one that is silent would
        // then hold up all. If the UE moves there at once, it has to authenticate again.
        let may_have_been_on_its_way =
            left <= self.time + Duration::from_millis(LONGEST_STORE_DELAY + 2);
        if amf != run.place && may_have_been_on_its_way {
            return Ok(());
        }
        if journal.all(run.subject, Kind::Revocation).all(|it| it.ended < run.began_earliest) {
            let detail = format!("run {} was undone by a revocation from before it", run.label);
            return Rule::NewestRunWins.broken(detail);
        }
        Ok(())
    }
}

fn is_of_smf(subject: Subject) -> bool {
    matches!(subject, Subject::Uav(_, Session::Pdu(_)))
}
