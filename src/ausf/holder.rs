//! Authentication by a credentials holder's AAA server, which the NSSAAF reaches for us.
//!
//! The server runs either the whole EAP method (TS 33.501 I.2.2.2), or only the inner method of an
//! EAP-TTLS tunnel that ends here (Annex U). In both it has a say in who the subscriber is, within
//! limits: a subscriber that the UDM has named stays the same, and an anonymous one stays in its
//! realm.

use super::aiw::{Acceptance, Nssaaf, Opening, Verdict, unusable};
use super::handshakes::{Handshakes, tls_failure};
use super::reaction::Reaction;
use super::records::{AaaSession, Identity, Relay, Success, Ue};
use crate::eap::tls::MAX_ROUNDS;
use crate::eap::ttls::{Event, Inner};
use crate::eap::{self, Code, Packet, SessionKeys, Step, method};
use crate::ids::{Nai, Supi};
use crate::keys::bare_supi;
use crate::sbi::{Cause, Context, Problem};
use crate::state::RunId;
use crate::state::outcome::Outcome;

const REFUSED: &str = "the AAA server refused";

pub(super) struct CredentialsHolder {
    pub(super) nssaaf: Nssaaf,
}

/// What becomes of a message from inside the tunnel.
enum Forwarded {
    Answered(Verdict),
    /// It must not reach the AAA server, for this reason.
    Withheld(&'static str),
}

impl CredentialsHolder {
    /// Has the AAA server begin its method, and returns its first Request. In 5G the identity
    /// travels outside EAP, so the Response that carries it is made here.
    pub(super) async fn start(
        &self,
        ue: &Ue,
        context: &Context,
    ) -> Result<(Relay, Vec<u8>), Problem> {
        let supi = ue.supi.as_str();
        let name = bare_supi(supi).as_bytes();
        let identity = eap::packet(Code::Response, rand::random(), method::IDENTITY, name);
        match self.nssaaf.open(ue, supi.to_owned(), Opening::Identity(identity), context).await? {
            (session, Verdict::Challenge(request)) => {
                Ok((Relay { session: Some(session), success: None }, for_nas(request)?))
            }
            (_, Verdict::Accepted(_) | Verdict::Refused) => {
                ue.subject("AAA").fails(Outcome::Refused, REFUSED);
                let detail = "the credentials holder refuses this subscriber";
                Err(Cause::AuthenticationRejected.because(detail).logged())
            }
        }
    }

    /// Takes one round of a method that the AAA server runs.
    pub(super) async fn relay(
        &self,
        ue: &Ue,
        relay: &mut Relay,
        response: Option<&[u8]>,
        context: &Context,
    ) -> Result<Reaction, Problem> {
        if let Some(success) = &relay.success {
            return Ok(again(success, response));
        }
        let session = relay.session.as_mut().ok_or_else(RunId::unknown)?;
        let identifier = session.identifier;
        let Some(response) = response else { return Ok(Reaction::given_up(identifier)) };
        let packet = match Packet::parse(response).filter(|it| it.code == Code::Response) {
            None => return Ok(Reaction::failure(identifier, "not an EAP Response")),
            Some(packet) if packet.identifier != identifier => {
                return Ok(Reaction::new(identifier, Step::Discard));
            }
            Some(_) if session.rounds >= MAX_ROUNDS => {
                return Ok(Reaction::failure(identifier, "too many rounds"));
            }
            Some(packet) => packet,
        };
        Ok(match self.nssaaf.relay(ue, session, packet.octets, context).await? {
            Verdict::Challenge(request) => match for_nas(request) {
                Ok(request) => Reaction::new(identifier, Step::Request(request)),
                Err(problem) => Reaction::failure(identifier, problem.note()),
            },
            Verdict::Refused => Reaction::failure(identifier, REFUSED),
            Verdict::Accepted(mut acceptance) => match acceptance.msk.take() {
                // K_AUSF stems from the MSK, as no EMSK leaves an AAA server (I.2.2.2.2 step 14).
                Some(msk) => {
                    let keys = SessionKeys { k_ausf: msk.part::<0, 32>(), msk };
                    conclude(ue, relay, (identifier, response), keys, acceptance)
                }
                None => Reaction::failure(identifier, "the AAA server gave no MSK"),
            },
        })
    }

    /// Takes one round of EAP-TTLS.
    pub(super) async fn tunnel(
        &self,
        (handshakes, id): (&Handshakes, &RunId),
        ue: &Ue,
        relay: &mut Relay,
        response: Option<&[u8]>,
        context: &Context,
    ) -> Result<Reaction, Problem> {
        if let Some(success) = &relay.success {
            return Ok(again(success, response));
        }
        let identifier = handshakes.with_tunnel(id, |tunnel| tunnel.identifier())?;
        let Some(response) = response else { return Ok(Reaction::given_up(identifier)) };
        let inner = match handshakes.with_tunnel(id, |tunnel| tunnel.step(response))? {
            Event::Step(step) => return Ok(Reaction::new(identifier, step)),
            Event::Inner(inner) => inner,
        };
        Ok(match self.forward(ue, &mut relay.session, inner, context).await? {
            Forwarded::Withheld(reason) => Reaction::failure(identifier, reason),
            Forwarded::Answered(Verdict::Refused) => Reaction::failure(identifier, REFUSED),
            Forwarded::Answered(Verdict::Challenge(request)) => {
                let step = handshakes.with_tunnel(id, |tunnel| tunnel.tunnel(&request))?;
                Reaction::new(identifier, step)
            }
            Forwarded::Answered(Verdict::Accepted(acceptance)) => {
                let keys = handshakes.with_tunnel(id, |tunnel| tunnel.keys())?;
                conclude(ue, relay, (identifier, response), keys.map_err(tls_failure)?, acceptance)
            }
        })
    }

    async fn forward(
        &self,
        ue: &Ue,
        session: &mut Option<AaaSession>,
        inner: Inner,
        context: &Context,
    ) -> Result<Forwarded, Problem> {
        let (user, opening) = match (inner, session.as_mut()) {
            (Inner::Eap(response), Some(session)) => {
                if Packet::parse(&response).is_none_or(|it| it.identifier != session.identifier) {
                    return Ok(Forwarded::Withheld("the inner Response is to another Request"));
                }
                let verdict = self.nssaaf.relay(ue, session, &response, context).await?;
                return Ok(Forwarded::Answered(verdict));
            }
            (Inner::Eap(response), None) => match Packet::parse(&response) {
                Some(packet) if packet.method == method::IDENTITY => {
                    (packet.data.to_vec(), Opening::Identity(response))
                }
                _ => return Ok(Forwarded::Withheld("inner EAP did not begin with an identity")),
            },
            (Inner::Password { user, avps }, None) => (user, Opening::Password(avps.to_vec())),
            (Inner::Password { .. }, Some(_)) => {
                return Ok(Forwarded::Withheld("the UE has changed the inner method"));
            }
        };
        let Some(supi) = inner_supi(ue, &user) else {
            return Ok(Forwarded::Withheld("the inner identity does not fit the outer one"));
        };
        let (opened, verdict) = self.nssaaf.open(ue, supi, opening, context).await?;
        *session = Some(opened);
        Ok(Forwarded::Answered(verdict))
    }
}

fn for_nas(request: Vec<u8>) -> Result<Vec<u8>, Problem> {
    if request.len() > eap::MAX_PACKET {
        return Err(unusable("the AAA server's EAP Request is longer than NAS can carry"));
    }
    Ok(request)
}

/// The SUPI that a name inside the tunnel stands for, if the UE may use that name. One without a
/// realm is in that of the outer identity.
fn inner_supi(ue: &Ue, name: &[u8]) -> Option<String> {
    let name = str::from_utf8(name).ok().filter(|name| !name.contains(char::is_control))?;
    let outer = Nai::parse(bare_supi(ue.supi.as_str()))?;
    let inner = Nai::parse(name).unwrap_or(Nai { user: name, realm: outer.realm });
    if ue.is_anonymous {
        let supi = Supi::parse(inner.to_supi()).ok()?;
        return inner.is_in(outer.realm).then(|| supi.into());
    }
    inner.is_same_as(outer).then(|| ue.supi.clone().into())
}

/// Ends a run that the AAA server has accepted, unless that was for a subscriber out of its reach.
fn conclude(
    ue: &Ue,
    relay: &mut Relay,
    (identifier, response): (u8, &[u8]),
    keys: SessionKeys,
    acceptance: Acceptance,
) -> Reaction {
    let supi = match proven_supi(ue, &acceptance.supi) {
        Ok(supi) => supi,
        Err(reason) => return Reaction::failure(identifier, reason),
    };
    let identity = Identity { supi, pvs_info: acceptance.pvs_info.filter(|_| ue.is_onboarding) };
    let success = Success { response: response.to_vec(), identifier, keys, identity };
    again(relay.success.insert(success), Some(response))
}

fn proven_supi(ue: &Ue, given: &str) -> Result<Supi, &'static str> {
    let asked = ue.supi.as_str();
    if !ue.is_anonymous {
        let names = Nai::parse(bare_supi(asked)).zip(Nai::parse(bare_supi(given)));
        if asked == given || names.is_some_and(|(asked, given)| asked.is_same_as(given)) {
            return Ok(ue.supi.clone());
        }
        return Err("the AAA server has authenticated another subscriber");
    }
    let names = Nai::of_supi(asked).zip(Nai::of_supi(given));
    let real = names.filter(|(asked, given)| given.is_behind(*asked));
    real.and_then(|(_, given)| Supi::parse(given.to_supi()).ok())
        .ok_or("the AAA server has named no subscriber of the realm")
}

/// The reaction of a run that has succeeded. If the UDM then fails, the same response comes again,
/// by when the NSSAAF has forgotten it.
fn again(success: &Success, response: Option<&[u8]>) -> Reaction {
    let identifier = success.identifier;
    match response {
        None => Reaction::given_up(identifier),
        Some(response) if response == success.response => Reaction {
            identifier,
            step: Step::Success(success.keys.clone()),
            identity: Some(success.identity.clone()),
        },
        Some(_) => Reaction::new(identifier, Step::Discard),
    }
}
