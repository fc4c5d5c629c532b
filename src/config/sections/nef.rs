//! `[nef]`, with the USSs that the UAS-NF may call, and those who vouch for callers from outside.

use std::path::PathBuf;

use serde::Deserialize;

use super::tls::Tls;
use crate::config::host::same_host;
use crate::config::values::{InstanceId, Socket, Span};
use crate::ids::TrackingArea;
use crate::sbi::{self, ApiRoot, Secret, TlsError};

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Nef {
    pub(crate) instance_id: Option<InstanceId>,
    pub(crate) listen: Option<Socket>,
    pub(crate) api_root: Option<ApiRoot>,
    pub(crate) context_lifetime: Span,
    pub(crate) amf_events: Option<bool>,
    pub(crate) tls: Tls,
    pub(crate) issuer: Vec<Issuer>,
    pub(crate) uss: Vec<Uss>,
}

impl Default for Nef {
    fn default() -> Self {
        Self {
            instance_id: None,
            listen: None,
            api_root: None,
            context_lifetime: Span::days(30),
            amf_events: None,
            tls: Tls::default(),
            issuer: Vec::new(),
            uss: Vec::new(),
        }
    }
}

/// One `[[nef.issuer]]`: an OAuth2 authorisation server whose tokens `nef.listen` takes.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Issuer {
    /// The `iss` of its tokens.
    pub(crate) name: String,
    pub(crate) audience: String,
    pub(crate) file: PathBuf,
    pub(crate) algorithm: Option<jsonwebtoken::Algorithm>,
    #[serde(default)]
    pub(crate) client: Vec<IssuerClient>,
}

/// One `[[nef.issuer.client]]`: a client of that server, and the AF or USS that it is.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct IssuerClient {
    pub(crate) id: String,
    pub(crate) fqdn: String,
}

/// One `[[nef.uss]]`: a USS, under the address by which UAVs ask for it.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Uss {
    pub(crate) address: String,
    pub(crate) url: ApiRoot,
    #[serde(default)]
    pub(crate) uav_id_prefixes: Vec<String>,
    #[serde(default)]
    pub(crate) tracking_areas: Vec<TrackingArea>,
    pub(crate) ca: Option<PathBuf>,
    #[serde(default)]
    pub(crate) crls: Vec<PathBuf>,
    pub(crate) certificate: Option<PathBuf>,
    pub(crate) key: Option<PathBuf>,
    /// This is no `ApiRoot`, which would drop a final slash.
    pub(crate) token_url: Option<String>,
    pub(crate) client_id: Option<String>,
    /// After loading, this also holds the content of `secret_file`.
    pub(crate) secret: Option<Secret>,
    pub(crate) secret_file: Option<PathBuf>,
    pub(crate) scope: Option<String>,
}

impl Uss {
    /// A USS for these UAV IDs anywhere, which is called like a peer in the core.
    pub(crate) fn new(address: &str, url: ApiRoot, uav_id_prefix: &str) -> Self {
        Self {
            address: address.to_owned(),
            url,
            uav_id_prefixes: vec![uav_id_prefix.to_owned()],
            tracking_areas: Vec::new(),
            ca: None,
            crls: Vec::new(),
            certificate: None,
            key: None,
            token_url: None,
            client_id: None,
            secret: None,
            secret_file: None,
            scope: None,
        }
    }

    /// Whether this is its address, or the host of its URL.
    pub(crate) fn is_called(&self, name: &str) -> bool {
        same_host(&self.address, name) || same_host(&self.url.host_and_port().0, name)
    }

    pub(crate) fn has_own_tls(&self) -> bool {
        self.ca.is_some() || self.certificate.is_some()
    }

    /// Reads its own TLS settings, if it has any. `core` gives the half that it leaves out.
    pub(crate) fn load_tls(&self, core: &Tls) -> Result<Option<sbi::Tls>, TlsError> {
        if !self.has_own_tls() {
            return Ok(None);
        }
        let mut tls = Tls { mutual: false, ..core.clone() };
        if self.ca.is_some() {
            tls.ca.clone_from(&self.ca);
            tls.crls.clone_from(&self.crls);
        }
        if self.certificate.is_some() {
            tls.certificate.clone_from(&self.certificate);
            tls.key.clone_from(&self.key);
        }
        tls.load()
    }
}
