//! Carries EAP to a slice's AAA server in RADIUS (TS 29.561 16.2.1, RFC 3579).

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use super::records::{Demand, NF_TYPE, Run};
use crate::eap::{self, Code};
use crate::ids::Slice;
use crate::peers::AaaServer;
use crate::radius::attribute::{self, service_type};
use crate::radius::{Packet, code};
use crate::sbi::{Cause, Problem};

/// The most that one RADIUS attribute holds.
pub(super) const MAX_ATTRIBUTE: usize = 253;

/// Makes the server fragment EAP below the 1500 octets of NAS (RFC 3579 2.4).
const FRAMED_MTU: u32 = 1400;

/// What the server has said. The code of its answer decides, never the EAP in it (RFC 3579 2.6.3).
pub(crate) enum Answer {
    /// The UE gets this EAP Request.
    Challenge(Vec<u8>),
    Accept(Option<SessionLimit>),
    Reject,
}

/// How long an admission lasts, and what happens then (RFC 2865 5.27, 5.29).
#[derive(Clone, Copy)]
pub(crate) struct SessionLimit {
    pub(crate) after: Duration,
    pub(crate) then: Demand,
}

pub(super) struct Relay {
    /// They are tried in this order.
    servers: Arc<[AaaServer]>,
    nas_identifier: String,
}

impl Relay {
    pub(super) fn new(servers: Arc<[AaaServer]>, instance_id: &str) -> Self {
        Self { servers, nas_identifier: nas_identifier(instance_id) }
    }

    pub(super) fn serves(&self, slice: Slice) -> bool {
        self.servers.iter().any(|server| server.slices.contains(&slice))
    }

    /// Sends one response, and notes in the run what the next round will need. After an error the
    /// run is as it was.
    pub(super) async fn send(
        &self,
        run: &mut Run,
        response: eap::Packet<'_>,
    ) -> Result<Answer, Problem> {
        // A repeated or stray response must not reach the server (RFC 3579 2.2).
        if response.identifier != run.identifier {
            let reason = "does not answer the last EAP Request";
            return Err(Cause::MandatoryIeIncorrect.at("/eapMessage", reason));
        }
        let user_name = if run.server.is_none() { response.data } else { &run.user_name }.to_vec();
        let request = self.access_request(run, &user_name, response.octets);
        let (server, packet) = self.exchange(run, &request).await?;
        let answer = read_answer(run, &packet)?;
        if matches!(answer, Answer::Accept(_)) {
            for name in
                [&request, &packet].into_iter().filter_map(|it| it.get(attribute::USER_NAME))
            {
                run.amf.note_user_name(name);
            }
        }
        run.user_name = user_name;
        run.server = server;
        Ok(answer)
    }

    /// An identity that is too long for User-Name is not cut short: the packet fails to encode.
    fn access_request(&self, run: &Run, identity: &[u8], eap: &[u8]) -> Packet {
        let gpsi = run.gpsi.as_str();
        let user_name = if identity.is_empty() { gpsi.as_bytes() } else { identity };
        let request = Packet::new(code::ACCESS_REQUEST)
            .with(attribute::USER_NAME, user_name)
            .with(attribute::NAS_IDENTIFIER, self.nas_identifier.as_bytes())
            .with(attribute::FRAMED_MTU, &FRAMED_MTU.to_be_bytes())
            .with_subject(gpsi, &run.slice.octets())
            .with_eap(eap);
        match &run.state {
            Some(state) => request.with(attribute::STATE, state),
            None => request,
        }
    }

    /// Only the first round can fail over: after it, the server holds the state of the method.
    async fn exchange(
        &self,
        run: &Run,
        request: &Packet,
    ) -> Result<(Option<SocketAddr>, Packet), Problem> {
        let mut servers: Vec<_> = self.servers.iter().collect();
        servers.retain(|server| server.slices.contains(&run.slice));
        servers.retain(|server| run.server.is_none() || run.server == server.address());
        servers.sort_by_key(|server| server.is_suspect());

        let mut last_failure = silence();
        for server in servers {
            last_failure = match server.exchange(request).await {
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

fn read_answer(run: &mut Run, answer: &Packet) -> Result<Answer, Problem> {
    let octets = answer.eap();
    let message = eap::Packet::parse(&octets);
    if answer.code == code::ACCESS_CHALLENGE {
        let Some(request) = message.filter(|message| message.code == Code::Request) else {
            return Err(Problem::malformed_reply("an Access-Challenge has no EAP Request"));
        };
        run.identifier = request.identifier;
        run.state = answer.get(attribute::STATE).map(<[u8]>::to_vec);
        return Ok(Answer::Challenge(request.octets.to_vec()));
    }
    if answer.code == code::ACCESS_ACCEPT && !grants_our_service(answer) {
        tracing::warn!("an Access-Accept counts as a refusal, as its Service-Type is not offered");
        return Ok(Answer::Reject);
    }
    let verdict = message.filter(|message| matches!(message.code, Code::Success | Code::Failure));
    run.server_verdict = verdict.map(|verdict| verdict.octets.to_vec());
    match answer.code {
        code::ACCESS_ACCEPT => Ok(Answer::Accept(session_limit(answer))),
        _ => Ok(Answer::Reject),
    }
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

fn silence() -> Problem {
    Cause::TimedOutRequest.because("the AAA server does not answer")
}

fn session_limit(accept: &Packet) -> Option<SessionLimit> {
    let seconds = accept.integer(attribute::SESSION_TIMEOUT).filter(|seconds| *seconds > 0)?;
    let then = match accept.integer(attribute::TERMINATION_ACTION) {
        Some(attribute::RADIUS_REQUEST) => Demand::Reauthentication,
        _ => Demand::Revocation,
    };
    Some(SessionLimit { after: Duration::from_secs(seconds.into()), then })
}
