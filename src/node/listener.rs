//! Sockets, and the addresses under which others can reach them.

use std::net::SocketAddr;

use tokio::net::{TcpListener, UdpSocket};

use super::StartError;
use crate::config::Settings;
use crate::peers::OwnRoot;

/// RFC 5176 3.
const DYNAMIC_AUTHORISATION_PORT: u16 = 3799;

pub(super) struct Listener {
    pub(super) socket: TcpListener,
    pub(super) address: SocketAddr,
}

impl Listener {
    pub(super) async fn bind(
        setting: &'static str,
        address: SocketAddr,
    ) -> Result<Self, StartError> {
        let bound = TcpListener::bind(address)
            .await
            .and_then(|socket| Ok(Self { address: socket.local_addr()?, socket }));
        bound.map_err(|error| StartError::Listen { setting, address, error })
    }

    /// The root under which peers reach it. For a wildcard address, that is looked up.
    pub(super) async fn root(&self, settings: &Settings) -> OwnRoot {
        let peers = &settings.peers;
        let in_core = [&peers.scp, &peers.nrf, &peers.udm].into_iter().flatten();
        let all = in_core.chain(settings.nef.uss.iter().map(|uss| &uss.url)).cloned();
        let root = OwnRoot::of_listener(self.address, settings.tls.serves(), all.collect());
        // If no name resolves yet, whoever needs the root tries again.
        root.get().await;
        root
    }
}

/// The socket for RFC 5176. If the usual port is taken and no other was named, the NSSAAF still
/// authenticates, as a second replica on one machine must.
pub(super) async fn dynamic_authorisation(
    settings: &Settings,
) -> Result<Option<UdpSocket>, StartError> {
    let usual = SocketAddr::new(settings.server.listen.0.ip(), DYNAMIC_AUTHORISATION_PORT);
    match settings.nssaaf.listen.map(|socket| socket.0) {
        Some(address) => {
            let failed = |error| StartError::Listen { setting: "nssaaf.listen", address, error };
            UdpSocket::bind(address).await.map(Some).map_err(failed)
        }
        None if settings.nssaaf.aaa.is_empty() => Ok(None),
        None => {
            let warn = |error: &std::io::Error| tracing::warn!(address = %usual, %error, "AAA servers cannot revoke slices here; set nssaaf.listen");
            Ok(UdpSocket::bind(usual).await.inspect_err(warn).ok())
        }
    }
}
