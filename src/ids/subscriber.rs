//! The identities under which something is kept about a subscriber.

use serde::{Deserialize, Serialize};

use super::error::{InvalidId, bounded};
use super::ue::UeId;

const MAX_SUPI: usize = 1024;
const MAX_GPSI: usize = 1024;

/// A SUCI of a proprietary scheme may have 3000 octets, in hex (TS 33.501 C.1).
const MAX_SUCI: usize = 8192;

/// A subscriber's permanent identity (TS 23.003 2.2A).
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Supi(String);

impl Supi {
    pub(crate) fn parse(text: String) -> Result<Self, InvalidId> {
        bounded(text, MAX_SUPI).map(Self)
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }

    /// Whether both name one subscriber. An IMSI is the same with and without its `imsi-`.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        self == other || UeId::parse(&self.0) == UeId::parse(&other.0)
    }
}

impl From<Supi> for String {
    fn from(supi: Supi) -> Self {
        supi.0
    }
}

/// A subscriber's public identity (TS 23.003 28.8).
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Gpsi(String);

impl Gpsi {
    pub(crate) fn parse(text: String) -> Result<Self, InvalidId> {
        Self::parse_within(text, MAX_GPSI)
    }

    /// Parses a GPSI that has to fit a field of `limit` octets.
    pub(crate) fn parse_within(text: String, limit: usize) -> Result<Self, InvalidId> {
        bounded(text, limit).map(Self)
    }

    /// Whether it is an external identifier (TS 23.003 19.7.2), and so not an MSISDN.
    pub(crate) fn is_external_id(&self) -> bool {
        self.0.starts_with("extid-")
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}

/// What an AMF knows a UE by when it asks for an authentication.
pub(crate) enum SupiOrSuci {
    Supi(Supi),
    /// A concealed identity, which only the UDM can open (TS 23.003 2.2B).
    Suci(String),
}

impl SupiOrSuci {
    pub(crate) fn parse(text: String) -> Result<Self, InvalidId> {
        if text.starts_with("suci-") {
            return bounded(text, MAX_SUCI).map(Self::Suci);
        }
        Supi::parse(text).map(Self::Supi)
    }

    pub(crate) fn as_str(&self) -> &str {
        match self {
            Self::Supi(supi) => supi.as_str(),
            Self::Suci(suci) => suci,
        }
    }
}
