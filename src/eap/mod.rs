//! EAP (RFC 3748) and its two methods in 5G. Octets in, octets out: no sockets and no clock.

pub mod aka;
pub mod tls;

use serde::{Deserialize, Serialize};

use crate::keys::Key;

/// The most that NAS carries (TS 24.501 9.11.2.2).
pub const MAX_PACKET: usize = 1500;

/// Method types.
pub mod method {
    pub const IDENTITY: u8 = 1;
    pub const NOTIFICATION: u8 = 2;
    pub const NAK: u8 = 3;
    pub const MD5: u8 = 4;
    pub const TLS: u8 = 13;
    pub const AKA_PRIME: u8 = 50;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Request = 1,
    Response = 2,
    Success = 3,
    Failure = 4,
}

/// A packet, borrowed from the octets received.
#[derive(Clone, Copy)]
pub struct Packet<'a> {
    pub code: Code,
    pub identifier: u8,
    /// Zero for Success and Failure, which have none.
    pub method: u8,
    pub data: &'a [u8],
    /// The whole packet, without any padding after it.
    pub octets: &'a [u8],
}

impl<'a> Packet<'a> {
    pub fn parse(octets: &'a [u8]) -> Option<Self> {
        let &[code, identifier, high, low] = octets.first_chunk()?;
        let octets = octets.get(..usize::from(u16::from_be_bytes([high, low])))?;
        let (code, method, data) = match (code, octets.get(4..)?) {
            (1, [method, data @ ..]) => (Code::Request, *method, data),
            (2, [method, data @ ..]) => (Code::Response, *method, data),
            (3, data) => (Code::Success, 0, data),
            (4, data) => (Code::Failure, 0, data),
            _ => return None,
        };
        Some(Self { code, identifier, method, data, octets })
    }
}

/// A Request or a Response.
pub fn packet(code: Code, identifier: u8, method: u8, data: &[u8]) -> Vec<u8> {
    let [high, low] = (data.len() as u16).saturating_add(5).to_be_bytes();
    [&[code as u8, identifier, high, low, method], data].concat()
}

/// A Success or a Failure, which repeats the identifier of the last Response.
pub fn verdict(code: Code, identifier: u8) -> Vec<u8> {
    vec![code as u8, identifier, 0, 4]
}

/// What a method exports (RFC 5247).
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
    Success(SessionKeys),
    /// With the reason, for the log.
    Failure(String),
    /// Get a new vector with this RAND and AUTS, and challenge again.
    Resynchronise([u8; 16], [u8; 14]),
    /// It answers another Request than the last, and changed nothing (RFC 3748 4.1).
    Discard,
}

/// Lets through only a Response of the method to the Request with this identifier.
fn expect_response(octets: &[u8], identifier: u8, method: u8) -> Result<Packet<'_>, Step> {
    match Packet::parse(octets).filter(|packet| packet.code == Code::Response) {
        None => Err(Step::Failure("not an EAP Response".into())),
        Some(packet) if packet.identifier != identifier => Err(Step::Discard),
        Some(packet) if packet.method != method => {
            Err(Step::Failure("the peer declined the method".into()))
        }
        Some(packet) => Ok(packet),
    }
}
