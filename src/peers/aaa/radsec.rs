//! RADIUS on one TLS connection (RFC 6614, RFC 6613).

use std::collections::{HashMap, VecDeque};
use std::net::SocketAddr;

use futures::FutureExt;

use super::dialogue::{Caller, Dialogue, Event, Frame, LinkError, Responder, too_many_requests};
use super::radius_request::{RadiusAnswer, RadiusRequest};
use crate::radius::{Hiding, MAX_PACKET, Packet, Received, code};

/// TLS protects the packets, so the secret is this constant (RFC 6614 2.3).
const SECRET: &[u8] = b"radsec";

/// The identifier that is kept for Status-Server (RFC 6613 2.6.5).
const PROBE: u8 = 0;

const MIN_PACKET: usize = 20;

/// Such a packet ends the connection (RFC 6613 2.6.4).
const NOT_GENUINE: LinkError =
    LinkError::Violation("a packet has a wrong authenticator or no Message-Authenticator");

pub(super) struct RadSec {
    peer: SocketAddr,
    responder: Responder<(SocketAddr, Packet), Packet>,
    /// The longest unused comes first, so that a late answer meets no new request.
    free: VecDeque<u8>,
    pending: HashMap<u8, Pending>,
    probe_authenticator: [u8; 16],
}

struct Pending {
    authenticator: [u8; 16],
    caller: Caller<RadiusAnswer>,
}

impl RadSec {
    pub(super) fn new(
        peer: SocketAddr,
        responder: Responder<(SocketAddr, Packet), Packet>,
    ) -> Self {
        let free = (PROBE + 1..=u8::MAX).collect();
        Self { peer, responder, free, pending: HashMap::new(), probe_authenticator: [0; 16] }
    }

    /// The identifiers of abandoned requests are the last to be used again.
    fn free_identifier(&mut self) -> Option<u8> {
        if self.free.is_empty() {
            let abandoned = self.pending.extract_if(|_, pending| pending.caller.is_closed());
            self.free.extend(abandoned.map(|(identifier, _)| identifier));
        }
        self.free.pop_front()
    }

    fn take_answer(&mut self, received: &Received<'_>) -> Result<Event, LinkError> {
        let Some(Pending { authenticator, caller }) = self.pending.remove(&received.identifier)
        else {
            return Ok(Event::Done);
        };
        self.free.push_back(received.identifier);
        let packet = received.verify_response(&authenticator, SECRET).ok_or(NOT_GENUINE)?;
        let hiding = Hiding { secret: SECRET, authenticator: &authenticator };
        // The request may just have been abandoned.
        let _ = caller.send(Ok(RadiusAnswer::new(packet, hiding)));
        Ok(Event::Done)
    }

    fn take_request(&self, received: &Received<'_>) -> Result<Event, LinkError> {
        let request = received.verify_request(SECRET).ok_or(NOT_GENUINE)?;
        let Received { identifier, authenticator, .. } = *received;
        let encode = move |answer: Option<Packet>| {
            answer?.encode(identifier, &authenticator, SECRET).map(Frame::new)
        };
        Ok(Event::Asked((self.responder)((self.peer, request)).map(encode).boxed()))
    }
}

impl Dialogue for RadSec {
    type Request = RadiusRequest;
    type Answer = RadiusAnswer;

    fn length([_, _, high, low]: [u8; 4]) -> Result<usize, LinkError> {
        Some(usize::from(u16::from_be_bytes([high, low])))
            .filter(|length| (MIN_PACKET..=MAX_PACKET).contains(length))
            .ok_or(LinkError::Violation("the length of a packet is impossible"))
    }

    fn probe(&mut self) -> Option<Frame> {
        self.probe_authenticator = rand::random();
        Packet::new(code::STATUS_SERVER)
            .encode(PROBE, &self.probe_authenticator, SECRET)
            .map(Frame::new)
    }

    fn request(&mut self, request: RadiusRequest, caller: Caller<RadiusAnswer>) -> Option<Frame> {
        let Some(identifier) = self.free_identifier() else {
            let _ = caller.send(Err(too_many_requests()));
            return None;
        };
        let authenticator = rand::random();
        match request.encode(identifier, Hiding { secret: SECRET, authenticator: &authenticator }) {
            Ok(octets) => {
                self.pending.insert(identifier, Pending { authenticator, caller });
                Some(Frame::new(octets))
            }
            Err(problem) => {
                self.free.push_front(identifier);
                let _ = caller.send(Err(problem));
                None
            }
        }
    }

    fn receive(&mut self, frame: &[u8]) -> Result<Event, LinkError> {
        let received =
            Received::parse(frame).ok_or(LinkError::Violation("a packet is malformed"))?;
        match received.code {
            code::DISCONNECT_REQUEST | code::COA_REQUEST => self.take_request(&received),
            _ if received.identifier == PROBE => {
                let is_answer = received.answers_status_server(&self.probe_authenticator, SECRET);
                Ok(if is_answer { Event::ProbeAnswered } else { Event::Done })
            }
            kind if code::answers_access_request(kind) => self.take_answer(&received),
            _ => Ok(Event::Done),
        }
    }

    fn fail_over(&mut self) {
        self.free.extend(self.pending.drain().map(|(identifier, _)| identifier));
    }
}
