//! The identity of a tracking area (TS 23.003 19.4.2.3, 28.6).

use serde::Deserialize;

use super::error::InvalidId;
use super::network::Network;
use super::text::is_hex;

/// A network and a tracking area code in it, written `MCC-MNC-TAC` or `MCC-MNC-NID-TAC`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct TrackingArea {
    network: Network,
    code: String,
}

impl TrackingArea {
    /// The code has six hex digits in 5G, and four in 4G.
    pub(crate) fn new(network: Network, code: &str) -> Option<Self> {
        (is_hex(code, 4) || is_hex(code, 6)).then(|| Self { network, code: code.to_lowercase() })
    }
}

impl TryFrom<String> for TrackingArea {
    type Error = InvalidId;

    fn try_from(text: String) -> Result<Self, InvalidId> {
        let parts = text.rsplit_once('-');
        let area = parts.and_then(|(network, code)| Self::new(network.parse().ok()?, code));
        area.ok_or(InvalidId::TrackingArea(text))
    }
}
