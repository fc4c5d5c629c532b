//! The configuration. `docs/configuration.md` is its reference.

mod core;
mod functions;
mod load;
mod platform;
mod values;

use std::path::Path;

use serde::Deserialize;

pub use self::core::Core;
pub(crate) use functions::*;
pub use load::ConfigError;
pub(crate) use platform::*;
pub(crate) use values::{HostPort, HostPorts, Nf, Socket, Span, is_fqdn};

/// Settings for a [`Node`](crate::Node), in the TOML that `auth5g serve --config` reads.
/// Every key has a default.
#[derive(Clone, Default)]
pub struct Config(pub(crate) Settings);

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    pub(crate) server: Server,
    pub(crate) network: Home,
    pub(crate) peers: Peers,
    pub(crate) store: Store,
    pub(crate) tls: Tls,
    pub(crate) oauth2: OAuth2,
    pub(crate) access: Access,
    pub(crate) limits: Limits,
    pub(crate) log: Log,
    pub(crate) ausf: Ausf,
    pub(crate) nssaaf: Nssaaf,
    pub(crate) nef: Nef,
    pub(crate) aanf: Aanf,
    pub(crate) lab: Lab,
}

impl Config {
    /// Reads a file. Relative paths in it start from its folder.
    pub fn load(path: &Path) -> Result<Self, ConfigError> {
        load::layered(Some(path), Vec::new())
    }

    /// Reads a file if there is one, and then sets each dotted key of `overrides` in turn.
    pub(crate) fn layered(
        path: Option<&Path>,
        overrides: Vec<(String, String)>,
    ) -> Result<Self, ConfigError> {
        load::layered(path, overrides)
    }
}

impl std::str::FromStr for Config {
    type Err = ConfigError;

    fn from_str(text: &str) -> Result<Self, ConfigError> {
        load::finish(load::parse(text, "the configuration")?)
    }
}

impl Settings {
    /// Lab mode is decided by the configuration alone, never by a peer that is missing.
    pub(crate) fn is_lab(&self) -> bool {
        self.lab.enabled.unwrap_or(cfg!(feature = "lab") && !self.peers.names_a_core())
    }

    pub(crate) fn runs(&self, nf: Nf) -> bool {
        self.server.nf.contains(&nf)
    }

    pub(crate) fn listeners(&self) -> impl Iterator<Item = std::net::SocketAddr> {
        [self.server.listen.0].into_iter().chain(self.nef.listen.map(|address| address.0))
    }
}
