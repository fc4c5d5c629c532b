//! The sections of the four functions.

use std::num::NonZeroU8;
use std::path::PathBuf;

use serde::Deserialize;

use super::values::{HostPorts, InstanceId, Socket, Span};
use crate::eap::tls::IdentityField;
use crate::ids::{Network, Slice};
use crate::keys::ATidForm;
use crate::sbi::{ApiRoot, Consumer, Secret};

const DAY: u64 = 24 * 3600;

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Ausf {
    pub(crate) instance_id: Option<InstanceId>,
    pub(crate) serving_networks: Option<Vec<Network>>,
    pub(crate) equivalent_networks: Vec<Vec<Network>>,
    pub(crate) nswo: bool,
    pub(crate) link_lists: Option<bool>,
    pub(crate) a_tid: ATidForm,
    pub(crate) eap_aka: EapAka,
    pub(crate) eap_tls: EapTls,
    pub(crate) sor: Sor,
}

impl Default for Ausf {
    fn default() -> Self {
        Self {
            instance_id: None,
            serving_networks: None,
            equivalent_networks: Vec::new(),
            nswo: true,
            link_lists: None,
            a_tid: ATidForm::default(),
            eap_aka: EapAka::default(),
            eap_tls: EapTls::default(),
            sor: Sor::default(),
        }
    }
}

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

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct EapTls {
    pub(crate) certificate: Option<PathBuf>,
    pub(crate) key: Option<PathBuf>,
    pub(crate) ca: Option<PathBuf>,
    pub(crate) crls: Vec<PathBuf>,
    pub(crate) identity_fields: Vec<IdentityField>,
    pub(crate) max_packet: usize,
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
        }
    }
}

/// Codes that mean the same to a UE but give different MACs, so the UDM has to agree.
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

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Nssaaf {
    pub(crate) instance_id: Option<InstanceId>,
    pub(crate) listen: Option<Socket>,
    pub(crate) retransmit: Span,
    pub(crate) tries: NonZeroU8,
    pub(crate) context_lifetime: Span,
    pub(crate) aaa: Vec<Aaa>,
}

impl Default for Nssaaf {
    fn default() -> Self {
        Self {
            instance_id: None,
            listen: None,
            retransmit: Span::seconds(1),
            tries: const { NonZeroU8::new(3).unwrap() },
            context_lifetime: Span::seconds(30 * DAY),
            aaa: Vec::new(),
        }
    }
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Aaa {
    pub(crate) slices: Vec<Slice>,
    pub(crate) radius: HostPorts,
    pub(crate) secret: Option<Secret>,
    pub(crate) secret_file: Option<PathBuf>,
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Nef {
    pub(crate) instance_id: Option<InstanceId>,
    pub(crate) listen: Option<Socket>,
    pub(crate) api_root: Option<ApiRoot>,
    pub(crate) context_lifetime: Span,
    pub(crate) uss: Vec<Uss>,
}

impl Default for Nef {
    fn default() -> Self {
        Self {
            instance_id: None,
            listen: None,
            api_root: None,
            context_lifetime: Span::seconds(30 * DAY),
            uss: Vec::new(),
        }
    }
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Uss {
    pub(crate) address: String,
    pub(crate) url: ApiRoot,
    #[serde(default)]
    pub(crate) uav_id_prefixes: Vec<String>,
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Aanf {
    pub(crate) instance_id: Option<InstanceId>,
    pub(crate) key_lifetime: Span,
    pub(crate) af: Vec<Af>,
}

impl Default for Aanf {
    fn default() -> Self {
        Self { instance_id: None, key_lifetime: Span::seconds(3600), af: Vec::new() }
    }
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Af {
    pub(crate) fqdn: String,
    pub(crate) instance_id: Option<InstanceId>,
    /// Whether it is told the GPSI in place of the SUPI.
    #[serde(default)]
    pub(crate) gpsi: bool,
}

impl Aanf {
    pub(crate) fn af(&self, fqdn: &str) -> Option<&Af> {
        self.af.iter().find(|af| same_host(&af.fqdn, fqdn))
    }

    /// Whether a consumer may ask under this FQDN: its certificate has the name, or it is the
    /// instance configured for it. Without mutual TLS or OAuth2 nobody can be told apart.
    pub(crate) fn may_speak_for(&self, consumer: &Consumer, fqdn: &str) -> bool {
        let configured = self.af(fqdn).and_then(|af| af.instance_id.as_ref());
        !consumer.authenticated
            || consumer.fqdns.iter().any(|own| same_host(own, fqdn))
            || configured.is_some_and(|id| consumer.instance_id.as_ref() == Some(&id.0))
    }
}

pub(crate) fn same_host(one: &str, other: &str) -> bool {
    one.trim_end_matches('.').eq_ignore_ascii_case(other.trim_end_matches('.'))
}
