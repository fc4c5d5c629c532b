//! The runs and requests of one history, in the order in which they began and ended.

use std::collections::BTreeMap;

use crate::node::simulation::history::{Label, Session};

/// A place in the order of events. No two events have the same.
pub(super) type Tick = u32;

/// The end of a request that is still under way.
pub(super) const NEVER: Tick = Tick::MAX;

pub(crate) type RequestId = usize;

/// What is authenticated. The number is the UE's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Subject {
    Primary(usize),
    Prose(usize),
    Slice(usize),
    Uav(usize, Session),
}

#[derive(Clone, Copy)]
pub(super) struct Run {
    pub(super) label: Label,
    pub(super) subject: Subject,
    /// The serving network of a primary authentication, and the AMF of any other.
    pub(super) place: usize,
    pub(super) began: Tick,
    /// This is before `began` only for a UAV. Its rounds have no identifier, so a later request
    /// may be taken either for a part of the first one's run or for a run of its own.
    pub(super) began_earliest: Tick,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    /// A request that is answered with a challenge.
    Opening(Label),
    /// A request that is answered with the result.
    Round {
        run: Label,
        is_right: bool,
    },
    Removal(Label),
    Deregistration,
    Revocation,
    /// A notice from a UDM, an AAA server or a USS that takes no right away.
    Update,
    /// A request for a MAC or an application key.
    Use,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Outcome {
    Pending,
    Granted,
    /// The authentication has failed.
    Rejected,
    /// A 4xx or a NAK, which says that nothing was done.
    Refused,
    /// A 5xx.
    Failed,
    Cancelled,
    /// The answer was lost, or the replica crashed.
    Unanswered,
}

#[derive(Clone, Copy)]
pub(super) struct Request {
    pub(super) subject: Subject,
    pub(super) kind: Kind,
    pub(super) replica: usize,
    pub(super) sent: Tick,
    pub(super) ended: Tick,
    pub(super) outcome: Outcome,
}

#[derive(Default)]
pub(super) struct Journal {
    now: Tick,
    pub(super) runs: BTreeMap<Label, Run>,
    pub(super) requests: Vec<Request>,
}

impl Subject {
    pub(crate) fn ue(self) -> usize {
        let (Self::Primary(ue) | Self::Prose(ue) | Self::Slice(ue) | Self::Uav(ue, _)) = self;
        ue
    }
}

impl Run {
    pub(super) fn is_newer_than(&self, other: &Self) -> bool {
        self.began_earliest > other.began
    }

    pub(super) fn may_be_newer_than(&self, other: &Self) -> bool {
        self.label != other.label && self.began > other.began_earliest
    }
}

impl Request {
    pub(super) fn is_granted_before(&self, tick: Tick) -> bool {
        self.outcome == Outcome::Granted && self.ended < tick
    }

    /// Whether its sender has been told what became of it.
    pub(super) fn is_decided(&self) -> bool {
        matches!(self.outcome, Outcome::Granted | Outcome::Rejected | Outcome::Refused)
    }

    pub(super) fn may_have_effect(&self) -> bool {
        !matches!(self.outcome, Outcome::Rejected | Outcome::Refused)
    }

    pub(super) fn may_act_after(&self, tick: Tick) -> bool {
        self.ended > tick || !self.is_decided()
    }
}

impl Journal {
    pub(super) fn tick(&mut self) -> Tick {
        self.now += 1;
        self.now
    }

    pub(super) fn runs_of(&self, subject: Subject) -> impl Iterator<Item = &Run> {
        self.runs.values().filter(move |run| run.subject == subject)
    }

    pub(super) fn all(&self, subject: Subject, kind: Kind) -> impl Iterator<Item = &Request> {
        self.requests.iter().filter(move |it| it.subject == subject && it.kind == kind)
    }

    pub(super) fn rounds(&self, run: &Run) -> impl Iterator<Item = &Request> {
        let wrong = Kind::Round { run: run.label, is_right: false };
        self.right_rounds(run).chain(self.all(run.subject, wrong))
    }

    pub(super) fn right_rounds(&self, run: &Run) -> impl Iterator<Item = &Request> {
        self.all(run.subject, Kind::Round { run: run.label, is_right: true })
    }

    pub(super) fn removals(&self, run: &Run) -> impl Iterator<Item = &Request> {
        self.all(run.subject, Kind::Removal(run.label))
    }

    /// Whether the consumer had been told of the run's success by then.
    pub(super) fn succeeded_before(&self, run: &Run, tick: Tick) -> bool {
        self.right_rounds(run).any(|round| round.is_granted_before(tick))
    }

    pub(super) fn may_have_succeeded(&self, run: &Run) -> bool {
        self.right_rounds(run).any(Request::may_have_effect)
    }
}
