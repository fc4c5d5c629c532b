//! The messages of EAP-AKA', each a subtype and a list of attributes (RFC 4187 8.1, 10).

use crate::eap::format::{self, Code, Packet, method};
use crate::keys::{Key, hmac_sha256};

pub mod subtype {
    pub const CHALLENGE: u8 = 1;
    pub const AUTHENTICATION_REJECT: u8 = 2;
    pub const SYNCHRONIZATION_FAILURE: u8 = 4;
    pub const NOTIFICATION: u8 = 12;
    pub const CLIENT_ERROR: u8 = 14;
}

pub const AT_RAND: u8 = 1;
pub const AT_AUTN: u8 = 2;
pub const AT_RES: u8 = 3;
pub const AT_AUTS: u8 = 4;
pub const AT_MAC: u8 = 11;
pub const AT_NOTIFICATION: u8 = 12;
pub const AT_CLIENT_ERROR_CODE: u8 = 22;
pub const AT_KDF_INPUT: u8 = 23;
pub const AT_KDF: u8 = 24;
pub const AT_CHECKCODE: u8 = 134;
pub const AT_RESULT_IND: u8 = 135;

/// An unknown attribute of this type or above is ignored.
const SKIPPABLE: u8 = 128;

/// The one key derivation function there is.
pub const KDF: u16 = 1;

pub const NOTIFY_SUCCESS: u16 = 32768;
pub const NOTIFY_GENERAL_FAILURE: u16 = 16384;

/// The length of the MAC, which follows two reserved octets in the value of AT_MAC.
const MAC_LEN: usize = 16;

/// A received message.
pub struct Message<'a> {
    pub subtype: u8,
    octets: &'a [u8],
    attributes: Vec<Attribute<'a>>,
}

struct Attribute<'a> {
    kind: u8,
    /// Where the value starts in the packet.
    offset: usize,
    value: &'a [u8],
}

impl<'a> Message<'a> {
    pub fn parse(packet: &Packet<'a>) -> Result<Self, &'static str> {
        let [subtype, _, _, rest @ ..] = packet.data else { return Err("the header is cut short") };
        let mut rest = rest;
        let mut attributes = Vec::<Attribute<'_>>::new();
        while let [kind, words, ..] = *rest {
            let length = 4 * usize::from(words);
            let value = rest.get(2..length).ok_or("an attribute has an impossible length")?;
            if kind != AT_KDF && attributes.iter().any(|earlier| earlier.kind == kind) {
                return Err("an attribute is repeated");
            }
            attributes.push(Attribute {
                kind,
                offset: packet.octets.len() - rest.len() + 2,
                value,
            });
            rest = &rest[length..];
        }
        if !rest.is_empty() {
            return Err("an attribute is cut short");
        }
        Ok(Self { subtype: *subtype, octets: packet.octets, attributes })
    }

    /// The value of an attribute, from its third octet on.
    pub fn get(&self, kind: u8) -> Option<&'a [u8]> {
        self.all(kind).next()
    }

    /// The values of all attributes of a type. Only AT_KDF may occur more than once.
    pub fn all(&self, kind: u8) -> impl Iterator<Item = &'a [u8]> {
        self.attributes.iter().filter(move |found| found.kind == kind).map(|found| found.value)
    }

    /// The leading 16-bit field of an attribute, and what follows it.
    pub fn field(&self, kind: u8) -> Option<(u16, &'a [u8])> {
        let (field, rest) = self.get(kind)?.split_first_chunk()?;
        Some((u16::from_be_bytes(*field), rest))
    }

    /// Whether every attribute is expected here or may be skipped.
    pub fn has_only(&self, expected: &[u8]) -> bool {
        self.attributes
            .iter()
            .all(|found| found.kind >= SKIPPABLE || expected.contains(&found.kind))
    }

    /// Checks AT_MAC over the octets as they were received.
    pub fn is_signed_by(&self, k_aut: &Key<32>) -> bool {
        let Some(mac) = self.attributes.iter().find(|found| found.kind == AT_MAC) else {
            return false;
        };
        if mac.value.len() != 2 + MAC_LEN {
            return false;
        }
        // The MAC covers the whole packet, with zeros in its own place.
        let (before, rest) = self.octets.split_at(mac.offset + 2);
        let (received, after) = rest.split_at(MAC_LEN);
        let expected = hmac_sha256(k_aut.expose(), [before, &[0; MAC_LEN], after]);
        expected.part::<0, MAC_LEN>().matches(received)
    }
}

/// A message to send.
pub struct Builder {
    code: Code,
    identifier: u8,
    data: Vec<u8>,
}

impl Builder {
    pub fn new(code: Code, identifier: u8, subtype: u8) -> Self {
        Self { code, identifier, data: vec![subtype, 0, 0] }
    }

    /// Adds an attribute whose value is a 16-bit field (reserved, a length or a code), then `rest`.
    pub fn with(self, kind: u8, field: u16, rest: &[u8]) -> Self {
        self.with_value(kind, &[&field.to_be_bytes(), rest].concat())
    }

    /// Adds an attribute of at most 1018 octets, and pads it.
    pub fn with_value(mut self, kind: u8, value: &[u8]) -> Self {
        let words = (2 + value.len()).div_ceil(4);
        let end = self.data.len() + 4 * words;
        self.data.extend([kind, words as u8].iter().chain(value));
        self.data.resize(end, 0);
        self
    }

    /// Ends the message without AT_MAC.
    pub fn finish(self) -> Vec<u8> {
        format::packet(self.code, self.identifier, method::AKA_PRIME, &self.data)
    }

    /// Ends the message with AT_MAC.
    pub fn sign(self, k_aut: &Key<32>) -> Vec<u8> {
        let mut octets = self.with(AT_MAC, 0, &[0; MAC_LEN]).finish();
        let mac = hmac_sha256(k_aut.expose(), [&octets[..]]);
        let start = octets.len() - MAC_LEN;
        octets[start..].copy_from_slice(&mac.expose()[..MAC_LEN]);
        octets
    }
}

#[cfg(test)]
mod tests {
    use super::{AT_KDF, AT_RES, Builder, Code, Key, Message, Packet, subtype};

    fn response() -> Builder {
        Builder::new(Code::Response, 1, subtype::CHALLENGE)
    }

    fn parse(octets: &[u8]) -> Result<Message<'_>, &'static str> {
        Message::parse(&Packet::parse(octets).unwrap())
    }

    #[test]
    fn an_attribute_is_padded_to_whole_words() {
        let octets = response().with(AT_RES, 8, &[0xff]).finish();
        assert_eq!(octets[8..], [AT_RES, 2, 0, 8, 0xff, 0, 0, 0]);
    }

    #[test]
    fn only_at_kdf_may_be_repeated() {
        assert!(parse(&response().with(AT_KDF, 1, &[]).with(AT_KDF, 2, &[]).finish()).is_ok());
        assert!(parse(&response().with(AT_RES, 0, &[]).with(AT_RES, 0, &[]).finish()).is_err());
    }

    #[test]
    fn the_mac_covers_the_eap_header() {
        let k_aut = Key::new([7; 32]);
        let mut octets = response().sign(&k_aut);
        assert!(parse(&octets).unwrap().is_signed_by(&k_aut));
        octets[1] += 1;
        assert!(!parse(&octets).unwrap().is_signed_by(&k_aut));
    }
}
