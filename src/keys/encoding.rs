//! The forms in which text enters a key derivation.

use unicode_normalization::UnicodeNormalization;

use crate::ids::decode_hex;

/// Strips the type prefix from a SUPI, which leaves the digits of an IMSI or an NAI. That is the
/// form that key derivations take (TS 33.501 A.7.0, F.3).
pub(crate) fn bare_supi(supi: &str) -> &str {
    ["imsi-", "nai-", "gli-", "gci-"]
        .into_iter()
        .find_map(|kind| supi.strip_prefix(kind))
        .unwrap_or(supi)
}

/// Encodes text as a parameter of the KDF: UTF-8 in normalisation form KC (TS 33.220 B.2.1.2).
pub(super) fn nfkc(text: &str) -> Vec<u8> {
    text.nfkc().collect::<String>().into_bytes()
}

/// Reads exactly `N` octets from hex in either case.
pub(crate) fn octets<const N: usize>(hex: &str) -> Option<[u8; N]> {
    let mut octets = [0; N];
    decode_hex(hex, &mut octets)?;
    Some(octets)
}
