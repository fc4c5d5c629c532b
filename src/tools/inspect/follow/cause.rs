//! Names the cause of a failure, from the subscriber's keys where they are given, and else from
//! what the messages show.

use hashbrown::HashMap;

use super::authentication::{Authentication, Outcome};
use super::evidence::{Challenge, Evidence, aka_message};
use super::ladder::answer;
use super::step::{Kind, Step};
use crate::eap::aka;
use crate::keys::milenage::Milenage;
use crate::keys::suci::{HomeKey, Suci, SuciError};
use crate::keys::{self, bare_supi};
use crate::lab::Subscriber;
use crate::tools::diagnosis::{Diagnosis, diagnose};

pub(crate) struct Cause {
    /// A short name for its kind.
    pub(crate) code: &'static str,
    /// A sentence with the cause and the cure, and without a key.
    pub(crate) text: String,
}

impl Cause {
    fn new(code: &'static str, text: impl Into<String>) -> Self {
        Self { code, text: text.into() }
    }
}

/// The keys that the user has given.
pub(crate) struct Credentials {
    subscribers: HashMap<String, Subscriber>,
    home_keys: Vec<HomeKey>,
}

impl Credentials {
    pub(crate) fn new(subscribers: Vec<Subscriber>, home_keys: Vec<HomeKey>) -> Self {
        let subscribers = subscribers.into_iter().map(|it| (it.supi.clone(), it)).collect();
        Self { subscribers, home_keys }
    }

    pub(crate) fn has_subscribers(&self) -> bool {
        !self.subscribers.is_empty()
    }

    /// Opens the SUCI, if no message has told the SUPI.
    pub(crate) fn identify(&self, authentication: &mut Authentication) {
        if authentication.supi.is_none() {
            let suci = Suci::parse(&authentication.identity);
            authentication.supi = suci.and_then(|suci| suci.reveal(&self.home_keys).ok());
        }
    }

    /// Whether there are keys to recompute it with, and a challenge to recompute.
    pub(crate) fn can_recompute(&self, authentication: &Authentication) -> bool {
        self.subscriber(authentication).is_some() && !authentication.evidence.challenges.is_empty()
    }

    fn subscriber(&self, authentication: &Authentication) -> Option<&Subscriber> {
        self.subscribers.get(authentication.supi.as_deref()?)
    }

    /// What went wrong. One that succeeded has a cause too, if it had to resynchronise or if it
    /// does not fit the given keys.
    pub(crate) fn cause(&self, authentication: &Authentication) -> Option<Cause> {
        let recomputed =
            self.subscriber(authentication).and_then(|it| recompute(it, authentication));
        let refusal = self.refusal(authentication);
        match (recomputed, refusal) {
            // A stale SQN is no failure in itself, if it is the resynchronisation that failed.
            (Some(cause), Some(refusal)) if cause.code == "stale-sqn" => {
                Some(Cause::new(cause.code, format!("{} {}", cause.text, refusal.text)))
            }
            (Some(cause), _) => Some(cause),
            (None, refusal) => differing_names(authentication)
                .or(refusal)
                .or_else(|| self.without_keys(authentication)),
        }
    }

    /// The error that ended it. Of those that passed an error on, the first to give one counts.
    fn refusal(&self, authentication: &Authentication) -> Option<Cause> {
        if authentication.outcome != Outcome::Refused {
            return None;
        }
        let errors = authentication.steps.iter().filter(|step| step.status >= Some(400));
        let errors = errors.filter(|step| !matches!(step.kind, Kind::Status | Kind::Removal));
        let step = errors.min_by_key(|step| step.response_frame)?;
        let [_, producer] = step.kind.parties();
        let party = if step.is_indirect { "SCP, or what is behind it," } else { producer };
        let said = format!("The {party} answered {} with {}", step.kind.resource(), answer(step));
        if let Some(cause) = self.unopened_suci(authentication, step, &said) {
            return Some(cause);
        }
        let is_before_challenge =
            matches!(step.kind, Kind::Start | Kind::Vector | Kind::Subscription);
        let (code, advice) = match (step.status, &*step.remark) {
            (_, "SERVING_NETWORK_NOT_AUTHORIZED") => {
                let name = authentication.network_name().unwrap_or_default();
                let text = format!(
                    "Wrong serving network name: {name:?} is not allowed, so give the AMF and the \
                     {producer} the same MCC and MNC. {said}."
                );
                return Some(Cause::new("wrong-network-name", text));
            }
            (Some(404), "USER_NOT_FOUND" | "DATA_NOT_FOUND" | "") if is_before_challenge => (
                "unknown-subscriber",
                ": the core does not know the subscriber, so add it or correct its IMSI.",
            ),
            (Some(401 | 403), _) if authentication.steps.iter().any(|step| step.has_auts) => (
                "resynchronisation-refused",
                ": it does not accept the UE's AUTS, so compare the SIM's K and OPc with the core's.",
            ),
            _ => ("refused", "."),
        };
        Some(Cause::new(code, said + advice))
    }

    /// The cause, if the UDM could not open a concealed SUCI (TS 29.503 6.3.7.3).
    fn unopened_suci(
        &self,
        authentication: &Authentication,
        step: &Step,
        said: &str,
    ) -> Option<Cause> {
        let suci = Suci::parse(&authentication.identity)?;
        let has_been_opened = !authentication.evidence.challenges.is_empty()
            || authentication.steps.iter().any(|step| step.kind == Kind::Subscription);
        if suci.reveal(&[]).is_ok() || has_been_opened {
            return None;
        }
        let mut fields = authentication.identity.rsplit('-').skip(1);
        let key_id = fields.next()?;
        let scheme = fields.next().filter(|scheme| *scheme != "0")?;
        let finding = match (&*step.remark, step.status) {
            ("INVALID_HN_PUBLIC_KEY_IDENTIFIER", _) => "The UDM lacks the SUCI key",
            ("INVALID_SCHEME_OUTPUT", _) => "The UDM has another SUCI key than the SIM",
            ("UNSUPPORTED_PROTECTION_SCHEME", _) => "The UDM does not support the SUCI's scheme",
            // Open5GS and free5GC name no cause that says so.
            ("" | "AUTHENTICATION_REJECTED", Some(400 | 403 | 404)) if !step.has_auts => {
                "The UDM most likely lacks the SUCI key"
            }
            _ => return None,
        };
        let with_keys = match suci.reveal(&self.home_keys) {
            _ if self.home_keys.is_empty() => "",
            Ok(_) => " The key that was given opens it, so that is the one to install.",
            Err(SuciError::InvalidOutput) => " The key that was given does not open it either.",
            Err(_) => " No key that was given has that identifier and scheme.",
        };
        let text = format!(
            "{finding}: the SIM conceals its identity with key {key_id} of protection scheme \
             {scheme}, so give the UDM that private key, or the SIM a key that the UDM \
             has.{with_keys} {said}."
        );
        Some(Cause::new("suci-key", text))
    }

    /// What the messages show by themselves.
    fn without_keys(&self, authentication: &Authentication) -> Option<Cause> {
        let evidence = &authentication.evidence;
        let res_star = evidence.challenges.last().and_then(|it| it.seen.res_star.as_ref());
        let has_auts = evidence.challenges.iter().any(|it| it.seen.auts.is_some());
        let (code, text) = match authentication.outcome {
            _ if res_star.is_some_and(|answer| evidence.expects(answer) == Some(false)) => {
                ("wrong-response", "The UE's RES* is not the one that the core expects.")
            }
            _ if evidence.ue_has_rejected => (
                "network-rejected",
                "The UE rejected the challenge, as it does if its keys differ.",
            ),
            Outcome::Unanswered => (
                "unanswered",
                "No answer to the challenge came back. An AMF tells the AUSF nothing if the UE \
                 rejects the challenge, gives a wrong answer, or is out of reach.",
            ),
            Outcome::Rejected => ("rejected", "The AUSF did not accept the UE's answer."),
            Outcome::Incomplete if authentication.is_challenged => (
                "no-answer-yet",
                "The capture ends before an answer to the challenge comes. None will if the UE has \
                 rejected it or has given a wrong answer, as an AMF tells the AUSF of neither.",
            ),
            _ if has_auts => ("stale-sqn", "Stale SQN: the UE asked for a resynchronisation."),
            _ => return None,
        };
        let hint = match &authentication.supi {
            _ if evidence.challenges.is_empty() => "",
            _ if self.can_recompute(authentication) => " The core has the file's keys.",
            _ if !self.has_subscribers() => " Give --subscribers to have it recomputed.",
            Some(_) => " The subscriber is not in the file, so it was not recomputed.",
            None => " Its SUPI is concealed, so it was not recomputed.",
        };
        Some(Cause::new(code, [text, hint].concat()))
    }
}

/// The first thing in its challenges that does not fit the keys. A stale SQN comes last, since
/// what follows the resynchronisation says more.
fn recompute(subscriber: &Subscriber, authentication: &Authentication) -> Option<Cause> {
    let evidence = &authentication.evidence;
    let mut stale = None;
    for (index, challenge) in evidence.challenges.iter().enumerate() {
        let mut seen = challenge.seen.clone();
        seen.network_name = authentication.network_name().map(str::to_owned);
        seen.other_names
            .extend(evidence.name_given_to_udm.iter().chain(&evidence.kdf_input).cloned());
        seen.unanswered =
            authentication.outcome == Outcome::Unanswered && index + 1 == evidence.challenges.len();
        let Some(diagnosis) = diagnose(subscriber, &seen) else {
            match eap_fault(subscriber, challenge, seen.network_name.as_deref()) {
                Some(cause) => return differing_names(authentication).or(Some(cause)),
                None => continue,
            }
        };
        let cause = Cause::new(diagnosis.code(), diagnosis.to_string());
        match diagnosis {
            Diagnosis::StaleSqn { .. } => stale = stale.or(Some(cause)),
            Diagnosis::WrongKeys => {
                return differing_key(subscriber, evidence, challenge).or(Some(cause));
            }
            _ => return Some(cause),
        }
    }
    stale
}

/// Tells a wrong K from a wrong OPc, if the capture shows the keys that the challenge was made with.
fn differing_key(
    subscriber: &Subscriber,
    evidence: &Evidence,
    challenge: &Challenge,
) -> Option<Cause> {
    let given = subscriber.milenage.as_ref()?;
    let (k, opc) = evidence.stored_keys.clone()?;
    Milenage::with_opc(k.clone(), opc).open_autn(&challenge.seen.rand, &challenge.seen.autn)?;
    Some(if *given.k() == k {
        let text =
            "Wrong OPc: the UDR has the same K as the file, but another OPc, so correct one.";
        Cause::new("wrong-opc", text)
    } else {
        let text = "Wrong K: the UDR has another K than the file, so correct one of the two.";
        Cause::new("wrong-k", text)
    })
}

/// Checks what only EAP-AKA' derives: the AT_MAC of the challenge, and K_SEAF (TS 33.501 6.1.3.1).
fn eap_fault(subscriber: &Subscriber, challenge: &Challenge, name: Option<&str>) -> Option<Cause> {
    let message = aka_message(challenge.eap_request.as_ref()?)?;
    let name = name?;
    let outputs = subscriber.algorithm()?.outputs(&challenge.seen.rand);
    let (ck, ik) = keys::ck_ik_prime(&outputs.ck, &outputs.ik, name, &challenge.seen.autn);
    let derived = aka::Keys::derive(&ck, &ik, bare_supi(&subscriber.supi));
    let k_seaf = keys::k_seaf(&derived.session.k_ausf, name);
    let text = if message.is_signed_by(&derived.k_aut) {
        challenge.eap_k_seaf.as_ref().filter(|given| **given != k_seaf)?;
        "The core has the right keys but derives a wrong K_SEAF: check that its AUSF follows \
         TS 33.501 6.1.3.1 and A.6."
    } else if message.is_signed_by(&aka::Keys::derive(&ck, &ik, &subscriber.supi).k_aut) {
        "The AT_MAC of the challenge is wrong: the AUSF derives its keys from the SUPI with its \
         prefix, where TS 33.501 F.3 has the bare identity."
    } else {
        "The core has the right keys, but the AT_MAC of its challenge is wrong: check that its AUSF \
         and UDM use the AMF's serving network name, and follow RFC 9048 section 3.3."
    };
    Some(Cause::new("wrong-derivation", text))
}

/// The cause, if the AUSF has passed on another serving network name than it was given.
fn differing_names(authentication: &Authentication) -> Option<Cause> {
    let evidence = &authentication.evidence;
    let asked = evidence.network_name.as_ref()?;
    let others = [("the UDM", &evidence.name_given_to_udm), ("the UE", &evidence.kdf_input)];
    let (party, used) = others.into_iter().find_map(|(party, name)| {
        name.as_ref().filter(|name| *name != asked).map(|name| (party, name))
    })?;
    let text = format!(
        "Wrong serving network name: the AUSF gives {party} {used:?} and the AMF asked for \
         {asked:?}, so give both the same MCC and MNC."
    );
    Some(Cause::new("wrong-network-name", text))
}
