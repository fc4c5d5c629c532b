//! The whole configuration as plain data, with a field for each section of the file.

use std::net::SocketAddr;

use serde::Deserialize;

use super::nf::Nf;
use super::sections::{
    Aanf, Access, Audit, Home, Lab, Limits, Log, Nef, Nssaaf, OAuth2, Peers, Server, Tls, Traces,
};
#[cfg(feature = "node")]
use super::sections::{Ausf, Store};

/// The value of every key.
///
/// Parsing gives settings whose values are each valid. They become a `Config` once their secrets
/// have been read and the values have been checked against each other.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    pub(crate) server: Server,
    pub(crate) network: Home,
    pub(crate) peers: Peers,
    #[cfg(feature = "node")]
    pub(crate) store: Store,
    pub(crate) tls: Tls,
    pub(crate) oauth2: OAuth2,
    pub(crate) access: Access,
    pub(crate) limits: Limits,
    pub(crate) log: Log,
    pub(crate) audit: Audit,
    pub(crate) traces: Traces,
    #[cfg(feature = "node")]
    pub(crate) ausf: Ausf,
    pub(crate) nssaaf: Nssaaf,
    pub(crate) nef: Nef,
    pub(crate) aanf: Aanf,
    pub(crate) lab: Lab,
}

impl Settings {
    /// Whether the simulated neighbours are started. The configuration alone decides this, never a
    /// peer that does not answer.
    pub(crate) fn is_lab(&self) -> bool {
        self.lab.enabled.unwrap_or(cfg!(feature = "lab") && !self.peers.names_a_core())
    }

    /// Whether this function is among those that are started.
    pub(crate) fn runs(&self, nf: Nf) -> bool {
        self.server.nf.contains(&nf)
    }

    /// Whether the AUSF reports results again when the UDM has lost them.
    pub(crate) fn restores_results(&self) -> bool {
        #[cfg(feature = "node")]
        return self.ausf.restoration.enabled;
        #[cfg(not(feature = "node"))]
        false
    }

    /// The addresses on which the functions serve their APIs.
    pub(crate) fn listeners(&self) -> impl Iterator<Item = SocketAddr> {
        let outside = self.nef.listen.map(|socket| socket.0);
        std::iter::once(self.server.listen.0).chain(outside)
    }
}
