//! A small application function that a UE logs in to with its AKMA key (TS 33.535 B.1.2).
//!
//! `cargo run --example akma_af` starts a core in lab mode, authenticates a UE, and prints the
//! `curl` line with which that UE logs in. A real AF serves this over TLS.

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
use tokio::net::TcpListener;

/// Runs the AF. All that it needs of the core is the NEF's address.
pub async fn serve(nef: ApiRoot, listener: TcpListener) -> std::io::Result<Infallible> {
    let nef = nnef_akma::Client(Client::new(nef, "AF"));
    let digest = Arc::new(Digest::new(Keys::from_nef(Arc::new(nef), AF_FQDN)));
    loop {
        let (stream, _) = listener.accept().await?;
        let digest = digest.clone();
        tokio::spawn(async move {
            let service = service_fn(|request| log_in(&digest, request));
            http1::Builder::new().serve_connection(TokioIo::new(stream), service).await
        });
    }
}

async fn log_in(digest: &Digest, request: Request<Incoming>) -> http::Result<Response<String>> {
    let credentials = request.headers().get(AUTHORIZATION).and_then(|value| value.to_str().ok());
    let method = request.method().as_str();
    let target = request.uri().to_string();
    let mut response = Response::builder();
    // An AF that reads the body passes it here, so that `qop=auth-int` covers it.
    match digest.verify(credentials.unwrap_or_default(), method, &target, b"").await {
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
    let listener = TcpListener::bind("127.0.0.1:0").await?;

    // Once the UE has authenticated to the network, it derives its name and password by itself.
    let mut ue = core.lab().ok_or("no lab")?.ue("imsi-001010000000004")?;
    Amf::new(Client::new(core.api_root().clone(), "AMF")).authenticate(&mut ue).await?;
    let k_af = ue.k_af(&AfId { fqdn: AF_FQDN.into(), protocol: Digest::PROTOCOL })?;
    let user = ue.a_kid("001-01")?;
    let password = Digest::password(&k_af);
    let address = listener.local_addr()?;
    println!("curl --digest -A 3gpp-akma -u {user}:{} http://{address}/", password.expose());

    match serve(core.outside_root().clone(), listener).await? {}
}
