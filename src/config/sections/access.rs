//! `[oauth2]` and `[access]`: the keys that verify access tokens, and who may call each service.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;

use crate::config::values::InstanceId;
use crate::sbi::Secret;

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OAuth2 {
    /// Requests need an access token if there is at least one key.
    pub(crate) key: Vec<TokenKey>,
    /// The NRFs whose tokens are taken. Without a list, the key stands for the issuer.
    pub(crate) issuers: Vec<InstanceId>,
    pub(crate) request_tokens: Option<bool>,
    pub(crate) tokens_for_nrf: Option<bool>,
    pub(crate) send_assertions: bool,
}

/// One `[[oauth2.key]]`: a file with the NRF's public key, or a secret shared with the NRF.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct TokenKey {
    pub(crate) file: Option<PathBuf>,
    /// After loading, this also holds the content of `secret_file`.
    pub(crate) secret: Option<Secret>,
    pub(in crate::config) secret_file: Option<PathBuf>,
    pub(crate) algorithm: Option<jsonwebtoken::Algorithm>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Access {
    /// The NF types that may call each service. A service that is not listed is open to all.
    pub(crate) allow: BTreeMap<String, Vec<String>>,
    pub(crate) consumer: Vec<KnownConsumer>,
}

impl Access {
    /// The NF types to which a service is limited, in upper case.
    ///
    /// Whoever lets UEs authenticate lets the UDM end their contexts too (TS 29.509 5.2.2.3). The
    /// UDM may call no other operation of that service.
    pub(crate) fn allowed_types(&self, service: &str) -> Vec<String> {
        let listed = self.allow.get(service).into_iter().flatten();
        let mut nf_types = Vec::from_iter(listed.map(|name| name.to_uppercase()));
        let lacks_udm = !nf_types.is_empty() && !nf_types.iter().any(|name| name == "UDM");
        if service == "nausf-auth" && lacks_udm {
            nf_types.push("UDM".to_owned());
        }
        nf_types
    }
}

/// One `[[access.consumer]]`: the NF type of an instance whose certificate does not state it.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct KnownConsumer {
    pub(crate) instance_id: InstanceId,
    pub(crate) nf_type: String,
}
