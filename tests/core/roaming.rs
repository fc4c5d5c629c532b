//! A visited network's AMF, through a SEPP and an SCP, with every protection on.

use serde_json::{Value, json};

use crate::support::*;

const VISITED: &str = "5G:mnc093.mcc208.3gppnetwork.org";
const ORIGIN: &str = "3gpp-sbi-originating-network-id";

/// Its NRF knows no visitor.
async fn home(settings: &str) -> (Producer, Peer) {
    let nrf = Peer::new(Act::registry).await;
    let rules =
        "access.allow.nausf-auth = ['AMF']\nausf.serving_networks = ['001-01', '208-93', '208-94']";
    (Producer::mutual_tls(&format!("{rules}\npeers.nrf = '{}'\n{settings}", nrf.root)).await, nrf)
}

fn plmn(mcc: &str, mnc: &str) -> Value {
    json!({ "mcc": mcc, "mnc": mnc })
}

/// What the last hop sends: its own certificate, and the visitor's token and `User-Agent`.
async fn relayed(producer: &Producer, hop: &str, agent: &str, claims: Value, name: &str) -> Answer {
    let http = producer.ca.client(Some(&producer.ca.function(OTHER, Some(hop))));
    let networks =
        json!({ "consumerPlmnId": plmn("208", "93"), "producerPlmnId": plmn("001", "01") });
    let token = producer.bearer(with(networks, claims));
    let headers = [
        ("authorization", &*token),
        ("user-agent", agent),
        (ORIGIN, "208-93; src: SEPP-sepp.example.org"),
        ("via", "2.0 SEPP-sepp.example.org, 2.0 SCP-scp.example.org"),
        ("3gpp-sbi-client-credentials", "signed.under.their-own-ca"),
    ];
    producer.ask(&http, &headers, with(request(), json!({ "servingNetworkName": name }))).await
}

#[tokio::test]
async fn a_visited_amf_is_admitted_though_our_nrf_has_no_profile_of_it() {
    let (producer, nrf) = home("").await;
    for hop in ["SCP", "SEPP"] {
        for agent in ["AMF", "AMF-1234", "OpenAPI-Generator/1.0.0/go"] {
            let answer = relayed(&producer, hop, agent, json!({}), VISITED).await;
            assert_eq!(answer.status, 201, "{hop} {agent}: {answer:?}");
        }
    }
    assert!(nrf.seen("GET").is_empty());
}

#[tokio::test]
async fn a_visitor_is_still_held_to_its_type_its_token_and_its_network() {
    let (producer, _nrf) = home("").await;
    let elsewhere = json!({ "producerPlmnId": plmn("999", "70") });
    for (agent, claims, name, status) in [
        ("NEF", json!({}), VISITED, 403),
        ("AMF", elsewhere, VISITED, 401),
        ("AMF", json!({ "producerPlmnId": null }), VISITED, 401),
        ("AMF", json!({ "scope": "nudm-ueau" }), VISITED, 403),
        ("AMF", json!({}), NETWORK, 403),
        ("AMF", json!({}), "5G:mnc094.mcc208.3gppnetwork.org", 403),
    ] {
        let answer = relayed(&producer, "SCP", agent, claims.clone(), name).await;
        assert_eq!(answer.status, status, "{agent} {claims} {name}");
    }
}

#[tokio::test]
async fn a_network_may_have_several_ids() {
    let settings =
        "ausf.equivalent_networks = [['208-93', '208-94']]\nnetwork.plmn = ['999-70', '001-01']";
    let (producer, _nrf) = home(settings).await;
    let other_id = "5G:mnc094.mcc208.3gppnetwork.org";
    assert_eq!(relayed(&producer, "SCP", "AMF", json!({}), other_id).await.status, 201);
    assert_eq!(relayed(&producer, "SCP", "AMF", json!({}), NETWORK).await.status, 403);
}

#[tokio::test]
async fn a_whole_run_passes_a_sepp_and_an_scp_on_its_way_in_and_an_scp_on_its_way_out() {
    let lab = lab().await;
    let signer = Signer::new("ES256");
    let key = lab.dir().join("home-nrf.pem");
    std::fs::write(&key, signer.key.public_key_pem()).unwrap();
    let lab_root = lab.root().to_string();
    let inner = Peer::new(move |_| Act::Relay(lab_root.clone())).await;
    let node = ausf(&format!(
        "scp = '{}'\nnrf = '{}'\n[[oauth2.key]]\nfile = {key:?}\n[access.allow]\nnausf-auth = ['AMF']",
        inner.root,
        lab.root()
    ))
    .await;
    inner.sees(1, "PATCH").await;
    let scp = Peer::always(Act::Relay(node.api_root().to_string())).await;
    let sepp = Peer::always(Act::Proxy(scp.root.clone())).await;

    let networks =
        json!({ "consumerPlmnId": plmn("001", "01"), "producerPlmnId": plmn("001", "01") });
    let visitor = with(networks, json!({ "consumerPlmnId": plmn("208", "93") }));
    let token = format!("Bearer {}", signer.sign(&Producer::claims(visitor)));
    let headers = [JSON, ("authorization", &*token), ("user-agent", "AMF"), (ORIGIN, "208-93")];
    let http = Http::default();
    let info = json!({ "supiOrSuci": SUPI, "servingNetworkName": VISITED }).to_string();
    let challenge = http.send("POST", &format!("{}{START}", sepp.root), &headers, info).await;
    let run = Run::in_network(&challenge, &lab, VISITED);
    let answer = json!({ "resStar": run.res_star }).to_string();
    let result = http.send("PUT", &run.link, &headers, answer).await.json();

    assert_eq!(result["supi"], SUPI);
    assert_eq!(sepp.seen("").len(), 2);
    assert_eq!(lab.udm().result(SUPI).unwrap().serving_network_name, VISITED);
    assert!(inner.seen("/nudm-ueau/").iter().all(|seen| seen.header("authorization").is_some()));
}

#[tokio::test]
async fn a_request_to_another_network_names_ours() {
    let scp = Peer::always(Act::status(403)).await;
    for (host, origin) in [("mnc093.mcc208", Some("999-70")), ("mnc070.mcc999", None)] {
        let udm = format!("http://udm.5gc.{host}.3gppnetwork.org");
        let node =
            ausf(&format!("scp = '{}'\nudm = '{udm}'\n[network]\nplmn = '999-70'", scp.root)).await;
        start(node.api_root()).await;
        assert_eq!(scp.seen("/nudm-ueau/").pop().unwrap().header(ORIGIN), origin);
    }
}
