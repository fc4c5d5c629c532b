//! The tokens that we show to others.

use auth5g::Node;
use auth5g::lab::Lab;
use serde_json::json;

use crate::support::*;

const TOKEN: &str = "POST /oauth2/token";

struct Consumer {
    node: Node,
    nrf: Peer,
    udm: Peer,
    lab: Lab,
}

impl Consumer {
    /// Its NRF issues `SCOPE-1`, `SCOPE-2` and so on, each valid for `seconds`.
    async fn new(seconds: u64, oauth2: &str) -> Self {
        let lab = lab().await;
        let mut issued = 0;
        let udm = Peer::always(Act::proxy(&lab)).await;
        let nrf = Peer::new(move |seen| match seen.parameter("scope") {
            Some(scope) => {
                issued += 1;
                let token = format!("{scope}-{issued}");
                Act::json(
                    200,
                    json!({ "access_token": token, "token_type": "Bearer", "expires_in": seconds }),
                )
            }
            None => Act::registry(seen),
        })
        .await;
        let peers = format!("udm = '{}'\nnrf = '{}'", udm.root, nrf.root);
        let rest = format!("[ausf]\ninstance_id = '{AUSF}'\n[oauth2]\nrequest_tokens = true");
        Self { node: ausf(&format!("{peers}\n{rest}\n{oauth2}")).await, nrf, udm, lab }
    }

    async fn start(&self) -> Answer {
        start(self.node.api_root()).await
    }

    fn shown(&self) -> Vec<String> {
        let token = |seen: &Seen| seen.header("authorization").unwrap().replace("Bearer ", "");
        self.udm.seen("").iter().map(token).collect()
    }
}

#[tokio::test]
async fn one_token_serves_many_calls() {
    let consumer = Consumer::new(3600, "").await;
    for answer in futures::future::join_all((0..8).map(|_| consumer.start())).await {
        assert_eq!(answer.status, 201);
    }
    authenticates(consumer.node.api_root(), &consumer.lab).await;
    assert_eq!(consumer.shown(), ["nudm-ueau-1"; 10]);

    let [asked] = &consumer.nrf.seen(TOKEN)[..] else { panic!("more than one token") };
    assert_eq!(asked.header("content-type"), Some("application/x-www-form-urlencoded"));
    assert_eq!(asked.header("authorization"), None);
    let given = ["grant_type", "nfInstanceId", "nfType", "targetNfType"]
        .map(|name| asked.parameter(name).unwrap());
    assert_eq!(given, ["client_credentials", AUSF, "AUSF", "UDM"]);
}

#[tokio::test]
async fn a_token_is_renewed_early_and_serves_until_it_expires_if_the_nrf_is_down() {
    let consumer = Consumer::new(4000, "").await;
    let pass = async |seconds| {
        tokio::time::pause();
        tokio::time::advance(std::time::Duration::from_secs(seconds)).await;
        tokio::time::resume();
    };
    let shows = async |token: &str| {
        // The leap in time closes idle connections, which a request may run into.
        let status = consumer.start().await.status;
        (status == 201 && consumer.shown().last().unwrap() == token).then_some(())
    };
    assert!(shows("nudm-ueau-1").await.is_some());
    pass(3100).await;
    eventually("the next token was shown", async || shows("nudm-ueau-2").await).await;

    consumer.nrf.now_always(Act::status(503));
    pass(3100).await;
    eventually("the cached token was shown", async || shows("nudm-ueau-2").await).await;
    consumer.nrf.sees(3, TOKEN).await;
    assert!(shows("nudm-ueau-2").await.is_some());

    pass(1000).await;
    let calls = consumer.shown().len();
    consumer.start().await.is_problem(504, Some("NETWORK_FAILURE"));
    assert_eq!(consumer.shown().len(), calls);
}

#[tokio::test]
async fn no_call_is_made_without_a_token() {
    let consumer = Consumer::new(3600, "").await;
    for act in [
        Act::HangUp,
        Act::json(400, json!({ "error": "invalid_client" })),
        Act::status(404),
        Act::json(200, json!({ "token_type": "Bearer" })),
    ] {
        consumer.nrf.now_always(act);
        consumer.start().await.is_problem(504, Some("NETWORK_FAILURE"));
    }
    assert!(consumer.udm.seen("").is_empty());
}

#[tokio::test]
async fn a_refused_token_is_replaced_once() {
    let consumer = Consumer::new(3600, "").await;
    let refusal = Act::status(401).header("www-authenticate", r#"Bearer error="invalid_token""#);
    let first = refusal.clone();
    let later = Act::proxy(&consumer.lab);
    consumer.udm.follows(move |seen| match seen.header("authorization") {
        Some("Bearer nudm-ueau-1") => first.clone(),
        _ => later.clone(),
    });
    assert_eq!(consumer.start().await.status, 201);
    consumer.udm.now_always(refusal);
    consumer.start().await.is_problem(504, Some("NETWORK_FAILURE"));
    assert_eq!(consumer.shown(), ["nudm-ueau-1", "nudm-ueau-2", "nudm-ueau-2", "nudm-ueau-3"]);
}

#[tokio::test]
async fn the_scopes_that_a_producer_names_are_fetched_if_they_are_of_its_service() {
    const NEEDED: &str = "nudm-ueau:security-information:generate-auth-data";
    let consumer = Consumer::new(3600, "").await;
    let challenge = format!(r#"Bearer error="insufficient_scope", scope="{NEEDED} naanf-akma""#);
    let refusal = Act::status(403).header("www-authenticate", challenge);
    let vector = Act::proxy(&consumer.lab);
    consumer.udm.follows(move |seen| {
        let is_enough = seen.header("authorization").is_some_and(|token| token.contains(NEEDED));
        if is_enough { vector.clone() } else { refusal.clone() }
    });
    for _ in 0..2 {
        assert_eq!(consumer.start().await.status, 201);
    }
    let wider = format!("nudm-ueau {NEEDED}-2");
    assert_eq!(consumer.shown(), ["nudm-ueau-1", &wider, &wider]);
}

#[tokio::test]
async fn the_nrf_gets_a_token_if_it_wants_one_but_not_for_registering() {
    let consumer = Consumer::new(3600, "tokens_for_nrf = true").await;
    let heartbeat = consumer.nrf.sees(1, "PATCH").await;
    assert_eq!(heartbeat[0].header("authorization"), Some("Bearer nnrf-nfm-1"));
    assert_eq!(consumer.nrf.seen("PUT")[0].header("authorization"), None);
}

#[tokio::test]
async fn a_token_of_the_labs_nrf_takes_an_ausf_to_a_guarded_aanf() {
    let lab = lab().await;
    let nrf = lab.root();
    let key = lab.dir().join("nrf.pem");
    let aanf = node(&format!(
        "server.nf = ['aanf']
         peers = {{ nrf = '{nrf}', timeout = '60s' }}
         oauth2.key = [{{ file = {key:?} }}]
         access.allow.naanf-akma = ['AUSF']"
    ))
    .await;
    let ausf = ausf(&format!("nrf = '{nrf}'\n[oauth2]\nrequest_tokens = true")).await;
    let http = Http::default();
    let registered = async |kind: &str| {
        let query =
            format!("nnrf-disc/v1/nf-instances?requester-nf-type=AMF&target-nf-type={kind}");
        let found = http.json("GET", &format!("{nrf}/{query}"), json!(null)).await.json();
        found["nfInstances"][0]["nfInstanceId"].as_str().map(str::to_owned)
    };
    eventually("the AAnF registered", async || registered("AANF").await).await;
    let id = eventually("the AUSF registered", async || registered("AUSF").await).await;
    amf(ausf.api_root()).authenticate(&mut lab.ue(AKMA_SUPI).unwrap()).await.unwrap();

    let form = format!(
        "grant_type=client_credentials&nfInstanceId={id}&nfType=AUSF&targetNfType=AANF&scope=naanf-akma"
    );
    let media = [("content-type", "application/x-www-form-urlencoded")];
    let issued = http.send("POST", &format!("{nrf}/oauth2/token"), &media, form).await.json();
    let token = format!("Bearer {}", issued["access_token"].as_str().unwrap());
    let uri = format!("{}/naanf-akma/v1/remove-context", aanf.api_root());
    eventually("the AAnF held the key", async || {
        let headers = [JSON, ("authorization", &token)];
        let body = json!({ "supi": AKMA_SUPI });
        (http.send("POST", &uri, &headers, body.to_string()).await.status == 204).then_some(())
    })
    .await;
}
