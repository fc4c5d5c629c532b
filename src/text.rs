//! Text files as editors and spreadsheets save them.

use std::path::Path;

use zeroize::Zeroizing;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark, and makes every line end in `\n`.
/// What is neither becomes U+FFFD, which does no harm in a comment and is refused in a value.
pub(crate) fn read(path: &Path) -> std::io::Result<Zeroizing<String>> {
    let octets = Zeroizing::new(std::fs::read(path)?);
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(
            &octets.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>(),
        )
    };
    let text = Zeroizing::new(match octets[..] {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(&octets).into_owned(),
    });
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(text.replace("\r\n", "\n").replace('\r', "\n").into())
}
