//! Whom an instance serves: by the issuer, service set and network of a token, in a disaster, and
//! by the key of a SUCI.

use auth5g::Config;
use serde_json::{Value, json};

use crate::support::*;

const ORIGIN: &str = "3gpp-sbi-originating-network-id";
const VISITED: &str = "5G:mnc093.mcc208.3gppnetwork.org";
const NOT_AUTHORIZED: Option<&str> = Some("SERVING_NETWORK_NOT_AUTHORIZED");

#[tokio::test]
async fn a_token_must_be_from_a_listed_issuer_and_not_from_the_future() {
    let producer = Producer::cleartext(&format!("oauth2.issuers = ['{OTHER}']")).await;
    producer.finds_invalid(producer.start_with(json!({})).await, "another issuer");
    let early = json!({ "iss": OTHER, "iat": now() + 3000 });
    producer.finds_invalid(producer.start_with(early).await, "future");
    let sound = json!({ "iss": OTHER.to_uppercase(), "iat": now() });
    assert_eq!(producer.start_with(sound).await.status, 201);
}

#[tokio::test]
async fn the_service_set_in_a_token_must_be_that_of_this_service_and_instance() {
    let producer = Producer::cleartext("network.service_set = 'a1'").await;
    let ours = format!("seta1.snnausf-auth.nfi{AUSF}.5gc.mnc001.mcc001");
    let start =
        async |set: &str| producer.start_with(json!({ "producerNfServiceSetId": set })).await;
    assert_eq!(start(&ours).await.status, 201);
    for (old, new) in [("a1", "a2"), ("auth", "sorprotection"), (AUSF, OTHER), ("mcc001", "mcc208")]
    {
        producer.finds_invalid(start(&ours.replace(old, new)).await, "another NF service set");
    }
}

#[tokio::test]
async fn a_visitor_is_held_to_the_network_of_its_token_in_every_operation() {
    let panf = DeadPort::new();
    let producer = Producer::cleartext(&format!("peers.panf = '{}'", panf.root)).await;
    let post = async |path: &str, origin: &str, claims: Value, body: Value| {
        let networks = json!({
            "consumerPlmnId": { "mcc": "208", "mnc": "93" },
            "producerPlmnId": { "mcc": "001", "mnc": "01" },
        });
        let token = producer.bearer(with(networks, claims));
        let headers = [JSON, ("authorization", &*token), (ORIGIN, origin)];
        let uri = format!("{}{path}", producer.node.api_root());
        Http::default().send("POST", &uri, &headers, body.to_string()).await
    };

    let prose = "/nausf-auth/v1/prose-authentications";
    let at_home = with(request(), json!({ "relayServiceCode": 1, "nonce1": "AAAA" }));
    let abroad = with(at_home.clone(), json!({ "servingNetworkName": VISITED }));
    assert_eq!(post(prose, "208-93", json!({}), abroad).await.status, 201);
    post(prose, "208-93", json!({}), at_home).await.is_problem(403, NOT_AUTHORIZED);

    let offload = with(request(), json!({ "servingNetworkName": "5G:NSWO" }));
    assert_eq!(post(START, "208-93", json!({}), offload.clone()).await.status, 201);
    post(START, "208-94", json!({}), offload).await.is_problem(403, NOT_AUTHORIZED);

    let slices = "/nnssaaf-nssaa/v1/slice-authentications";
    let claims = json!({ "aud": "NSSAAF", "scope": "nnssaaf-nssaa" });
    assert_eq!(post(slices, "208-93", claims.clone(), json!({})).await.status, 400);
    post(slices, "208-94", claims, json!({})).await.is_problem(403, None);
}

#[tokio::test]
async fn a_network_in_a_disaster_authenticates_only_with_the_flag_and_does_nothing_else() {
    let lab = lab().await;
    let udm = Peer::always(Act::proxy(&lab)).await;
    let networks = "[ausf]\nserving_networks = ['001-01']\ndisaster_networks = ['208-93']";
    let node = ausf(&format!("udm = '{}'\n{networks}", udm.root)).await;
    let root = node.api_root();
    let origin = [(ORIGIN, "208-93")];
    for changes in [
        json!({ "servingNetworkName": VISITED }),
        json!({ "servingNetworkName": "5G:NSWO" }),
        json!({ "servingNetworkName": VISITED, "nswoInd": true, "disasterRoamingInd": true }),
    ] {
        start_with(root, changes, &origin).await.is_problem(403, NOT_AUTHORIZED);
    }
    let flag = json!({ "disasterRoamingInd": true });
    start_with(root, flag.clone(), &[]).await.is_problem(403, NOT_AUTHORIZED);
    let gateways = format!("{root}/nausf-auth/v1/rg-authentications");
    let http = Http::default();
    http.send("POST", &gateways, &[JSON, origin[0]], "{}").await.is_problem(403, NOT_AUTHORIZED);
    assert!(udm.take().is_empty());

    let flagged = with(flag, json!({ "servingNetworkName": VISITED }));
    let run = Run::in_network(&start_with(root, flagged, &origin).await, &lab, VISITED);
    assert_eq!(udm.next().await.json()["disasterRoamingInd"], true);
    let answer = json!({ "resStar": run.res_star }).to_string();
    let result = http.send("PUT", &run.link, &[JSON, origin[0]], answer).await.json();
    assert_eq!(result["authResult"], "AUTHENTICATION_SUCCESS");
}

fn concealed(indicator: &str, key_id: u8, number: u8) -> Value {
    json!({ "supiOrSuci": format!("suci-0-001-01-{indicator}-1-{key_id}-{number:02x}") })
}

#[tokio::test]
async fn a_suci_goes_to_the_udm_that_has_its_key() {
    let refusal = Act::problem(403, "INVALID_SCHEME_OUTPUT");
    let udms = [Peer::always(refusal.clone()).await, Peer::always(refusal).await];
    let infos = [
        json!([{ "hNwPubKeyIds": [1, 2] }]),
        json!([{ "hNwPubKeyIds": [3], "routingInds": ["12"] }, { "hNwPubKeyIds": [4] }]),
    ];
    let profile = |(udm, info): (&Peer, Value)| {
        udm_at(&udm.root, json!({ "udmInfo": { "suciInfos": info } }))
    };
    let (node, nrf) = discovering(udms.iter().zip(infos).map(profile).collect(), 3600).await;
    for (key_id, expected) in [(2, [12, 0]), (3, [0, 12]), (4, [0, 12])] {
        for number in 0..12 {
            start_with(node.api_root(), concealed("12", key_id, number), &[]).await;
        }
        assert_eq!(udms.each_ref().map(|udm| udm.take().len()), expected, "key {key_id}");
    }
    assert_eq!(nrf.seen(SEARCH).len(), 1);
}

#[tokio::test]
async fn an_scp_is_told_the_key_only_in_a_network_that_is_divided_by_keys() {
    let scp = Peer::always(Act::status(403)).await;
    for (keys, expected) in [("[]", [None, None]), ("[7]", [Some("7"), Some("0")])] {
        let node = ausf(&format!("scp = '{}'\n[network]\npublic_key_ids = {keys}", scp.root)).await;
        start_with(node.api_root(), concealed("0", 7, 0), &[]).await;
        let seen = scp.seen("/nudm-ueau/").pop().unwrap();
        let factor = |name| seen.header(&format!("3gpp-sbi-discovery-{name}"));
        assert_eq!(["home-pub-key-id", "routing-indicator"].map(factor), expected);
    }
}

#[tokio::test]
async fn the_profile_says_whom_the_ausf_serves_and_where_it_is_notified() {
    let nrf = Peer::new(Act::registry).await;
    let node = ausf(&format!(
        "nrf = '{}'
         [ausf]
         instance_id = '{AUSF}'
         restoration.enabled = true
         [network]
         service_set = 'a1'
         routing_indicators = ['12']
         public_key_ids = [1, 2]
         supi_range = [{{ start = '001010000', end = '001019999' }}, {{ pattern = '^nai-.+$' }}]",
        nrf.root
    ))
    .await;
    let profile = nrf.sees(1, "PUT").await[0].json();
    let info = json!({
        "routingIndicators": ["12"],
        "supiRanges": [{ "start": "001010000", "end": "001019999" }, { "pattern": "^nai-.+$" }],
        "suciInfos": [{ "routingInds": ["12"], "hNwPubKeyIds": [1, 2] }],
    });
    assert_eq!(profile["ausfInfo"], info);
    let set = format!("seta1.snnausf-auth.nfi{AUSF}.5gc.mnc001.mcc001");
    assert_eq!(profile["nfServices"][0]["nfServiceSetIdList"], json!([set]));
    let uri = format!("{}/nudm-ueau-callback/v1/notify-data-restoration", node.api_root());
    let default =
        json!({ "notificationType": "DATA_RESTORATION_NOTIFICATION", "callbackUri": uri });
    assert_eq!(profile["defaultNotificationSubscriptions"], json!([default]));
}

#[test]
fn settings_that_cannot_work_are_refused() {
    let issuers = format!("oauth2.issuers = ['{OTHER}']");
    let anonymous = format!("{issuers}\noauth2.key = [{{ file = 'a' }}]\npeers.core = 'free5gc'");
    for (toml, key) in [
        (&*issuers, "oauth2.issuers needs"),
        (&anonymous, "name no issuer"),
        ("oauth2.send_assertions = true", "tls.certificate"),
        ("network.service_set = 'set1.snnausf-auth'", "network.service_set"),
        ("network.supi_range = [{ start = '00102', end = '00101' }]", "network.supi_range"),
        ("network.supi_range = [{ start = '00101' }]", "network.supi_range"),
        ("network.supi_range = [{ pattern = '(' }]", "network.supi_range"),
        ("ausf.restoration.rate = 0", "ausf.restoration.rate"),
        ("ausf.prose = true\nlab.enabled = false", "needs a PAnF"),
    ] {
        let complaint = toml.parse::<Config>().err().unwrap().to_string();
        assert!(complaint.contains(key), "{complaint}");
    }
}
