//! A Diameter server or agent, and fail-over among several (RFC 6733 5.5.4).

use std::sync::Arc;

use tokio::sync::watch;
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

use super::dialogue::Responder;
use super::diameter::{Diameter, end_to_end};
use super::endpoint::{Endpoint, Ends};
use super::health::Health;
use super::link::Link;
use crate::config::{self, HostPort, same_host};
use crate::diameter::dictionary::{avp, result};
use crate::diameter::{Identity, Message};
use crate::sbi::{Cause, Problem, TlsError};

pub(crate) struct DiameterPeer {
    /// Its address or host name, with the port, as it is configured.
    pub(crate) name: String,
    link: Link<Diameter>,
    /// The Origin-Host that it has given, which is empty until then.
    host: watch::Sender<String>,
    health: Health,
}

impl DiameterPeer {
    pub(crate) fn new(
        name: &HostPort,
        aaa: &config::Aaa,
        config: &config::Nssaaf,
    ) -> Result<Self, TlsError> {
        Ok(Self {
            name: name.0.clone(),
            link: Link::new(Endpoint::new(name, aaa, config.source)?, config),
            host: watch::Sender::default(),
            health: Health::new("diameter"),
        })
    }

    /// Keeps the connection open until `stop`, and then takes leave.
    pub(crate) async fn keep_open(
        self: Arc<Self>,
        identity: Identity,
        responder: Responder<Message, Message>,
        stop: CancellationToken,
    ) {
        let dialogue = |ends: Ends| {
            Diameter::new(identity.clone(), ends.local, responder.clone(), self.host.clone())
        };
        self.link.keep_open(dialogue, stop).await;
    }

    /// Sends a request to one peer after the other, until an answer comes from a server. `None` if
    /// the last was silent.
    pub(crate) async fn exchange_with_any(
        peers: &[Arc<Self>],
        mut request: Message,
    ) -> Result<Option<Message>, Problem> {
        let destination = request.avps.text(avp::DESTINATION_HOST);
        let mut peers: Vec<_> = peers.iter().collect();
        peers.sort_by_cached_key(|peer| {
            let is_destination = destination.is_some_and(|it| same_host(it, &peer.host.borrow()));
            (!is_destination, !peer.link.is_up() || peer.health.is_suspect())
        });
        request.end_to_end = end_to_end();
        let mut last_failure = None;
        for peer in peers {
            let failure = match peer.exchange(&request).await {
                Ok(Some(answer)) => return Ok(Some(answer)),
                Ok(None) => {
                    request.mark_retransmitted();
                    None
                }
                // The fault is in the request, and the next peer would be sent the same.
                Err(problem) if problem.status().is_client_error() => return Err(problem),
                Err(problem) => Some(problem),
            };
            let problem = failure.as_ref().map_or("no answer".to_owned(), Problem::to_string);
            tracing::warn!(server = peer.name, problem, "an AAA server failed");
            last_failure = failure;
        }
        last_failure.map_or(Ok(None), Err)
    }

    async fn exchange(&self, request: &Message) -> Result<Option<Message>, Problem> {
        let started = Instant::now();
        let answer = self.link.exchange(request.clone()).await?;
        self.health.record(started, answer.is_some());
        let Some(answer) = answer else { return Ok(None) };
        if let Some(code) = answer.result_code().filter(|code| result::is_protocol_error(*code)) {
            let problem = Cause::TargetNfNotReachable.because("the AAA server cannot be reached");
            return Err(problem.with_note(format!("{} says Result-Code {code}", self.name)));
        }
        let session_id = request.avps.get(avp::SESSION_ID);
        if answer.command != request.command || answer.avps.get(avp::SESSION_ID) != session_id {
            return Err(Problem::malformed_reply(
                "a Diameter answer is of another command or session",
            ));
        }
        Ok(Some(answer))
    }
}
