//! The header of a message (RFC 6733 3).

use zeroize::Zeroizing;

use super::avp::{Avps, Malformed};
use super::dictionary::{application, avp};

/// The longest message that is read or written.
pub const MAX_MESSAGE: usize = 64 * 1024;

const VERSION: u8 = 1;
const HEADER: usize = 20;

const REQUEST: u8 = 0x80;
const PROXIABLE: u8 = 0x40;
const ERROR: u8 = 0x20;
const RETRANSMITTED: u8 = 0x10;

#[derive(Clone, PartialEq)]
pub struct Message {
    flags: u8,
    pub command: u32,
    pub application: u32,
    /// Matches an answer with its request on one connection.
    pub hop_by_hop: u32,
    /// Stays the same on every way to the server, which tells a duplicate by it.
    pub end_to_end: u32,
    pub avps: Avps,
}

impl Message {
    /// A request without its identifiers. Only those of the base protocol stop at the next peer.
    pub fn request(application: u32, command: u32, avps: Avps) -> Self {
        let flags = if application == application::BASE { REQUEST } else { REQUEST | PROXIABLE };
        Self { flags, command, application, hop_by_hop: 0, end_to_end: 0, avps }
    }

    /// The answer to this request, with these AVPs.
    pub(super) fn answered_with(&self, avps: Avps, is_error: bool) -> Self {
        let flags = (self.flags & PROXIABLE) | if is_error { ERROR } else { 0 };
        Self { flags, avps, ..*self }
    }

    pub fn is_request(&self) -> bool {
        self.flags & REQUEST != 0
    }

    /// Whether the server may have had this request before.
    pub fn is_retransmitted(&self) -> bool {
        self.flags & RETRANSMITTED != 0
    }

    pub fn mark_retransmitted(&mut self) {
        self.flags |= RETRANSMITTED;
    }

    pub fn result_code(&self) -> Option<u32> {
        self.avps.integer(avp::RESULT_CODE)
    }

    /// The length of the message that starts with these octets.
    pub fn length([version, high, middle, low]: [u8; 4]) -> Result<usize, Malformed> {
        if version != VERSION {
            return Err(Malformed::Version);
        }
        let length = u32::from_be_bytes([0, high, middle, low]) as usize;
        if !(HEADER..=MAX_MESSAGE).contains(&length) || !length.is_multiple_of(4) {
            return Err(Malformed::MessageLength);
        }
        Ok(length)
    }

    /// Reads exactly one message.
    pub fn parse(octets: &[u8]) -> Result<Self, Malformed> {
        let (header, avps) =
            octets.split_first_chunk::<HEADER>().ok_or(Malformed::MessageLength)?;
        let word = |at: usize| [header[at], header[at + 1], header[at + 2], header[at + 3]];
        if Self::length(word(0))? != octets.len() {
            return Err(Malformed::MessageLength);
        }
        let [flags, high, middle, low] = word(4);
        Ok(Self {
            flags,
            command: u32::from_be_bytes([0, high, middle, low]),
            application: u32::from_be_bytes(word(8)),
            hop_by_hop: u32::from_be_bytes(word(12)),
            end_to_end: u32::from_be_bytes(word(16)),
            avps: Avps::parse(avps)?,
        })
    }

    /// Returns `None` if the message is over the limit.
    pub fn encode(&self) -> Option<Zeroizing<Vec<u8>>> {
        let words = [0, self.command, self.application, self.hop_by_hop, self.end_to_end];
        let mut octets = self.avps.encode_after(words.map(u32::to_be_bytes).as_flattened());
        let length = Some(octets.len()).filter(|length| *length <= MAX_MESSAGE)? as u32;
        octets[..4].copy_from_slice(&length.to_be_bytes());
        octets[0] = VERSION;
        octets[4] = self.flags;
        Some(octets)
    }
}

#[cfg(test)]
mod tests {
    use super::{Avps, MAX_MESSAGE, Malformed, Message, avp};

    #[test]
    fn a_header_reads_back() {
        let mut request = Message::request(5, 268, Avps::default().with(avp::USER_NAME, "a"));
        request.hop_by_hop = 6;
        request.end_to_end = 7;
        request.mark_retransmitted();
        let octets = request.encode().unwrap();
        assert_eq!(hex::encode(&octets[..20]), "01000020d000010c000000050000000600000007");
        assert!(Message::parse(&octets).unwrap() == request);
        assert_eq!(Message::parse(&octets[..28]).err(), Some(Malformed::MessageLength));
    }

    #[test]
    fn a_length_is_checked_before_anything_is_read() {
        assert_eq!(Message::length([1, 1, 0, 0]), Ok(MAX_MESSAGE));
        assert_eq!(Message::length([2, 0, 0, 20]), Err(Malformed::Version));
        for start in [[1, 0, 0, 16], [1, 0, 0, 21], [1, 1, 0, 4]] {
            assert_eq!(Message::length(start), Err(Malformed::MessageLength));
        }
        let long = Avps::default().with(avp::STATE, vec![0; MAX_MESSAGE]);
        assert!(Message::request(5, 268, long).encode().is_none());
    }
}
