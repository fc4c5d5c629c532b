//! A checksum before each stored value: the first four octets of the value's SHA-256.
//!
//! redb has checksums of its own, but verifies them only when it recovers from a crash.

use sha2::{Digest, Sha256};

use crate::sbi::Wiped;

const LENGTH: usize = 4;

/// Returns the `size` octets that `write` appends, with their checksum in front.
///
/// The size is given in advance because a buffer that grew would leave an unwiped copy behind.
pub(super) fn prefix(size: usize, write: impl FnOnce(&mut Vec<u8>)) -> Wiped {
    let mut octets = Wiped(Vec::with_capacity(LENGTH + size));
    octets.0.extend([0; LENGTH]);
    write(&mut octets.0);
    let sum = of(&octets[LENGTH..]);
    octets.0[..LENGTH].copy_from_slice(&sum);
    octets
}

/// Returns what follows the checksum, or `None` if the checksum is wrong.
pub(super) fn verify(octets: &[u8]) -> Option<&[u8]> {
    let (sum, rest) = octets.split_first_chunk()?;
    (*sum == of(rest)).then_some(rest)
}

fn of(octets: &[u8]) -> [u8; LENGTH] {
    let hash = Sha256::digest(octets);
    [hash[0], hash[1], hash[2], hash[3]]
}

#[cfg(test)]
mod tests {
    use super::{prefix, verify};

    /// The SHA-256 of "abc" begins with these four octets.
    const SUMMED: &[u8] = b"\xba\x78\x16\xbfabc";

    #[test]
    fn the_stored_form_is_fixed() {
        assert_eq!(&*prefix(3, |octets| octets.extend(b"abc")), SUMMED);
        assert_eq!(verify(SUMMED), Some(&b"abc"[..]));
    }

    #[test]
    fn a_changed_or_shortened_value_is_refused() {
        for index in 0..SUMMED.len() {
            let mut changed = SUMMED.to_vec();
            changed[index] ^= 1;
            assert_eq!(verify(&changed), None);
            assert_eq!(verify(&SUMMED[..index]), None);
        }
    }
}
