//! `[traces]`: the OpenTelemetry collector that spans are exported to.

use std::path::PathBuf;

use serde::Deserialize;

use crate::sbi::ApiRoot;

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Traces {
    pub(crate) endpoint: Option<ApiRoot>,
    pub(crate) ca: Option<PathBuf>,
    pub(crate) sample: f64,
    pub(crate) service_name: String,
}

impl Default for Traces {
    fn default() -> Self {
        Self { endpoint: None, ca: None, sample: 1., service_name: "auth5g".to_owned() }
    }
}
