//! The character sets that identifiers are written in.

use std::ops::RangeInclusive;

pub(crate) fn is_digits(text: &str, length: RangeInclusive<usize>) -> bool {
    length.contains(&text.len()) && text.bytes().all(|c| c.is_ascii_digit())
}

pub(super) fn is_hex(text: &str, length: usize) -> bool {
    text.len() == length && text.bytes().all(|c| c.is_ascii_hexdigit())
}

/// Fills `octets` exactly. The length also rules out the prefix `0x`, which the crate would skip.
pub(crate) fn decode_hex(hex: &str, octets: &mut [u8]) -> Option<()> {
    if hex.len() != 2 * octets.len() {
        return None;
    }
    hex::decode_to_slice(hex, octets).ok()
}
