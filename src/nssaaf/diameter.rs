//! Carries EAP to an AAA server in Diameter (TS 29.561 17.2.1, RFC 4072).

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;

use super::backend::{Answer, EapRelay, Grant, Response, SessionLimit, Subject, silence};
use super::radius::FRAMED_MTU;
use super::records::{Conversation, Demand, Session};
use crate::config::{Settings, same_host};
use crate::diameter::dictionary::{application, avp, command, result, value};
use crate::diameter::{Avps, Identity, Message};
use crate::ids::Slice;
use crate::keys::Key;
use crate::peers::{Coverage, DiameterPeer};
use crate::sbi::{Cause, Problem, TlsError, time};

/// A DiameterIdentity is a host name, and is stored with each admission.
const MAX_HOST: usize = 255;

/// The Result-Codes that refuse the user. Any other failure is the server's, and not the UE's.
const REFUSALS: [u32; 2] = [result::AUTHENTICATION_REJECTED, result::AUTHORIZATION_REJECTED];

pub(super) struct DiameterRelay {
    pub(super) identity: Identity,
    /// A peer has one connection, however many routes lead through it (RFC 6733 2.1).
    pub(super) peers: Vec<Arc<DiameterPeer>>,
    routes: Vec<Route>,
}

/// One entry of `nssaaf.aaa`.
struct Route {
    coverage: Coverage,
    destination_realm: Option<String>,
    peers: Vec<Arc<DiameterPeer>>,
    /// The Origin-Hosts that may make demands, if that is not just the server of the session.
    senders: Vec<String>,
}

impl DiameterRelay {
    pub(super) fn new(settings: &Settings, instance_id: &str) -> Result<Self, TlsError> {
        let config = &settings.nssaaf;
        let realm = config.origin_realm.clone().unwrap_or_else(|| settings.network.first().realm());
        let host =
            config.origin_host.clone().unwrap_or_else(|| format!("nssaaf-{instance_id}.{realm}"));
        let mut relay =
            Self { identity: Identity { host, realm }, peers: Vec::new(), routes: Vec::new() };
        for aaa in &config.aaa {
            let Some(names) = &aaa.diameter else { continue };
            let mut peers = Vec::new();
            for name in &names.0 {
                if relay.peers.iter().all(|peer| peer.name != name.0) {
                    relay.peers.push(Arc::new(DiameterPeer::new(name, aaa, config)?));
                }
                peers.extend(relay.peers.iter().find(|peer| peer.name == name.0).cloned());
            }
            relay.routes.push(Route {
                coverage: Coverage::of(aaa),
                destination_realm: aaa.destination_realm.clone(),
                peers,
                senders: aaa.senders.clone(),
            });
        }
        Ok(relay)
    }

    /// Whether `sender`, heard through `peer`, may make demands about a session of this slice
    /// (TS 29.561 17.2.2).
    pub(super) fn heeds(
        &self,
        peer: &DiameterPeer,
        sender: &str,
        slice: Slice,
        session: &Session,
    ) -> bool {
        let Some(route) = self.route_of(slice) else { return false };
        let allowed =
            if route.senders.is_empty() { session.host.as_slice() } else { &route.senders };
        route.peers.iter().any(|own| own.name == peer.name)
            && allowed.iter().any(|host| same_host(host, sender))
    }

    fn route_of(&self, slice: Slice) -> Option<&Route> {
        self.routes.iter().find(|route| route.coverage.slices.contains(&slice))
    }

    fn new_session(&self) -> Session {
        let seconds = time::unix().as_secs() as u32;
        let id = format!(
            "{};{seconds};{};{:x}",
            self.identity.host,
            rand::random::<u32>(),
            rand::random::<u64>()
        );
        Session { id, host: None }
    }

    /// The AVPs with which every request of a session starts.
    fn addressed(&self, session: &Session, application: u32, realm: &str) -> Avps {
        let avps = (self.identity.origin(Some(session.id.as_bytes())))
            .with_integer(avp::AUTH_APPLICATION_ID, application)
            .with(avp::DESTINATION_REALM, realm);
        match &session.host {
            Some(host) => avps.with(avp::DESTINATION_HOST, host),
            None => avps,
        }
    }

    /// A DER, or for a password an AA-Request (RFC 7155 3.1).
    fn request(
        &self,
        route: &Route,
        subject: Subject<'_>,
        session: &Session,
        conversation: &Conversation,
        response: Response<'_>,
    ) -> Result<Message, Problem> {
        let (application, command, code, proof) = match response {
            Response::Eap(packet) => {
                (application::EAP, command::DIAMETER_EAP, avp::EAP_PAYLOAD, packet.octets)
            }
            Response::Inner(method) => {
                let reason = "must be EAP or PAP, as the realm's server speaks Diameter";
                let refusal =
                    || Cause::MandatoryIeIncorrect.at("/ttlsInnerMethodContainer", reason);
                (
                    application::NASREQ,
                    command::AA,
                    avp::USER_PASSWORD,
                    method.password().ok_or_else(refusal)?,
                )
            }
        };
        let realm = route.destination_realm.as_deref();
        let mut avps = match subject {
            Subject::Slice(gpsi, slice) => self
                .addressed(session, application, realm.unwrap_or_default())
                .with_subject(gpsi.as_str(), &slice.octets()),
            // Nothing tells us when such a UE leaves, so we could never end its session.
            Subject::Realm(own) => self
                .addressed(session, application, realm.unwrap_or(own))
                .with_integer(avp::AUTH_SESSION_STATE, value::NO_STATE_MAINTAINED),
        };
        avps = avps
            .with_integer(avp::AUTH_REQUEST_TYPE, value::AUTHORIZE_AUTHENTICATE)
            .with(avp::USER_NAME, String::from_utf8_lossy(&conversation.user_name).as_bytes())
            .with_integer(avp::FRAMED_MTU, FRAMED_MTU)
            .with(code, proof);
        for state in &conversation.states {
            avps = avps.with(avp::STATE, state);
        }
        Ok(Message::request(application, command, avps))
    }
}

#[async_trait]
impl EapRelay for DiameterRelay {
    fn serves(&self, subject: Subject<'_>) -> bool {
        self.routes.iter().any(|route| subject.is_in(&route.coverage))
    }

    async fn send(
        &self,
        subject: Subject<'_>,
        conversation: &mut Conversation,
        response: Response<'_>,
    ) -> Result<Answer, Problem> {
        let route =
            self.routes.iter().find(|route| subject.is_in(&route.coverage)).ok_or_else(silence)?;
        let session = conversation.session.take().unwrap_or_else(|| self.new_session());
        let request = self.request(route, subject, &session, conversation, response)?;
        let answer =
            DiameterPeer::exchange_with_any(&route.peers, request).await?.ok_or_else(silence)?;
        let Some(host) = answer.avps.text(avp::ORIGIN_HOST).filter(|it| it.len() <= MAX_HOST)
        else {
            return Err(Problem::malformed_reply("a Diameter answer has no usable Origin-Host"));
        };
        // The later rounds must reach the server that holds the state of the method.
        conversation.session = Some(Session { host: Some(host.to_owned()), ..session });
        read_answer(conversation, &answer)
    }

    async fn terminate(&self, slice: Slice, session: &Session, cause: u32) -> Result<(), Problem> {
        let Some(route) = self.route_of(slice) else { return Ok(()) };
        let realm = route.destination_realm.as_deref().unwrap_or_default();
        let avps = self
            .addressed(session, application::EAP, realm)
            .with_integer(avp::TERMINATION_CAUSE, cause);
        let request = Message::request(application::EAP, command::SESSION_TERMINATION, avps);
        // Whatever the server answers, it has no such session afterwards.
        DiameterPeer::exchange_with_any(&route.peers, request).await?.ok_or_else(silence)?;
        Ok(())
    }
}

/// Result-Code alone decides (RFC 4072 2.2).
fn read_answer(conversation: &mut Conversation, answer: &Message) -> Result<Answer, Problem> {
    let avps = &answer.avps;
    let eap = avps.get(avp::EAP_PAYLOAD);
    conversation.note_verdict(eap.unwrap_or_default());
    match answer.result_code() {
        // No later round can carry a password.
        Some(result::MULTI_ROUND_AUTH) if answer.command == command::AA => Ok(Answer::Reject),
        Some(result::MULTI_ROUND_AUTH) => {
            // A server that has ignored the response sends its last request again (RFC 4072 2.4).
            let eap = eap.or(avps.get(avp::EAP_REISSUED_PAYLOAD)).unwrap_or_default();
            conversation.states = avps.all(avp::STATE).map(<[u8]>::to_vec).collect();
            let request = conversation.challenge(eap, None);
            request
                .map(Answer::Challenge)
                .ok_or_else(|| Problem::malformed_reply("a DEA has no EAP Request"))
        }
        Some(result::SUCCESS) => Ok(Answer::Accept(Grant {
            limit: session_limit(avps),
            msk: avps
                .get(avp::EAP_MASTER_SESSION_KEY)
                .and_then(<[u8]>::first_chunk)
                .map(|it| Key::new(*it)),
            user_name: avps.get(avp::USER_NAME).map(<[u8]>::to_vec),
            inner: None,
        })),
        Some(code) if REFUSALS.contains(&code) => Ok(Answer::Reject),
        Some(code) => {
            Err(Problem::malformed_reply(format!("the AAA server says Result-Code {code}")))
        }
        None => Err(Problem::malformed_reply("a Diameter answer has no Result-Code")),
    }
}

/// Whichever of the two times is over first.
fn session_limit(avps: &Avps) -> Option<SessionLimit> {
    let limit = |code, then| {
        let seconds = avps.integer(code).filter(|seconds| (1..u32::MAX).contains(seconds))?;
        Some(SessionLimit { after: Duration::from_secs(seconds.into()), then })
    };
    let limits = [
        limit(avp::AUTHORIZATION_LIFETIME, Demand::Reauthentication),
        limit(avp::SESSION_TIMEOUT, Demand::Revocation),
    ];
    limits.into_iter().flatten().min_by_key(|limit| limit.after)
}
