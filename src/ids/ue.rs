//! What can be seen in a UE's identity, for choosing its home network and its UDM.

use std::borrow::Cow;

use super::network::Network;
use super::text::is_digits;

/// A SUPI, SUCI or GPSI, taken apart as far as can be done without the home network's keys.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum UeId<'a> {
    /// The digits of an IMSI, whether it came as a SUPI, bare, or in a SUCI of the null scheme.
    Imsi(Cow<'a, str>),
    /// An IMSI of which only the home network can be seen.
    ConcealedImsi {
        mcc: &'a str,
        mnc: &'a str,
    },
    /// Any other SUCI.
    Suci(&'a str),
    /// Any other SUPI.
    Supi(&'a str),
    Gpsi(&'a str),
}

impl<'a> UeId<'a> {
    pub(crate) fn parse(text: &'a str) -> Self {
        let digits = text.strip_prefix("imsi-").unwrap_or(text);
        if is_digits(digits, 5..=15) {
            return Self::Imsi(digits.into());
        }
        if let Some(fields) = text.strip_prefix("suci-0-") {
            return match fields.split('-').collect::<Vec<_>>()[..] {
                [mcc, mnc, _, "0", _, msin] => Self::Imsi([mcc, mnc, msin].concat().into()),
                [mcc, mnc, ..] => Self::ConcealedImsi { mcc, mnc },
                _ => Self::Suci(text),
            };
        }
        match text.split_once('-') {
            Some(("suci", _)) => Self::Suci(text),
            Some(("msisdn" | "extid", _)) => Self::Gpsi(text),
            _ => Self::Supi(text),
        }
    }

    /// The SUPI, if it can be seen.
    pub(crate) fn supi(&self) -> Option<Cow<'a, str>> {
        match self {
            Self::Imsi(digits) => Some(format!("imsi-{digits}").into()),
            Self::Supi(supi) => Some((*supi).into()),
            _ => None,
        }
    }

    /// Whether this is a subscriber of `network`, or `None` if the identity does not say. An IMSI
    /// has no NID, so it fits every SNPN of its PLMN id.
    pub(crate) fn belongs_to(&self, network: &Network) -> Option<bool> {
        match self {
            Self::Imsi(digits) => {
                let rest = digits.strip_prefix(&network.mcc);
                Some(rest.is_some_and(|rest| rest.starts_with(&network.mnc)))
            }
            Self::ConcealedImsi { mcc, mnc } => {
                Some(Network::new(mcc, mnc, network.nid.as_deref()).as_ref() == Some(network))
            }
            Self::Suci(text) | Self::Supi(text) => {
                let text = text.to_ascii_lowercase();
                text.contains(".3gppnetwork.org").then(|| text.contains(&network.realm()))
            }
            Self::Gpsi(_) => None,
        }
    }
}

/// The id of the home network public key that conceals a SUCI, if any does (TS 23.003 2.2B).
pub(crate) fn public_key_id(suci: &str) -> Option<u8> {
    // A realm may hold hyphens, but the output of a real scheme is in hex.
    match suci.strip_prefix("suci-")?.rsplitn(5, '-').collect::<Vec<_>>()[..] {
        [_, key_id, scheme, indicator, _] if scheme != "0" && is_digits(indicator, 1..=4) => {
            key_id.parse().ok()
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::UeId;

    #[test]
    fn an_imsi_is_the_same_in_all_its_forms() {
        for text in ["imsi-001010000000001", "001010000000001", "suci-0-001-01-0-0-0-0000000001"] {
            assert_eq!(UeId::parse(text).supi().unwrap(), "imsi-001010000000001");
        }
    }

    #[test]
    fn the_home_network_shows_unless_the_identity_has_none() {
        let home = "001-01".parse().unwrap();
        for (text, is_at_home) in [
            ("imsi-001010000000001", Some(true)),
            ("suci-0-001-01-0-1-1-00", Some(true)),
            ("suci-0-208-93-0-1-1-00", Some(false)),
            ("nai-a@5gc.mnc001.mcc001.3gppnetwork.org", Some(true)),
            ("nai-a@example.org", None),
            ("msisdn-00101000001", None),
        ] {
            assert_eq!(UeId::parse(text).belongs_to(&home), is_at_home, "{text}");
        }
    }
}
