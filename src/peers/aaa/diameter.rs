//! The base protocol on one connection to a Diameter peer (RFC 6733 5).

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering};

use futures::FutureExt;
use futures::future::ready;
use tokio::sync::watch;

use super::dialogue::{Caller, Dialogue, Event, Frame, LinkError, Responder, too_many_requests};
use crate::diameter::dictionary::{application, avp, command, result, value};
use crate::diameter::{Avps, Identity, Message};
use crate::sbi::{Cause, time};

/// The most requests that wait for their answers on one connection.
const MAX_PENDING: usize = 4096;

/// An End-to-End Identifier. It starts with the low bits of the time, so that a restart repeats
/// none (RFC 6733 3).
pub(super) fn end_to_end() -> u32 {
    static NEXT: LazyLock<AtomicU32> = LazyLock::new(|| {
        AtomicU32::new(((time::unix().as_secs() as u32) << 20) | (rand::random::<u32>() >> 12))
    });
    NEXT.fetch_add(1, Ordering::Relaxed)
}

pub(super) struct Diameter {
    identity: Identity,
    address: IpAddr,
    responder: Responder<Message, Message>,
    /// Is told the Origin-Host of the peer.
    peer_host: watch::Sender<String>,
    hop_by_hop: u32,
    pending: HashMap<u32, Caller<Message>>,
}

impl Diameter {
    pub(super) fn new(
        identity: Identity,
        address: IpAddr,
        responder: Responder<Message, Message>,
        peer_host: watch::Sender<String>,
    ) -> Self {
        Self {
            identity,
            address,
            responder,
            peer_host,
            hop_by_hop: rand::random(),
            pending: HashMap::new(),
        }
    }

    fn encode_request(&mut self, request: &mut Message) -> Option<Frame> {
        self.hop_by_hop = self.hop_by_hop.wrapping_add(1);
        request.hop_by_hop = self.hop_by_hop;
        request.encode()
    }

    fn base_request(&mut self, command: u32, avps: Avps) -> Option<Frame> {
        let mut request = Message::request(application::BASE, command, avps);
        request.end_to_end = end_to_end();
        self.encode_request(&mut request)
    }

    fn take_request(&self, request: Message) -> Event {
        let success = || self.identity.answer(&request, result::SUCCESS, |avps| avps).encode();
        match request.command {
            command::DEVICE_WATCHDOG => Event::Asked(ready(success()).boxed()),
            command::DISCONNECT_PEER => Event::Leaving {
                answer: success(),
                wants_rest: request.avps.integer(avp::DISCONNECT_CAUSE) != Some(value::REBOOTING),
            },
            _ => Event::Asked((self.responder)(request).map(|answer| answer?.encode()).boxed()),
        }
    }

    fn take_answer(&mut self, answer: Message) -> Result<Event, LinkError> {
        if let Some(caller) = self.pending.remove(&answer.hop_by_hop) {
            // The request may just have been abandoned.
            let _ = caller.send(Ok(answer));
            return Ok(Event::Done);
        }
        Ok(match answer.command {
            command::CAPABILITIES_EXCHANGE => {
                self.take_capabilities(&answer)?;
                Event::GreetingAnswered
            }
            command::DEVICE_WATCHDOG => Event::ProbeAnswered,
            command::DISCONNECT_PEER => Event::Leaving { answer: None, wants_rest: false },
            _ => Event::Done,
        })
    }

    fn take_capabilities(&self, answer: &Message) -> Result<(), LinkError> {
        let Some((code, host)) = answer.result_code().zip(answer.avps.text(avp::ORIGIN_HOST))
        else {
            return Err(LinkError::Violation("the CEA lacks Result-Code or Origin-Host"));
        };
        if code != result::SUCCESS {
            return Err(LinkError::Refused(code));
        }
        if !answer.avps.has_common_application() {
            return Err(LinkError::Violation(
                "the peer has neither EAP nor NASREQ, and is no relay",
            ));
        }
        self.peer_host.send_replace(host.to_owned());
        Ok(())
    }
}

impl Dialogue for Diameter {
    type Request = Message;
    type Answer = Message;

    fn length(start: [u8; 4]) -> Result<usize, LinkError> {
        Ok(Message::length(start)?)
    }

    fn greeting(&mut self) -> Option<Frame> {
        let avps = self.identity.origin(None).with_capabilities(self.address);
        self.base_request(command::CAPABILITIES_EXCHANGE, avps)
    }

    fn farewell(&mut self) -> Option<Frame> {
        let avps = self.identity.origin(None).with_integer(avp::DISCONNECT_CAUSE, value::REBOOTING);
        self.base_request(command::DISCONNECT_PEER, avps)
    }

    fn probe(&mut self) -> Option<Frame> {
        self.base_request(command::DEVICE_WATCHDOG, self.identity.origin(None))
    }

    fn request(&mut self, mut request: Message, caller: Caller<Message>) -> Option<Frame> {
        if self.pending.len() >= MAX_PENDING {
            self.pending.retain(|_, caller| !caller.is_closed());
        }
        let problem = match self.encode_request(&mut request) {
            Some(frame) if self.pending.len() < MAX_PENDING => {
                self.pending.insert(request.hop_by_hop, caller);
                return Some(frame);
            }
            Some(_) => too_many_requests(),
            None => Cause::MandatoryIeIncorrect.because("the EAP message is too long for Diameter"),
        };
        let _ = caller.send(Err(problem));
        None
    }

    fn receive(&mut self, frame: &[u8]) -> Result<Event, LinkError> {
        let message = Message::parse(frame)?;
        if message.is_request() {
            Ok(self.take_request(message))
        } else {
            self.take_answer(message)
        }
    }

    fn fail_over(&mut self) {
        self.pending.clear();
    }
}
