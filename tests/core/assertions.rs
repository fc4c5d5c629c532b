//! The client credentials assertion: the cases of TS 33.117 4.2.2.2.4.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::support::*;

fn claims(changes: Value) -> Value {
    with(json!({ "sub": AMF, "aud": ["AUSF"], "iat": now(), "exp": now() + 600 }), changes)
}

fn chain(holder: &Holder) -> Value {
    json!({ "x5c": [BASE64_STANDARD.encode(&holder.der)] })
}

fn assertion(holder: &Holder, changes: Value) -> String {
    holder.signer.sign_with(chain(holder), &claims(changes))
}

/// Starts a run with the AMF's token, over a connection of `sender`.
async fn sent_by(sender: &Holder, producer: &Producer, assertion: &str) -> Answer {
    let token = producer.bearer(json!({}));
    let headers = [("authorization", &*token), ("3gpp-sbi-client-credentials", assertion)];
    producer.ask(&producer.ca.client(Some(sender)), &headers, request()).await
}

async fn through_scp(producer: &Producer, assertion: &str) -> Answer {
    let scp = producer.ca.function("00000000-0000-4000-8000-0000000005c9", Some("SCP"));
    sent_by(&scp, producer, assertion).await
}

#[track_caller]
fn fails(answer: Answer, detail: &str) {
    let problem = answer.is_problem(403, Some("CCA_VERIFICATION_FAILURE"));
    assert!(problem["detail"].as_str().unwrap().contains(detail), "{problem}");
}

#[tokio::test]
async fn signature() {
    let producer = Producer::mutual_tls("").await;
    let amf = producer.ca.function(AMF, None);
    let claims = claims(json!({}));
    assert_eq!(through_scp(&producer, &assertion(&amf, json!({}))).await.status, 201);

    let by_another_key = Signer::new("ES256").sign_with(chain(&amf), &claims);
    fails(through_scp(&producer, &by_another_key).await, "signature");
    let header = with(chain(&amf), json!({ "alg": "HS256" }));
    let as_a_mac = Signer::compact(header, &claims, |_| vec![0; 32]);
    fails(through_scp(&producer, &as_a_mac).await, "signature");
    fails(through_scp(&producer, "garbage").await, "malformed");
}

#[tokio::test]
async fn certificate() {
    let producer = Producer::mutual_tls("").await;
    let web = Peer::always(Act::status(404)).await;
    let amf = producer.ca.function(AMF, None);
    let by_url = json!({ "x5u": format!("{}/amf.pem", web.root) });
    for assertion in [
        assertion(&Ca::new().function(AMF, None), json!({})),
        amf.signer.sign(&claims(json!({}))),
        amf.signer.sign_with(json!({ "x5c": [] }), &claims(json!({}))),
        amf.signer.sign_with(by_url, &claims(json!({}))),
    ] {
        fails(through_scp(&producer, &assertion).await, "no trusted certificate");
    }
    assert!(web.seen("").is_empty());
}

#[tokio::test]
async fn the_purpose_of_the_certificate_is_assertions_or_a_tls_client() {
    use rcgen::ExtendedKeyUsagePurpose::{ClientAuth, Other, ServerAuth};
    let producer = Producer::mutual_tls("").await;
    let jwt = Other(vec![1, 3, 6, 1, 5, 5, 7, 3, 37]);
    for (purpose, status) in [(jwt, 201), (ClientAuth, 201), (ServerAuth, 403)] {
        let amf = producer.ca.issue("amf.example.org", |params| {
            let uri = format!("urn:uuid:{AMF}").try_into().unwrap();
            params.subject_alt_names.push(rcgen::SanType::URI(uri));
            params.extended_key_usages = vec![purpose.clone()];
        });
        let answer = through_scp(&producer, &assertion(&amf, json!({}))).await;
        assert_eq!(answer.status, status, "{purpose:?}");
    }
}

#[tokio::test]
async fn the_signers_type_decides_what_it_may_call() {
    let producer = Producer::mutual_tls("").await;
    let udm = producer.ca.function(AMF, Some("UDM"));
    through_scp(&producer, &assertion(&udm, json!({}))).await.is_problem(403, None);
}

#[tokio::test]
async fn timestamps() {
    let producer = Producer::mutual_tls("").await;
    let amf = producer.ca.function(AMF, None);
    for (changes, detail) in [
        (json!({ "iat": now() - 60, "exp": now() - 1 }), "expired"),
        (json!({ "iat": now() + 500 }), "future"),
        (json!({ "iat": null }), "claims"),
        (json!({ "exp": null }), "claims"),
    ] {
        fails(through_scp(&producer, &assertion(&amf, changes)).await, detail);
    }
}

#[tokio::test]
async fn audience() {
    let producer = Producer::mutual_tls("").await;
    let amf = producer.ca.function(AMF, None);
    let for_whom =
        async |aud| through_scp(&producer, &assertion(&amf, json!({ "aud": aud }))).await;
    fails(for_whom(json!(["NRF"])).await, "another type");
    assert_eq!(for_whom(json!(["NRF", "AUSF"])).await.status, 201);
    assert_eq!(for_whom(json!("AUSF")).await.status, 201);
}

#[tokio::test]
async fn subject_against_its_certificate() {
    let producer = Producer::mutual_tls("").await;
    let as_the_amf = assertion(&producer.ca.function(OTHER, None), json!({}));
    fails(through_scp(&producer, &as_the_amf).await, "not the holder");
}

#[tokio::test]
async fn subject_against_the_token() {
    let producer = Producer::mutual_tls("").await;
    let as_itself = assertion(&producer.ca.function(OTHER, None), json!({ "sub": OTHER }));
    through_scp(&producer, &as_itself).await.is_problem(403, Some("TOKEN_CCA_MISMATCH"));
}

#[tokio::test]
async fn a_function_that_is_no_proxy_cannot_pass_on_anothers_assertion() {
    let producer = Producer::mutual_tls("").await;
    let amf = producer.ca.function(AMF, Some("AMF"));
    let assertion = assertion(&amf, json!({}));
    assert_eq!(sent_by(&amf, &producer, &assertion).await.status, 201);
    let nef = producer.ca.function(OTHER, Some("NEF"));
    fails(sent_by(&nef, &producer, &assertion).await, "no proxy");
}
