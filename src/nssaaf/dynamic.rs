//! Takes Disconnect-Request and CoA-Request from the AAA servers (RFC 5176, TS 29.561 16.2.2).

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use tokio::net::UdpSocket;
use tokio::time::Instant;

use super::Nssaaf;
use super::notify::Demand;
use crate::identity::Slice;
use crate::peers::aaa::AaaServer;
use crate::radius::{ErrorCause, MAX_PACKET, Packet, Received, attribute, code};
use crate::sbi::time;

/// RFC 5176 6.3. Answers are kept as long, so a replay is answered again but never acted on again.
const WINDOW: Duration = Duration::from_secs(300);
const MAX_REMEMBERED: usize = 16_384;
const MAX_IN_PROGRESS: usize = 256;

/// Sender, identifier and authenticator (RFC 5176 2.3).
type RequestId = (SocketAddr, u8, [u8; 16]);

/// When each request came, and its answer unless it is still in progress.
type Seen = HashMap<RequestId, (Instant, Option<Vec<u8>>)>;

/// A genuine request.
struct Request<'a> {
    id: RequestId,
    packet: Packet,
    /// The configured servers that can have sent it.
    senders: Vec<&'a AaaServer>,
}

impl Nssaaf {
    /// Serves for ever.
    pub(crate) async fn serve_dynamic_authorisation(self: Arc<Self>, socket: UdpSocket) {
        let mut seen = Seen::new();
        let mut in_progress = FuturesUnordered::new();
        let mut buffer = vec![0; MAX_PACKET];
        loop {
            let id = tokio::select! {
                Ok((length, peer)) = socket.recv_from(&mut buffer), if in_progress.len() < MAX_IN_PROGRESS => {
                    let request = match self.authenticate(&buffer[..length], peer) {
                        Ok(request) => request,
                        Err(reason) => {
                            refused(peer, reason);
                            continue;
                        }
                    };
                    let id = request.id;
                    if seen.get(&id).is_none_or(|(when, _)| when.elapsed() > WINDOW) {
                        if seen.len() >= MAX_REMEMBERED {
                            forget_older_half(&mut seen);
                        }
                        seen.insert(id, (Instant::now(), None));
                        in_progress.push(self.answer(request));
                    }
                    id
                }
                Some((id, answer)) = in_progress.next() => {
                    seen.insert(id, (Instant::now(), answer));
                    id
                }
                else => continue,
            };
            if let Some((_, Some(answer))) = seen.get(&id) {
                // A lost answer is asked for again.
                let _ = socket.send_to(answer, id.0).await;
            }
        }
    }

    fn authenticate(&self, datagram: &[u8], peer: SocketAddr) -> Result<Request<'_>, &'static str> {
        let received = Received::parse(datagram)
            .filter(|found| matches!(found.code, code::DISCONNECT_REQUEST | code::COA_REQUEST));
        let received = received.ok_or("not a Disconnect-Request or CoA-Request")?;
        let at_address = self.servers.iter().filter(|server| {
            server.address().is_some_and(|address| address.ip() == peer.ip().to_canonical())
        });
        let verified = at_address.filter_map(|server| {
            Some((server, received.verify_request(server.secret.expose().as_bytes())?))
        });
        let (senders, mut packets): (Vec<_>, Vec<_>) = verified.unzip();
        let packet = packets.pop().ok_or("not from a configured server, or the secret is wrong")?;

        let is_fresh = |stamp: &[u8]| {
            let sent = stamp.try_into().map(u32::from_be_bytes);
            sent.is_ok_and(|sent| {
                u64::from(sent).abs_diff(time::unix().as_secs()) <= WINDOW.as_secs()
            })
        };
        match packet.get(attribute::EVENT_TIMESTAMP).is_none_or(is_fresh) {
            true => Ok(Request {
                id: (peer, received.identifier, received.authenticator),
                packet,
                senders,
            }),
            false => Err("the Event-Timestamp is stale"),
        }
    }

    async fn answer(&self, request: Request<'_>) -> (RequestId, Option<Vec<u8>>) {
        let (peer, identifier, authenticator) = request.id;
        let answer = match self.act(&request).await {
            Ok(()) => {
                metrics::counter!("auth5g_dynamic_authorisations_total", "result" => "accepted")
                    .increment(1);
                Packet::new(request.packet.code + 1)
            }
            Err(cause) => {
                refused(peer, &format!("{cause:?}"));
                Packet::new(request.packet.code + 2)
                    .with(attribute::ERROR_CAUSE, &(cause as u32).to_be_bytes())
            }
        };
        let answer = request
            .packet
            .all(attribute::PROXY_STATE)
            .fold(answer, |answer, state| answer.with(attribute::PROXY_STATE, state));
        let sign = |sender: &&AaaServer| {
            answer.encode(identifier, &authenticator, sender.secret.expose().as_bytes())
        };
        (request.id, request.senders.first().and_then(sign))
    }

    async fn act(&self, request: &Request<'_>) -> Result<(), ErrorCause> {
        let slice = request.packet.s_nssai().and_then(Slice::from_octets);
        let (gpsi, slice) = request.packet.gpsi().zip(slice).ok_or(ErrorCause::MissingAttribute)?;
        // TS 33.501 16.4 and 16.5.
        if !request.senders.iter().any(|server| server.slices.contains(&slice)) {
            return Err(ErrorCause::AdministrativelyProhibited);
        }
        let demand = if request.packet.code == code::COA_REQUEST {
            Demand::Reauthentication
        } else {
            Demand::Revocation
        };
        match self.notify(demand, gpsi, slice).await {
            Ok(true) => Ok(()),
            Ok(false) => Err(ErrorCause::SessionContextNotFound),
            Err(problem) => {
                tracing::error!(%problem, "a notification could not be stored");
                Err(ErrorCause::ResourcesUnavailable)
            }
        }
    }
}

fn forget_older_half(seen: &mut Seen) {
    let mut times: Vec<_> = seen.values().map(|(when, _)| *when).collect();
    let (_, median, _) = times.select_nth_unstable(seen.len() / 2);
    seen.retain(|_, (when, _)| when > median);
}

fn refused(peer: SocketAddr, reason: &str) {
    metrics::counter!("auth5g_dynamic_authorisations_total", "result" => "refused").increment(1);
    tracing::warn!(target: "auth5g::security", event = "radius_refused", %peer, reason);
}
