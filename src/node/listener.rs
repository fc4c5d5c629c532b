//! Sockets, and the addresses under which others can reach them.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};

use tokio::net::{TcpListener, UdpSocket};

use super::StartError;
use crate::config::Settings;
use crate::sbi::ApiRoot;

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

    /// The root for when no request shows one: in the NRF's profile, and in callback URIs.
    /// For a wildcard it has the address that faces the peers.
    pub(super) fn root(&self, settings: &Settings) -> ApiRoot {
        let mut address = self.address;
        if address.ip().is_unspecified() {
            let peers = &settings.peers;
            let mut known = [&peers.scp, &peers.nrf, &peers.udm]
                .into_iter()
                .flatten()
                .chain(settings.nef.uss.iter().map(|uss| &uss.url));
            let facing = known.find_map(|peer| facing(peer, address.ip()));
            address.set_ip(facing.unwrap_or(if address.is_ipv4() {
                Ipv4Addr::LOCALHOST.into()
            } else {
                Ipv6Addr::LOCALHOST.into()
            }));
        }
        ApiRoot::of_socket(address, settings.tls.serves())
    }
}

/// Connecting a UDP socket asks the routing table, and sends nothing.
fn facing(peer: &ApiRoot, wildcard: IpAddr) -> Option<IpAddr> {
    let uri: http::Uri = peer.as_str().parse().ok()?;
    let addresses: Vec<_> =
        (uri.host()?.trim_matches(['[', ']']), 9).to_socket_addrs().ok()?.collect();
    let socket = std::net::UdpSocket::bind((wildcard, 0)).ok()?;
    socket.connect(&addresses[..]).ok()?;
    Some(socket.local_addr().ok()?.ip().to_canonical())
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
