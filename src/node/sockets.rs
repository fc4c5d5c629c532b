//! The listening sockets, and the URLs under which others can reach them.

use crate::config::{Nf, Settings};
use crate::function::{Roots, StartError};
use crate::peers::OwnRoot;
use crate::runtime::Listener;
use crate::runtime::sockets::SocketStock;

pub(super) struct Sockets {
    pub(super) inside: Listener,
    /// The NEF's own port for AFs and USSs, if it has one.
    pub(super) outside: Option<Listener>,
}

impl Sockets {
    pub(super) async fn bind(settings: &Settings, stock: &SocketStock) -> Result<Self, StartError> {
        let inside = Listener::bind("--listen", settings.server.listen.0, stock).await?;
        let outside = match settings.nef.listen {
            Some(address) if settings.runs(Nf::Nef) => {
                Some(Listener::bind("nef.listen", address.0, stock).await?)
            }
            _ => None,
        };
        Ok(Self { inside, outside })
    }

    pub(super) async fn roots(&self, settings: &Settings) -> Roots {
        let server = &settings.server;
        let replica = match &server.replica_root {
            Some(root) => OwnRoot::Fixed(root.clone()),
            None => self.inside.root(settings).await,
        };
        let api = server.api_root.clone().map_or(replica.clone(), OwnRoot::Fixed);
        let outside = match (&settings.nef.api_root, &self.outside) {
            (Some(root), _) => OwnRoot::Fixed(root.clone()),
            (None, Some(listener)) => {
                let has_tls = settings.nef.tls.serves() || settings.tls.serves();
                listener.root_with(settings, has_tls).await
            }
            (None, None) => api.clone(),
        };
        // Replicas behind one load balancer are one instance to the NRF, unless each has a URL.
        let registered = if server.replica_root.is_some() { replica.clone() } else { api.clone() };
        Roots { replica, api, registered, outside }
    }
}
