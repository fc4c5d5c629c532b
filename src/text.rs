//! Reads text files as editors and spreadsheets save them: in UTF-8 or UTF-16, with or without a
//! byte-order mark, and with the line ends of any system.
//!
//! The files may hold keys, so every buffer here is allocated once and wiped after use.

use zeroize::Zeroizing;

const BYTE_ORDER_MARK: char = '\u{feff}';

/// The Ctrl-Z with which DOS tools end a file.
const END_OF_FILE: char = '\u{1a}';

/// Reads a text file, and makes every line end in `\n`.
///
/// Invalid text becomes U+FFFD, which does no harm in a comment and is refused in a value.
#[cfg(feature = "runtime")]
pub(crate) fn read(path: &std::path::Path) -> std::io::Result<Zeroizing<String>> {
    Ok(of(&Zeroizing::new(std::fs::read(path)?)))
}

/// The text in the content of a file.
pub(crate) fn of(octets: &[u8]) -> Zeroizing<String> {
    normalise(&decode(octets))
}

/// Decodes UTF-8 or UTF-16. Without a byte-order mark, UTF-16 is known by the zero octet in its
/// first character.
fn decode(octets: &[u8]) -> Zeroizing<String> {
    // No octet gives more than the three of U+FFFD.
    let mut text = Zeroizing::new(String::with_capacity(3 * octets.len()));
    match octets {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => push_utf16(&mut text, octets, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => push_utf16(&mut text, octets, u16::from_be_bytes),
        _ => push_utf8(&mut text, octets),
    }
    text
}

fn push_utf8(text: &mut String, octets: &[u8]) {
    for chunk in octets.utf8_chunks() {
        text.push_str(chunk.valid());
        if !chunk.invalid().is_empty() {
            text.push(char::REPLACEMENT_CHARACTER);
        }
    }
}

/// An odd octet at the end, such as a line end or a Ctrl-Z that another tool added, is ignored.
fn push_utf16(text: &mut String, octets: &[u8], unit: fn([u8; 2]) -> u16) {
    let (pairs, _odd) = octets.as_chunks();
    for decoded in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(decoded.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
}

/// Removes the marks at either end, and turns `\r\n` and `\r` into `\n`.
fn normalise(text: &str) -> Zeroizing<String> {
    let mut rest = text.trim_start_matches(BYTE_ORDER_MARK).trim_end_matches(END_OF_FILE);
    let mut normal = Zeroizing::new(String::with_capacity(rest.len()));
    while let Some((line, after)) = rest.split_once('\r') {
        normal.push_str(line);
        normal.push('\n');
        rest = after.strip_prefix('\n').unwrap_or(after);
    }
    normal.push_str(rest);
    normal
}

#[cfg(test)]
mod tests {
    use super::{decode, normalise};

    fn text(octets: &[u8]) -> String {
        normalise(&decode(octets)).to_string()
    }

    #[test]
    fn every_encoding_is_read_with_or_without_a_mark() {
        for saved in ["k = é𝄞", "\u{feff}k = é𝄞"] {
            let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for octets in [saved.as_bytes(), &little, &big] {
                assert_eq!(text(octets), "k = é𝄞");
            }
        }
    }

    #[test]
    fn line_ends_become_line_feeds() {
        assert_eq!(text(b"a\r\nb\rc\n\r\r\n\x1a"), "a\nb\nc\n\n\n");
    }

    #[test]
    fn invalid_text_is_replaced() {
        assert_eq!(text(b"caf\xe9!"), "caf\u{fffd}!");
        assert_eq!(text(b"a\0\0\xd8b\0"), "a\u{fffd}b");
    }

    #[test]
    fn an_odd_octet_after_utf16_is_ignored() {
        assert_eq!(text(b"a\0\n"), "a");
    }
}
