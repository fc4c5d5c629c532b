//! What the AUSF asks of the NSSAAF (TS 29.526 5.3), and what the AMF is told when that fails.

use std::sync::{Arc, LazyLock};

use http::StatusCode;

use super::records::{AaaSession, Ue};
use crate::eap::{Code, Packet};
use crate::edition;
use crate::function::Site;
use crate::generated::common_data::{AuthStatus, ServerAddressingInfo};
use crate::generated::nnssaaf_aiw::{self, Aiw, AuthConfirmationData, AuthInfo};
use crate::ids::Network;
use crate::keys::Key;
use crate::peers::{Failure, Peers};
use crate::sbi::{ByteArray, Cause, Context, Need, Nullable, Problem, Selection, split_uri};
use crate::state::RunId;

/// The id and the URI of a session are kept with the run, and their schemas set no bound.
const MAX_REFERENCE: usize = 2048;

const OPENED: &[Need] =
    &[Need::checked("supi"), Need::checked("authCtxId"), Need::checked("eapMessage")];

const CONTINUED: &[Need] = &[
    Need::checked("supi").when("authResult", "EAP_SUCCESS"),
    Need::checked("eapMessage"),
    Need::checked("authResult"),
    Need::checked("msk").when("authResult", "EAP_SUCCESS"),
    Need::if_valid("pvsInfo"),
];

type Connect = Box<dyn FnOnce() -> Arc<dyn Aiw> + Send>;

/// The client is made on first use. An AUSF with no credentials holder thus never asks the NRF
/// for news of NSSAAFs.
pub(super) struct Nssaaf(LazyLock<Arc<dyn Aiw>, Connect>);

/// The first message for an AAA server.
pub(super) enum Opening {
    /// An EAP-Response/Identity.
    Identity(Vec<u8>),
    /// The AVPs of PAP, from an EAP-TTLS tunnel.
    Password(Vec<u8>),
}

/// What the AAA server says.
pub(super) enum Verdict {
    /// The UE is to answer this EAP Request.
    Challenge(Vec<u8>),
    Accepted(Acceptance),
    Refused,
}

pub(super) struct Acceptance {
    pub(super) supi: String,
    pub(super) msk: Option<Key<64>>,
    pub(super) pvs_info: Option<Vec<ServerAddressingInfo>>,
}

impl Nssaaf {
    /// The configured NSSAAF, else the one in this process, else those that the NRF knows.
    pub(super) fn find(site: &Site<'_>, peers: &Peers) -> Option<Self> {
        if !edition::CREDENTIALS_HOLDER {
            return None;
        }
        let root = site.settings.peers.nssaaf.clone();
        let connect: Connect = match site.services.find::<dyn Aiw>() {
            Some(local) if root.is_none() => Box::new(move || local),
            _ if root.is_some() || site.settings.peers.can_discover() => {
                let peers = peers.clone();
                Box::new(move || {
                    Arc::new(nnssaaf_aiw::Client(peers.client(&nnssaaf_aiw::API, root.as_ref())))
                })
            }
            _ => return None,
        };
        Some(Self(LazyLock::new(connect)))
    }

    /// Begins an authentication at the AAA server of `supi`.
    pub(super) async fn open(
        &self,
        ue: &Ue,
        supi: String,
        opening: Opening,
        context: &Context,
    ) -> Result<(AaaSession, Verdict), Problem> {
        let mut info = AuthInfo::new(supi.clone());
        let has_password = matches!(opening, Opening::Password(_));
        match opening {
            Opening::Identity(response) => info.eap_id_rsp = Some(octets(response)),
            Opening::Password(avps) => info.ttls_inner_method_container = Some(octets(avps)),
        }
        let context = towards_nssaaf(ue, &supi, context).needing(OPENED);
        let created = self.0.create_authentication(info, &context).await.map_err(translate)?;
        let reply = created.body;
        if reply.auth_ctx_id.len().max(created.location.len()) > MAX_REFERENCE {
            return Err(unusable("its context id is too long"));
        }

        // This reply has no `authResult`, so the code of the EAP packet stands for one.
        let packet = reply.eap_message.as_ref().and_then(packet_in);
        let verdict = match packet.map(|packet| (packet.code, packet.octets)) {
            Some((Code::Request, request)) if !has_password => Verdict::Challenge(request.into()),
            Some((Code::Success, _)) if has_password => {
                Verdict::Accepted(Acceptance { supi: reply.supi, msk: None, pvs_info: None })
            }
            Some((Code::Failure, _)) => Verdict::Refused,
            _ => return Err(unusable("its first EAP message is missing or out of place")),
        };
        let session = AaaSession {
            supi,
            id: reply.auth_ctx_id,
            uri: Some(created.location).filter(|uri| split_uri(uri).is_some()),
            identifier: packet.map_or(0, |packet| packet.identifier),
            rounds: 0,
        };
        Ok((session, verdict))
    }

    /// Passes the UE's EAP Response on. After an error the session is as it was.
    pub(super) async fn relay(
        &self,
        ue: &Ue,
        session: &mut AaaSession,
        response: &[u8],
        context: &Context,
    ) -> Result<Verdict, Problem> {
        let mut context = towards_nssaaf(ue, &session.supi, context).needing(CONTINUED);
        if let Some(uri) = &session.uri {
            context = context.at(uri);
        }
        let data = AuthConfirmationData::new(octets(response.to_vec()), session.supi.clone());
        let reply = self.0.confirm_authentication(&session.id, data, &context).await;
        let reply = reply.map_err(translate)?;
        match reply.auth_result {
            Some(AuthStatus::EapSuccess) => Ok(Verdict::Accepted(Acceptance {
                supi: reply.supi,
                msk: reply.msk.and_then(|msk| Key::from_hex(msk.expose())),
                pvs_info: reply.pvs_info,
            })),
            Some(AuthStatus::EapFailure) => Ok(Verdict::Refused),
            _ => {
                let request = packet_in(&reply.eap_message).filter(|it| it.code == Code::Request);
                let request =
                    request.ok_or_else(|| unusable("it gave no result and no request"))?;
                session.identifier = request.identifier;
                session.rounds += 1;
                Ok(Verdict::Challenge(request.octets.into()))
            }
        }
    }
}

/// The SUPI chooses the NSSAAF, by its realm or by a range (TS 23.501 6.3.17).
fn towards_nssaaf(ue: &Ue, supi: &str, context: &Context) -> Context {
    let nid = Network::nid_in(ue.serving_network_name());
    context.onward().selecting(Selection { ue: Some(supi.into()), nid, ..Selection::default() })
}

fn octets(octets: Vec<u8>) -> Nullable<ByteArray> {
    Nullable::Present(ByteArray(octets))
}

fn packet_in(message: &Nullable<ByteArray>) -> Option<Packet<'_>> {
    match message {
        Nullable::Present(ByteArray(octets)) => Packet::parse(octets),
        Nullable::Null => None,
    }
}

/// The answer to the AMF when a reply keeps to its schema but cannot be used.
pub(super) fn unusable(fault: &str) -> Problem {
    translate(Problem::malformed_reply(format!("the NSSAAF: {fault}")))
}

/// Gives a cause of TS 29.509 table 6.1.7.3-1, whether the NSSAAF is in this process or another.
fn translate(problem: Problem) -> Problem {
    let translated = match Failure::of(&problem) {
        Failure::NotDelivered => {
            Cause::NetworkFailure.because("the request did not get through to an NSSAAF")
        }
        Failure::TimedOut => {
            Cause::UpstreamServerError.because("the NSSAAF did not answer in time")
        }
        Failure::Overloaded => Cause::InboundServerError.because("the NSSAAF is overloaded"),
        Failure::MalformedReply => {
            Cause::UpstreamServerError.because("the NSSAAF's reply cannot be used")
        }
        Failure::Local if problem.is(Cause::NfCongestion) => return problem,
        Failure::Local | Failure::Refused => refusal(&problem),
    };
    translated.with_note(problem)
}

fn refusal(problem: &Problem) -> Problem {
    match problem.cause().and_then(Cause::named) {
        Some(Cause::ContextNotFound) => RunId::unknown(),
        Some(Cause::UserNotFound) => {
            Cause::UserNotFound.because("no credentials holder is known for this subscriber")
        }
        Some(Cause::TimedOutRequest | Cause::UpstreamServerError) => {
            Cause::UpstreamServerError.because("the AAA server gave no usable answer")
        }
        _ if problem.status() == StatusCode::FORBIDDEN => {
            Cause::AuthenticationRejected.because("the credentials holder refuses this subscriber")
        }
        _ => Cause::NetworkFailure.because("the request did not get through to an AAA server"),
    }
}
