//! Four octets of SHA-256 before each value, as redb verifies its own checksums only when it
//! recovers from a crash.

use sha2::{Digest, Sha256};

use crate::sbi::Wiped;

/// The checksum, and the `size` octets that `write` appends.
pub(super) fn prefix(size: usize, write: impl FnOnce(&mut Vec<u8>)) -> Wiped {
    let mut octets = Wiped(Vec::with_capacity(4 + size));
    octets.0.extend([0; 4]);
    write(&mut octets.0);
    let sum = of(&octets[4..]);
    octets.0[..4].copy_from_slice(&sum);
    octets
}

/// What follows the checksum, if that is right.
pub(super) fn verify(octets: &[u8]) -> Option<&[u8]> {
    let (sum, rest) = octets.split_first_chunk()?;
    (*sum == of(rest)).then_some(rest)
}

fn of(octets: &[u8]) -> [u8; 4] {
    let hash = Sha256::digest(octets);
    [hash[0], hash[1], hash[2], hash[3]]
}
