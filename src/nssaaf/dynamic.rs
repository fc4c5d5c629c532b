//! Takes Disconnect-Request and CoA-Request from the AAA servers (RFC 5176, TS 29.561 16.2.2).

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use tokio::net::UdpSocket;
use tokio::time::Instant;

use super::admissions::{self, Admission};
use super::demands::{Demands, count};
use super::duplicates::{Duplicates, RequestId, WINDOW};
use super::radius::nas_identifier;
use super::records::Demand;
use super::servers::CurrentServers;
use crate::audit::{self, Line};
use crate::ids::{Gpsi, Slice};
use crate::peers::RadiusServer;
use crate::radius::{ErrorCause, MAX_PACKET, Packet, Received, attribute, code};
use crate::sbi::{Secret, time};

const MAX_IN_PROGRESS: usize = 256;

/// The Dynamic Authorization Server of RFC 5176.
pub(super) struct DynamicAuthorisation {
    servers: Arc<CurrentServers>,
    nas_identifier: String,
    demands: Arc<Demands>,
}

/// A genuine request.
struct Request {
    peer: SocketAddr,
    packet: Packet,
    /// The configured servers in whose name it may have been sent.
    senders: Vec<Arc<RadiusServer>>,
}

impl DynamicAuthorisation {
    pub(super) fn new(
        servers: Arc<CurrentServers>,
        instance_id: &str,
        demands: Arc<Demands>,
    ) -> Self {
        Self { servers, nas_identifier: nas_identifier(instance_id), demands }
    }

    /// Answers requests. It never returns.
    pub(super) async fn serve(self: Arc<Self>, socket: UdpSocket) {
        let listening = socket.local_addr().ok().map(|address| address.ip());
        let mut duplicates = Duplicates::default();
        let mut in_progress = FuturesUnordered::new();
        let mut buffer = vec![0; MAX_PACKET];
        loop {
            let has_room = in_progress.len() < MAX_IN_PROGRESS;
            let id = tokio::select! {
                Ok((length, peer)) = socket.recv_from(&mut buffer), if has_room => {
                    let request = self.authenticate(&buffer[..length], peer);
                    let Ok((id, request, secret)) = request.inspect_err(|reason| refused(peer, reason)) else {
                        continue;
                    };
                    if duplicates.insert(id, Instant::now(), time_ahead(&request.packet)) {
                        in_progress.push(self.answer_datagram(id, request, secret, listening));
                    }
                    id
                }
                Some((id, answer)) = in_progress.next() => {
                    duplicates.set_answer(id, answer, Instant::now());
                    id
                }
                else => continue,
            };
            if let Some(answer) = duplicates.answer(&id) {
                // If this is lost, the server asks again.
                let _ = socket.send_to(answer, id.sender).await;
            }
        }
    }

    /// Answers a request that has come down the TLS connection to a server (RFC 6614 2.5). TLS
    /// neither repeats nor replays, so there are no duplicates to detect.
    pub(super) async fn answer_on_connection(
        &self,
        server: &RadiusServer,
        peer: SocketAddr,
        packet: Packet,
    ) -> Packet {
        let mut senders = self.servers.get().radius.servers.clone();
        senders.retain(|it| it.heeds_connection_to(server));
        self.answer(&Request { peer, packet, senders }, None).await
    }

    /// Returns a request with the secret that has signed it. The error is the reason for the log.
    fn authenticate(
        &self,
        datagram: &[u8],
        peer: SocketAddr,
    ) -> Result<(RequestId, Request, Secret), &'static str> {
        let received = Received::parse(datagram)
            .filter(|found| matches!(found.code, code::DISCONNECT_REQUEST | code::COA_REQUEST))
            .ok_or("not a Disconnect-Request or CoA-Request")?;

        let mut senders = Vec::new();
        let mut verified = None;
        for server in &self.servers.get().radius.servers {
            if let Some(secret) = server.secret_of_sender(peer.ip().to_canonical())
                && let Some(packet) = received.verify_request(secret.expose().as_bytes())
            {
                senders.push(server.clone());
                verified = Some((packet, secret.clone()));
            }
        }
        let (packet, secret) =
            verified.ok_or("not from a configured server, or the secret is wrong")?;
        if !packet.get(attribute::EVENT_TIMESTAMP).is_none_or(is_fresh) {
            return Err("the Event-Timestamp is stale");
        }
        let id = RequestId {
            sender: peer,
            identifier: received.identifier,
            authenticator: received.authenticator,
        };
        Ok((id, Request { peer, packet, senders }, secret))
    }

    async fn answer_datagram(
        &self,
        id: RequestId,
        request: Request,
        secret: Secret,
        listening: Option<IpAddr>,
    ) -> (RequestId, Option<Vec<u8>>) {
        let answer = self.answer(&request, listening).await;
        (id, answer.encode(id.identifier, &id.authenticator, secret.expose().as_bytes()))
    }

    /// The codes of ACK and NAK follow that of their request (RFC 5176 2.3).
    async fn answer(&self, request: &Request, listening: Option<IpAddr>) -> Packet {
        let Request { peer, packet, .. } = request;
        let mut answer = match self.act(request, listening).await {
            Ok(()) => {
                count("accepted");
                Packet::new(packet.code + 1)
            }
            Err(cause) => {
                refused(*peer, &format!("{cause:?}"));
                let cause = (cause as u32).to_be_bytes();
                Packet::new(packet.code + 2).with(attribute::ERROR_CAUSE, &cause)
            }
        };
        // Both kinds of state go back unread and unchanged (RFC 5176 3.1, 3.3).
        if packet.code == code::COA_REQUEST
            && let Some(state) = packet.get(attribute::STATE)
        {
            answer = answer.with(attribute::STATE, state);
        }
        for state in packet.all(attribute::PROXY_STATE) {
            answer = answer.with(attribute::PROXY_STATE, state);
        }
        answer
    }

    async fn act(&self, request: &Request, listening: Option<IpAddr>) -> Result<(), ErrorCause> {
        let packet = &request.packet;
        check_attributes(packet)?;
        packet.check_subject()?;
        self.check_nas(request, listening)?;
        let gpsi = packet.gpsi().and_then(|gpsi| Gpsi::parse(gpsi).ok());
        let gpsi = gpsi.ok_or(ErrorCause::InvalidAttributeValue)?;
        let demand = match packet.code {
            code::COA_REQUEST => Demand::Reauthentication,
            _ => Demand::Revocation,
        };
        let mut has_matched = false;
        for slice in slices_of(request)? {
            let is_meant = |admission: &Admission| identifies(packet, &gpsi, slice, admission);
            let passed_on = self.demands.pass_on_if(demand, &gpsi, slice, is_meant).await;
            has_matched |= passed_on.map_err(|problem| {
                tracing::error!(%problem, "a notification could not be stored");
                ErrorCause::ResourcesUnavailable
            })?;
        }
        if has_matched { Ok(()) } else { Err(ErrorCause::SessionContextNotFound) }
    }

    /// Each attribute that names a NAS must name this one (RFC 5176 3). Our addresses are the one
    /// that we listen on, and the one that the sender gets our Access-Requests from.
    fn check_nas(&self, request: &Request, listening: Option<IpAddr>) -> Result<(), ErrorCause> {
        let is_ours = |address: IpAddr| {
            listening == Some(address)
                || request.senders.iter().any(|server| server.source_address() == Some(address))
        };
        for (kind, value) in request.packet.attributes() {
            let matches = match kind {
                attribute::NAS_IDENTIFIER => value == self.nas_identifier.as_bytes(),
                attribute::NAS_IP_ADDRESS => is_ours(address::<4>(value)?),
                attribute::NAS_IPV6_ADDRESS => is_ours(address::<16>(value)?),
                _ => true,
            };
            if !matches {
                return Err(ErrorCause::NasIdentificationMismatch);
            }
        }
        Ok(())
    }
}

/// Only a slice's own server may ask (TS 33.501 16.4, 16.5). A request that names no slice is about
/// all those of its sender (RFC 5176 3).
fn slices_of(Request { packet, senders, .. }: &Request) -> Result<Vec<Slice>, ErrorCause> {
    let named = packet
        .s_nssai()
        .map(|octets| Slice::from_octets(octets).ok_or(ErrorCause::InvalidAttributeValue));
    let named = named.transpose()?;
    let mut slices = Vec::new();
    for slice in senders.iter().flat_map(|server| &server.coverage.slices) {
        if named.is_none_or(|named| named == *slice) && !slices.contains(slice) {
            slices.push(*slice);
        }
    }
    if slices.is_empty() { Err(ErrorCause::AdministrativelyProhibited) } else { Ok(slices) }
}

/// Whether each attribute that identifies a session fits this admission (RFC 5176 3). One of which
/// nothing is known may have been made by another NSSAAF, but is meant only if its slice is named.
fn identifies(
    packet: &Packet,
    gpsi: &Gpsi,
    slice: Slice,
    Admission { amfs, .. }: &Admission,
) -> bool {
    let session_id = packet.get(attribute::ACCT_SESSION_ID);
    if session_id.is_some_and(|id| id != admissions::name(gpsi, slice).as_bytes()) {
        return false;
    }
    if amfs.is_empty() {
        return session_id.is_some() || packet.s_nssai().is_some();
    }
    let user_name = packet.get(attribute::USER_NAME);
    user_name.is_none_or(|name| amfs.iter().any(|amf| amf.may_have_user_name(name)))
}

/// Every attribute of a request is mandatory, so one that we cannot honour refuses it
/// (RFC 5176 2.3). No service can be asked for, not even Authorize Only (3.2).
fn check_attributes(packet: &Packet) -> Result<(), ErrorCause> {
    let is_coa = packet.code == code::COA_REQUEST;
    if is_coa && packet.get(attribute::SERVICE_TYPE).is_some() {
        return Err(ErrorCause::UnsupportedService);
    }
    for (kind, _) in packet.attributes() {
        match kind {
            attribute::PROXY_STATE | attribute::VENDOR_SPECIFIC => continue,
            attribute::STATE if is_coa => {}
            attribute::USER_NAME
            | attribute::ACCT_SESSION_ID
            | attribute::CALLING_STATION_ID
            | attribute::NAS_IDENTIFIER
            | attribute::NAS_IP_ADDRESS
            | attribute::NAS_IPV6_ADDRESS
            | attribute::EVENT_TIMESTAMP
            | attribute::MESSAGE_AUTHENTICATOR => {}
            _ => return Err(ErrorCause::UnsupportedAttribute),
        }
        if packet.all(kind).nth(1).is_some() {
            return Err(ErrorCause::InvalidRequest);
        }
    }
    Ok(())
}

fn address<const OCTETS: usize>(value: &[u8]) -> Result<IpAddr, ErrorCause>
where
    IpAddr: From<[u8; OCTETS]>,
{
    let octets = <[u8; OCTETS]>::try_from(value).map_err(|_| ErrorCause::InvalidAttributeValue)?;
    Ok(octets.into())
}

/// By how much a request's Event-Timestamp, rounded up, is ahead of our clock.
fn time_ahead(packet: &Packet) -> Duration {
    let Some(sent) = packet.integer(attribute::EVENT_TIMESTAMP) else { return Duration::ZERO };
    Duration::from_secs(u64::from(sent) + 1).saturating_sub(time::unix())
}

fn is_fresh(timestamp: &[u8]) -> bool {
    let Ok(sent) = timestamp.try_into().map(u32::from_be_bytes) else { return false };
    u64::from(sent).abs_diff(time::unix().as_secs()) <= WINDOW.as_secs()
}

fn refused(peer: SocketAddr, reason: &str) {
    count("refused");
    tracing::warn!(target: "auth5g::security", event = "radius_refused", %peer, reason);
    audit::record(|| Line::access_refused("radius", &reason).text("peer", &peer.to_string()));
}
