//! The packet format (RFC 3748 4).

/// The longest packet that NAS carries (TS 24.501 9.11.2.2).
pub const MAX_PACKET: usize = 1500;

/// The values of the Type field.
pub mod method {
    pub const IDENTITY: u8 = 1;
    pub const NOTIFICATION: u8 = 2;
    pub const NAK: u8 = 3;
    pub const MD5: u8 = 4;
    pub const TLS: u8 = 13;
    pub const TTLS: u8 = 21;
    pub const AKA_PRIME: u8 = 50;
}

/// The kind of a packet.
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
    /// The method type. It is zero for Success and Failure, which have none.
    pub method: u8,
    pub data: &'a [u8],
    /// The whole packet, without any padding after it.
    pub octets: &'a [u8],
}

impl<'a> Packet<'a> {
    /// Returns `None` if the packet is cut short or has an unknown code.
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

/// Encodes a Request or a Response.
pub fn packet(code: Code, identifier: u8, method: u8, data: &[u8]) -> Vec<u8> {
    let [high, low] = (data.len() as u16).saturating_add(5).to_be_bytes();
    [&[code as u8, identifier, high, low, method], data].concat()
}

/// Encodes a Success or a Failure, which repeats the identifier of the last Response.
pub fn verdict(code: Code, identifier: u8) -> Vec<u8> {
    vec![code as u8, identifier, 0, 4]
}

#[cfg(test)]
mod tests {
    use super::{Code, Packet, method, packet};

    #[test]
    fn padding_after_the_length_is_ignored() {
        let mut octets = packet(Code::Response, 7, method::IDENTITY, b"ue");
        assert_eq!(octets, b"\x02\x07\x00\x07\x01ue");
        octets.extend([0; 3]);
        let read = Packet::parse(&octets).unwrap();
        assert_eq!((read.data, read.octets.len()), (&b"ue"[..], 7));
    }

    #[test]
    fn malformed_packets_are_refused() {
        assert!(Packet::parse(&[2, 0, 0, 6, 1]).is_none(), "it is shorter than its length");
        assert!(Packet::parse(&[3, 0, 0, 3]).is_none(), "its length is less than a header");
        assert!(Packet::parse(&[2, 0, 0, 4]).is_none(), "a Response has a type");
        assert!(Packet::parse(&[5, 0, 0, 4]).is_none(), "its code is unknown");
    }
}
