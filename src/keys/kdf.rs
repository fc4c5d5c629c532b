//! HMAC-SHA-256, and 3GPP's key derivation function, which is built on it.

use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use super::key::Key;

/// HMAC-SHA-256 that has absorbed its key, to be cloned for each message.
///
/// For a message of 32 octets, a clone takes 7,200 instructions and a fresh key 14,200 (callgrind,
/// without the processor's SHA extensions).
#[derive(Clone)]
pub(crate) struct HmacSha256(Hmac<Sha256>);

impl HmacSha256 {
    pub(crate) fn new(key: &[u8]) -> Self {
        Self(Hmac::new_from_slice(key).expect("HMAC takes a key of any length"))
    }

    /// HMAC-SHA-256 over the concatenation of `parts`.
    pub(crate) fn of<'a>(mut self, parts: impl IntoIterator<Item = &'a [u8]>) -> Key<32> {
        for part in parts {
            self.0.update(part);
        }
        Key::new(self.0.finalize().into_bytes().into())
    }
}

/// HMAC-SHA-256 under `key` over the concatenation of `parts`.
pub(crate) fn hmac_sha256<'a>(key: &[u8], parts: impl IntoIterator<Item = &'a [u8]>) -> Key<32> {
    HmacSha256::new(key).of(parts)
}

/// The KDF of TS 33.220 B.2.0: HMAC-SHA-256 over `FC || P0 || L0 || P1 || L1 ...`.
///
/// A parameter has at most 65,535 octets. Callers bound those that come from outside.
pub(super) fn kdf<const N: usize>(key: &[u8], fc: u8, parameters: [&[u8]; N]) -> Key<32> {
    let mut hmac = HmacSha256::new(key);
    hmac.0.update(&[fc]);
    for parameter in parameters {
        hmac.0.update(parameter);
        hmac.0.update(&(parameter.len() as u16).to_be_bytes());
    }
    hmac.of([])
}

#[cfg(test)]
mod tests {
    use super::{hmac_sha256, kdf};

    #[test]
    fn each_parameter_is_followed_by_its_length() {
        let input: &[u8] = b"\x6aab\0\x02\0\0c\0\x01";
        assert_eq!(kdf(b"key", 0x6a, [b"ab", b"", b"c"]), hmac_sha256(b"key", [input]));
    }
}
