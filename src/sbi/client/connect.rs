//! Opens a connection to a peer, at whichever of its addresses answers.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use futures::StreamExt;
use futures::stream::FuturesUnordered;
use http::Uri;
use hyper_rustls::{HttpsConnector, MaybeHttpsStream};
use hyper_util::rt::TokioIo;
use rustls::ClientConfig;
use tokio::net::TcpStream;
use tokio::time::{sleep, timeout};
use tower::{Service, service_fn};

use super::resolver::Resolver;
use crate::sbi::io::BoxError;
use crate::sbi::tls::{Tls, TlsError, TlsFiles};

/// The time for DNS, TCP and the TLS handshake together.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// How long an address has before the next is tried beside it (RFC 8305 5).
const HEAD_START: Duration = Duration::from_millis(250);

/// How many silent addresses are remembered.
const MAX_AVOIDED: usize = 256;

pub(super) type Stream = MaybeHttpsStream<TokioIo<TcpStream>>;

/// The versions of HTTP that a TLS handshake offers by ALPN.
#[derive(Clone, Copy)]
pub(super) enum Offer {
    Both,
    Http1,
}

#[derive(Clone)]
pub(super) struct Connector {
    /// The system's CAs are read only once an `https` peer needs them.
    tls: Arc<OnceLock<Tls>>,
    resolver: Resolver,
    /// The addresses at which a connection has fallen silent, with the latest at the back.
    avoided: Arc<Mutex<VecDeque<SocketAddr>>>,
}

impl Connector {
    pub(super) fn new(tls: Option<Tls>, resolver: Resolver) -> Self {
        let tls = Arc::new(tls.map(OnceLock::from).unwrap_or_default());
        Self { tls, resolver, avoided: Arc::default() }
    }

    /// A connector that shares only the TLS settings with this one.
    pub(super) fn apart(&self) -> Self {
        Self { tls: self.tls.clone(), resolver: Resolver::default(), avoided: Arc::default() }
    }

    /// Has this address tried last from now on.
    pub(super) fn avoid(&self, address: SocketAddr) {
        let mut avoided = self.avoided();
        avoided.retain(|other| *other != address);
        if avoided.len() >= MAX_AVOIDED {
            avoided.pop_front();
        }
        avoided.push_back(address);
    }

    /// Connects to the origin `uri`. The name is resolved and the TLS settings are taken afresh for
    /// each connection.
    pub(super) async fn connect(
        self,
        uri: Uri,
        offer: Offer,
    ) -> Result<(Stream, SocketAddr), BoxError> {
        let too_slow = |_| io::Error::new(io::ErrorKind::TimedOut, "connecting takes too long");
        timeout(CONNECT_TIMEOUT, self.race(&uri, offer)).await.map_err(too_slow)?
    }

    async fn race(&self, uri: &Uri, offer: Offer) -> Result<(Stream, SocketAddr), BoxError> {
        let is_tls = uri.scheme_str() == Some("https");
        let tls = is_tls.then(|| self.tls_config(offer)).transpose()?;
        let port = uri.port_u16().unwrap_or(if is_tls { 443 } else { 80 });
        let name = format!("{}:{port}", uri.host().unwrap_or_default());
        let mut addresses = self.resolver.resolve(&name).await?;
        addresses.sort_by_cached_key(|address| self.avoided().iter().position(|it| it == address));

        let mut addresses = addresses.into_iter();
        let mut attempts = FuturesUnordered::new();
        let mut failure: Option<BoxError> = None;
        loop {
            attempts.extend(addresses.next().map(|address| open(uri, address, tls.clone())));
            let outcome = tokio::select! {
                outcome = attempts.next() => outcome,
                () = sleep(HEAD_START), if addresses.len() > 0 => continue,
            };
            match outcome {
                Some(Ok(opened)) => return Ok(opened),
                // An address that was reached has more to tell than one that refused.
                Some(Err(error)) if failure.is_none() || !is_refusal(&error) => {
                    failure = Some(error);
                }
                Some(Err(_)) => {}
                None => return Err(failure.unwrap_or_else(|| "the name has no address".into())),
            }
        }
    }

    fn tls_config(&self, offer: Offer) -> Result<Arc<ClientConfig>, TlsError> {
        let tls = match self.tls.get() {
            Some(tls) => tls,
            None => {
                let system = Tls::load(TlsFiles::default())?;
                self.tls.get_or_init(|| system)
            }
        };
        let mut config = tls.client();
        if let Offer::Http1 = offer {
            Arc::make_mut(&mut config).alpn_protocols = vec![b"http/1.1".to_vec()];
        }
        Ok(config)
    }

    fn avoided(&self) -> MutexGuard<'_, VecDeque<SocketAddr>> {
        self.avoided.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

async fn open(
    uri: &Uri,
    address: SocketAddr,
    tls: Option<Arc<ClientConfig>>,
) -> Result<(Stream, SocketAddr), BoxError> {
    let stream = match tls {
        Some(config) => {
            let tcp = service_fn(move |_: Uri| open_tcp(address));
            HttpsConnector::from((tcp, config)).call(uri.clone()).await?
        }
        None => MaybeHttpsStream::Http(open_tcp(address).await?),
    };
    Ok((stream, address))
}

async fn open_tcp(address: SocketAddr) -> io::Result<TokioIo<TcpStream>> {
    let stream = TcpStream::connect(address).await?;
    stream.set_nodelay(true)?;
    Ok(TokioIo::new(stream))
}

fn is_refusal(error: &BoxError) -> bool {
    error
        .downcast_ref::<io::Error>()
        .is_some_and(|it| it.kind() == io::ErrorKind::ConnectionRefused)
}
