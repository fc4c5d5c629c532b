//! `[peers]`: where the UDM, the NRF, the SCP and other functions are, and how they are called.

use serde::Deserialize;

use crate::config::core::Core;
use crate::config::values::Span;
use crate::sbi::ApiRoot;

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Peers {
    pub(crate) core: Option<Core>,
    pub(crate) udm: Option<ApiRoot>,
    pub(crate) nrf: Option<ApiRoot>,
    pub(crate) scp: Option<ApiRoot>,
    pub(crate) aanf: Option<ApiRoot>,
    pub(crate) nssaaf: Option<ApiRoot>,
    pub(crate) panf: Option<ApiRoot>,
    pub(crate) delegate_discovery: bool,
    pub(crate) direct_nrf: bool,
    pub(crate) subscribe: Option<bool>,
    pub(crate) timeout: Span,
    pub(crate) ping_interval: Span,
}

impl Default for Peers {
    fn default() -> Self {
        Self {
            core: None,
            udm: None,
            nrf: None,
            scp: None,
            aanf: None,
            nssaaf: None,
            panf: None,
            delegate_discovery: false,
            direct_nrf: false,
            subscribe: None,
            timeout: Span::seconds(4),
            ping_interval: Span::seconds(60),
        }
    }
}

impl Peers {
    /// Whether a UDM, an NRF or an SCP is given. With none of them, lab mode is the default.
    pub(crate) fn names_a_core(&self) -> bool {
        self.udm.is_some() || self.can_discover()
    }

    /// Each URL that is set, with the name of its key.
    pub(crate) fn urls(&self) -> impl Iterator<Item = (&'static str, &ApiRoot)> {
        let all = [
            ("udm", &self.udm),
            ("nrf", &self.nrf),
            ("scp", &self.scp),
            ("aanf", &self.aanf),
            ("nssaaf", &self.nssaaf),
            ("panf", &self.panf),
        ];
        all.into_iter().filter_map(|(name, url)| Some((name, url.as_ref()?)))
    }

    /// Whether there is an NRF to ask, directly or through an SCP.
    pub(crate) fn can_discover(&self) -> bool {
        self.nrf.is_some() || self.scp.is_some()
    }
}
