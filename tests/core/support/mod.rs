//! Peers that do as a test says, credentials, and the steps of 5G-AKA as raw HTTP.

mod jws;
mod nrf;
mod pki;
mod producer;

use std::time::{SystemTime, UNIX_EPOCH};

use auth5g::lab::{Challenged, Lab, Options};
use auth5g::sbi::ApiRoot;
use serde_json::{Value, json};

pub use self::jws::Signer;
pub use self::nrf::{SEARCH, discovering, knowing, ranked, service, udm_at};
pub use self::pki::{Ca, Holder};
pub use self::producer::{AMF, AUSF, OTHER, Producer};
pub use crate::common::*;

pub const SUPI: &str = "imsi-001010000000001";
/// A subscriber who gets AKMA keys.
pub const AKMA_SUPI: &str = "imsi-001010000000004";
pub const NETWORK: &str = "5G:mnc001.mcc001.3gppnetwork.org";
pub const START: &str = "/nausf-auth/v1/ue-authentications";
pub const JSON: (&str, &str) = ("content-type", "application/json");

pub async fn lab() -> Lab {
    Lab::start(Options::default()).await.unwrap()
}

/// An AUSF alone, with these lines under `[peers]`, whose time-out a slow machine will not reach.
pub async fn ausf(peers: &str) -> auth5g::Node {
    node(&format!("server.nf = ['ausf']\n[peers]\ntimeout = '60s'\n{peers}")).await
}

pub fn request() -> Value {
    json!({ "supiOrSuci": SUPI, "servingNetworkName": NETWORK })
}

/// `base` with the members of `changes`, of which a null removes.
pub fn with(mut base: Value, changes: Value) -> Value {
    let members = base.as_object_mut().unwrap();
    members.extend(changes.as_object().unwrap().clone());
    members.retain(|_, value| !value.is_null());
    base
}

/// Asks for a challenge on a new connection.
pub async fn start(root: &ApiRoot) -> Answer {
    start_with(root, json!({}), &[]).await
}

pub async fn start_with(root: &ApiRoot, changes: Value, headers: &[(&str, &str)]) -> Answer {
    let uri = format!("{root}{START}");
    let body = with(request(), changes).to_string();
    Http::default().send("POST", &uri, &[&[JSON], headers].concat(), body).await
}

/// A run that waits for its confirmation, and what the UE has made of it.
pub struct Run {
    pub link: String,
    pub res_star: String,
    pub k_ausf: String,
}

impl Run {
    #[track_caller]
    pub fn of(challenge: &Answer, lab: &Lab) -> Self {
        Self::in_network(challenge, lab, NETWORK)
    }

    #[track_caller]
    pub fn in_network(challenge: &Answer, lab: &Lab, name: &str) -> Self {
        assert_eq!(challenge.status, 201, "{challenge:?}");
        let body = challenge.json();
        let [rand, autn] = ["rand", "autn"].map(|name| {
            hex::FromHex::from_hex(body["5gAuthData"][name].as_str().unwrap()).unwrap()
        });
        let outcome = lab.ue(SUPI).unwrap().challenge(&rand, &autn, name).unwrap();
        let Challenged::Accepted { res_star, k_ausf } = outcome else { panic!("{outcome:?}") };
        Self {
            link: body["_links"]["5g-aka"]["href"].as_str().unwrap().to_owned(),
            res_star: hex::encode(res_star.expose()),
            k_ausf: hex::encode(k_ausf.expose()),
        }
    }

    pub async fn confirm(&self) -> Answer {
        Http::default().json("PUT", &self.link, json!({ "resStar": self.res_star })).await
    }

    /// Returns K_SEAF.
    pub async fn succeeds(&self) -> String {
        let result = self.confirm().await.json();
        assert_eq!(result["authResult"], "AUTHENTICATION_SUCCESS", "{result}");
        result["kseaf"].as_str().unwrap().to_owned()
    }
}

/// A whole run, after which the AMF and the UE hold the same key. Returns its link.
pub async fn authenticates(root: &ApiRoot, lab: &Lab) -> String {
    amf(root).authenticate(&mut lab.ue(SUPI).unwrap()).await.unwrap().link
}

pub fn now() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs() as i64
}

/// `auth5g serve` on a free port with the memory store, once it is serving.
pub async fn serve(arguments: &[&str], variables: &[(&str, &str)]) -> (Process, ApiRoot) {
    let mut command = auth5g(&["serve"]);
    command.env("AUTH5G_SERVER__LISTEN", "127.0.0.1:0").env("AUTH5G_STORE__URL", "memory:");
    command.env("AUTH5G_PEERS__TIMEOUT", "60s");
    let mut process = Process::start(command.args(arguments).envs(variables.iter().copied()));
    let root = process.says("auth5g is serving at ").await.parse().unwrap();
    (process, root)
}

/// Runs a program to its end, and returns its exit code and output.
pub async fn finish(command: &mut std::process::Command) -> (i32, String) {
    let mut process = Process::start(command);
    (process.ends().await.code().unwrap(), process.output())
}

pub fn authority(root: &ApiRoot) -> &str {
    root.as_str().split_once("://").unwrap().1
}
