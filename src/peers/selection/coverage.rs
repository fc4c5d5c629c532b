//! Whom an instance serves, by its profile (TS 29.510 6.1.6.2.7 to 6.1.6.2.10). What a profile
//! does not limit, it serves all of.

use super::factors::is_default;
use super::range::Range;
use crate::generated::nnrf_nf_discovery::NfProfile;
use crate::generated::nnrf_nf_management::{NssaafInfo, SuciInfo, UdmInfo};
use crate::ids::{Network, UeId};
use crate::sbi::Selection;

#[derive(Default)]
pub(super) struct Coverage {
    networks: Vec<Network>,
    /// A UE is served if it is in any of these.
    groups: Vec<Group>,
}

struct Group {
    id: Option<String>,
    routing_indicators: Vec<String>,
    supis: Vec<Range>,
    gpsis: Vec<Range>,
    sucis: Vec<SuciInfo>,
}

impl Coverage {
    pub(super) fn of(profile: &NfProfile) -> Self {
        let plmns =
            profile.plmn_list.iter().flatten().map(|id| Network::new(&id.mcc, &id.mnc, None));
        let snpns = profile.snpn_list.iter().flatten();
        let snpns = snpns.map(|id| Network::new(&id.mcc, &id.mnc, id.nid.as_deref()));
        let listed = profile.udm_info_list.iter().flat_map(|list| list.values());
        let of_udm = profile.udm_info.iter().chain(listed).map(Group::of);
        Self {
            networks: plmns.chain(snpns).flatten().collect(),
            groups: of_udm.chain(profile.nssaaf_info.iter().map(Group::of_nssaaf)).collect(),
        }
    }

    pub(super) fn is_in_network_of(&self, ue: &UeId<'_>) -> bool {
        self.networks.is_empty() || self.networks.iter().any(|it| ue.belongs_to(it) != Some(false))
    }

    /// Whether it is in the SNPN with this NID, or without one in a PLMN.
    pub(super) fn has_nid(&self, nid: Option<&str>) -> bool {
        (self.networks.is_empty() && nid.is_none())
            || self.networks.iter().any(|network| network.nid.as_deref() == nid)
    }

    pub(super) fn serves(&self, ue: Option<&UeId<'_>>, selection: &Selection) -> bool {
        self.groups.is_empty() || self.groups.iter().any(|group| group.serves(ue, selection))
    }

    /// Whether it takes this very routing indicator, even if that is the default.
    pub(super) fn routes(&self, indicator: &str) -> bool {
        self.groups.is_empty() || self.groups.iter().any(|group| group.routes(indicator))
    }

    pub(super) fn limits_sucis(&self) -> bool {
        self.groups.iter().any(|group| !group.sucis.is_empty())
    }

    /// Whether it opens a SUCI of this home network public key and routing indicator.
    pub(super) fn opens(&self, key_id: u8, indicator: Option<&str>) -> bool {
        self.groups.is_empty() || self.groups.iter().any(|group| group.opens(key_id, indicator))
    }

    pub(super) fn limits_supis(&self) -> bool {
        self.groups.iter().any(|group| !group.supis.is_empty())
    }

    /// Its groups whose members only the NRF knows, as they list no ranges.
    pub(super) fn opaque_groups(&self) -> impl Iterator<Item = &str> {
        let groups = self.groups.iter();
        let opaque = groups.filter(|group| group.supis.is_empty() && group.gpsis.is_empty());
        opaque.filter_map(|group| group.id.as_deref())
    }
}

impl Group {
    fn of(info: &UdmInfo) -> Self {
        let supis = info.supi_ranges.iter().flatten();
        let gpsis = info.gpsi_ranges.iter().flatten();
        Self {
            // SD-Core's UDM has an empty one.
            id: info.group_id.clone().filter(|id| !id.is_empty()),
            routing_indicators: info.routing_indicators.clone().unwrap_or_default(),
            supis: supis.filter_map(|it| Range::new(&it.start, &it.end, &it.pattern)).collect(),
            gpsis: gpsis.filter_map(|it| Range::new(&it.start, &it.end, &it.pattern)).collect(),
            sucis: info.suci_infos.clone().unwrap_or_default(),
        }
    }

    /// An NSSAAF names its realms by patterns among its ranges.
    fn of_nssaaf(info: &NssaafInfo) -> Self {
        Self::of(&UdmInfo { supi_ranges: info.supi_ranges.clone(), ..UdmInfo::default() })
    }

    fn routes(&self, indicator: &str) -> bool {
        lists(&self.routing_indicators, indicator)
    }

    /// A SUCI must match all the parts of one entry (TS 29.510 6.1.6.2.7).
    fn opens(&self, key_id: u8, indicator: Option<&str>) -> bool {
        let matches = |info: &SuciInfo| {
            let indicators = info.routing_inds.as_deref().unwrap_or_default();
            info.h_nw_pub_key_ids.as_ref().is_none_or(|ids| ids.contains(&key_id.into()))
                && indicator.is_none_or(|it| is_default(it) || lists(indicators, it))
        };
        self.sucis.is_empty() || self.sucis.iter().any(matches)
    }

    fn serves(&self, ue: Option<&UeId<'_>>, selection: &Selection) -> bool {
        let is_other_group =
            self.id.as_ref().zip(selection.group_id.as_ref()).is_some_and(|(own, id)| own != id);
        let indicator = selection.routing_indicator.as_deref();
        let is_routed = indicator.is_none_or(|it| is_default(it) || self.routes(it));
        let is_in_range = match ue {
            Some(UeId::Gpsi(gpsi)) => holds(&self.gpsis, gpsi),
            Some(ue) => ue.supi().is_none_or(|supi| holds(&self.supis, &supi)),
            None => true,
        };
        !is_other_group && is_routed && is_in_range
    }
}

fn lists(indicators: &[String], indicator: &str) -> bool {
    indicators.is_empty()
        || indicators.iter().any(|it| it == indicator || (is_default(it) && is_default(indicator)))
}

fn holds(ranges: &[Range], identity: &str) -> bool {
    ranges.is_empty() || ranges.iter().any(|range| range.holds(identity))
}
