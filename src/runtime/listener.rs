//! A listening socket, and the URL under which others can reach it.

use std::net::SocketAddr;

use tokio::net::TcpListener;

use super::error::StartError;
use super::lifecycle::Lifecycle;
use super::sockets::SocketStock;
use crate::config::Settings;
use crate::peers::OwnRoot;
use crate::sbi::Server;

pub(crate) struct Listener {
    pub(crate) socket: TcpListener,
    pub(crate) address: SocketAddr,
}

impl Listener {
    /// `setting` is the flag or key that an error tells the operator to change.
    pub(crate) async fn bind(
        setting: &'static str,
        address: SocketAddr,
        stock: &SocketStock,
    ) -> Result<Self, StartError> {
        let bound = (stock.tcp(setting, address).await)
            .and_then(|socket| Ok(Self { address: socket.local_addr()?, socket }));
        bound.map_err(|error| StartError::Listen { setting, address, error })
    }

    /// The URL under which peers reach it. For a wildcard address, that is looked up.
    pub(crate) async fn root(&self, settings: &Settings) -> OwnRoot {
        self.root_with(settings, settings.tls.serves()).await
    }

    /// Like [`Self::root`], for a listener that need not share `[tls]`.
    pub(crate) async fn root_with(&self, settings: &Settings, has_tls: bool) -> OwnRoot {
        let peers = &settings.peers;
        let in_core = [&peers.scp, &peers.nrf, &peers.udm].into_iter().flatten();
        let all = in_core.chain(settings.nef.uss.iter().map(|uss| &uss.url)).cloned();
        let root = OwnRoot::of_listener(self.address, has_tls, all.collect());
        // If no name resolves yet, whoever needs the root tries again.
        root.get().await;
        root
    }

    /// Serves until the lifecycle stops its listeners.
    pub(crate) fn serve(self, server: Server, lifecycle: &mut Lifecycle) {
        let listeners = &mut lifecycle.listeners;
        listeners.spawn(server.serve(self.socket, listeners.stop_token().cancelled_owned()));
    }
}
