//! Takes each thing that is seen to the rules that it concerns, and keeps the first violation.

use std::collections::{BTreeMap, BTreeSet};

use tokio::time::Instant;

use super::admissions::Admissions;
use super::journal::{Journal, Kind, NEVER, Outcome, Request, RequestId, Run, Subject, Tick};
use super::keys::Keys;
use super::restorations::Restorations;
use super::rounds;
use super::rules::{Judgement, Rule, Seen, Violation};
use crate::node::simulation::history::{Fate, Label, Link};
use crate::store::Counter;

#[derive(Default)]
pub(crate) struct Model {
    journal: Journal,
    keys: Keys,
    /// The runs that began under the anonymous name. The same rules hold for them.
    anonymous: BTreeSet<Label>,
    admissions: Admissions,
    restorations: Restorations,
    /// How often the UDM or the AAA server has been sent a subject's right answer.
    relayed: BTreeMap<Subject, usize>,
    /// The latest crash, or failure of the store.
    last_loss: Tick,
    /// The latest time at which nothing was under way, and the functions had had time to catch up.
    last_rest: Tick,
    /// The latest report that a delivery has been given up.
    last_alarm: Tick,
    pub(crate) violation: Option<Violation>,
    pub(crate) seen: BTreeSet<Seen>,
}

/// What the world does.
impl Model {
    /// `resumes` names the run of which this one may be taken for a part.
    pub(crate) fn begin(
        &mut self,
        label: Label,
        subject: Subject,
        place: usize,
        resumes: Option<Label>,
    ) {
        let began = self.journal.tick();
        let began_earliest = resumes.map_or(began, |first| self.run(first).began_earliest);
        self.journal.runs.insert(label, Run { label, subject, place, began, began_earliest });
    }

    pub(crate) fn send(&mut self, subject: Subject, kind: Kind, replica: usize) -> RequestId {
        let sent = self.journal.tick();
        let request =
            Request { subject, kind, replica, sent, ended: NEVER, outcome: Outcome::Pending };
        self.journal.requests.push(request);
        self.journal.requests.len() - 1
    }

    pub(crate) fn hide(&mut self, run: Label) {
        self.anonymous.insert(run);
    }

    pub(crate) fn is_anonymous(&self, run: Label) -> bool {
        self.anonymous.contains(&run)
    }

    pub(crate) fn grant_akma(&mut self, run: Label) {
        self.keys.with_akma.insert(run);
    }

    pub(crate) fn move_to(&mut self, ue: usize, amf: usize) {
        self.admissions.move_to(ue, amf, self.journal.tick());
    }

    pub(crate) fn disturbed(&mut self, link: Link, fate: Fate) {
        if link == Link::Store && !matches!(fate, Fate::DelayRequest(_) | Fate::DelayReply(_)) {
            self.state_may_be_lost();
        }
    }

    pub(crate) fn state_may_be_lost(&mut self) {
        self.last_loss = self.journal.tick();
    }

    pub(crate) fn rest(&mut self) {
        self.last_rest = self.journal.tick();
    }
}

/// What the consumers and peers know.
impl Model {
    pub(crate) fn subject_of(&self, run: Label) -> Option<Subject> {
        Some(self.journal.runs.get(&run)?.subject)
    }

    /// The runs of a subject, the newest first.
    pub(crate) fn runs_of(&self, subject: Subject) -> Vec<Label> {
        let mut labels: Vec<_> = self.journal.runs_of(subject).map(|run| run.label).collect();
        labels.reverse();
        labels
    }

    /// Whether there has been a revocation or a second run, as either can end an admission.
    pub(crate) fn may_have_ended(&self, subject: Subject) -> bool {
        let is_revocation = |it: &Request| it.subject == subject && it.kind == Kind::Revocation;
        self.journal.requests.iter().any(is_revocation) || self.runs_of(subject).len() > 1
    }

    pub(crate) fn next_request(&self) -> RequestId {
        self.journal.requests.len()
    }

    pub(crate) fn has_akma(&self, run: Label) -> bool {
        self.keys.with_akma.contains(&run)
    }

    pub(crate) fn serving_amf(&self, ue: usize) -> usize {
        self.admissions.serving_amf(ue)
    }

    pub(crate) fn is_still_served(&self, run: Label) -> bool {
        self.admissions.still_serves(&self.run(run))
    }

    fn run(&self, label: Label) -> Run {
        self.journal.runs[&label]
    }
}

/// What the functions are seen to do.
impl Model {
    pub(crate) fn end(&mut self, id: RequestId, outcome: Outcome) {
        let ended = self.journal.tick();
        let request = Request { ended, outcome, ..self.journal.requests[id] };
        self.journal.requests[id] = request;
        let judgement = match (request.kind, outcome) {
            (Kind::Round { run, .. }, Outcome::Granted) => self.succeed(&self.run(run), &request),
            (Kind::Round { run, .. }, Outcome::Rejected) => {
                rounds::judge_verdicts(&self.journal, &self.run(run))
            }
            (Kind::Opening(run) | Kind::Round { run, .. }, Outcome::Refused) => {
                let run = self.run(run);
                self.see(Seen::OlderRunRefused, rounds::is_overtaken(&self.journal, &run));
                rounds::judge_refusal(&self.journal, &run, &request, self.last_loss, self.last_rest)
            }
            (Kind::Deregistration, Outcome::Refused) => {
                self.keys.judge_no_key(&self.journal, &request)
            }
            _ => Ok(()),
        };
        self.see(
            Seen::Removal,
            matches!((request.kind, outcome), (Kind::Removal(_), Outcome::Granted)),
        );
        if let (Kind::Removal(run), Outcome::Granted) = (request.kind, outcome) {
            let had_result = self.journal.succeeded_before(&self.run(run), request.sent);
            self.see(Seen::AnonymousResultRemoved, had_result && self.is_anonymous(run));
        }
        self.keep(judgement);
    }

    fn succeed(&mut self, run: &Run, round: &Request) -> Judgement {
        let is_again = self.journal.rounds(run).any(|it| !it.is_decided() && it.ended < round.sent);
        self.see(Seen::RoundSentAgain, is_again);
        self.seen.insert(match run.subject {
            Subject::Primary(_) => Seen::Authentication,
            Subject::Prose(_) => Seen::ProseAuthentication,
            Subject::Slice(_) => Seen::SliceAdmission,
            Subject::Uav(..) => Seen::UavAuthorisation,
        });
        if !matches!(run.subject, Subject::Primary(_) | Subject::Prose(_)) {
            self.admissions.admit(&self.journal, run, round);
        }
        rounds::judge_success(&self.journal, run, round)
    }

    /// A request was answered with a MAC under the K_AUSF of `run`.
    pub(crate) fn mac(&mut self, id: RequestId, run: Label, counter: Counter, count: u16) {
        self.seen.insert(Seen::Mac);
        let run = self.run(run);
        let request = &self.journal.requests[id];
        let judgement = self.keys.judge_mac(&self.journal, request, &run, counter, count);
        self.keep(judgement);
    }

    pub(crate) fn no_mac(&mut self, id: RequestId) {
        self.keep(self.keys.judge_no_key(&self.journal, &self.journal.requests[id]));
    }

    pub(crate) fn application_key(&mut self, id: RequestId, run: Label) {
        self.seen.insert(Seen::ApplicationKey);
        let run = self.run(run);
        let request = &self.journal.requests[id];
        let aanf_knows = self.last_rest.min(request.sent);
        let judgement = self.keys.judge_application_key(&self.journal, request, &run, aanf_knows);
        self.keep(judgement);
    }

    pub(crate) fn no_application_key(&mut self, id: RequestId, run: Label) {
        let run = self.run(run);
        let had_one = self.has_akma(run.label) && self.journal.succeeded_before(&run, NEVER);
        self.see(Seen::ApplicationKeyEnded, had_one);
        let aanf_knows = self.last_rest.min(self.journal.requests[id].sent);
        self.keep(self.keys.judge_no_application_key(&self.journal, &run, aanf_knows));
    }

    pub(crate) fn nothing_to_revoke(&mut self, id: RequestId, named: Option<Label>) {
        let request = &self.journal.requests[id];
        // A NAK is also the way to say that the AMF has refused.
        if self.last_alarm > request.sent {
            return;
        }
        let named = named.map(|label| self.run(label));
        self.keep(self.admissions.judge_refused_revocation(&self.journal, request, named.as_ref()));
    }

    /// The UDM is told again of a result in this serving network.
    pub(crate) fn restored(&mut self, subject: Subject, network: usize) {
        self.seen.insert(Seen::Restoration);
        let now = self.journal.tick();
        let judgement =
            self.restorations.judge_report(&self.journal, &self.keys, subject, network, now);
        self.keep(judgement);
    }

    pub(crate) fn relayed(&mut self, subject: Subject) {
        *self.relayed.entry(subject).or_default() += 1;
    }

    /// A notification that was sent at `left` reaches an AMF or SMF. Returns whether that one serves the subject.
    pub(crate) fn notify(
        &mut self,
        subject: Subject,
        amf: usize,
        revokes: bool,
        notice: Option<RequestId>,
        left: Instant,
    ) -> bool {
        if !self.admissions.serves(subject, amf) {
            return false;
        }
        let now = self.journal.tick();
        let notice = notice.map(|id| self.journal.requests[id]);
        let judgement = self.admissions.judge_notification(subject, notice, now);
        self.keep(judgement);
        if revokes && let Some(admission) = self.admissions.revoke(subject, now) {
            self.seen.insert(match subject {
                Subject::Slice(_) if admission.run.place != amf => Seen::SliceRevokedAfterMove,
                Subject::Slice(_) => Seen::SliceRevoked,
                _ => Seen::UavRevoked,
            });
            self.keep(admission.judge_revocation(&self.journal, amf, left));
        }
        true
    }

    pub(crate) fn alarm(&mut self) {
        self.seen.insert(Seen::Alarm);
        self.last_alarm = self.journal.tick();
    }

    /// Judges what must hold in the end.
    pub(crate) fn finish(&mut self) {
        self.keep(self.admissions.judge_end(&self.journal, self.last_alarm));
        self.keep(self.restorations.judge_end(&self.journal));
        for (subject, relayed) in self.relayed.clone() {
            self.keep(rounds::judge_relays(&self.journal, subject, relayed));
        }
    }

    /// Records a violation that needs no history to be seen, such as a key that is nobody's.
    pub(crate) fn object(&mut self, rule: Rule, detail: &str) {
        self.keep(rule.broken(detail));
    }

    fn see(&mut self, seen: Seen, has_happened: bool) {
        if has_happened {
            self.seen.insert(seen);
        }
    }

    fn keep(&mut self, judgement: Judgement) {
        if let Err(violation) = judgement {
            self.violation.get_or_insert(violation);
        }
    }
}
