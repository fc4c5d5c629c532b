//! The URL under which peers can reach a listener, for where no request shows one: in the NRF's
//! profile, and in callback URIs.
//!
//! A listener on a wildcard address has the address that faces its peers. Their names may not
//! resolve yet when the process starts, as is usual in containers, so it is found when it is used.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::{Arc, Mutex, PoisonError};

use tokio::net::UdpSocket;

use crate::sbi::{ApiRoot, Resolver};

#[derive(Clone)]
pub(crate) enum OwnRoot {
    Fixed(ApiRoot),
    Facing(Arc<Wildcard>),
}

pub(crate) struct Wildcard {
    address: SocketAddr,
    tls: bool,
    peers: Vec<ApiRoot>,
    resolver: Resolver,
    latest: Mutex<Option<ApiRoot>>,
}

/// Why no address of ours faces a peer. It is about the first peer, though all were tried.
#[derive(Debug, thiserror::Error)]
#[error("{peer}: {source}")]
pub(crate) struct NoRoute {
    peer: ApiRoot,
    source: io::Error,
}

impl OwnRoot {
    pub(crate) fn of_listener(address: SocketAddr, tls: bool, peers: Vec<ApiRoot>) -> Self {
        if !address.ip().is_unspecified() {
            return Self::Fixed(ApiRoot::of_socket(address, tls));
        }
        let wildcard = Wildcard {
            address,
            tls,
            peers,
            resolver: Resolver::default(),
            latest: Mutex::default(),
        };
        if wildcard.peers.is_empty() {
            return Self::Fixed(wildcard.loopback());
        }
        Self::Facing(Arc::new(wildcard))
    }

    /// Looks the root up anew. If that fails, the one that was found last stands.
    pub(crate) async fn find(&self) -> Result<ApiRoot, NoRoute> {
        let wildcard = match self {
            Self::Fixed(root) => return Ok(root.clone()),
            Self::Facing(wildcard) => wildcard,
        };
        let found = wildcard.look_up().await;
        let mut latest = wildcard.latest.lock().unwrap_or_else(PoisonError::into_inner);
        match found {
            Ok(root) => Ok(latest.insert(root).clone()),
            Err(reason) => latest.clone().ok_or(reason),
        }
    }

    /// The root that was found last, if one has been.
    pub(crate) fn known(&self) -> Option<ApiRoot> {
        match self {
            Self::Fixed(root) => Some(root.clone()),
            Self::Facing(wildcard) => {
                wildcard.latest.lock().unwrap_or_else(PoisonError::into_inner).clone()
            }
        }
    }

    /// The root that was found last, or else the one on loopback.
    pub(crate) fn latest(&self) -> ApiRoot {
        match self {
            Self::Fixed(root) => root.clone(),
            Self::Facing(wildcard) => self.known().unwrap_or_else(|| wildcard.loopback()),
        }
    }

    /// Like [`Self::latest`], but it first tries to find a root if none is known.
    pub(crate) async fn get(&self) -> ApiRoot {
        match self.known() {
            Some(root) => root,
            None => self.find().await.unwrap_or_else(|_| self.latest()),
        }
    }
}

impl Wildcard {
    fn root(&self, ip: IpAddr) -> ApiRoot {
        ApiRoot::of_socket(SocketAddr::new(ip, self.address.port()), self.tls)
    }

    fn loopback(&self) -> ApiRoot {
        match self.address {
            SocketAddr::V4(_) => self.root(Ipv4Addr::LOCALHOST.into()),
            SocketAddr::V6(_) => self.root(Ipv6Addr::LOCALHOST.into()),
        }
    }

    async fn look_up(&self) -> Result<ApiRoot, NoRoute> {
        let mut failure = None;
        for peer in &self.peers {
            match self.facing(peer).await {
                Ok(ip) => return Ok(self.root(ip)),
                Err(source) => {
                    failure.get_or_insert(NoRoute { peer: peer.clone(), source });
                }
            }
        }
        failure.map_or(Ok(self.loopback()), Err)
    }

    /// Connecting a UDP socket asks the routing table, and sends nothing.
    async fn facing(&self, peer: &ApiRoot) -> io::Result<IpAddr> {
        const DISCARD_PORT: u16 = 9;
        let (host, _) = peer.host_and_port();
        let addresses = match host.parse() {
            Ok(ip) => vec![SocketAddr::new(ip, DISCARD_PORT)],
            Err(_) => self.resolver.resolve(&format!("{host}:{DISCARD_PORT}")).await?,
        };
        let socket = UdpSocket::bind((self.address.ip(), 0)).await?;
        socket.connect(&addresses[..]).await?;
        Ok(socket.local_addr()?.ip().to_canonical())
    }
}
