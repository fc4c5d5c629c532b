//! `[lab]`: the simulated neighbours of lab mode.

use std::path::PathBuf;

use serde::Deserialize;

use crate::config::values::Socket;

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Lab {
    /// If this is not set, lab mode is on unless `[peers]` names a UDM, an NRF or an SCP.
    pub(crate) enabled: Option<bool>,
    pub(crate) listen: Option<Socket>,
    pub(crate) subscribers: Option<PathBuf>,
    pub(crate) dir: Option<PathBuf>,
}
