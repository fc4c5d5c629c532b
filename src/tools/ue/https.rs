//! One HTTP/1.1 request to an application, on a connection whose cipher suite is known beforehand.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http::header::{AUTHORIZATION, HOST, USER_AGENT};
use http::{Request, Response, Uri};
use http_body_util::{BodyExt, Empty, Limited};
use hyper::client::conn::http1::{self, SendRequest};
use hyper_util::rt::TokioIo;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::TlsConnector;

type Error = Box<dyn std::error::Error + Send + Sync>;

const TIMEOUT: Duration = Duration::from_secs(30);
const MAX_PAGE: usize = 1 << 20;

pub(super) struct Connection {
    sender: SendRequest<Empty<Bytes>>,
    authority: String,
    /// The path and the query.
    pub(super) path: String,
    pub(super) cipher_suite: Option<u16>,
}

impl Connection {
    /// Connects to the host of a URL. Over TLS it trusts the system's CAs, and those in `ca`.
    pub(super) async fn open(url: &Uri, ca: Option<&Path>) -> Result<Self, Error> {
        let (Some(authority), Some(scheme @ ("http" | "https"))) =
            (url.authority(), url.scheme_str())
        else {
            return Err("its URL must start with http:// or https://".into());
        };
        let host = authority.host().trim_matches(['[', ']']);
        let port = authority.port_u16().unwrap_or(if scheme == "http" { 80 } else { 443 });
        let tcp = timeout(TIMEOUT, TcpStream::connect((host, port))).await??;
        let mut cipher_suite = None;
        let sender = if scheme == "http" {
            start_http(tcp).await?
        } else {
            let handshake = connector(ca)?.connect(host.to_owned().try_into()?, tcp);
            let tls = timeout(TIMEOUT, handshake).await??;
            cipher_suite = tls.get_ref().1.negotiated_cipher_suite().map(|it| it.suite().into());
            start_http(tls).await?
        };
        let query = url.query().map(|query| format!("?{query}")).unwrap_or_default();
        let path = format!("{}{query}", url.path());
        Ok(Self { sender, authority: authority.to_string(), path, cipher_suite })
    }

    pub(super) async fn get(
        mut self,
        authorization: Option<&str>,
    ) -> Result<Response<Bytes>, Error> {
        // The product token tells the AF that the UE can do AKMA (TS 33.535 B.1.2.2).
        let mut request =
            Request::get(&self.path).header(HOST, &self.authority).header(USER_AGENT, "3gpp-akma");
        if let Some(authorization) = authorization {
            request = request.header(AUTHORIZATION, authorization);
        }
        let reply = self.sender.send_request(request.body(Empty::new())?);
        let (head, body) = timeout(TIMEOUT, reply).await??.into_parts();
        let body = timeout(TIMEOUT, Limited::new(body, MAX_PAGE).collect()).await??;
        Ok(Response::from_parts(head, body.to_bytes()))
    }
}

async fn start_http(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
) -> Result<SendRequest<Empty<Bytes>>, Error> {
    let (sender, connection) = http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(connection);
    Ok(sender)
}

fn connector(ca: Option<&Path>) -> Result<TlsConnector, Error> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    if let Some(path) = ca {
        for certificate in CertificateDer::pem_file_iter(path)? {
            roots.add(certificate?)?;
        }
    }
    let config = ClientConfig::builder_with_provider(crate::sbi::provider())
        .with_safe_default_protocol_versions()?
        .with_root_certificates(roots)
        .with_no_client_auth();
    Ok(Arc::new(config).into())
}
