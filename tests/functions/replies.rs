//! A part of a peer's reply that is not used never fails a request, and one that is used does.

use std::sync::Arc;

use auth5g::Node;
use auth5g::generated::common_data::Snssai;
use auth5g::lab::{AMF_INSTANCE_ID, Aaa, Demand, Notification};
use auth5g::store::{Memory, Store, Table};
use serde_json::{Value, json};

use crate::calls::*;
use crate::common::{Act, PATIENCE, Peer, config, eventually};

const SUCI: &str = "suci-0-001-01-0-0-0-0000000001";

/// A node whose UDM is a script, and a vector of its lab for this subscriber.
async fn with_vector(supi: &str) -> (Core, Core, Peer, Value) {
    let home = Core::start("").await;
    let path = format!("nudm-ueau/v1/{supi}/security-information/generate-auth-data");
    let request = json!({"servingNetworkName": HOME, "ausfInstanceId": uuid::Uuid::nil()});
    let reply = home.http.json("POST", &format!("{}/{path}", home.lab().root()), request).await;
    let udm = Peer::always(Act::Silence).await;
    let core = Core::start(&format!("peers.udm = '{}'", udm.root)).await;
    (home, core, udm, with(body(reply, 200), json!({"supi": supi})))
}

fn changed(mut result: Value, outside: &Value, inside: &Value) -> Value {
    result["authenticationVector"] = with(result["authenticationVector"].take(), inside.clone());
    with(result, outside.clone())
}

#[tokio::test]
async fn what_is_not_used_of_a_vector_or_a_receipt_may_be_anything() {
    let of_eap = json!({"xres": "", "ckPrime": "", "ikPrime": ""});
    let of_5g_aka = json!({"xresStar": "", "kausf": ""});
    for (supi, other_methods) in [(AKA_SUPI, of_eap), (EAP_SUPI, of_5g_aka)] {
        let (home, core, udm, result) = with_vector(supi).await;
        let json = [("content-type", "application/json")];
        for (outside, inside, receipt) in [
            (json!({}), other_methods.clone(), Act::json(201, json!({}))),
            (json!({"supportedFeatures": "xyz"}), json!({"later": null}), Act::status(204)),
            (json!({"pvsInfo": []}), json!({}), Act::reply(200, &json, "{")),
            (json!({"routingId": "none", "akmaInd": false}), json!({}), Act::reply(202, &[], "ok")),
            (
                json!({"akmaInd": null, "authAaa": 7}),
                json!({}),
                Act::json(201, json!({"success": 1})),
            ),
        ] {
            let vector = Act::ok(&changed(result.clone(), &outside, &inside));
            udm.follows(move |seen| {
                if seen.is("auth-events") { &receipt } else { &vector }.clone()
            });
            let outcome = core.amf().authenticate(&mut home.lab().ue(supi).unwrap()).await;
            outcome.unwrap_or_else(|error| panic!("{supi} {outside} {inside}: {error}"));
        }
    }
}

#[tokio::test]
async fn what_is_used_of_a_vector_is_checked() {
    for (supi, keys) in [(AKA_SUPI, ["xresStar", "kausf"]), (EAP_SUPI, ["ckPrime", "ikPrime"])] {
        let (_home, core, udm, result) = with_vector(supi).await;
        let mut faults =
            vec![(json!({"akmaInd": "yes"}), json!({})), (json!({"supi": 1}), json!({}))];
        for name in ["rand", "autn"].iter().chain(&keys) {
            let good = text(&result["authenticationVector"][name]);
            for bad in [json!(""), json!(null), json!(good[2..]), json!(format!("{good}00"))] {
                faults.push((json!({}), json!({*name: bad})));
            }
        }
        for (outside, inside) in faults {
            udm.now_always(Act::ok(&changed(result.clone(), &outside, &inside)));
            let answer = core.begin(SUCI, HOME).await;
            assert_eq!(answer.status, 500, "{outside} {inside}");
            answer.is_problem(500, Some("AV_GENERATION_PROBLEM"));
        }
    }
}

#[tokio::test]
async fn of_a_gateways_decision_only_the_verdict_and_the_supi_are_read() {
    let decision = json!({"authInd": true, "supi": "gli-a@example.org", "supportedFeatures": 1});
    let udm = Peer::always(Act::ok(&decision)).await;
    let core = Core::start(&format!("peers.udm = '{}'", udm.root)).await;
    let info = json!({"suci": "suci-2-example.org-0-0-0-a", "authenticatedInd": true});
    let context = body(core.post("/nausf-auth/v1/rg-authentications", info).await, 201);
    assert_eq!(context["supi"], "gli-a@example.org");
}

#[tokio::test]
async fn an_aanf_has_taken_a_key_with_any_success() {
    let aanf = Peer::always(Act::json(201, json!({}))).await;
    let toml = format!("server.nf = ['ausf']\nlab.enabled = true\npeers.aanf = '{}'", aanf.root);
    let store = Arc::new(Memory::default());
    let core = Core::of(Node::builder(config(&toml)).store(store.clone()).start().await.unwrap());
    core.registered(AKMA_SUPI).await;
    let outbox = *Table::ALL.iter().find(|table| table.name() == "akma-outbox").unwrap();
    let is_done = async || store.keys(outbox).await.unwrap().is_empty().then_some(());
    eventually("the registration was no longer pending", is_done).await;
    // A refusal would have been followed by a removal.
    assert_eq!(aanf.seen("").len(), 1);
}

#[tokio::test]
async fn of_an_amfs_registration_only_its_instance_is_read() {
    let core = Core::start("").await;
    let lab = core.lab().root().to_string();
    let registration = json!({"amfInstanceId": AMF_INSTANCE_ID, "guami": {}, "pei": ""});
    let udm = Peer::new(move |seen| {
        if seen.is("/amf-3gpp-access") { Act::ok(&registration) } else { Act::status(404) }
    })
    .await;
    let [aaa, _] = core.lab().aaa();
    let nssaaf = Core::start(&format!(
        "server.nf = ['nssaaf']\npeers.udm = '{}'\npeers.nrf = '{lab}'\nnssaaf.listen = '127.0.0.1:0'
         [[nssaaf.aaa]]\nslices = ['1']\nradius = '{}'\nsecret = '{}'",
        udm.root,
        aaa.address(),
        aaa.secret()
    ))
    .await;
    let gpsi = "msisdn-15550100001";
    let admission = ("alice", Aaa::PASSWORD);
    nssaaf.amf().authenticate_slice(gpsi, Snssai::new(1), admission, false).await.unwrap();
    let address = nssaaf.node.radius_address().unwrap();
    aaa.demand(address, Demand::Revocation, gpsi, &Snssai::new(1)).await.unwrap();
    let told = tokio::time::timeout(PATIENCE, core.lab().notification()).await;
    assert!(matches!(told, Ok(Notification::SliceRevocation(_))));
}
