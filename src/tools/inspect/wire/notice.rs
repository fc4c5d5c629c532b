//! What could not be read, and why.

use std::collections::BTreeMap;
use std::net::SocketAddr;

/// The text is worded for one case. A report adds how often it happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub(crate) enum Notice {
    #[error("the file is cut off in the middle of a packet")]
    CutOff,
    #[error("the file is damaged, and nothing after this packet could be read")]
    Damaged,
    #[error("a damaged block of the file was skipped")]
    DamagedBlock,
    #[error("a packet of link type {0} was skipped, as that type is not supported")]
    LinkType(u32),
    #[error("a TCP packet was truncated when it was captured; capture with `-s 0`")]
    Snapped,
    #[error("a fragment of a TCP packet was skipped, as IP fragments are not reassembled")]
    Fragment,
    #[error("TCP segments of an HTTP or TLS connection are missing from the capture")]
    Lost,
    #[error("an HTTP connection began before the capture did")]
    MidConnection,
    #[error("headers refer to HPACK table entries that were not captured, and are unknown")]
    UnknownHeaders,
    #[error("a response is not listed, because its request was not captured")]
    Orphan,
    #[error("octets that are not valid HTTP were skipped")]
    Malformed,
    #[error("a TLS connection was not read; give its secrets with --key-log")]
    TlsWithoutKeys,
    #[error("a TLS connection was not read, because the key log has no secrets for it")]
    TlsNotInKeyLog,
    #[error("a TLS connection cannot be read, because its handshake was not captured")]
    TlsWithoutHandshake,
    #[error("a TLS connection was not read, because its cipher suite {0:#06x} is not supported")]
    TlsSuite(u16),
    #[error("a TLS record could not be decrypted with the secrets in the key log")]
    TlsRecord,
    #[error("a TCP connection carries neither HTTP nor TLS")]
    OtherProtocol,
    #[error("too much was open at once, so a connection or a request was given up early")]
    Evicted,
}

/// How often something happened, and where it did first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sighting {
    pub(crate) count: u64,
    pub(crate) frame: u64,
    pub(crate) connection: Option<[SocketAddr; 2]>,
}

#[derive(Default)]
pub(super) struct Notices(pub(super) BTreeMap<Notice, Sighting>);

impl Notices {
    /// Some kinds carry a number from the file, which must not decide how many kinds there are.
    const MAX_KINDS: usize = 256;

    pub(super) fn add(&mut self, notice: Notice, frame: u64, connection: Option<[SocketAddr; 2]>) {
        let is_numbered = matches!(notice, Notice::LinkType(_) | Notice::TlsSuite(_));
        if is_numbered && self.0.len() >= Self::MAX_KINDS && !self.0.contains_key(&notice) {
            return;
        }
        let sighting = self.0.entry(notice).or_insert(Sighting { count: 0, frame, connection });
        sighting.count += 1;
        if frame < sighting.frame {
            sighting.frame = frame;
            sighting.connection = connection;
        }
    }
}
