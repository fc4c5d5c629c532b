//! Opens a TCP connection to an AAA server, with or without TLS.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use rustls::pki_types::ServerName;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpSocket, TcpStream};
use tokio::time::timeout;
use tokio_rustls::TlsConnector;

use crate::config::{self, HostPort};
use crate::sbi::{Resolver, Tls, TlsError};

/// How long each address of a server has to accept a connection.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

pub(super) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// The two ends of a connection.
#[derive(Clone, Copy)]
pub(super) struct Ends {
    pub(super) local: IpAddr,
    pub(super) peer: SocketAddr,
}

pub(super) struct Endpoint {
    pub(super) name: String,
    resolver: Resolver,
    source: Option<IpAddr>,
    tls: Option<Tls>,
    /// The name that the server's certificate must have.
    server_name: String,
}

impl Endpoint {
    pub(super) fn new(
        HostPort(name): &HostPort,
        aaa: &config::Aaa,
        source: Option<IpAddr>,
    ) -> Result<Self, TlsError> {
        let host = name.rsplit_once(':').map_or("", |(host, _)| host.trim_matches(['[', ']']));
        Ok(Self {
            name: name.clone(),
            resolver: Resolver::default(),
            source,
            tls: aaa.load_tls()?,
            server_name: aaa.server_name.as_deref().unwrap_or(host).to_owned(),
        })
    }

    /// The name is resolved, and the certificates are read if they have changed, each time.
    pub(super) async fn connect(&self) -> io::Result<(Box<dyn Stream>, Ends)> {
        let stream = self.connect_to_any().await?;
        stream.set_nodelay(true)?;
        let ends = Ends { local: stream.local_addr()?.ip(), peer: stream.peer_addr()? };
        let Some(tls) = &self.tls else { return Ok((Box::new(stream), ends)) };
        let mut config = Arc::unwrap_or_clone(tls.client());
        config.alpn_protocols.clear();
        let name = ServerName::try_from(self.server_name.clone()).map_err(io::Error::other)?;
        let stream = TlsConnector::from(Arc::new(config)).connect(name, stream).await?;
        Ok((Box::new(stream), ends))
    }

    async fn connect_to_any(&self) -> io::Result<TcpStream> {
        let mut addresses = self.resolver.resolve(&self.name).await?;
        addresses.sort_by_key(SocketAddr::is_ipv6);
        let mut last_error = io::ErrorKind::NotFound.into();
        for address in addresses {
            match self.connect_to(address).await {
                Ok(stream) => return Ok(stream),
                Err(error) => last_error = error,
            }
        }
        Err(last_error)
    }

    async fn connect_to(&self, address: SocketAddr) -> io::Result<TcpStream> {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        if let Some(source) = self.source.filter(|source| source.is_ipv4() == address.is_ipv4()) {
            socket.bind((source, 0).into())?;
        }
        timeout(CONNECT_TIMEOUT, socket.connect(address)).await?
    }
}
