//! The peer of EAP-TLS (RFC 5216, RFC 9190).

use std::io::Read;
use std::sync::Arc;

use rustls::{ClientConfig, ClientConnection, ProtocolVersion};

use crate::eap::tls::framing::{Framing, Received, START};
use crate::eap::{SessionKeys, tls};
use crate::lab::error::Error;

/// The largest packet that the UE sends. It is small, so that even the lab's short certificates
/// are fragmented.
const MAX_PACKET: usize = 400;

/// The UE's state in one EAP-TLS conversation.
pub(super) struct TlsPeer {
    connection: ClientConnection,
    framing: Framing,
}

impl TlsPeer {
    /// Opens a connection, if `data` is that of the server's Start.
    pub(super) fn start(config: Arc<ClientConfig>, data: &[u8]) -> Option<Self> {
        if data.first()? & START == 0 {
            return None;
        }
        let connection = ClientConnection::new(config, "localhost".try_into().ok()?).ok()?;
        Some(Self { connection, framing: Framing::new(MAX_PACKET) })
    }

    /// Returns the data of the response. If the request completes the handshake, this also sets
    /// `keys`.
    pub(super) fn respond(
        &mut self,
        data: &[u8],
        keys: &mut Option<SessionKeys>,
    ) -> Result<Vec<u8>, Error> {
        let records = match self.framing.receive(data).map_err(Error::Protocol)? {
            Received::Reply(data) => return Ok(data),
            Received::Message(records) => records,
        };
        // A TLS error does not end the conversation: there is an alert to send or to acknowledge.
        if tls::feed(&mut self.connection, &records).is_ok() && self.is_accepted() {
            *keys = tls::session_keys(&self.connection).ok();
        }
        Ok(self.flush())
    }

    /// The data of a response with whatever the connection has to send.
    pub(super) fn flush(&mut self) -> Vec<u8> {
        self.framing.send(tls::drain(&mut self.connection))
    }

    /// Whether the server has taken our certificate. With TLS 1.3 only an octet of application data
    /// says so (RFC 9190 2.5).
    fn is_accepted(&mut self) -> bool {
        if self.connection.is_handshaking() {
            return false;
        }
        if self.connection.protocol_version() == Some(ProtocolVersion::TLSv1_2) {
            return true;
        }
        let mut indication = [0xff];
        self.connection.reader().read_exact(&mut indication).is_ok() && indication == [0]
    }
}
