//! What the servers of all methods share: their result for each Response, and their first check.

use serde::{Deserialize, Serialize};

use super::format::{Code, Packet};
use crate::keys::Key;

/// The keys that a method exports (RFC 5247).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SessionKeys {
    pub msk: Key<64>,
    /// The first half of the EMSK (TS 33.501 6.1.3.1, B.2.1.1).
    pub k_ausf: Key<32>,
}

/// What a server does about a Response.
#[derive(Debug, PartialEq)]
pub enum Step {
    /// Send this Request.
    Request(Vec<u8>),
    /// The peer is authenticated.
    Success(SessionKeys),
    /// The peer is not authenticated. The text is the reason, for the log.
    Failure(String),
    /// Get a new vector with this RAND and AUTS, and challenge again.
    Resynchronise([u8; 16], [u8; 14]),
    /// The Response is not to the last Request, and changed nothing (RFC 3748 4.1).
    Discard,
}

/// Lets through only a Response of the method to the Request with this identifier.
pub(super) fn expect_response(
    octets: &[u8],
    identifier: u8,
    method: u8,
) -> Result<Packet<'_>, Step> {
    match Packet::parse(octets).filter(|packet| packet.code == Code::Response) {
        None => Err(Step::Failure("not an EAP Response".into())),
        Some(packet) if packet.identifier != identifier => Err(Step::Discard),
        Some(packet) if packet.method != method => {
            Err(Step::Failure("the peer declined the method".into()))
        }
        Some(packet) => Ok(packet),
    }
}
