//! K_AF as a TLS pre-shared key (TS 33.535 B.1.3), for a TLS library that takes external ones.

use super::keys::{ApplicationKey, Keys};
use crate::sbi::Problem;

/// What a TLS 1.2 server sends as its PSK identity hint, and what every identity starts with.
pub const HINT: &str = "3GPP-AKMA";

/// The TLS version, which enters the key (TS 33.220 H.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Profile {
    /// TLS 1.2, with the code of the chosen cipher suite.
    Tls12(u16),
    /// TLS 1.3.
    Tls13,
}

impl Profile {
    /// The profile's Ua* security protocol identifier.
    pub fn protocol(self) -> [u8; 5] {
        match self {
            Self::Tls12(suite) => {
                let [high, low] = suite.to_be_bytes();
                [1, 0, 1, high, low]
            }
            Self::Tls13 => [1, 0, 0, 0, 7],
        }
    }
}

/// The PSK identity that a UE sends.
pub fn identity(a_kid: &str) -> String {
    format!("{HINT};{a_kid}")
}

/// The A-KID in a PSK identity, if that is an AKMA identity.
pub(super) fn a_kid_in(identity: &[u8]) -> Option<&str> {
    str::from_utf8(identity).ok()?.strip_prefix(HINT)?.strip_prefix(';')
}

impl Keys {
    /// The key for a PSK identity from a handshake. Returns `None` if it is not an AKMA identity,
    /// or the core has no key for it.
    pub async fn pre_shared(
        &self,
        identity: &[u8],
        profile: Profile,
    ) -> Result<Option<ApplicationKey>, Problem> {
        match a_kid_in(identity) {
            Some(a_kid) => self.get(a_kid, profile.protocol()).await,
            None => Ok(None),
        }
    }
}
