//! Profiles, and an NRF that lists them.

use auth5g::Node;
use serde_json::{Value, json};

use super::*;

pub const SEARCH: &str = "GET /nnrf-disc/v1/nf-instances?";

pub fn service(name: &str, root: &str) -> Value {
    let port: u16 = root.rsplit(':').next().unwrap().parse().unwrap();
    json!({
        "serviceInstanceId": "1",
        "serviceName": name,
        "versions": [{ "apiVersionInUri": "v1", "apiFullVersion": "1.0.0" }],
        "scheme": "http",
        "nfServiceStatus": "REGISTERED",
        "ipEndPoints": [{ "ipv4Address": "127.0.0.1", "port": port }],
    })
}

pub fn udm_at(root: &str, changes: Value) -> Value {
    let profile = json!({
        "nfInstanceId": uuid::Uuid::new_v4().to_string(),
        "nfType": "UDM",
        "nfStatus": "REGISTERED",
        "nfServices": [service("nudm-ueau", root)],
    });
    with(profile, changes)
}

pub fn ranked(roots: &[&str]) -> Vec<Value> {
    roots.iter().zip(1..).map(|(root, rank)| udm_at(root, json!({ "priority": rank }))).collect()
}

/// The script of an NRF that knows these instances, and lists all of them whatever is sought.
pub fn knowing(profiles: Vec<Value>, validity: u32) -> impl FnMut(&Seen) -> Act + use<> {
    move |seen| {
        if seen.is(SEARCH) {
            Act::json(200, json!({ "validityPeriod": validity, "nfInstances": profiles }))
        } else {
            Act::registry(seen)
        }
    }
}

pub async fn discovering(profiles: Vec<Value>, validity: u32) -> (Node, Peer) {
    let nrf = Peer::new(knowing(profiles, validity)).await;
    (ausf(&format!("nrf = '{}'", nrf.root)).await, nrf)
}
