//! What a USIM holds in order to make a SUCI (TS 33.501 5.2.5).

use crate::keys::suci::Profile;

/// As much of it as a subscriber's file says.
#[derive(Clone, Debug, Default)]
pub(crate) struct SuciSettings {
    /// The length of the MNC, which an IMSI does not show.
    pub(crate) mnc_digits: Option<usize>,
    pub(crate) routing_indicator: Option<String>,
    pub(crate) public_key: Option<PublicKey>,
}

/// A public key of the home network.
#[derive(Clone, Debug)]
pub(crate) struct PublicKey {
    pub(crate) profile: Profile,
    pub(crate) id: u8,
    pub(crate) octets: Vec<u8>,
}

impl SuciSettings {
    /// A USIM that has none uses 0 (TS 23.003 2.2B).
    pub(crate) fn routing_indicator(&self) -> &str {
        self.routing_indicator.as_deref().unwrap_or("0")
    }
}
