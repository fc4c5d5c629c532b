//! What a consumer may do once it is known: by its NF type, its network and its FQDN.

use serde_json::json;

use crate::support::*;

const ONLY_AMFS: &str = "access.allow.nausf-auth = ['AMF']";

#[tokio::test]
async fn the_type_in_a_certificate_beats_the_configuration_and_the_user_agent() {
    let listed = format!("access.consumer = [{{ instance_id = '{AMF}', nf_type = 'amf' }}]");
    let producer = Producer::mutual_tls(&format!("{ONLY_AMFS}\n{listed}")).await;
    for (id, nf_type, status) in
        [(OTHER, Some("AMF"), 201), (AMF, Some("NEF"), 403), (AMF, None, 201), (OTHER, None, 403)]
    {
        let http = producer.ca.client(Some(&producer.ca.function(id, nf_type)));
        let token = producer.bearer(json!({ "sub": id }));
        let headers = [("authorization", &*token), ("user-agent", "AMF")];
        let answer = producer.ask(&http, &headers, request()).await;
        assert_eq!(answer.status, status, "{id} {nf_type:?}");
    }
}

#[tokio::test]
async fn the_nrf_tells_the_type_of_a_token_holder() {
    const NEF: &str = "00000000-0000-4000-8000-000000000ef0";
    let nrf = Peer::new(|seen| {
        match [(AMF, "AMF"), (NEF, "NEF")].into_iter().find(|(id, _)| seen.path.ends_with(id)) {
            Some((id, kind)) => Act::json(
                200,
                json!({ "nfInstanceId": id, "nfType": kind, "nfStatus": "REGISTERED" }),
            ),
            None => Act::registry(seen),
        }
    })
    .await;
    let producer = Producer::cleartext(&format!("{ONLY_AMFS}\npeers.nrf = '{}'", nrf.root)).await;
    for (id, status) in [(AMF, 201), (NEF, 403), (OTHER, 403)] {
        assert_eq!(producer.start_with(json!({ "sub": id })).await.status, status, "{id}");
    }

    nrf.now_always(Act::HangUp);
    assert_eq!(producer.start_with(json!({})).await.status, 201);
    let unknown = producer.start_with(json!({ "sub": OTHER })).await;
    unknown.is_problem(504, Some("TARGET_NF_NOT_REACHABLE"));
}

#[tokio::test]
async fn the_user_agent_counts_only_where_nothing_is_proved() {
    let node = node(ONLY_AMFS).await;
    for (agent, status) in [("AMF", 201), ("AMF-1234", 201), ("NEF-AMF", 403), ("curl/8", 403)] {
        let answer = start_with(node.api_root(), json!({}), &[("user-agent", agent)]).await;
        assert_eq!(answer.status, status, "{agent}");
    }
    start(node.api_root()).await.is_problem(403, None);
}

#[tokio::test]
async fn the_serving_network_is_held_against_the_originating_network() {
    let node = node("").await;
    let from = async |network| {
        let header = [("3gpp-sbi-originating-network-id", network)];
        start_with(node.api_root(), json!({}), &header).await
    };
    assert_eq!(from("001-01; src: SCP-scp.example.org").await.status, 201);
    from("999-70").await.is_problem(403, Some("SERVING_NETWORK_NOT_AUTHORIZED"));
    from("nowhere").await.is_problem(400, Some("OPTIONAL_IE_INCORRECT"));
}

#[tokio::test]
async fn an_af_gets_keys_only_for_its_own_fqdn() {
    let ca = Ca::new();
    let afs = "aanf.af = [{ fqdn = 'one.example.org' }, { fqdn = 'two.example.org' }]";
    let node = node(&format!("{afs}\n{}mutual = true", ca.section(&ca.server()))).await;
    let root = node.api_root();
    let a_kid = "rid0.atid1@example.org";
    let anchor = json!({ "supi": AKMA_SUPI, "aKId": a_kid, "kAkma": "ab".repeat(32) });
    let ausf = ca.client(Some(&ca.function(AUSF, Some("AUSF"))));
    let uri = format!("{root}/naanf-akma/v1/register-anchorkey");
    assert_eq!(ausf.json("POST", &uri, anchor).await.status, 200);

    let af = ca.client(Some(&ca.issue("one.example.org", |_| {})));
    for path in ["naanf-akma/v1/retrieve-applicationkey", "3gpp-akma/v1/retrieve"] {
        let key_of = async |fqdn: &str| {
            let request = json!({ "aKId": a_kid, "afId": format!("{fqdn}.0100000002") });
            af.json("POST", &format!("{root}/{path}"), request).await
        };
        assert_eq!(key_of("one.example.org").await.json()["kaf"].as_str().map(str::len), Some(64));
        key_of("two.example.org").await.is_problem(403, None);
    }
}

#[tokio::test]
async fn the_outside_listener_serves_the_outside_apis_and_no_others() {
    let node = node("nef.listen = '127.0.0.1:0'").await;
    let http = Http::default();
    let inside = node.api_root();
    let outside = node.outside_root();
    let retrieve =
        async |root| http.json("POST", &format!("{root}/3gpp-akma/v1/retrieve"), json!({})).await;
    retrieve(outside).await.is_problem(400, Some("MANDATORY_IE_MISSING"));
    retrieve(inside).await.is_problem(400, Some("INVALID_API"));
    assert_eq!(start(inside).await.status, 201);
    start(outside).await.is_problem(400, Some("INVALID_API"));
}
