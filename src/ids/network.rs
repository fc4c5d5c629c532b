//! PLMNs and SNPNs, and the names that are made from them.

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

use super::error::InvalidId;
use super::text::{is_digits, is_hex};

/// The serving network name of WLAN offload (TS 24.501 9.12.1).
pub(crate) const NSWO: &str = "5G:NSWO";

/// A PLMN, `MCC-MNC`, or an SNPN, `MCC-MNC-NID`.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Network {
    pub(crate) mcc: String,
    pub(crate) mnc: String,
    pub(crate) nid: Option<String>,
}

impl Network {
    /// The network that a serving network name stands for.
    pub(crate) fn named(name: &str) -> Option<Self> {
        let (mnc, rest) = name.strip_prefix("5G:mnc")?.split_once('.')?;
        let (mcc, rest) = rest.strip_prefix("mcc")?.split_once('.')?;
        match rest.strip_prefix("3gppnetwork.org")? {
            "" => Self::new(mcc, mnc, None),
            nid => Self::new(mcc, mnc, Some(nid.strip_prefix(':')?)),
        }
    }

    pub(crate) fn new(mcc: &str, mnc: &str, nid: Option<&str>) -> Option<Self> {
        let is_plmn = is_digits(mcc, 3..=3) && is_digits(mnc, 2..=3);
        if !is_plmn || nid.is_some_and(|nid| !is_hex(nid, 11)) {
            return None;
        }
        Some(Self { mcc: mcc.into(), mnc: mnc.into(), nid: nid.map(str::to_uppercase) })
    }

    /// The network of a host name under `3gppnetwork.org` (TS 23.003 28.2).
    pub(crate) fn of_host(host: &str) -> Option<Self> {
        let host = host.to_ascii_lowercase();
        let mut labels = host.trim_end_matches('.').strip_suffix(".3gppnetwork.org")?.rsplit('.');
        let mcc = labels.next()?.strip_prefix("mcc")?;
        let mnc = labels.next()?.strip_prefix("mnc")?;
        Self::new(mcc, mnc, labels.next().and_then(|label| label.strip_prefix("nid")))
    }

    /// The NID in a serving network name that has been checked, if it is that of an SNPN.
    pub(crate) fn nid_in(name: &str) -> Option<String> {
        let (_, nid) = name.split_once(".org:")?;
        Some(nid.to_uppercase())
    }

    /// The name that enters the keys of a UE in this network (TS 24.501 9.12.1).
    pub(crate) fn serving_network_name(&self) -> String {
        let nid = self.nid.as_ref().map(|nid| format!(":{nid}")).unwrap_or_default();
        format!("5G:mnc{:0>3}.mcc{}.3gppnetwork.org{nid}", self.mnc, self.mcc)
    }

    /// The home network domain (TS 23.003 28.2).
    pub(crate) fn realm(&self) -> String {
        let nid =
            self.nid.as_ref().map(|nid| format!("nid{}.", nid.to_lowercase())).unwrap_or_default();
        format!("5gc.{nid}mnc{:0>3}.mcc{}.3gppnetwork.org", self.mnc, self.mcc)
    }
}

/// A serving network name pads the MNC to three digits, so `01` and `001` cannot be told apart.
impl PartialEq for Network {
    fn eq(&self, other: &Self) -> bool {
        self.mcc == other.mcc
            && self.mnc.trim_start_matches('0') == other.mnc.trim_start_matches('0')
            && self.nid == other.nid
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{}", self.mcc, self.mnc)?;
        if let Some(nid) = &self.nid {
            write!(f, "-{nid}")?;
        }
        Ok(())
    }
}

impl FromStr for Network {
    type Err = InvalidId;

    fn from_str(text: &str) -> Result<Self, InvalidId> {
        let mut parts = text.splitn(3, '-');
        let mcc = parts.next().unwrap_or_default();
        let mnc = parts.next().unwrap_or_default();
        Self::new(mcc, mnc, parts.next()).ok_or_else(|| InvalidId::Network(text.to_owned()))
    }
}

impl TryFrom<String> for Network {
    type Error = InvalidId;

    fn try_from(text: String) -> Result<Self, InvalidId> {
        text.parse()
    }
}

/// What a serving network name stands for.
#[derive(Debug, PartialEq)]
pub(crate) enum ServingNetwork {
    /// WLAN offload, whose name is the same in every network.
    Nswo,
    Named(Network),
}

impl ServingNetwork {
    pub(crate) fn parse(name: &str) -> Option<Self> {
        if name == NSWO {
            return Some(Self::Nswo);
        }
        Network::named(name).map(Self::Named)
    }
}

#[cfg(test)]
mod tests {
    use super::{Network, ServingNetwork};

    #[test]
    fn a_network_is_found_again_in_its_name_and_its_realm() {
        for text in ["001-01", "310-410", "999-70-000007ed9d5"] {
            let network: Network = text.parse().unwrap();
            let name = network.serving_network_name();
            assert_eq!(Network::nid_in(&name), network.nid);
            assert_eq!(Network::of_host(&format!("udm.{}", network.realm())).unwrap(), network);
            assert_eq!(ServingNetwork::parse(&name), Some(ServingNetwork::Named(network)));
        }
    }

    #[test]
    fn a_malformed_network_is_refused() {
        for text in ["", "001", "01-01", "001-1", "001-01-", "001-01-7ED9D5", "00a-01"] {
            assert!(text.parse::<Network>().is_err(), "{text}");
        }
        assert_eq!(ServingNetwork::parse("5G:mnc001.mcc001.3gppnetwork.org.example"), None);
    }
}
