//! `auth5g::service`: a function that is none of ours gets the runtime of ours.

use std::sync::Arc;

use async_trait::async_trait;
use auth5g::generated::naanf_akma::{self, Akma, CtxRemove};
use auth5g::generated::nudm_ueau::{self, AuthenticationInfoRequest, Ueau};
use auth5g::lab::{Lab, Options};
use auth5g::sbi::{Client, Context, Problem};
use auth5g::service::{Running, Service, ServiceConfig};
use serde_json::{Value, json};

use crate::common::{Act, Http, Peer};

const ID: &str = "4947a69a-f61b-4bc1-b9da-47c9c5d14b64";
const REMOVE: &str = "/naanf-akma/v1/remove-context";
const SUPI: &str = "imsi-001010000000001";

struct Unwritten;

impl Akma for Unwritten {}

/// The API of an AAnF under another NF type, so that nothing can come from the API's own.
fn bsf() -> Service {
    Service::new().function("BSF", |_| naanf_akma::routes(Arc::new(Unwritten)))
}

async fn start(service: Service, toml: &str) -> Running {
    let config = format!("server.listen = '127.0.0.1:0'\n{toml}");
    service.start(config.parse().unwrap()).await.unwrap()
}

#[tokio::test]
async fn requests_are_checked_and_counted() {
    let running = start(bsf(), "server.admin = '127.0.0.1:0'").await;
    let http = Http::default();
    let uri = format!("{}{REMOVE}", running.api_root());
    assert_eq!(http.json("POST", &uri, json!({ "supi": SUPI })).await.status, 501);
    assert_eq!(http.json("POST", &uri, json!({ "supi": 1 })).await.status, 400);

    let admin = format!("http://{}", running.admin_address().unwrap());
    assert_eq!(http.json("GET", &format!("{admin}/readyz"), Value::Null).await.status, 200);
    let metrics = http.json("GET", &format!("{admin}/metrics"), Value::Null).await.body;
    assert!(String::from_utf8_lossy(&metrics).contains("remove_context"));
}

#[tokio::test]
async fn it_registers_as_its_own_type_and_leaves_at_the_end() {
    let nrf = Peer::new(Act::registry).await;
    let toml = format!("server.instance_ids.bsf = '{ID}'\npeers.nrf = '{}'", nrf.root);
    let running = start(bsf(), &toml).await;
    let profile = nrf.sees(1, "PUT").await[0].json();
    assert_eq!(profile["nfType"], "BSF");
    assert_eq!(profile["nfInstanceId"], ID);
    assert_eq!(profile["nfServices"].as_array().unwrap().len(), 1);
    assert_eq!(profile["nfServices"][0]["serviceName"], "naanf-akma");

    running.shutdown().await;
    assert!(nrf.sees(1, "DELETE").await[0].path.ends_with(ID));
}

#[tokio::test]
async fn a_token_must_be_for_its_own_type() {
    let secret = "0123456789abcdef0123456789abcdef";
    let running = start(bsf(), &format!("oauth2.key = [{{ secret = '{secret}' }}]")).await;
    let uri = format!("{}{REMOVE}", running.api_root());
    let http = Http::default();
    assert_eq!(http.json("POST", &uri, json!({ "supi": SUPI })).await.status, 401);

    for (audience, status) in [("BSF", 501), ("AANF", 401)] {
        let claims = json!({
            "iss": ID, "sub": ID, "aud": audience, "scope": "naanf-akma", "exp": 4_000_000_000_u64,
        });
        let key = jsonwebtoken::EncodingKey::from_secret(secret.as_bytes()).unwrap();
        let token = jsonwebtoken::encode(&Default::default(), &claims, &key).unwrap();
        let bearer = format!("Bearer {token}");
        let headers = [("content-type", "application/json"), ("authorization", &bearer)];
        let body = json!({ "supi": SUPI }).to_string();
        assert_eq!(http.send("POST", &uri, &headers, body).await.status, status, "{audience}");
    }
}

/// Removes a context only if the UDM has a vector for its subscriber.
struct AsksUdm(nudm_ueau::Client);

#[async_trait]
impl Akma for AsksUdm {
    async fn remove_context(&self, body: CtxRemove, context: &Context) -> Result<(), Problem> {
        let network = "5G:mnc001.mcc001.3gppnetwork.org";
        let request = AuthenticationInfoRequest::new(ID.into(), network.into());
        self.0.generate_auth_data(&body.supi.unwrap(), request, &context.onward()).await?;
        Ok(())
    }
}

#[tokio::test]
async fn it_serves_tls_and_finds_a_peer_through_the_nrf() {
    let lab = Lab::start(Options::default()).await.unwrap();
    let service = Service::new().function("BSF", |peers| {
        let udm = nudm_ueau::Client(peers.client(&nudm_ueau::API, None));
        naanf_akma::routes(Arc::new(AsksUdm(udm)))
    });
    let [certificate, key] = ["nf.pem", "nf.key"].map(|name| lab.dir().join(name));
    let toml = format!(
        "tls = {{ certificate = {certificate:?}, key = {key:?} }}\n\
         peers = {{ nrf = '{}', timeout = '60s' }}",
        lab.root()
    );
    let running = start(service, &toml).await;
    assert!(running.api_root().as_str().starts_with("https:"));

    let tls = lab.consumer_tls().unwrap();
    let client =
        naanf_akma::Client(Client::with_tls(running.api_root().clone(), "AUSF", Some(tls)));
    let mut request = CtxRemove::default();
    request.supi = Some(SUPI.into());
    client.remove_context(request, &Context::default()).await.unwrap();
}

#[tokio::test]
async fn a_key_that_would_have_no_effect_is_refused() {
    for (toml, key) in
        [("store.url = 'memory:'", "`store`"), ("server.nf = ['nef']", "`server.nf`")]
    {
        let error = toml.parse::<ServiceConfig>().err().unwrap().to_string();
        assert!(error.starts_with(key), "{error}");
    }
    for (toml, complaint) in [
        ("access.allow.naanf-akm = ['AF']".to_owned(), "did you mean `naanf-akma`"),
        (format!("server.instance_ids.pcf = '{ID}'"), "no `pcf`, but BSF"),
    ] {
        let config = format!("server.listen = '127.0.0.1:0'\n{toml}").parse().unwrap();
        let error = bsf().start(config).await.err().unwrap().to_string();
        assert!(error.contains(complaint), "{error}");
    }
}
