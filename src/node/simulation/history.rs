//! What happens in one simulation. A history is plain data, and stays valid when steps are removed.

use std::fmt;

use crate::store::Counter;

pub(super) const UES: usize = 2;
pub(super) const NETWORKS: usize = 2;
pub(super) const AMFS: usize = 3;

/// The name of a run. A step that names a run which never began does nothing.
pub(super) type Label = u8;

pub(super) type Millis = u64;

pub(super) const LONGEST_STORE_DELAY: Millis = 1_500;

#[derive(Clone)]
pub(super) struct History {
    /// One replica keeps its runs to itself. Two share a store, and keep their runs in it.
    pub(super) replicas: usize,
    pub(super) is_aanf_remote: bool,
    pub(super) steps: Vec<Step>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Step {
    /// The time since the step before. A step does not wait for the answers of earlier ones.
    pub(super) pause: Millis,
    pub(super) action: Action,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Action {
    Send(Call, Route),
    /// The UE registers at this AMF, which takes over its slice.
    Move {
        ue: usize,
        amf: usize,
    },
    /// After `skip` more messages on the link, the next meets this fate.
    Disturb {
        link: Link,
        skip: usize,
        fate: Fate,
    },
    Outage {
        link: Link,
        lasts: Millis,
    },
    Restart {
        replica: usize,
    },
}

/// A request to one of the functions. It is repeated by being in the history twice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Call {
    Start {
        run: Label,
        ue: usize,
        network: usize,
        has_akma: bool,
    },
    /// A start under the anonymous name, which an AAA server then resolves to this UE.
    StartAnonymous {
        run: Label,
        ue: usize,
        network: usize,
        has_akma: bool,
    },
    Confirm {
        run: Label,
        is_right: bool,
    },
    Remove {
        run: Label,
    },
    Deregister {
        ue: usize,
    },
    Protect {
        ue: usize,
        counter: Counter,
    },
    FetchKey {
        run: Label,
    },
    /// The UDM says that it may have lost the results of this UE.
    NotifyLoss {
        ue: usize,
    },
    StartProse {
        run: Label,
        ue: usize,
    },
    ConfirmProse {
        run: Label,
        is_right: bool,
    },
    RemoveProse {
        run: Label,
    },
    StartSlice {
        run: Label,
        ue: usize,
    },
    ConfirmSlice {
        run: Label,
        is_right: bool,
    },
    NotifySlice {
        ue: usize,
        revokes: bool,
    },
    StartUav {
        run: Label,
        ue: usize,
        session: Session,
        verdict: Verdict,
    },
    /// The first request of the run `of` again, or else its second round.
    ResumeUav {
        run: Label,
        of: Label,
        is_repeat: bool,
    },
    /// The USS notifies under the correlation id that it was given in this run.
    NotifyUav {
        run: Label,
        revokes: bool,
    },
}

/// For whom a UAV is authorised. Its PDU sessions all have the same DNN and slice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Session {
    Registration,
    Pdu(u8),
}

/// What the USS answers to the first request of a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    Accept,
    Reject,
    AnotherRound,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Route {
    pub(super) replica: usize,
    pub(super) mishap: Option<Mishap>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mishap {
    CancelAfter(Millis),
    LoseAnswer,
}

/// Whom a function calls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Link {
    Store,
    Udm,
    Nrf,
    Aanf,
    Panf,
    Aaa,
    Uss,
    /// An AMF or SMF that is notified.
    Consumer,
}

/// What becomes of one message from a function.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fate {
    DelayRequest(Millis),
    DelayReply(Millis),
    /// The request does not arrive, and the sender learns that at once.
    Fail,
    /// The request does not arrive, and the sender waits until its deadline.
    Drop,
    /// The receiver answers 400.
    Refuse,
    LoseReply,
    /// The request arrives again after this long, and the second reply is the one that counts.
    Repeat(Millis),
    CrashBefore,
    CrashAfter,
}

impl fmt::Display for History {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let aanf = if self.is_aanf_remote { "remote" } else { "in the same process" };
        writeln!(f, "replicas: {}; the AAnF is {aanf}", self.replicas)?;
        let mut time = 0;
        for Step { pause, action } in &self.steps {
            time += pause;
            writeln!(f, "{time:>7} ms  {action:?}")?;
        }
        Ok(())
    }
}
