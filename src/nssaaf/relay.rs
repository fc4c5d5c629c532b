//! Carries EAP to a slice's AAA server in RADIUS (TS 29.561 16.2.1, RFC 3579).

use std::sync::Arc;
use std::time::Duration;

use super::notifier::Demand;
use super::records::{NF_TYPE, Run};
use crate::eap::{self, Code};
use crate::ids::Slice;
use crate::peers::AaaServer;
use crate::radius::{Packet, attribute, code};
use crate::sbi::{Cause, Problem};

/// The most that one RADIUS attribute holds.
pub(super) const MAX_ATTRIBUTE: usize = 253;

/// Makes the server fragment EAP below the 1500 octets of NAS (RFC 3579 2.4).
const FRAMED_MTU: u32 = 1400;

/// What the server has said. The code of its answer decides, never the EAP in it (RFC 3579 2.6.3).
pub(super) enum Answer {
    /// The UE gets this EAP Request.
    Challenge(Vec<u8>),
    Accept(Option<SessionLimit>),
    Reject,
}

/// How long an admission lasts, and what happens then (RFC 2865 5.27, 5.29).
#[derive(Clone, Copy)]
pub(super) struct SessionLimit {
    pub(super) after: Duration,
    pub(super) then: Demand,
}

pub(super) struct Relay {
    /// They are tried in this order.
    servers: Arc<[AaaServer]>,
    nas_identifier: String,
}

impl Relay {
    pub(super) fn new(servers: Arc<[AaaServer]>, instance_id: &str) -> Self {
        Self { servers, nas_identifier: format!("{NF_TYPE}-{instance_id}") }
    }

    pub(super) fn serves(&self, slice: Slice) -> bool {
        self.servers.iter().any(|server| server.slices.contains(&slice))
    }

    /// Sends one response, and notes in the run what the next round will need.
    pub(super) async fn send(
        &self,
        run: &mut Run,
        response: eap::Packet<'_>,
    ) -> Result<Answer, Problem> {
        if run.server.is_none() {
            run.user_name = response.data.iter().copied().take(MAX_ATTRIBUTE).collect();
        }
        run.identifier = response.identifier;
        let request = self.access_request(run, response.octets);
        let answer = self.exchange(run, &request).await?;
        match answer.code {
            code::ACCESS_CHALLENGE => {
                let octets = answer.eap();
                let request = eap::Packet::parse(&octets).filter(|it| it.code == Code::Request);
                let Some(request) = request else {
                    return Err(Problem::malformed_reply("an Access-Challenge has no EAP Request"));
                };
                run.identifier = request.identifier;
                run.state = answer.get(attribute::STATE).map(<[u8]>::to_vec);
                Ok(Answer::Challenge(octets))
            }
            code::ACCESS_ACCEPT => Ok(Answer::Accept(session_limit(&answer))),
            _ => Ok(Answer::Reject),
        }
    }

    fn access_request(&self, run: &Run, eap: &[u8]) -> Packet {
        let gpsi = run.gpsi.as_str();
        let user_name = if run.user_name.is_empty() { gpsi.as_bytes() } else { &run.user_name };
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
    async fn exchange(&self, run: &mut Run, request: &Packet) -> Result<Packet, Problem> {
        let mut servers: Vec<_> = self.servers.iter().collect();
        servers.retain(|server| server.slices.contains(&run.slice));
        servers.retain(|server| run.server.is_none() || run.server == server.address());
        servers.sort_by_key(|server| server.is_suspect());

        let mut last_failure = silence();
        for server in servers {
            last_failure = match server.exchange(request).await {
                Ok(Some(answer)) => {
                    run.server = server.address();
                    return Ok(answer);
                }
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

fn silence() -> Problem {
    Cause::TimedOutRequest.because("the AAA server does not answer")
}

fn session_limit(accept: &Packet) -> Option<SessionLimit> {
    const SESSION_TIMEOUT: u8 = 27;
    const TERMINATION_ACTION: u8 = 29;
    const RADIUS_REQUEST: u32 = 1;
    let integer = |kind| Some(u32::from_be_bytes(accept.get(kind)?.try_into().ok()?));
    let seconds = integer(SESSION_TIMEOUT).filter(|seconds| *seconds > 0)?;
    let then = match integer(TERMINATION_ACTION) {
        Some(RADIUS_REQUEST) => Demand::Reauthentication,
        _ => Demand::Revocation,
    };
    Some(SessionLimit { after: Duration::from_secs(seconds.into()), then })
}
