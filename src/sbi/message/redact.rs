//! Makes a peer's words fit for the log.
//!
//! Peers put secrets and identities into their errors: free5GC's UDM quotes the MAC-S that it
//! expected, and Open5GS's the SUCI. Nothing marks these, so whatever looks like one is removed.

use std::sync::LazyLock;

use regex::Regex;

/// How much of the text is kept.
const MAX_CHARACTERS: usize = 200;

/// Longer text is not searched, since only its start is kept.
const MAX_SEARCHED: usize = 4096;

static SENSITIVE: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let forms = [
        // An identity with its type, or an NAI without it.
        r"\b(?:imsi|nai|gli|gci|suci|msisdn|extid)-[^\s\])]+",
        r"[^\s\[(]+@[^\s\])]+",
        // A token, and base64 that is padded or as long as a key.
        r"eyJ[\w.-]+",
        r"[A-Za-z0-9+/]{6,}={1,2}(?:\W|$)",
        r"[A-Za-z0-9+/]{22,}",
        // Octets as hex or as a list of numbers, and the digits of an IMSI.
        r"[0-9A-Fa-f]{8,}",
        r"(?:\b(?:0x)?[0-9A-Fa-f]{1,3}[ ,:]+){3,}(?:0x)?[0-9A-Fa-f]{1,3}\b",
    ];
    Regex::new(&forms.join("|")).ok()
});

/// The start of `words`, with `***` in place of anything like a key or an identity.
pub(in crate::sbi) fn redact(words: &str) -> String {
    let Some(sensitive) = &*SENSITIVE else { return String::new() };
    let start: String = words.chars().take(MAX_SEARCHED).collect();
    sensitive.replace_all(&start, "***").chars().take(MAX_CHARACTERS).collect()
}

#[cfg(test)]
mod tests {
    use super::redact;

    #[test]
    fn keys_and_identities_are_removed() {
        for (words, expected) in [
            ("XMAC-S[1c282a1bff2b9c9f] not match", "XMAC-S[***] not match"),
            ("MAC-S [28 42 27 255 43 156 159 1]", "MAC-S [***]"),
            ("MAC-S 1c:28:2a:1b:ff:2b:9c:9f", "MAC-S ***"),
            ("MAC-S HCgqG/8rnJ8=", "MAC-S ***"),
            ("[suci-0-999-70-0-0-0-01] HTTP error [404]", "[***] HTTP error [404]"),
            ("no data for 208930000000001 or a.b@example.org", "no data for *** or ***"),
            ("bad token eyJhbGci.eyJpc3Mi.c2ln", "bad token ***"),
            ("Re-sync MAC failed", "Re-sync MAC failed"),
        ] {
            assert_eq!(redact(words), expected);
        }
    }
}
