//! Tells our own networks from those of roaming consumers.

use crate::config::Home;
use crate::ids::Network;
use crate::peers::stated_origin;
use crate::sbi::Context;

/// Whether `MCC-MNC` or `MCC-MNC-NID` is anything but one of the home networks.
pub(super) fn is_foreign(home: &Home, network: &str) -> bool {
    !network.parse::<Network>().is_ok_and(|network| home.networks().contains(&network))
}

/// Whether the request's `3gpp-Sbi-Originating-Network-Id` names a network other than ours.
pub(super) fn has_foreign_origin(home: &Home, context: &Context) -> bool {
    stated_origin(context).is_some_and(|network| is_foreign(home, network))
}
