//! Puts an error status into words: what it means at this step, and what to change.

use super::fault::{Fault, shown};
use crate::sbi::{Incoming, Origin, Problem};

/// The request that was refused.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Step {
    /// The first of an authentication, and whether its SUCI was encrypted.
    Start {
        is_concealed: bool,
    },
    Resynchronisation,
    Answer,
    Uav,
    Slice,
    Token,
}

/// The fault behind a call that failed.
pub(super) fn of_problem(step: Step, problem: Problem) -> Fault {
    match (problem.origin(), problem.reply()) {
        (Origin::Peer, Some(reply)) => of_reply(step, reply),
        (Origin::Unreachable | Origin::TimedOut, _) => Fault::NoAnswer(problem),
        _ => Fault::Lab(problem.into()),
    }
}

pub(super) fn of_reply(step: Step, reply: &Incoming) -> Fault {
    let json = reply.json();
    // The UAS-NF has its ProblemDetails inside a UAVAuthFailure.
    let details = if json["error"].is_object() { &json["error"] } else { &json };
    let cause = details["cause"].as_str().unwrap_or_default();
    let status = reply.status.as_u16();
    let words = match details["detail"].as_str() {
        Some(detail) if matches!(step, Step::Uav | Step::Slice) => detail.to_owned(),
        _ => reply.explanation(),
    };
    let mut said = format!("{status} {cause}").trim_end().to_owned();
    if !words.is_empty() {
        said += &format!(", \"{words}\"");
    }
    let (meaning, cure) = match reply.peer.api_path() {
        Some(_) => ("The URL is too long", "give --target without the path of the API"),
        None => advice(step, status, cause),
    };
    Fault::Refused(format!("{meaning} ({}): {cure}.", shown(&said)))
}

/// The causes are those of TS 29.509 6.1.7.3. The open cores often give only a status.
fn advice(step: Step, status: u16, cause: &str) -> (&'static str, &'static str) {
    const SUCI_KEY: &str = "give the UDM the private key of the USIM's public key, under its id";
    const ADD: &str = "add it to the core, or choose another with --subscribers and --supi";
    const NOT_SERVED: (&str, &str) =
        ("The target does not serve this API", "check the address and port in --target");
    match (step, status, cause) {
        (Step::Token, ..) => (
            "The NRF gave no access token",
            "give the id of an AMF that it knows with --instance-id",
        ),
        (_, _, "RESOURCE_URI_STRUCTURE_NOT_FOUND" | "INVALID_API") | (_, 405, _) => NOT_SERVED,
        (_, _, "SERVING_NETWORK_NOT_AUTHORIZED") => (
            "The core does not allow this serving network",
            "give the AMF's MCC and MNC with --serving-network, or allow them in the AUSF",
        ),
        (_, _, "INVALID_HN_PUBLIC_KEY_IDENTIFIER") => {
            ("The UDM has no SUCI key with this id", SUCI_KEY)
        }
        (_, _, "INVALID_SCHEME_OUTPUT") => ("The UDM cannot decrypt the SUCI", SUCI_KEY),
        (_, _, "UNSUPPORTED_PROTECTION_SCHEME") => {
            ("The UDM lacks the SUCI's protection scheme", "give the USIM one that it has")
        }
        (_, 429 | 503, _) => {
            ("The core is overloaded or not ready", "try again, and check its NRF")
        }
        (Step::Resynchronisation, 400..=501, _) => (
            "The core refused to resynchronise",
            "set the subscriber's SQN in the core above the SIM's",
        ),
        (Step::Answer, 400..=499, _) => (
            "The AUSF refused the right answer",
            "look in its log, and check that one instance of it gets both requests",
        ),
        (_, 401, _) => ("An access token is needed", "give --nrf URL, or --token FILE"),
        (Step::Uav, 403, _) => (
            "The UAV was refused",
            "check its payload, and that a [[nef.uss]] has its --uss or the prefix of its --id",
        ),
        (Step::Uav, 502 | 504, _) => (
            "The UAS-NF got no usable answer from the USS",
            "check that the USS runs at its url in [[nef.uss]], and what it replies",
        ),
        (Step::Slice, 403, _) => {
            ("The slice was refused", "check --user, and that a [[nssaaf.aaa]] has this slice")
        }
        (Step::Slice, 502 | 504, _) => (
            "The NSSAAF got no usable answer from the AAA server",
            "check its address and secret in [[nssaaf.aaa]]",
        ),
        (Step::Uav | Step::Slice, 404, "") => NOT_SERVED,
        (_, _, "USER_NOT_FOUND" | "DATA_NOT_FOUND") => {
            ("The core does not know this subscriber", ADD)
        }
        (Step::Start { is_concealed: true }, 404, _) => (
            "The core does not know this subscriber, or cannot open its SUCI",
            "add it to the core, and give the UDM the private key of the USIM's public key",
        ),
        (Step::Start { .. }, 404, _) => {
            ("The core does not know this subscriber, or the target is no AUSF", ADD)
        }
        (Step::Start { .. }, 403, _) => (
            "The core refuses to authenticate this subscriber",
            "check its entry and its method in the core, and that this caller may act as an AMF",
        ),
        (_, _, "AV_GENERATION_PROBLEM") => (
            "The UDM could not make a vector",
            "check that the subscriber's entry has K, OPc, AMF and SQN, and look in the UDM's log",
        ),
        (_, 502 | 504, _) => (
            "The AUSF got no usable answer from a UDM",
            "check that the UDM runs, and that the NRF lists it for this network",
        ),
        (_, 500..=599, _) => (
            "The core failed",
            "check that it has this subscriber and that its UDM and UDR run, and look in their logs",
        ),
        _ => ("The request was refused", "check --target and --plmn, and look in the target's log"),
    }
}
