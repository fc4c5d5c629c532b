//! The server's state machine. It holds a rustls connection, so it cannot be stored between rounds.

use std::io::Write;
use std::sync::Arc;

use rustls::{ProtocolVersion, ServerConfig, ServerConnection};

use super::connection::{drain, feed, session_keys};
use super::framing::{Framing, Received, START};
use crate::eap::format::{self, Code, method};
use crate::eap::step::{SessionKeys, Step, expect_response};

/// The most Requests after the Start. That is enough for the longest messages, in the smallest
/// fragments that a sane peer would choose.
pub(crate) const MAX_ROUNDS: u16 = 512;

/// The server's side of one authentication.
pub struct Server {
    identifier: u8,
    rounds: u16,
    connection: ServerConnection,
    framing: Framing,
    state: State,
}

enum State {
    Handshaking,
    /// Our last flight has been sent, and its acknowledgement ends the authentication.
    Finished(SessionKeys),
    /// An alert has been sent, or the authentication is over.
    Failing(String),
}

impl Server {
    /// Starts an authentication, and returns EAP-TLS Start. The configuration must demand a client
    /// certificate.
    pub fn start(
        identifier: u8,
        config: Arc<ServerConfig>,
        max_packet: usize,
    ) -> Result<(Self, Vec<u8>), rustls::Error> {
        let connection = ServerConnection::new(config)?;
        let server = Self {
            identifier,
            rounds: 0,
            connection,
            framing: Framing::new(max_packet),
            state: State::Handshaking,
        };
        Ok((server, format::packet(Code::Request, identifier, method::TLS, &[START])))
    }

    /// The identifier of the last Request.
    pub fn identifier(&self) -> u8 {
        self.identifier
    }

    /// The peer's own certificate, once it has been verified.
    pub fn peer_certificate(&self) -> Option<&[u8]> {
        Some(self.connection.peer_certificates()?.first()?)
    }

    /// Takes a Response, and says what to do next.
    pub fn step(&mut self, response: &[u8]) -> Step {
        let step = match expect_response(response, self.identifier, method::TLS) {
            Err(step) => step,
            Ok(_) if self.rounds == MAX_ROUNDS => Step::Failure("too many rounds".into()),
            Ok(packet) => match self.framing.receive(packet.data) {
                Ok(Received::Reply(data)) => self.request(&data),
                Ok(Received::Message(records)) => self.process(&records),
                Err(reason) => Step::Failure(reason.into()),
            },
        };
        if matches!(step, Step::Success(_) | Step::Failure(_)) {
            self.state = State::Failing("the run is over".into());
        }
        step
    }

    /// Answers a whole message from the peer. An empty one is an acknowledgement.
    fn process(&mut self, records: &[u8]) -> Step {
        match &self.state {
            State::Failing(reason) => return Step::Failure(reason.clone()),
            State::Finished(keys) if records.is_empty() => return Step::Success(keys.clone()),
            State::Finished(_) => {
                return Step::Failure("the UE refused the end of the handshake".into());
            }
            State::Handshaking if records.is_empty() => {
                return Step::Failure("the UE sent no TLS data".into());
            }
            State::Handshaking => {}
        }
        match self.handshake(records) {
            Ok(()) => {}
            Err(error @ rustls::Error::AlertReceived(_)) => {
                return Step::Failure(error.to_string());
            }
            // RFC 9190 2.1.4: the alert goes out in a Request, and Failure follows its Response.
            Err(error) if self.connection.wants_write() => {
                self.state = State::Failing(error.to_string());
            }
            Err(error) => return Step::Failure(error.to_string()),
        }
        let first = self.framing.send(drain(&mut self.connection));
        self.request(&first)
    }

    /// Carries the handshake on, and exports the keys once it is complete.
    fn handshake(&mut self, records: &[u8]) -> Result<(), rustls::Error> {
        feed(&mut self.connection, records)?;
        if self.connection.is_handshaking() {
            return Ok(());
        }
        self.connection.peer_certificates().ok_or(rustls::Error::NoCertificatesPresented)?;
        if self.connection.protocol_version() != Some(ProtocolVersion::TLSv1_2) {
            // One zero octet of data is the protected success indication (RFC 9190 2.5).
            self.connection
                .writer()
                .write_all(&[0])
                .map_err(|error| rustls::Error::General(error.to_string()))?;
        }
        self.state = State::Finished(session_keys(&self.connection)?);
        Ok(())
    }

    fn request(&mut self, data: &[u8]) -> Step {
        self.identifier = self.identifier.wrapping_add(1);
        self.rounds += 1;
        Step::Request(format::packet(Code::Request, self.identifier, method::TLS, data))
    }
}
