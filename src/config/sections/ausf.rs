//! `[ausf]` and its subsections.

use std::path::PathBuf;

use serde::Deserialize;

use crate::config::values::InstanceId;
use crate::eap::tls::IdentityField;
use crate::ids::Network;
use crate::keys::ATidForm;

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Ausf {
    pub(crate) instance_id: Option<InstanceId>,
    pub(crate) serving_networks: Option<Vec<Network>>,
    pub(crate) equivalent_networks: Vec<Vec<Network>>,
    pub(crate) disaster_networks: Option<Vec<Network>>,
    pub(crate) prose: Option<bool>,
    pub(crate) nswo: bool,
    pub(crate) link_lists: Option<bool>,
    pub(crate) a_tid: ATidForm,
    pub(crate) eap_aka: EapAka,
    pub(crate) eap_tls: EapTls,
    pub(crate) dcs: Vec<Dcs>,
    pub(crate) sor: Sor,
    pub(crate) restoration: Restoration,
}

impl Default for Ausf {
    fn default() -> Self {
        Self {
            instance_id: None,
            serving_networks: None,
            equivalent_networks: Vec::new(),
            disaster_networks: None,
            prose: None,
            nswo: true,
            link_lists: None,
            a_tid: ATidForm::default(),
            eap_aka: EapAka::default(),
            eap_tls: EapTls::default(),
            dcs: Vec::new(),
            sor: Sor::default(),
            restoration: Restoration::default(),
        }
    }
}

/// `[ausf.eap_aka]`: the options of EAP-AKA'.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct EapAka {
    pub(crate) result_indication: bool,
    pub(crate) failure_notification: bool,
    pub(crate) prefixed_identity: bool,
    pub(crate) lenient_kdf: bool,
    pub(crate) resynchronisations: u8,
}

impl Default for EapAka {
    fn default() -> Self {
        Self {
            result_indication: true,
            failure_notification: true,
            prefixed_identity: false,
            lenient_kdf: true,
            resynchronisations: 1,
        }
    }
}

/// `[ausf.eap_tls]`: the AUSF's certificate for EAP-TLS and EAP-TTLS, and the CA of the UEs' certificates.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct EapTls {
    pub(crate) certificate: Option<PathBuf>,
    pub(crate) key: Option<PathBuf>,
    pub(crate) ca: Option<PathBuf>,
    pub(crate) crls: Vec<PathBuf>,
    pub(crate) identity_fields: Vec<IdentityField>,
    pub(crate) max_packet: usize,
    pub(crate) ocsp: bool,
    pub(crate) ocsp_url: Option<String>,
    pub(crate) ocsp_file: Option<PathBuf>,
}

impl EapTls {
    pub(crate) fn staples(&self) -> bool {
        self.ocsp || self.ocsp_url.is_some() || self.ocsp_file.is_some()
    }
}

impl Default for EapTls {
    fn default() -> Self {
        Self {
            certificate: None,
            key: None,
            ca: None,
            crls: Vec::new(),
            identity_fields: vec![IdentityField::San, IdentityField::Cn],
            max_packet: crate::eap::MAX_PACKET,
            ocsp: false,
            ocsp_url: None,
            ocsp_file: None,
        }
    }
}

/// `[[ausf.dcs]]`: a realm whose UEs are onboarded through an AAA server, with no UDM.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Dcs {
    pub(crate) realm: String,
    #[serde(default)]
    pub(crate) ttls: bool,
}

/// `[ausf.sor]`: how steering information is encoded. Several codes mean the same to a UE but give
/// different MACs, so the AUSF has to use the ones that the UDM does.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Sor {
    pub(crate) secured_packet_header: u8,
    pub(crate) no_change_header: u8,
    pub(crate) eutran_code: u16,
    pub(crate) gsm_code: u16,
    pub(crate) any_access_code: u16,
}

impl Default for Sor {
    fn default() -> Self {
        Self {
            secured_packet_header: 0x02,
            no_change_header: 0x04,
            eutran_code: 0x4000,
            gsm_code: 0x0080,
            any_access_code: 0,
        }
    }
}

/// `[ausf.restoration]`: whether results are reported again when the UDM has lost them.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Restoration {
    pub(crate) enabled: bool,
    /// The most reports in a second.
    pub(crate) rate: u32,
}

impl Default for Restoration {
    fn default() -> Self {
        Self { enabled: false, rate: 100 }
    }
}
