//! The peer of EAP-TTLS (RFC 5281), with PAP as its inner method.

use std::io::Write;
use std::sync::Arc;

use rustls::{ClientConfig, ClientConnection};

use crate::eap::tls::framing::{Framing, Received, START};
use crate::eap::ttls::avp;
use crate::eap::{self, SessionKeys, tls, ttls};
use crate::lab::error::Error;
use crate::lab::names::PASSWORD;

/// PAP hides the length of a password in blocks of this size (RFC 5281 11.2.5).
const PASSWORD_BLOCK: usize = 16;

/// The UE's state in one EAP-TTLS conversation.
pub(super) struct TtlsPeer {
    connection: ClientConnection,
    framing: Framing,
}

impl TtlsPeer {
    /// Opens a connection, if `data` is that of the server's Start. The credentials leave only
    /// once the server has proved itself.
    pub(super) fn start(config: Arc<ClientConfig>, user: &str, data: &[u8]) -> Option<Self> {
        if data.first()? & START == 0 {
            return None;
        }
        let mut password = PASSWORD.as_bytes().to_vec();
        password.resize(password.len().next_multiple_of(PASSWORD_BLOCK), 0);
        let mut avps = Vec::new();
        avp::append(&mut avps, avp::USER_NAME, user.as_bytes());
        avp::append(&mut avps, avp::USER_PASSWORD, &password);

        let mut connection = ClientConnection::new(config, "localhost".try_into().ok()?).ok()?;
        connection.writer().write_all(&avps).ok()?;
        Some(Self { connection, framing: Framing::new(eap::MAX_PACKET) })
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
        if tls::feed(&mut self.connection, &records).is_ok() && !self.connection.is_handshaking() {
            *keys = ttls::session_keys(&self.connection).ok();
        }
        Ok(self.flush())
    }

    /// The data of a response with whatever the connection has to send.
    pub(super) fn flush(&mut self) -> Vec<u8> {
        self.framing.send(tls::drain(&mut self.connection))
    }
}
