//! Opens a connection to a peer.

use std::sync::{Arc, OnceLock};

use http::Uri;
use hyper_rustls::{HttpsConnector, MaybeHttpsStream};
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioIo;
use rustls::ClientConfig;
use tokio::net::TcpStream;
use tower::Service;

use crate::sbi::io::BoxError;
use crate::sbi::tls::{Tls, TlsError, TlsFiles};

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
}

impl Connector {
    pub(super) fn new(tls: Option<Tls>) -> Self {
        Self { tls: Arc::new(tls.map(OnceLock::from).unwrap_or_default()) }
    }

    /// Connects to the origin `uri`. The name is resolved and the TLS settings are taken afresh for
    /// each connection.
    pub(super) async fn connect(self, uri: Uri, offer: Offer) -> Result<Stream, BoxError> {
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        if uri.scheme_str() != Some("https") {
            return Ok(MaybeHttpsStream::Http(tcp.call(uri).await?));
        }
        HttpsConnector::from((tcp, self.tls_config(offer)?)).call(uri).await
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
}
