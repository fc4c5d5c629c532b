//! Opens a connection to a peer, and says in an operator's words why it could not be opened.

use std::error::Error;
use std::io;
use std::sync::{Arc, OnceLock};

use http::Uri;
use hyper_rustls::{HttpsConnector, MaybeHttpsStream};
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioIo;
use rustls::{CertificateError, ClientConfig};
use tokio::net::TcpStream;
use tower::Service;

use super::front::BoxError;
use super::{Tls, TlsFiles};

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

    /// The name is resolved and the TLS settings are taken afresh for each connection.
    pub(super) async fn connect(self, uri: Uri, offer: Offer) -> Result<Stream, BoxError> {
        let mut tcp = HttpConnector::new();
        tcp.enforce_http(false);
        tcp.set_nodelay(true);
        if uri.scheme_str() != Some("https") {
            return Ok(MaybeHttpsStream::Http(tcp.call(uri).await?));
        }
        let tls = match self.tls.get() {
            Some(tls) => tls,
            None => {
                let system = Tls::load(TlsFiles::default())?;
                self.tls.get_or_init(|| system)
            }
        };
        let mut config = tls.client();
        if let Offer::Http1 = offer {
            let only_http1: &mut ClientConfig = Arc::make_mut(&mut config);
            only_http1.alpn_protocols = vec![b"http/1.1".to_vec()];
        }
        HttpsConnector::from((tcp, config)).call(uri).await
    }
}

/// The first cause of an error, and the likely cure if there is one.
pub(super) fn explain(error: &(dyn Error + 'static)) -> String {
    let causes = || std::iter::successors(Some(error), |error| cause_of(*error));
    let first = causes().last().map(ToString::to_string).unwrap_or_default();
    match causes().find_map(cure) {
        Some(cure) => format!("{first}; {cure}"),
        None => first,
    }
}

/// An `io::Error` hides the error that it wraps from `source`.
fn cause_of<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a (dyn Error + 'static)> {
    match error.downcast_ref::<io::Error>().and_then(io::Error::get_ref) {
        Some(wrapped) => Some(wrapped),
        None => error.source(),
    }
}

fn cure(error: &(dyn Error + 'static)) -> Option<&'static str> {
    const NO_TLS: &str = "if the peer does not serve TLS, its URL must start with http://";
    if let Some(error) = error.downcast_ref::<rustls::Error>() {
        return match error {
            rustls::Error::InvalidMessage(_) => Some(NO_TLS),
            rustls::Error::InvalidCertificate(CertificateError::UnknownIssuer) => {
                Some("add the CA of the peer's certificate to tls.ca")
            }
            rustls::Error::InvalidCertificate(
                CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. },
            ) => {
                Some("the certificate must have the URL's host in subjectAltName, not in CN alone")
            }
            _ => None,
        };
    }
    let error = error.downcast_ref::<io::Error>()?;
    match error.kind() {
        io::ErrorKind::ConnectionRefused => {
            Some("check that the peer runs, and its address and port")
        }
        io::ErrorKind::UnexpectedEof if error.to_string().contains("handshake") => Some(NO_TLS),
        _ if error.to_string().contains("lookup address") => Some("check the host name in the URL"),
        _ => None,
    }
}
