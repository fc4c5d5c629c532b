//! Carries EAP to an AAA server in RADIUS (TS 29.561 16.2.1, RFC 3579).

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;

use super::admissions;
use super::backend::{Answer, EapRelay, Grant, Response, SessionLimit, Subject, silence};
use super::inner_method::{InnerMethod, of_microsoft};
use super::records::{Conversation, Demand, NF_TYPE};
use crate::diameter::Avps;
use crate::peers::{RadiusAnswer, RadiusServer};
use crate::radius::attribute::{self, microsoft, service_type};
use crate::radius::{Packet, code};
use crate::sbi::Problem;

/// The most that one RADIUS attribute holds.
pub(super) const MAX_ATTRIBUTE: usize = 253;

/// Makes the server fragment EAP below the 1500 octets of NAS (RFC 3579 2.4).
pub(super) const FRAMED_MTU: u32 = 1400;

pub(super) struct RadiusRelay {
    /// They are tried in this order.
    pub(super) servers: Vec<Arc<RadiusServer>>,
    nas_identifier: String,
}

#[async_trait]
impl EapRelay for RadiusRelay {
    fn serves(&self, subject: Subject<'_>) -> bool {
        self.servers.iter().any(|server| subject.is_in(&server.coverage))
    }

    async fn send(
        &self,
        subject: Subject<'_>,
        conversation: &mut Conversation,
        response: Response<'_>,
    ) -> Result<Answer, Problem> {
        let request = self.access_request(subject, conversation, response);
        let password = match response {
            Response::Inner(method) => method.password(),
            Response::Eap(_) => None,
        };
        let (server, answer) =
            self.exchange(subject, conversation.server, &request, password).await?;
        conversation.server = server;
        // No later round can carry AVPs, so a challenge to an inner method cannot be answered.
        if matches!(response, Response::Inner(_)) && answer.packet.code != code::ACCESS_ACCEPT {
            return Ok(Answer::Reject);
        }
        read_answer(conversation, answer)
    }
}

impl RadiusRelay {
    pub(super) fn new(servers: Vec<Arc<RadiusServer>>, instance_id: &str) -> Self {
        Self { servers, nas_identifier: nas_identifier(instance_id) }
    }

    /// An identity that is too long for User-Name is not cut short: the packet fails to encode.
    fn access_request(
        &self,
        subject: Subject<'_>,
        conversation: &Conversation,
        response: Response<'_>,
    ) -> Packet {
        let mut request = Packet::new(code::ACCESS_REQUEST)
            .with(attribute::USER_NAME, &conversation.user_name)
            .with(attribute::NAS_IDENTIFIER, self.nas_identifier.as_bytes())
            .with(attribute::FRAMED_MTU, &FRAMED_MTU.to_be_bytes());
        if let Subject::Slice(gpsi, slice) = subject {
            request = request
                .with_subject(gpsi.as_str(), &slice.octets())
                .with(attribute::ACCT_SESSION_ID, admissions::name(gpsi, slice).as_bytes());
        }
        request = match response {
            Response::Eap(packet) => request.with_eap(packet.octets),
            Response::Inner(method) => with_proof(request, method),
        };
        match &conversation.state {
            Some(state) => request.with(attribute::STATE, state),
            None => request,
        }
    }

    /// Only the first round can fail over: after it, the server holds the state of the method.
    async fn exchange(
        &self,
        subject: Subject<'_>,
        bound_to: Option<SocketAddr>,
        request: &Packet,
        password: Option<&[u8]>,
    ) -> Result<(Option<SocketAddr>, RadiusAnswer), Problem> {
        let mut servers: Vec<_> = self.servers.iter().collect();
        servers.retain(|server| subject.is_in(&server.coverage));
        servers.retain(|server| bound_to.is_none() || bound_to == server.address());
        servers.sort_by_key(|server| server.is_suspect());

        let mut last_failure = silence();
        for server in servers {
            last_failure = match server.exchange(request, password).await {
                Ok(Some(answer)) => return Ok((server.address(), answer)),
                Ok(None) => silence(),
                // The fault is in the request, and the next server would be sent the same.
                Err(problem) if problem.status().is_client_error() => return Err(problem),
                Err(problem) => problem,
            };
            tracing::warn!(server = server.name, problem = %last_failure, "an AAA server failed");
        }
        Err(last_failure)
    }
}

/// The name by which the AAA servers know this NSSAAF.
pub(super) fn nas_identifier(instance_id: &str) -> String {
    format!("{NF_TYPE}-{instance_id}")
}

/// The codes of these AVPs are those of RADIUS attributes (RFC 5281 10.1).
fn with_proof(request: Packet, method: &InnerMethod) -> Packet {
    method.challenge_and_response().fold(request, |request, (name, value)| match name.vendor {
        0 => request.with(name.code as u8, value),
        vendor => request.with_vendor(vendor, name.code as u8, value),
    })
}

fn read_answer(conversation: &mut Conversation, answer: RadiusAnswer) -> Result<Answer, Problem> {
    let RadiusAnswer { packet, msk } = answer;
    if packet.code == code::ACCESS_CHALLENGE {
        let Some(request) = conversation.challenge(&packet.eap(), packet.get(attribute::STATE))
        else {
            return Err(Problem::malformed_reply("an Access-Challenge has no EAP Request"));
        };
        return Ok(Answer::Challenge(request));
    }
    if packet.code == code::ACCESS_ACCEPT && !grants_our_service(&packet) {
        tracing::warn!("an Access-Accept counts as a refusal, as its Service-Type is not offered");
        return Ok(Answer::Reject);
    }
    conversation.note_verdict(&packet.eap());
    if packet.code != code::ACCESS_ACCEPT {
        return Ok(Answer::Reject);
    }
    let proof = packet.get_vendor(microsoft::VENDOR, microsoft::CHAP2_SUCCESS);
    Ok(Answer::Accept(Grant {
        limit: session_limit(&packet),
        msk,
        user_name: packet.get(attribute::USER_NAME).map(<[u8]>::to_vec),
        inner: proof.map(|it| Avps::default().with(of_microsoft(microsoft::CHAP2_SUCCESS), it)),
    }))
}

/// All that we offer is access to a network. To be admitted to anything else, such as a login, is
/// to be refused (RFC 3579 1).
fn grants_our_service(accept: &Packet) -> bool {
    accept.get(attribute::SERVICE_TYPE).is_none()
        || matches!(
            accept.integer(attribute::SERVICE_TYPE),
            Some(service_type::FRAMED | service_type::AUTHENTICATE_ONLY)
        )
}

fn session_limit(accept: &Packet) -> Option<SessionLimit> {
    let seconds = accept.integer(attribute::SESSION_TIMEOUT).filter(|seconds| *seconds > 0)?;
    let then = match accept.integer(attribute::TERMINATION_ACTION) {
        Some(attribute::RADIUS_REQUEST) => Demand::Reauthentication,
        _ => Demand::Revocation,
    };
    Some(SessionLimit { after: Duration::from_secs(seconds.into()), then })
}
