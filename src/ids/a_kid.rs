//! The identifier of an AKMA anchor key (TS 33.535 6.1).

use serde::{Deserialize, Serialize};

use super::error::{InvalidId, bounded};
use super::text::is_digits;

const MAX_A_KID: usize = 1024;

/// An A-KID. Only the UE and the AUSF agree on its form, so to others any text will do.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct AKid(String);

impl AKid {
    pub(crate) fn parse(text: String) -> Result<Self, InvalidId> {
        if text.is_empty() {
            return Err(InvalidId::Empty);
        }
        bounded(text, MAX_A_KID).map(Self)
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }

    /// The routing indicator, if it has the form `rid<RID>.atid<A-TID>@<realm>` (TS 29.522
    /// 5.14.5.4.2).
    pub(crate) fn routing_indicator(&self) -> Option<&str> {
        let (indicator, _) = self.0.strip_prefix("rid")?.split_once('.')?;
        is_digits(indicator, 1..=4).then_some(indicator)
    }
}
