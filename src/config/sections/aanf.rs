//! `[aanf]`, with the application functions that may have AKMA keys.

use std::path::PathBuf;

use serde::Deserialize;

use super::tls::Tls;
use crate::config::host::same_host;
use crate::config::values::{InstanceId, Span};
use crate::ids::Network;
use crate::sbi::{self, ApiRoot, Consumer, TlsError};

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Aanf {
    pub(crate) instance_id: Option<InstanceId>,
    pub(crate) key_lifetime: Span,
    /// The visited networks in which AKMA is allowed. With no list it is allowed everywhere.
    pub(crate) roaming_networks: Option<Vec<Network>>,
    pub(crate) nef_urls: Vec<ApiRoot>,
    pub(crate) identity_scopes: bool,
    pub(crate) af: Vec<Af>,
}

impl Default for Aanf {
    fn default() -> Self {
        Self {
            instance_id: None,
            key_lifetime: Span::seconds(3600),
            roaming_networks: None,
            nef_urls: Vec::new(),
            identity_scopes: false,
            af: Vec::new(),
        }
    }
}

/// One `[[aanf.af]]`: an application function.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Af {
    pub(crate) fqdn: String,
    pub(crate) instance_id: Option<InstanceId>,
    /// Whether the AAnF tells it the GPSI in place of the SUPI, and the NEF an external identifier.
    #[serde(default)]
    pub(crate) gpsi: bool,
    /// The roots under which its `notifUri` may lie.
    #[serde(default)]
    pub(crate) notify_urls: Vec<ApiRoot>,
    pub(crate) ca: Option<PathBuf>,
}

impl Af {
    /// Reads the TLS settings for its notifications, if it has a CA of its own.
    pub(crate) fn load_tls(&self, core: &Tls) -> Result<Option<sbi::Tls>, TlsError> {
        if self.ca.is_none() {
            return Ok(None);
        }
        Tls { ca: self.ca.clone(), crls: Vec::new(), mutual: false, ..core.clone() }.load()
    }
}

impl Aanf {
    /// The AF that is configured under this host name.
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
