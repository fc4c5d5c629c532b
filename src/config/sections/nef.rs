//! `[nef]`, with the USSs that the UAS-NF may call.

use serde::Deserialize;

use crate::config::values::{InstanceId, Socket, Span};
use crate::sbi::ApiRoot;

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
            context_lifetime: Span::days(30),
            uss: Vec::new(),
        }
    }
}

/// One `[[nef.uss]]`: a USS, under the address by which UAVs ask for it.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Uss {
    pub(crate) address: String,
    pub(crate) url: ApiRoot,
    #[serde(default)]
    pub(crate) uav_id_prefixes: Vec<String>,
}
