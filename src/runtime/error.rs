//! The error of start-up.

use std::net::SocketAddr;

use crate::sbi::TlsError;

/// Why a node or a service cannot start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StartError {
    /// An address is taken, or is not one of this machine.
    #[error("cannot listen on {address}: {error}; choose another address with {setting}")]
    Listen {
        /// The flag or key that names the address.
        setting: &'static str,
        /// The address.
        address: SocketAddr,
        /// What the system said.
        #[source]
        error: std::io::Error,
    },
    /// The store cannot be opened.
    #[cfg(feature = "node")]
    #[error(transparent)]
    Store(#[from] crate::store::Error),
    /// A certificate, key or CRL cannot be used.
    #[error(transparent)]
    Tls(#[from] TlsError),
    /// The settings ask for something that cannot be.
    #[error("{0}")]
    Settings(String),
}
