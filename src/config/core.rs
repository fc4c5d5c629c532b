//! The open cores, and how each departs from the standards.
//!
//! Every departure that auth5g follows is a method here, so this file is the whole list.

use serde::Deserialize;

/// An open 5G core.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
#[non_exhaustive]
#[allow(clippy::enum_variant_names, reason = "SD-Core is the name of a product")]
pub enum Core {
    /// Open5GS.
    Open5gs,
    /// free5GC.
    Free5gc,
    /// OpenAirInterface.
    Oai,
    /// SD-Core.
    SdCore,
}

impl Core {
    pub(crate) const ALL: [Self; 4] = [Self::Open5gs, Self::Free5gc, Self::Oai, Self::SdCore];

    /// The name of the core, as `--core` takes it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Open5gs => "open5gs",
            Self::Free5gc => "free5gc",
            Self::Oai => "oai",
            Self::SdCore => "sd-core",
        }
    }

    /// Whether the core's AMF reads each of `_links` only as a list.
    pub(crate) fn reads_link_lists(self) -> bool {
        self == Self::Free5gc
    }

    /// The name under which the core's AMF looks for the link that TS 29.509 calls `relation`.
    pub(crate) fn link_name(self, relation: &str) -> Option<&'static str> {
        match self {
            Self::SdCore => Some("link"),
            Self::Oai if relation == "5g-aka" => Some("5G_AKA"),
            _ => None,
        }
    }

    /// Whether the core's AMF puts the SUCI in place of the context id that it was given, and
    /// leaves it to the AUSF to find the RAND of a resynchronisation by that.
    pub(crate) fn names_runs_by_suci(self) -> bool {
        self == Self::SdCore
    }

    /// Whether the core's AMF takes an FQDN or an API prefix in a profile for the whole URL.
    pub(crate) fn reads_whole_urls(self) -> bool {
        self == Self::Free5gc
    }

    /// Whether the core's NRF signs tokens with RS512, and leaves `iss` and `aud` empty in them.
    pub(crate) fn has_anonymous_tokens(self) -> bool {
        self == Self::Free5gc
    }

    /// Whether a subscription at the core's NRF does no good. free5GC's sends nothing for ours.
    /// SD-Core's fails a UDM's registration when a notification about that fails, and never ends a
    /// subscription, so one that we left behind would keep every UDM out.
    pub(crate) fn has_faulty_subscriptions(self) -> bool {
        matches!(self, Self::Free5gc | Self::SdCore)
    }

    /// Whether the core's UDM may register no services, and ranges that are not those of its
    /// subscribers.
    pub(crate) fn has_placeholder_profiles(self) -> bool {
        self == Self::Oai
    }
}

/// A name that is not that of a [`Core`].
#[derive(Debug, thiserror::Error)]
#[error("{0:?} is none of open5gs, free5gc, oai and sd-core")]
pub struct UnknownCore(String);

impl std::str::FromStr for Core {
    type Err = UnknownCore;

    fn from_str(text: &str) -> Result<Self, UnknownCore> {
        let name = text.trim().to_lowercase().replace("sdcore", "sd-core").replace('_', "-");
        let found = Self::ALL.into_iter().find(|core| core.name() == name);
        found.ok_or_else(|| UnknownCore(text.to_owned()))
    }
}

impl TryFrom<String> for Core {
    type Error = UnknownCore;

    fn try_from(text: String) -> Result<Self, UnknownCore> {
        text.parse()
    }
}
