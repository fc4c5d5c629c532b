//! What decryption needs of the two hellos (RFC 8446 section 4.1, RFC 5246 section 7.4.1).

const CLIENT_HELLO: u8 = 1;
const SERVER_HELLO: u8 = 2;

/// A ServerHello up to its cipher suite is never longer.
pub(super) const MAX_START: usize = 4 + 2 + 32 + 1 + 32 + 2;

pub(super) enum Hello {
    Client { random: [u8; 32] },
    Server { random: [u8; 32], suite: u16 },
}

impl Hello {
    /// Reads the start of a handshake message.
    pub(super) fn parse(message: &[u8]) -> Option<Self> {
        let ([kind, _, _, _, 3, _], rest) = message.split_first_chunk()? else { return None };
        let (random, rest) = rest.split_first_chunk()?;
        match *kind {
            CLIENT_HELLO => Some(Self::Client { random: *random }),
            SERVER_HELLO => {
                let (session_id_length, rest) = rest.split_first()?;
                let suite = rest.get(usize::from(*session_id_length)..)?.first_chunk()?;
                Some(Self::Server { random: *random, suite: u16::from_be_bytes(*suite) })
            }
            _ => None,
        }
    }
}
