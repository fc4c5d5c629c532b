//! The one way in which the end of an authentication is counted, logged and audited.
//!
//! Each authentication ends in one [`Outcome`]. A function reports a verdict itself, and guards its
//! first request with an [`Opening`]. The table of runs reports the rest: a round that ends in an
//! error, and a run that expires, is replaced or is withdrawn.

use std::fmt;
use std::net::SocketAddr;
use std::sync::{PoisonError, RwLock};

use http::StatusCode;

use crate::audit::{self, Line};
use crate::ids::{Masked, Network, ServingNetwork, Slice};
use crate::sbi::{Cause, Consumer, Problem};

/// A consumer can name any network, so only this many become labels.
const MAX_NETWORKS: usize = 64;

/// The serving network names that have been seen, each with its label.
static NETWORKS: RwLock<Vec<(String, &'static str)>> = RwLock::new(Vec::new());

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Outcome {
    Success,
    WrongAnswer,
    NeverAnswered,
    Resynchronised,
    Looping,
    UnknownSubscriber,
    Refused,
    PeerFailure,
}

impl Outcome {
    const ALL: [Self; 8] = [
        Self::Success,
        Self::WrongAnswer,
        Self::NeverAnswered,
        Self::Resynchronised,
        Self::Looping,
        Self::UnknownSubscriber,
        Self::Refused,
        Self::PeerFailure,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::Success => "success",
            Self::WrongAnswer => "wrong_answer",
            Self::NeverAnswered => "never_answered",
            Self::Resynchronised => "resynchronised",
            Self::Looping => "looping",
            Self::UnknownSubscriber => "unknown_subscriber",
            Self::Refused => "refused",
            Self::PeerFailure => "peer_failure",
        }
    }

    fn of(problem: &Problem) -> Self {
        let status = problem.status();
        if problem.is(Cause::UserNotFound) || problem.is(Cause::KAkmaNotPresent) {
            Self::UnknownSubscriber
        } else if status.is_server_error()
            && status != StatusCode::NOT_IMPLEMENTED
            && !problem.is(Cause::NfCongestion)
        {
            Self::PeerFailure
        } else {
            Self::Refused
        }
    }
}

/// Whose authentication it is.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub(crate) nf_type: &'static str,
    pub(crate) method: &'static str,
    pub(crate) subscriber: &'a str,
    /// The serving network name, which is empty where an API has none.
    pub(crate) network: &'a str,
    pub(crate) peer: Peer<'a>,
}

/// Whom an operator should look at, besides the UE.
#[derive(Clone, Copy)]
pub(crate) enum Peer<'a> {
    /// The UDM, USS or AF with this URL or name.
    Named(&'a str),
    AaaServerOf(&'a Slice),
    /// No other peer is known yet.
    Consumer(Option<SocketAddr>),
}

impl fmt::Display for Peer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Named(name) => {
                write!(f, "{}", crate::excerpt::excerpt(name, 300).escape_default())
            }
            Self::AaaServerOf(slice) => write!(f, "the AAA server of slice {slice}"),
            Self::Consumer(Some(address)) => address.fmt(f),
            Self::Consumer(None) => f.write_str("this process"),
        }
    }
}

impl Subject<'_> {
    pub(crate) fn succeeds(self) {
        self.count_verdict("success");
        self.ends(Outcome::Success, &"authenticated");
    }

    /// The authentication has got as far as a verdict, and that is a failure.
    pub(crate) fn fails(self, outcome: Outcome, reason: &str) {
        self.count_verdict("failure");
        self.ends(outcome, &reason);
    }

    /// The authentication ends with this answer, unless its end has been reported already.
    pub(crate) fn stops(self, problem: Problem) -> Problem {
        if problem.is_logged() {
            return problem;
        }
        self.ends(Outcome::of(&problem), &problem);
        // The server has an event of its own for congestion.
        if problem.is(Cause::NfCongestion) { problem } else { problem.logged() }
    }

    pub(crate) fn ends(self, outcome: Outcome, reason: &dyn fmt::Display) {
        let Self { nf_type, method, peer, .. } = self;
        // Names that are only ever refused must not use up the labels.
        let label = label(self.network, outcome != Outcome::Refused);
        outcomes(nf_type, method, label.unwrap_or("other"), outcome).increment(1);
        let network = label.unwrap_or(self.network);
        // A request for a key is no authentication, and has lines of its own.
        if method != AKMA {
            audit::record(|| self.audit_line(outcome, reason));
        }
        let subscriber = Masked(self.subscriber);
        if matches!(outcome, Outcome::Success | Outcome::Resynchronised) {
            tracing::debug!(nf_type, method, network, %subscriber, "{reason}");
            return;
        }
        tracing::warn!(
            target: "auth5g::security",
            event = "authentication_failed",
            outcome = outcome.name(), nf_type, method, network, %subscriber, %peer,
            reason = reason.to_string(),
        );
    }

    fn audit_line(self, outcome: Outcome, reason: &dyn fmt::Display) -> Line {
        let line = Line::authentication(self.nf_type, self.subscriber)
            .text("method", self.method)
            .text("outcome", outcome.name())
            .text("network", self.network);
        let line = match self.peer {
            Peer::Named(name) => line.text("peer", name),
            Peer::AaaServerOf(slice) => line.text("slice", &slice.to_string()),
            Peer::Consumer(Some(address)) => line.text("consumer_address", &address.to_string()),
            Peer::Consumer(None) => line,
        };
        if outcome == Outcome::Success { line } else { line.text("reason", &reason.to_string()) }
    }

    fn count_verdict(self, result: &'static str) {
        verdicts(self.nf_type, self.method, result).increment(1);
    }
}

/// Reports the first request of an authentication, if that fails or is given up.
pub(crate) struct Opening<'a>(Option<Subject<'a>>);

impl<'a> Opening<'a> {
    pub(crate) fn of(subject: Subject<'a>) -> Self {
        Self(Some(subject))
    }

    /// The request has turned out not to be the first.
    pub(crate) fn withdraw(mut self) {
        self.0 = None;
    }

    pub(crate) fn close<T>(mut self, result: Result<T, Problem>) -> Result<T, Problem> {
        match (self.0.take(), result) {
            (Some(subject), Err(problem)) => Err(subject.stops(problem)),
            (_, result) => result,
        }
    }
}

impl Drop for Opening<'_> {
    fn drop(&mut self) {
        if let Some(subject) = self.0 {
            subject.ends(Outcome::PeerFailure, &"the consumer gave up while we waited for a peer");
        }
    }
}

/// What the log and the metrics call a request for an AKMA application key.
pub(crate) const AKMA: &str = "AKMA";

/// Reports how the request of an AF for the key under an A-KID ends. A key that is given out is
/// audited by `answer`, which knows whose it is.
pub(crate) async fn of_key_request<T>(
    nf_type: &'static str,
    [a_kid, af_id]: [&str; 2],
    consumer: &Consumer,
    answer: impl Future<Output = Result<Option<T>, Problem>>,
) -> Result<Option<T>, Problem> {
    let peer = Peer::Named(af_id);
    let subject = Subject { nf_type, method: AKMA, subscriber: a_kid, network: "", peer };
    let opening = Opening::of(subject);
    let refusal = |outcome: Outcome, reason: &dyn fmt::Display| {
        Line::key_refused(nf_type)
            .text("a_kid", a_kid)
            .text("af", af_id)
            .text("outcome", outcome.name())
            .text("reason", &reason.to_string())
            .consumer(consumer)
    };
    let result = opening.close(answer.await);
    let key = result.inspect_err(|it| audit::record(|| refusal(Outcome::of(it), it)))?;
    match key {
        Some(_) => subject.ends(Outcome::Success, &"a key was given out"),
        None => {
            let reason = "the A-KID is unknown";
            audit::record(|| refusal(Outcome::UnknownSubscriber, &reason));
            subject.ends(Outcome::UnknownSubscriber, &reason);
        }
    }
    Ok(key)
}

/// Makes the time series of a function's methods in a network, before any of them has a value.
pub(crate) fn announce(nf_type: &'static str, methods: &[&'static str], network: Option<&Network>) {
    let name = network.map(Network::serving_network_name).unwrap_or_default();
    let Some(network) = label(&name, true) else { return };
    for method in methods {
        for outcome in Outcome::ALL {
            outcomes(nf_type, method, network, outcome).increment(0);
        }
        for result in ["success", "failure"] {
            verdicts(nf_type, method, result).increment(0);
        }
    }
}

fn outcomes(
    nf_type: &'static str,
    method: &'static str,
    network: &'static str,
    outcome: Outcome,
) -> metrics::Counter {
    let labels = [
        ("nf_type", nf_type),
        ("method", method),
        ("network", network),
        ("outcome", outcome.name()),
    ];
    metrics::counter!("auth5g_outcomes_total", &labels)
}

fn verdicts(nf_type: &'static str, method: &'static str, result: &'static str) -> metrics::Counter {
    let labels = [("nf_type", nf_type), ("method", method), ("result", result)];
    metrics::counter!("auth5g_authentications_total", &labels)
}

/// `MCC-MNC` for a serving network name. The few labels live as long as the metrics do.
fn label(name: &str, may_add: bool) -> Option<&'static str> {
    let find = |known: &[(String, &'static str)]| {
        known.iter().find(|(known, _)| known == name).map(|(_, label)| *label)
    };
    if name.is_empty() {
        return Some("");
    }
    let found = find(&NETWORKS.read().unwrap_or_else(PoisonError::into_inner));
    if found.is_some() || !may_add {
        return found;
    }
    let mut known = NETWORKS.write().unwrap_or_else(PoisonError::into_inner);
    let found = find(&known);
    if found.is_some() || known.len() >= MAX_NETWORKS {
        return found;
    }
    let label = match ServingNetwork::parse(name)? {
        ServingNetwork::Nswo => "NSWO",
        ServingNetwork::Named(mut network) => {
            // The name pads an MNC of two digits.
            if network.mnc.len() == 3 && network.mnc.starts_with('0') {
                network.mnc.remove(0);
            }
            network.to_string().leak()
        }
    };
    known.push((name.to_owned(), label));
    Some(label)
}
