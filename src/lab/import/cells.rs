//! The parsers of single cells.

use zeroize::Zeroizing;

use super::column::word;
use super::error::CellError;
use crate::excerpt::excerpt;
use crate::ids::is_digits;
use crate::keys;
use crate::keys::milenage::MAX_SQN;
use crate::lab::method::Method;

/// Reads an IMSI, or a SUPI with its prefix.
pub(super) fn supi(text: &str) -> Result<String, CellError> {
    let Some((kind, rest)) = text.split_once('-').filter(|(kind, _)| is_prefix(kind)) else {
        return bare_imsi(without_separators(text));
    };
    let kind = kind.to_lowercase();
    let imsi = without_separators(rest);
    match kind.as_str() {
        "nai" | "gli" | "gci" if !rest.contains(['\u{fffd}', '\n']) => Ok(format!("{kind}-{rest}")),
        // The prefix shows that the number was kept as text, whatever its length.
        "imsi" if is_digits(&imsi, 5..=15) => Ok(format!("imsi-{imsi}")),
        _ => Err(CellError::Supi),
    }
}

fn is_prefix(text: &str) -> bool {
    text.len() > 2 && text.bytes().all(|octet| octet.is_ascii_alphabetic())
}

fn without_separators(text: &str) -> String {
    text.replace(|c: char| c.is_whitespace() || c == '-', "")
}

/// Reads an IMSI that has no prefix, and that a spreadsheet may therefore have damaged.
fn bare_imsi(imsi: String) -> Result<String, CellError> {
    if is_digits(&imsi, 15..=15) {
        Ok(format!("imsi-{imsi}"))
    } else if is_digits(&imsi, 1..=14) {
        Err(CellError::ShortImsi(imsi))
    } else if is_floating_point(&imsi) {
        Err(CellError::RoundedImsi(excerpt(&imsi, 40).into_owned()))
    } else {
        Err(CellError::Supi)
    }
}

/// Whether a text is a number like `2.0893E+14`. A long one may be a key, and must not be quoted.
fn is_floating_point(text: &str) -> bool {
    text.len() < 24 && !is_digits(text, 1..=24) && text.replace(',', ".").parse::<f64>().is_ok()
}

/// Reads a telephone number as people write it, or a GPSI with its prefix. Of a list in JSON, as
/// `mongoexport` puts one in a cell, the first counts.
pub(super) fn gpsi(text: &str) -> Result<String, CellError> {
    let text = text.strip_prefix("[\"").and_then(|list| list.split('"').next()).unwrap_or(text);
    if text.starts_with("extid-") {
        return Ok(text.to_owned());
    }
    let number = text
        .trim_start_matches("msisdn-")
        .replace(|c: char| c.is_whitespace() || "+-()".contains(c), "");
    if !is_digits(&number, 5..=15) {
        return Err(CellError::Gpsi);
    }
    Ok(format!("msisdn-{number}"))
}

/// What a column about the way of authenticating can name.
pub(super) enum Choice {
    Method(Method),
    Milenage,
    Xor,
}

pub(super) fn choice(text: &str) -> Option<Choice> {
    Some(match word(text).as_str() {
        "5gaka" | "aka5g" => Choice::Method(Method::FiveGAka),
        "eapakaprime" | "eapaka" => Choice::Method(Method::EapAkaPrime),
        "eaptls" => Choice::Method(Method::EapTls),
        "eapttls" => Choice::Method(Method::EapTtls),
        "aaa" => Choice::Method(Method::Aaa),
        "gateway" | "none" => Choice::Method(Method::Gateway),
        "mil" | "milenage" => Choice::Milenage,
        "xor" | "xor3g" => Choice::Xor,
        _ => return None,
    })
}

pub(super) fn routing_indicator(text: &str) -> Result<String, CellError> {
    is_digits(text, 1..=4).then(|| text.to_owned()).ok_or(CellError::RoutingIndicator)
}

/// Reads an SQN that a database keeps as a number, and may print as `Long('97')` or `0x61`.
pub(super) fn decimal_sqn(text: &str) -> Result<u64, CellError> {
    if text.starts_with("0x") {
        return number(text, "sqn", MAX_SQN);
    }
    let digits = text.trim_start_matches("Number").trim_start_matches("Long");
    let sqn = digits.trim_matches(['(', ')', '"', '\'']).parse().ok();
    sqn.filter(|sqn| *sqn <= MAX_SQN).ok_or(CellError::DecimalSqn)
}

pub(super) fn akma(text: &str) -> Result<bool, CellError> {
    match text.to_lowercase().as_str() {
        "0" | "no" | "n" | "false" => Ok(false),
        "1" | "yes" | "y" | "x" | "true" => Ok(true),
        _ => Err(CellError::Akma),
    }
}

/// Reads exactly `N` octets in hex.
pub(super) fn octets<const N: usize>(
    text: &str,
    column: &'static str,
) -> Result<[u8; N], CellError> {
    keys::octets(&hex_digits(text)).ok_or(CellError::Octets { column, digits: 2 * N })
}

/// Reads a number in hex, of which a spreadsheet may have dropped the leading zeros.
pub(super) fn number(text: &str, column: &'static str, limit: u64) -> Result<u64, CellError> {
    match u64::from_str_radix(&hex_digits(text), 16) {
        Ok(number) if number <= limit => Ok(number),
        _ => Err(CellError::Number { column, limit }),
    }
}

/// The digits of a hex value, without `0x`, spaces and colons.
fn hex_digits(text: &str) -> Zeroizing<String> {
    let text = text.trim_start_matches("0x").trim_start_matches("0X");
    Zeroizing::new(text.replace(|c: char| c.is_whitespace() || c == ':', ""))
}

#[cfg(test)]
mod tests {
    use super::{CellError, gpsi, number, octets, supi};

    #[test]
    fn an_imsi_needs_fifteen_digits_unless_it_has_its_prefix() {
        assert_eq!(supi("001-01 0000000001").unwrap(), "imsi-001010000000001");
        assert_eq!(supi("IMSI-0010112").unwrap(), "imsi-0010112");
        assert_eq!(supi("1010000000001"), Err(CellError::ShortImsi("1010000000001".into())));
        assert_eq!(supi("nai-a-b@example.org").unwrap(), "nai-a-b@example.org");
    }

    #[test]
    fn a_rounded_imsi_is_quoted_but_a_key_is_not() {
        assert_eq!(supi("2,0893E+14"), Err(CellError::RoundedImsi("2,0893E+14".into())));
        assert_eq!(supi("1234567890123456789012345678e901"), Err(CellError::Supi));
    }

    #[test]
    fn a_telephone_number_may_have_punctuation() {
        assert_eq!(gpsi("+1 (555) 010-0001").unwrap(), "msisdn-15550100001");
        assert_eq!(gpsi("1.555E+10"), Err(CellError::Gpsi));
    }

    #[test]
    fn only_a_number_may_lose_its_leading_zeros() {
        assert_eq!(octets("0x00:1f", "k"), Ok([0, 0x1f]));
        assert!(octets::<2>("1f", "k").is_err());
        assert_eq!(number("1f", "amf", 0xffff), Ok(0x1f));
        assert!(number("10000", "amf", 0xffff).is_err());
    }
}
