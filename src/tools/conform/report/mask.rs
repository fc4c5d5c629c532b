//! Hides the part of an identity that tells one subscriber from another.

use std::sync::LazyLock;

use base64::prelude::{BASE64_STANDARD, Engine};
use regex::{Captures, Regex};

/// How many digits of an IMSI stay: the MCC and two of the MNC.
const NETWORK_DIGITS: usize = 5;

/// A shorter run of digits is no IMSI.
const MIN_IMSI_DIGITS: usize = 10;

/// Matches a SUPI, a SUCI of the null scheme in either form (TS 23.003 2.2B, 28.7.3) or an MSISDN,
/// whose digits follow the first group; or else what may be base64.
static IDENTITIES: LazyLock<Result<Regex, regex::Error>> = LazyLock::new(|| {
    Regex::new(
        r"(?-u)(imsi-\d{5}|suci-0-\d{3}-\d{2,3}-\d{1,4}-0-0-|schid0\.userid|msisdn-)(\d+)|[A-Za-z0-9+/]{16,}={0,2}",
    )
});

pub(in crate::tools::conform) enum Mask {
    Off,
    /// These IMSIs are hidden even where they stand without a prefix.
    On(Vec<String>),
}

impl Mask {
    /// A mask that knows the IMSIs among these texts.
    pub(in crate::tools::conform) fn of<'a>(identities: impl Iterator<Item = &'a str>) -> Self {
        let bare = identities.map(|identity| identity.trim_start_matches("imsi-"));
        let imsis = bare.filter(|digits| {
            digits.len() >= MIN_IMSI_DIGITS && digits.bytes().all(|octet| octet.is_ascii_digit())
        });
        let mut imsis: Vec<_> = imsis.map(str::to_owned).collect();
        imsis.sort();
        Self::On(imsis)
    }

    /// Puts an `x` in the place of each digit that is to be hidden. The syntax of JSON, XML and
    /// HTML stays whole.
    pub(in crate::tools::conform) fn apply(&self, text: &str) -> String {
        match (self, &*IDENTITIES) {
            (Self::Off, _) => text.to_owned(),
            (Self::On(imsis), Ok(identities)) => hide(identities, imsis, text),
            // Without the pattern no identity can be found, so every digit is hidden.
            (Self::On(_), Err(_)) => text.replace(|c: char| c.is_ascii_digit(), "x"),
        }
    }
}

fn hide(identities: &Regex, imsis: &[String], text: &str) -> String {
    let hide_match = |found: &Captures<'_>| match found.get(1).zip(found.get(2)) {
        Some((prefix, digits)) => prefix.as_str().to_owned() + &"x".repeat(digits.len()),
        None if encodes_identity(identities, imsis, &found[0]) => "x".repeat(found[0].len()),
        None => found[0].to_owned(),
    };
    // The last word of a path would otherwise take the start of an identity with it as base64.
    let mut hidden = String::new();
    let mut start = 0;
    for end in prefix_starts(text).into_iter().chain([text.len()]) {
        hidden += &identities.replace_all(&text[start..end], &hide_match);
        start = end;
    }
    hide_bare(imsis, &hidden)
}

/// The places at which the prefix of an identity may begin, in order.
fn prefix_starts(text: &str) -> Vec<usize> {
    let prefixes = ["imsi-", "suci-", "schid0.", "msisdn-"];
    let found = prefixes.into_iter().flat_map(|prefix| text.match_indices(prefix));
    let mut starts: Vec<_> = found.map(|(start, _)| start).collect();
    starts.sort_unstable();
    starts
}

/// Whether base64, such as that of an EAP packet, has an identity in it.
fn encodes_identity(identities: &Regex, imsis: &[String], base64: &str) -> bool {
    let Ok(octets) = BASE64_STANDARD.decode(base64) else { return false };
    let text = String::from_utf8_lossy(&octets);
    hide(identities, imsis, &text) != text
}

/// Hides each run of digits that is a known IMSI, or one after the digit with which EAP names its
/// method.
fn hide_bare(imsis: &[String], text: &str) -> String {
    let is_known = |digits: &str| imsis.binary_search_by(|imsi| imsi.as_str().cmp(digits)).is_ok();
    let mut hidden = String::with_capacity(text.len());
    for piece in text.split_inclusive(|c: char| !c.is_ascii_digit()) {
        let rest = piece.trim_start_matches(|c: char| c.is_ascii_digit());
        let digits = &piece[..piece.len() - rest.len()];
        if digits.len() >= MIN_IMSI_DIGITS && (is_known(digits) || is_known(&digits[1..])) {
            hidden += &digits[..NETWORK_DIGITS];
            hidden += &"x".repeat(digits.len() - NETWORK_DIGITS);
            hidden += rest;
        } else {
            hidden += piece;
        }
    }
    hidden
}

#[cfg(test)]
mod tests {
    use base64::prelude::{BASE64_STANDARD, Engine};

    use super::Mask;

    #[test]
    fn an_imsi_is_hidden_in_each_of_its_forms() {
        let mask = Mask::of(["imsi-208931234567890"].into_iter());
        let forms = [
            (
                "/v1/authentications/imsi-310410987654321/a",
                "/v1/authentications/imsi-31041xxxxxxxxxx/a",
            ),
            ("suci-0-208-93-0-0-0-1234567890", "suci-0-208-93-0-0-0-xxxxxxxxxx"),
            ("type0.rid0.schid0.userid1234567890@a", "type0.rid0.schid0.useridxxxxxxxxxx@a"),
            ("no 208931234567890, 208931234567891", "no 20893xxxxxxxxxx, 208931234567891"),
            (&BASE64_STANDARD.encode("\u{2}\u{1}6208931234567890"), "xxxxxxxxxxxxxxxxxxxxxxxx"),
        ];
        for (text, hidden) in forms {
            assert_eq!(mask.apply(text), hidden);
            assert_eq!(Mask::Off.apply(text), text);
        }
    }
}
