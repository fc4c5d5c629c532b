//! OpenSSL's responder makes the responses, and `eapol_test` demands that one is stapled.

use std::convert::Infallible;
use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use auth5g::Node;
use bytes::Bytes;
use http::{Request, Response};
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use rcgen::{CustomExtension, ExtendedKeyUsagePurpose, KeyPair};
use serde_json::json;
use tempfile::TempDir;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use crate::bridge::Service;
use crate::ca::{Ca, Identity};
use crate::common::{config, eventually, node};
use crate::eapol_test::{self, Outcome};
use crate::{program, run};

const SUPI: &str = "imsi-001010000000003";

/// Lines of OpenSSL's database, about the serial number of the AUSF.
const GOOD: &str = "V\t491231235959Z\t\t1234\tunknown\t/CN=ausf\n";
const REVOKED: &str = "R\t491231235959Z\t200101000000Z\t1234\tunknown\t/CN=ausf\n";

const NO_STAPLE: &str = "No OCSP response received";

/// A CA with its responder, and an AUSF's certificate.
struct Pki {
    ca: Ca,
    ausf: Identity,
    responder: Identity,
    dir: TempDir,
}

impl Pki {
    fn new(url: &str) -> Self {
        let ca = Ca::new();
        let ausf = ca.issue_with("ausf", KeyPair::generate().unwrap(), |params| {
            params.serial_number = Some(0x1234.into());
            params.custom_extensions.push(authority_information_access(url));
        });
        Self { responder: responder_of(&ca), ca, ausf, dir: TempDir::new().unwrap() }
    }

    fn settings(&self, more: &str) -> String {
        let Identity { certificate, key, .. } = &self.ausf;
        let ca = self.ca.certificate();
        format!("[ausf.eap_tls]\ncertificate = {certificate:?}\nkey = {key:?}\nca = {ca:?}\n{more}")
    }

    fn file(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    async fn openssl(&self, arguments: &str) {
        let mut command = program("openssl", "openssl");
        let (succeeded, output) =
            run(command.current_dir(&self.dir).arg("ocsp").args(arguments.split(' '))).await;
        assert!(succeeded, "{output}");
    }

    /// OpenSSL's own request for a serial number.
    async fn request(&self, serial: &str) -> Bytes {
        let ca = self.ca.certificate();
        let issuer = ca.display();
        self.openssl(&format!("-issuer {issuer} -serial {serial} -no_nonce -reqout own")).await;
        fs::read(self.file("own")).unwrap().into()
    }

    /// A response that is valid for 20 minutes.
    async fn answer(&self, request: &[u8], index: &str, signer: &Identity) -> Bytes {
        fs::write(self.file("request"), request).unwrap();
        fs::write(self.file("index"), index).unwrap();
        let ca = self.ca.certificate();
        let [ca, certificate, key] = [&ca, &signer.certificate, &signer.key].map(|it| it.display());
        let signing = format!("-CA {ca} -rsigner {certificate} -rkey {key} -nmin 20");
        self.openssl(&format!("-index index {signing} -reqin request -respout response")).await;
        fs::read(self.file("response")).unwrap().into()
    }

    async fn demand_staple(&self, node: &Node, version: &str) -> Outcome {
        let info =
            json!({"supiOrSuci": SUPI, "servingNetworkName": "5G:mnc001.mcc001.3gppnetwork.org"});
        let settings = eapol_test::tls(version, &self.ca, &self.ca.issue(SUPI)) + "\nocsp=2";
        eapol_test::run(node, Service::Ausf(info), &settings, None).await
    }

    async fn sees(&self, node: &Node, status: &str) -> Outcome {
        let text = format!("OCSP status for server certificate: {status}");
        let has_it = |outcome: &Outcome| outcome.log.contains(&text);
        eventually(&text, async || Some(self.demand_staple(node, "1.3").await).filter(has_it)).await
    }
}

fn responder_of(ca: &Ca) -> Identity {
    ca.issue_with("responder", KeyPair::generate().unwrap(), |params| {
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::OcspSigning];
    })
}

/// The extension of RFC 5280 4.2.2.1, with one responder.
fn authority_information_access(url: &str) -> CustomExtension {
    let wrap = |tag: u8, content: &[u8]| [&[tag, content.len() as u8], content].concat();
    let entry = [wrap(6, &[0x2b, 6, 1, 5, 5, 7, 0x30, 1]), wrap(0x86, url.as_bytes())].concat();
    CustomExtension::from_oid_content(&[1, 3, 6, 1, 5, 5, 7, 1, 1], wrap(0x30, &wrap(0x30, &entry)))
}

/// Serves a response over HTTP. OpenSSL's own server cannot be kept to the loopback address.
struct Front {
    url: String,
    exchange: Arc<Mutex<Exchange>>,
    _server: JoinSet<()>,
}

#[derive(Default)]
struct Exchange {
    requests: Vec<Bytes>,
    response: Bytes,
}

impl Front {
    async fn start() -> Self {
        let socket = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/", socket.local_addr().unwrap());
        let exchange = Arc::<Mutex<Exchange>>::default();
        let shared = exchange.clone();
        let mut server = JoinSet::new();
        server.spawn(async move {
            while let Ok((stream, _)) = socket.accept().await {
                let service = service_fn(|request| respond(shared.clone(), request));
                let mut http = http1::Builder::new();
                let _ =
                    http.keep_alive(false).serve_connection(TokioIo::new(stream), service).await;
            }
        });
        Self { url, exchange, _server: server }
    }

    /// Returns the next request, which gets `response`. The node's timers first move on by `pause`.
    async fn serves(&self, response: Bytes, pause: Duration) -> Bytes {
        *self.exchange.lock().unwrap() = Exchange { requests: Vec::new(), response };
        tokio::time::pause();
        tokio::time::advance(pause).await;
        tokio::time::resume();
        eventually("the AUSF asked", async || self.exchange.lock().unwrap().requests.pop()).await
    }
}

async fn respond(
    exchange: Arc<Mutex<Exchange>>,
    request: Request<Incoming>,
) -> Result<Response<Full<Bytes>>, Infallible> {
    assert_eq!(request.headers()["content-type"], "application/ocsp-request");
    let body = request.collect().await.map(|body| body.to_bytes()).unwrap_or_default();
    let mut exchange = exchange.lock().unwrap();
    exchange.requests.push(body);
    Ok(Response::new(exchange.response.clone().into()))
}

#[tokio::test]
async fn only_a_genuine_response_is_stapled_and_it_is_renewed_before_it_expires() {
    const RETRY: Duration = Duration::from_secs(60);
    let front = Front::start().await;
    let pki = Pki::new(&front.url);
    let node = node(&pki.settings("ocsp = true")).await;
    let request = front.serves("no DER".into(), Duration::ZERO).await;
    assert_eq!(request, pki.request("0x1234").await);

    let stranger = Ca::new();
    let about_another = pki.request("0x1235").await;
    for unusable in [
        pki.answer(&request, GOOD, &responder_of(&stranger)).await,
        pki.answer(&request, GOOD, &pki.ca.issue("a subscriber")).await,
        pki.answer(&request, "", &pki.responder).await,
        pki.answer(&about_another, &GOOD.replace("1234", "1235"), &pki.responder).await,
    ] {
        front.serves(unusable, RETRY).await;
        let outcome = pki.demand_staple(&node, "1.3").await;
        assert!(!outcome.succeeded);
        outcome.logged(NO_STAPLE);
    }

    front.serves(pki.answer(&request, GOOD, &pki.responder).await, RETRY).await;
    assert!(pki.sees(&node, "good").await.succeeded);
    assert!(pki.demand_staple(&node, "1.2").await.succeeded);

    // Half of the 20 minutes pass. A responder that fails then takes nothing away.
    front.serves("no DER".into(), Duration::from_secs(10 * 60)).await;
    assert!(pki.demand_staple(&node, "1.3").await.succeeded);
    front.serves(pki.answer(&request, REVOKED, &pki.responder).await, RETRY).await;
    assert!(!pki.sees(&node, "revoked").await.succeeded);
}

#[tokio::test]
async fn a_response_in_a_file_is_read_again_when_it_changes() {
    let pki = Pki::new("http://127.0.0.1:1/");
    let file = pki.file("staple.der");
    let settings = pki.settings(&format!("ocsp_file = {file:?}"));
    let error = Node::start(config(&settings)).await.err().unwrap();
    assert!(error.to_string().contains("staple.der"), "{error}");

    fs::write(&file, "").unwrap();
    let node = node(&settings).await;
    pki.demand_staple(&node, "1.2").await.logged(NO_STAPLE);
    let request = pki.request("0x1234").await;
    fs::write(&file, pki.answer(&request, GOOD, &pki.responder).await).unwrap();
    assert!(pki.sees(&node, "good").await.succeeded);
}
