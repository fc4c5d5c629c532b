//! Being known to the NRF (TS 29.510 5.2.2).

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::support::*;

async fn registering_at(nrf: &Peer) -> auth5g::Node {
    ausf(&format!("nrf = '{}'", nrf.root)).await
}

#[tokio::test]
async fn each_function_registers_its_own_profile() {
    let nrf = Peer::new(Act::registry).await;
    let node = node(&format!(
        "peers = {{ nrf = '{}', timeout = '60s' }}
         access.allow.nausf-auth = ['amf']
         [network]
         plmn = '999-70'
         slices = ['1-0000ab']
         routing_indicators = ['12']
         group_id = 'east'
         priority = 3
         capacity = 40",
        nrf.root
    ))
    .await;
    let port: u16 = node.api_root().as_str().rsplit(':').next().unwrap().parse().unwrap();
    let mut profiles = BTreeMap::new();
    for seen in nrf.sees(4, "PUT").await {
        let profile = seen.json();
        let [id, kind] = ["nfInstanceId", "nfType"].map(|name| profile[name].as_str().unwrap());
        assert_eq!(seen.path, format!("/nnrf-nfm/v1/nf-instances/{id}"));
        assert_eq!(seen.header("user-agent").unwrap(), format!("{kind}-{id}"));
        assert_eq!(profile["plmnList"], json!([{ "mcc": "999", "mnc": "70" }]));
        assert_eq!(profile["sNssais"], json!([{ "sst": 1, "sd": "0000ab" }]));
        assert_eq!([&profile["priority"], &profile["capacity"]], [3, 40]);
        for service in profile["nfServices"].as_array().unwrap() {
            assert_eq!(
                service["ipEndPoints"],
                json!([{ "ipv4Address": "127.0.0.1", "port": port }])
            );
            assert_eq!(
                [&service["scheme"], &service["versions"][0]["apiVersionInUri"]],
                ["http", "v1"]
            );
        }
        profiles.insert(kind.to_owned(), profile.clone());
    }

    let services = |kind: &str| -> Vec<Value> {
        let list = profiles[kind]["nfServices"].as_array().unwrap();
        list.iter().map(|service| service["serviceName"].clone()).collect()
    };
    assert_eq!(services("AUSF"), ["nausf-auth", "nausf-sorprotection", "nausf-upuprotection"]);
    assert_eq!(services("NSSAAF"), ["nnssaaf-nssaa"]);
    assert_eq!(services("NEF"), ["nnef-authentication"]);
    assert_eq!(services("AANF"), ["naanf-akma"]);
    assert_eq!(
        profiles["AUSF"]["ausfInfo"],
        json!({ "groupId": "east", "routingIndicators": ["12"] })
    );
    assert_eq!(profiles["AUSF"]["nfServices"][0]["allowedNfTypes"], json!(["AMF", "UDM"]));
    assert_eq!(profiles["AANF"]["aanfInfoList"]["1"]["routingIndicators"], json!(["12"]));
    assert_eq!(profiles["NEF"]["nefInfo"], json!({ "uasNfFunctionalityInd": true }));
    let features =
        |index: usize| profiles["AUSF"]["nfServices"][index]["supportedFeatures"].clone();
    assert_eq!([0, 1, 2].map(features), ["1", "3", "3"]);
}

#[tokio::test]
async fn an_https_profile_has_an_fqdn_at_home_and_abroad() {
    const ABROAD: &str = "ausf.5gc.mnc001.mcc001.3gppnetwork.org";
    let ca = Ca::new();
    let tls = ca.section(&ca.issue("ausf.example.org", |_| {}));
    for (setting, abroad) in [
        (String::new(), "ausf.example.org"),
        (format!("server.inter_plmn_fqdn = '{ABROAD}'"), ABROAD),
    ] {
        let nrf = Peer::new(Act::registry).await;
        let _node = node(&format!("{setting}\npeers.nrf = '{}'\n{tls}", nrf.root)).await;
        let profile = nrf.sees(1, "PUT").await[0].json();
        assert_eq!([&profile["fqdn"], &profile["interPlmnFqdn"]], ["ausf.example.org", abroad]);
    }
}

#[tokio::test]
async fn a_configured_root_is_what_is_registered() {
    let nrf = Peer::new(Act::registry).await;
    let server = "server = { nf = ['ausf'], api_root = 'https://ausf.example.org:8443/core' }";
    let _node = node(&format!("{server}\npeers.nrf = '{}'", nrf.root)).await;
    let profile = nrf.sees(1, "PUT").await[0].json();
    let service = &profile["nfServices"][0];
    assert_eq!(profile["fqdn"], "ausf.example.org");
    assert_eq!([&service["scheme"], &service["apiPrefix"]], ["https", "/core"]);
    assert_eq!(service["ipEndPoints"], json!([{ "port": 8443 }]));
}

#[tokio::test]
async fn a_profile_that_free5gc_cannot_read_is_withdrawn_and_replaced() {
    const ROOT: &str = "http://ausf.example.org:8000";
    let nrf = Peer::new(|seen| match &*seen.method {
        "PUT" => Act::json(201, json!({ "customInfo": { "oauth2": false } })),
        _ => Act::registry(seen),
    })
    .await;
    let server = format!("server = {{ nf = ['ausf'], api_root = '{ROOT}' }}");
    let _node = node(&format!("{server}\npeers.nrf = '{}'", nrf.root)).await;
    let profile = nrf.sees(2, "PUT").await[1].json();
    let methods: Vec<_> = nrf.seen("").into_iter().map(|seen| seen.method).collect();
    assert_eq!(methods[..3], ["PUT", "DELETE", "PUT"]);
    assert_eq!(profile.get("fqdn"), None);
    assert_eq!(profile["nfServices"][0]["apiPrefix"], ROOT);
}

#[tokio::test]
async fn only_the_default_network_is_given_up_for_an_nrf_that_refuses_it() {
    for (plmn, insists) in [("", false), ("999-70", true)] {
        let nrf = Peer::always(Act::json(400, json!({ "title": "PLMN-ID not allowed" }))).await;
        let variables = [("AUTH5G_NETWORK__PLMN", plmn)];
        let (mut process, _) = serve(&["--nf", "ausf", "--nrf", &nrf.root], &variables).await;
        let attempts = nrf.sees(2, "PUT").await;
        assert!(attempts[0].json()["plmnList"].is_array());
        assert_eq!(attempts[1].json()["plmnList"].is_array(), insists);
        process.says("PLMN-ID not allowed").await;
    }
}

#[tokio::test]
async fn heartbeats_follow_even_a_faulty_reply() {
    for reply in
        [json!({ "heartBeatTimer": 1 }), json!({ "heartBeatTimer": 1, "nfServices": [{}] })]
    {
        let nrf = Peer::new(move |seen| {
            if seen.is("PUT") { Act::json(201, reply.clone()) } else { Act::registry(seen) }
        })
        .await;
        let _node = registering_at(&nrf).await;
        let beat = &nrf.sees(2, "PATCH").await[0];
        assert_eq!(beat.header("content-type"), Some("application/json-patch+json"));
        assert_eq!(
            beat.json()[0],
            json!({ "op": "replace", "path": "/nfStatus", "value": "REGISTERED" })
        );
        assert_eq!(nrf.seen("PUT").len(), 1);
    }
}

#[tokio::test]
async fn an_nrf_that_has_forgotten_us_is_told_again() {
    for forgetful in [Act::status(404), Act::HangUp] {
        let nrf = Peer::new(
            move |seen| if seen.is("PATCH") { forgetful.clone() } else { Act::registry(seen) },
        )
        .await;
        let _node = registering_at(&nrf).await;
        let registrations = nrf.sees(2, "PUT").await;
        assert_eq!(registrations[0].json(), registrations[1].json());
    }
}

#[tokio::test]
async fn we_serve_while_the_nrf_is_down_and_back_off_until_it_is_up() {
    let lab = lab().await;
    let nrf = Peer::always(Act::HangUp).await;
    let (mut process, root) =
        serve(&["--nf", "ausf", "--nrf", &nrf.root, "--udm", lab.root().as_str()], &[]).await;
    authenticates(&root, &lab).await;
    for pause in ["250ms", "500ms", "1s"] {
        process.says(&format!("trying again in {pause}")).await;
    }
    nrf.follows(Act::registry);
    nrf.sees(1, "PATCH").await;
}

#[tokio::test]
async fn sigterm_deregisters_every_function() {
    let nrf = Peer::new(Act::registry).await;
    let (mut process, _) = serve(&["--nrf", &nrf.root], &[]).await;
    nrf.sees(4, "PUT").await;
    process.signal("TERM");
    assert_eq!(process.ends().await.code(), Some(0));
    let paths = |method| -> std::collections::BTreeSet<_> {
        nrf.seen(method).into_iter().map(|seen| seen.path).collect()
    };
    nrf.sees(4, "DELETE").await;
    assert_eq!(paths("DELETE"), paths("PUT"));
}

#[tokio::test]
async fn a_silent_nrf_does_not_hold_up_the_end() {
    let nrf = Peer::always(Act::Silence).await;
    let node = node(&format!("peers = {{ nrf = '{}', timeout = '1h' }}", nrf.root)).await;
    nrf.sees(4, "PUT").await;
    tokio::time::timeout(PATIENCE, node.shutdown()).await.unwrap();
}

#[tokio::test]
async fn the_labs_nrf_finds_us_by_service_and_routing_indicator_until_we_leave() {
    let lab = lab().await;
    let node =
        ausf(&format!("nrf = '{}'\n[network]\nrouting_indicators = ['12']", lab.root())).await;
    let finds = async |query: &str| {
        let search = "nnrf-disc/v1/nf-instances?requester-nf-type=AMF&target-nf-type=AUSF";
        let uri = format!("{}/{search}&{query}", lab.root());
        Http::default().json("GET", &uri, json!(null)).await.json()["nfInstances"] != json!([])
    };
    eventually("it registered", async || finds("service-names=nausf-auth").await.then_some(()))
        .await;
    assert!(finds("routing-indicator=12").await);
    assert!(!finds("routing-indicator=13").await);
    assert!(!finds("service-names=nudm-ueau").await);
    node.shutdown().await;
    eventually("it left", async || (!finds("routing-indicator=12").await).then_some(())).await;
}
