//! The packet format and its authenticators.

use hmac::{Hmac, KeyInit, Mac};
use md5::{Digest, Md5};
use subtle::ConstantTimeEq;

use super::attribute::{EAP_MESSAGE, MESSAGE_AUTHENTICATOR, VENDOR_SPECIFIC};
use super::code;

pub const MAX_PACKET: usize = 4096;
const MAX_VALUE: usize = 253;
const HEADER: usize = 20;

/// A code and attributes. Message-Authenticator is added when it is encoded.
#[derive(Clone, PartialEq, Eq)]
pub struct Packet {
    pub code: u8,
    attributes: Vec<(u8, Vec<u8>)>,
}

impl Packet {
    pub fn new(code: u8) -> Self {
        Self { code, attributes: Vec::new() }
    }

    pub fn with(mut self, kind: u8, value: &[u8]) -> Self {
        self.attributes.push((kind, value.to_vec()));
        self
    }

    /// Adds an EAP packet in as many attributes as it needs (RFC 3579 3.1).
    pub fn with_eap(self, eap: &[u8]) -> Self {
        eap.chunks(MAX_VALUE).fold(self, |packet, chunk| packet.with(EAP_MESSAGE, chunk))
    }

    /// Adds a vendor's attribute (RFC 2865 5.26).
    pub fn with_vendor(self, vendor: u32, kind: u8, value: &[u8]) -> Self {
        // A value too long for this length is too long for the attribute, and fails `encode`.
        let head = [kind, (value.len() as u8).wrapping_add(2)];
        self.with(VENDOR_SPECIFIC, &[&vendor.to_be_bytes()[..], &head, value].concat())
    }

    pub fn get_vendor(&self, vendor: u32, wanted: u8) -> Option<&[u8]> {
        let vendor = vendor.to_be_bytes();
        let lists = self.all(VENDOR_SPECIFIC).filter_map(|value| value.strip_prefix(&vendor));
        let mut all = lists.filter_map(attributes).flatten();
        all.find(|(kind, _)| *kind == wanted).map(|(_, value)| value)
    }

    pub fn get(&self, kind: u8) -> Option<&[u8]> {
        self.all(kind).next()
    }

    pub fn all(&self, kind: u8) -> impl Iterator<Item = &[u8]> {
        self.attributes.iter().filter(move |(found, _)| *found == kind).map(|(_, value)| &value[..])
    }

    /// The value of an attribute that holds an integer, if it has that form.
    pub fn integer(&self, kind: u8) -> Option<u32> {
        Some(u32::from_be_bytes(self.get(kind)?.try_into().ok()?))
    }

    /// The type and value of each attribute, in their order.
    pub fn attributes(&self) -> impl Iterator<Item = (u8, &[u8])> {
        self.attributes.iter().map(|(kind, value)| (*kind, &value[..]))
    }

    /// The EAP packet, joined from its attributes. It is empty if there is none.
    pub fn eap(&self) -> Vec<u8> {
        self.all(EAP_MESSAGE).flatten().copied().collect()
    }

    /// Encodes and signs the packet. Returns `None` if a value or the whole is too long.
    ///
    /// `authenticator` is random for an Access-Request, zero for a request of RFC 5176, and that
    /// of the request for a response.
    pub fn encode(
        &self,
        identifier: u8,
        authenticator: &[u8; 16],
        secret: &[u8],
    ) -> Option<Vec<u8>> {
        // Message-Authenticator goes first, which defeats the attack of CVE-2024-3596.
        let head = [
            &[self.code, identifier, 0, 0],
            &authenticator[..],
            &[MESSAGE_AUTHENTICATOR, 18],
            &[0; 16],
        ];
        let mut octets = head.concat();
        for (kind, value) in
            self.attributes.iter().filter(|(kind, _)| *kind != MESSAGE_AUTHENTICATOR)
        {
            octets.extend([*kind, u8::try_from(value.len() + 2).ok()?].iter().chain(value));
        }
        if octets.len() > MAX_PACKET {
            return None;
        }
        let length = octets.len() as u16;
        octets[2..4].copy_from_slice(&length.to_be_bytes());
        let signature = hmac_md5(secret, &octets);
        octets[HEADER + 2..HEADER + 18].copy_from_slice(&signature);
        if !code::has_random_authenticator(self.code) {
            let digest = md5(&octets, secret);
            octets[4..HEADER].copy_from_slice(&digest);
        }
        Some(octets)
    }
}

/// Whether a packet must have a Message-Authenticator.
#[derive(Clone, Copy, PartialEq)]
enum Signature {
    Required,
    Optional,
}

/// A datagram that is well formed, but not yet known to be genuine.
pub struct Received<'a> {
    pub code: u8,
    pub identifier: u8,
    pub authenticator: [u8; 16],
    octets: &'a [u8],
    attributes: Vec<(u8, &'a [u8])>,
}

impl<'a> Received<'a> {
    pub fn parse(datagram: &'a [u8]) -> Option<Self> {
        let &[code, identifier, high, low, authenticator @ ..] =
            datagram.first_chunk::<HEADER>()?;
        let length = usize::from(u16::from_be_bytes([high, low]));
        if length > MAX_PACKET {
            return None;
        }
        let octets = datagram.get(..length)?;
        Some(Self {
            code,
            identifier,
            authenticator,
            octets,
            attributes: attributes(octets.get(HEADER..)?)?,
        })
    }

    /// The packet, if this is a response to the request with that authenticator.
    /// Message-Authenticator is required, with or without EAP.
    pub fn verify_response(&self, request: &[u8; 16], secret: &[u8]) -> Option<Packet> {
        if code::has_random_authenticator(self.code) {
            return None;
        }
        self.verify(request, secret, Signature::Required)
    }

    /// Whether this answers the Status-Server with that authenticator. Such an answer grants
    /// nothing, and need not have a Message-Authenticator (RFC 5997 5).
    pub fn answers_status_server(&self, request: &[u8; 16], secret: &[u8]) -> bool {
        !code::has_random_authenticator(self.code)
            && self.verify(request, secret, Signature::Optional).is_some()
    }

    /// The packet, if this is a genuine request. One of RFC 5176 is signed as a whole, so
    /// Message-Authenticator is optional in it.
    pub fn verify_request(&self, secret: &[u8]) -> Option<Packet> {
        match self.code {
            code::ACCESS_REQUEST | code::STATUS_SERVER => {
                self.verify(&self.authenticator, secret, Signature::Required)
            }
            _ => self.verify(&[0; 16], secret, Signature::Optional),
        }
    }

    /// Checks the Authenticator field and Message-Authenticator, both of which were computed with
    /// `authenticator` in the header.
    fn verify(
        &self,
        authenticator: &[u8; 16],
        secret: &[u8],
        signature: Signature,
    ) -> Option<Packet> {
        let mut signed = self.octets.to_vec();
        signed[4..HEADER].copy_from_slice(authenticator);
        if !code::has_random_authenticator(self.code)
            && !bool::from(md5(&signed, secret).ct_eq(&self.authenticator))
        {
            return None;
        }
        // Message-Authenticator was computed with zeros in its own place.
        let mut offset = HEADER;
        let mut signatures = Vec::new();
        for (kind, value) in &self.attributes {
            offset += 2 + value.len();
            if *kind == MESSAGE_AUTHENTICATOR {
                signed[offset - value.len()..offset].fill(0);
                signatures.push(*value);
            }
        }
        let genuine = match signatures[..] {
            [] => signature == Signature::Optional,
            [received] => hmac_md5(secret, &signed).ct_eq(received).into(),
            _ => false,
        };
        let attributes = self.attributes.iter().map(|(kind, value)| (*kind, value.to_vec()));
        genuine.then(|| Packet { code: self.code, attributes: attributes.collect() })
    }
}

/// Splits type-length-value triples whose length counts all three.
pub(super) fn attributes(mut rest: &[u8]) -> Option<Vec<(u8, &[u8])>> {
    let mut attributes = Vec::new();
    while let [kind, length, ..] = *rest {
        attributes.push((kind, rest.get(2..usize::from(length))?));
        rest = &rest[usize::from(length)..];
    }
    rest.is_empty().then_some(attributes)
}

fn md5(octets: &[u8], secret: &[u8]) -> [u8; 16] {
    Md5::new().chain_update(octets).chain_update(secret).finalize().into()
}

fn hmac_md5(secret: &[u8], octets: &[u8]) -> [u8; 16] {
    let mac = Hmac::<Md5>::new_from_slice(secret).expect("HMAC takes a key of any length");
    mac.chain_update(octets).finalize().into_bytes().into()
}

#[cfg(test)]
mod tests {
    use super::{EAP_MESSAGE, HEADER, MESSAGE_AUTHENTICATOR, Packet, Received, attributes, code};

    const REQUEST: [u8; 16] = [7; 16];

    #[test]
    fn a_response_is_bound_to_its_request_and_to_the_secret() {
        let datagram = Packet::new(code::ACCESS_ACCEPT).encode(1, &REQUEST, b"secret").unwrap();
        assert_eq!(datagram[HEADER], MESSAGE_AUTHENTICATOR);
        let received = Received::parse(&datagram).unwrap();
        assert!(received.verify_response(&REQUEST, b"secret").is_some());
        assert!(received.verify_response(&[8; 16], b"secret").is_none());
        assert!(received.verify_response(&REQUEST, b"another").is_none());
    }

    #[test]
    fn a_long_eap_packet_spans_attributes() {
        let packet = Packet::new(code::ACCESS_REQUEST).with_eap(&[1; 254]);
        assert_eq!(packet.all(EAP_MESSAGE).map(<[u8]>::len).collect::<Vec<_>>(), [253, 1]);
        assert_eq!(packet.eap(), [1; 254]);
    }

    #[test]
    fn an_attribute_with_an_impossible_length_is_refused() {
        for octets in [&[1, 0][..], &[1, 1], &[1, 3], &[1, 2, 1]] {
            assert_eq!(attributes(octets), None, "{octets:?}");
        }
    }
}
