//! The server's end of the tunnel. It holds a rustls connection, so it cannot be stored.

use std::io::{Read, Write};
use std::sync::Arc;

use rustls::{ConnectionCommon, ServerConfig, ServerConnection};
use zeroize::Zeroizing;

use super::avp::{self, EAP_MESSAGE};
use super::inner::Inner;
use crate::eap::format::{self, Code, method};
use crate::eap::step::{SessionKeys, Step, expect_response};
use crate::eap::tls::framing::{Framing, Received, START};
use crate::eap::tls::{MAX_ROUNDS, drain, export_keys, feed};

/// The bits of the flags that hold the version, which must be 0 (RFC 5281 9.1).
const VERSION: u8 = 0x07;

/// The server's side of one authentication.
pub struct Server {
    identifier: u8,
    rounds: u16,
    connection: ServerConnection,
    framing: Framing,
    /// Why the authentication will fail, once an alert has been sent.
    alert: Option<String>,
}

/// What a Response amounts to.
pub enum Event {
    /// The tunnel has dealt with it. This is never a success, which only the inner method can give.
    Step(Step),
    /// It completes a message of the inner method.
    Inner(Inner),
}

impl Server {
    /// Starts an authentication, and returns EAP-TTLS Start.
    pub fn start(
        identifier: u8,
        config: Arc<ServerConfig>,
        max_packet: usize,
    ) -> Result<(Self, Vec<u8>), rustls::Error> {
        let connection = ServerConnection::new(config)?;
        let framing = Framing::new(max_packet);
        let server = Self { identifier, rounds: 0, connection, framing, alert: None };
        Ok((server, format::packet(Code::Request, identifier, method::TTLS, &[START])))
    }

    /// The identifier of the last Request.
    pub fn identifier(&self) -> u8 {
        self.identifier
    }

    /// Takes a Response.
    pub fn step(&mut self, response: &[u8]) -> Event {
        let data = match expect_response(response, self.identifier, method::TTLS) {
            Ok(packet) => packet.data,
            Err(step) => return Event::Step(step),
        };
        if self.rounds >= MAX_ROUNDS {
            return failure("too many rounds");
        }
        if data.first().is_some_and(|flags| flags & VERSION != 0) {
            return failure("the UE wants another version of EAP-TTLS");
        }
        match self.framing.receive(data) {
            Ok(Received::Reply(data)) => Event::Step(self.request(&data)),
            Ok(Received::Message(records)) => self.process(&records),
            Err(reason) => failure(reason),
        }
    }

    /// Sends an EAP Request of the inner method through the tunnel.
    pub fn tunnel(&mut self, request: &[u8]) -> Step {
        let mut avps = Vec::new();
        avp::append(&mut avps, EAP_MESSAGE, request);
        match self.connection.writer().write_all(&avps) {
            Ok(()) => self.flush(),
            Err(error) => Step::Failure(error.to_string()),
        }
    }

    /// The keys of the tunnel. They prove nothing until the inner method has succeeded.
    pub fn keys(&self) -> Result<SessionKeys, rustls::Error> {
        session_keys(&self.connection)
    }

    fn process(&mut self, records: &[u8]) -> Event {
        if let Some(reason) = &self.alert {
            return failure(reason);
        }
        if records.is_empty() {
            return failure("the UE sent no TLS data");
        }
        let was_handshaking = self.connection.is_handshaking();
        match feed(&mut self.connection, records) {
            Ok(()) => {}
            Err(error @ rustls::Error::AlertReceived(_)) => return failure(&error.to_string()),
            Err(error) if self.connection.wants_write() => {
                self.alert = Some(error.to_string());
                return Event::Step(self.flush());
            }
            Err(error) => return failure(&error.to_string()),
        }
        // In TLS 1.3 the first inner message may come with the peer's Finished. If it does not, an
        // empty Request asks for it.
        let plaintext = self.plaintext(records.len());
        if was_handshaking && plaintext.is_empty() {
            return Event::Step(self.flush());
        }
        Inner::parse(&plaintext).map_or_else(failure, Event::Inner)
    }

    /// Takes what has come through the tunnel.
    fn plaintext(&mut self, capacity: usize) -> Zeroizing<Vec<u8>> {
        let mut plaintext = Zeroizing::new(Vec::with_capacity(capacity));
        // An open connection reports an error when it has no more, and keeps what was read before.
        let _ = self.connection.reader().read_to_end(&mut plaintext);
        plaintext
    }

    fn flush(&mut self) -> Step {
        let first = self.framing.send(drain(&mut self.connection));
        self.request(&first)
    }

    fn request(&mut self, data: &[u8]) -> Step {
        self.identifier = self.identifier.wrapping_add(1);
        self.rounds += 1;
        Step::Request(format::packet(Code::Request, self.identifier, method::TTLS, data))
    }
}

/// Exports the keys of a tunnel, at either end (RFC 5281 8, and RFC 9427 for TLS 1.3).
pub fn session_keys<Side>(
    connection: &ConnectionCommon<Side>,
) -> Result<SessionKeys, rustls::Error> {
    export_keys(connection, b"ttls keying material", method::TTLS)
}

fn failure(reason: &str) -> Event {
    Event::Step(Step::Failure(reason.to_owned()))
}
