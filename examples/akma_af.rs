//! A small application function that a UE logs in to with its AKMA key (TS 33.535 B.1.2).
//!
//! `cargo run --example akma_af` starts a core in lab mode, authenticates a UE, and prints the
//! `curl` lines with which that UE logs in: over TLS as the standard has it, and in cleartext.

use std::convert::Infallible;
use std::error::Error;
use std::sync::Arc;

use auth5g::Node;
use auth5g::af::{Digest, DigestError, Keys};
use auth5g::generated::nnef_akma;
use auth5g::keys::AfId;
use auth5g::lab::{AF_FQDN, Amf};
use auth5g::sbi::{ApiRoot, Client};
use http::header::{AUTHORIZATION, WWW_AUTHENTICATE};
use http::{Request, Response};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use rustls::ServerConfig;
use rustls::pki_types::PrivateKeyDer;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpListener;
use tokio_rustls::TlsAcceptor;

/// Runs the AF. All that it needs of the core is the NEF's address.
pub async fn serve_tls(
    nef: ApiRoot,
    listener: TcpListener,
    tls: TlsAcceptor,
) -> std::io::Result<Infallible> {
    let digest = digest(nef);
    loop {
        let handshake = tls.accept(listener.accept().await?.0);
        let digest = digest.clone();
        tokio::spawn(async move {
            let Ok(stream) = handshake.await else { return Ok(()) };
            let suite = stream.get_ref().1.negotiated_cipher_suite().map(|it| it.suite().into());
            converse(digest, stream, suite).await
        });
    }
}

/// Runs the AF without TLS, which shows the exchange to a packet capture.
pub async fn serve(nef: ApiRoot, listener: TcpListener) -> std::io::Result<Infallible> {
    let digest = digest(nef);
    loop {
        tokio::spawn(converse(digest.clone(), listener.accept().await?.0, None));
    }
}

/// TLS with a certificate that the AF has signed itself. A real one has it from a CA.
pub fn self_signed() -> Result<TlsAcceptor, Box<dyn Error>> {
    let own = rcgen::generate_simple_self_signed([AF_FQDN.to_owned()])?;
    let key = PrivateKeyDer::Pkcs8(own.signing_key.serialize_der().into());
    let provider = rustls::crypto::aws_lc_rs::default_provider();
    let config = ServerConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(vec![own.cert.into()], key)?;
    Ok(Arc::new(config).into())
}

fn digest(nef: ApiRoot) -> Arc<Digest> {
    let nef = nnef_akma::Client(Client::new(nef, "AF"));
    Arc::new(Digest::new(Keys::from_nef(Arc::new(nef), AF_FQDN)))
}

async fn converse(
    digest: Arc<Digest>,
    stream: impl AsyncRead + AsyncWrite + Unpin,
    cipher_suite: Option<u16>,
) -> hyper::Result<()> {
    let service = service_fn(|request| log_in(&digest, cipher_suite, request));
    http1::Builder::new().serve_connection(TokioIo::new(stream), service).await
}

async fn log_in(
    digest: &Digest,
    cipher_suite: Option<u16>,
    request: Request<Incoming>,
) -> http::Result<Response<String>> {
    let credentials = request.headers().get(AUTHORIZATION).and_then(|value| value.to_str().ok());
    let credentials = credentials.unwrap_or_default();
    let method = request.method().as_str();
    let target = request.uri().to_string();
    let mut response = Response::builder();
    // An AF that reads the body passes it here, so that `qop=auth-int` covers it.
    let verdict = match cipher_suite {
        Some(suite) => digest.verify_in_tls(suite, credentials, method, &target, b"").await,
        None => digest.verify(credentials, method, &target, b"").await,
    };
    match verdict {
        Ok(key) => {
            // The NEF names the subscriber only if its operator has allowed that for this AF.
            let name = key.subscriber.as_deref().unwrap_or("subscriber");
            response.body(format!("Welcome, {name}\n"))
        }
        Err(DigestError::Unauthorized(reason)) => {
            for challenge in digest.challenges() {
                response = response.header(WWW_AUTHENTICATE, challenge);
            }
            response.status(401).body(format!("{reason}\n"))
        }
        Err(DigestError::NoKey) => {
            response.status(403).body("Register with the network again\n".into())
        }
        Err(_) => response.status(502).body("The network cannot be asked\n".into()),
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let core = Node::start("server.listen = '127.0.0.1:0'\nstore.url = 'memory:'".parse()?).await?;
    let https = TcpListener::bind("127.0.0.1:0").await?;
    let http = TcpListener::bind("127.0.0.1:0").await?;

    // Once the UE has authenticated to the network, it derives its name and password by itself.
    let mut ue = core.lab().ok_or("no lab")?.ue("imsi-001010000000004")?;
    Amf::new(Client::new(core.api_root().clone(), "AMF")).authenticate(&mut ue).await?;
    let user = ue.a_kid("001-01")?;
    // The cipher suite enters the key, so curl is told to use this one.
    let in_tls =
        format!("-k --tls13-ciphers TLS_AES_128_GCM_SHA256 https://{}/", https.local_addr()?);
    let in_cleartext = format!("http://{}/", http.local_addr()?);
    for (protocol, target) in
        [(Digest::protocol_in_tls(0x1301), in_tls), (Digest::PROTOCOL, in_cleartext)]
    {
        let password = Digest::password(&ue.k_af(&AfId { fqdn: AF_FQDN.into(), protocol })?);
        println!("curl --digest -A 3gpp-akma -u {user}:{} {target}", password.expose());
    }

    let nef = core.outside_root();
    tokio::spawn(serve(nef.clone(), http));
    match serve_tls(nef.clone(), https, self_signed()?).await? {}
}
