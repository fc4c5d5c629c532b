//! Spans, and the trace context that peers get.

use serde_json::{Value, json};

use crate::support::*;

const TRACE: &str = "4bf92f3577b34da6a3ce929d0e0e4736";
const CALLER: &str = "00f067aa0ba902b7";

fn spans(collector: &Peer) -> Vec<Value> {
    let messages = collector.seen("POST /v1/traces").into_iter().map(|seen| seen.json());
    let lists = messages.map(|it| it["resourceSpans"][0]["scopeSpans"][0]["spans"].clone());
    lists.flat_map(|list| list.as_array().unwrap().clone()).collect()
}

#[tokio::test]
async fn a_trace_goes_from_the_amf_through_us_to_the_udm_and_holds_no_secret() {
    let lab = lab().await;
    let udm = Peer::always(Act::proxy(&lab)).await;
    let collector = Peer::always(Act::ok(&json!({}))).await;
    let node =
        ausf(&format!("udm = '{}'\n[traces]\nendpoint = '{}'", udm.root, collector.root)).await;

    let parent = format!("00-{TRACE}-{CALLER}-01");
    let headers = [("traceparent", parent.as_str()), ("tracestate", "vendor=1")];
    let run = Run::of(&start_with(node.api_root(), json!({}), &headers).await, &lab);
    let k_seaf = run.succeeds().await;
    let unsampled = format!("00-{}-{CALLER}-00", "1".repeat(32));
    start_with(node.api_root(), json!({}), &[("traceparent", &unsampled)]).await;
    node.shutdown().await;

    let spans = spans(&collector);
    assert_eq!(spans.len(), 4, "{spans:?}");
    let named = |name: &str| spans.iter().find(|span| span["name"] == name).unwrap();
    let served = named("nausf-auth create_ue_authentication");
    let called = named("nudm-ueau generate_auth_data");
    assert_eq!([&served["traceId"], &served["parentSpanId"]], [TRACE, CALLER]);
    assert_eq!(
        [&called["traceId"], &called["parentSpanId"]],
        [&served["traceId"], &served["spanId"]]
    );
    let asked = udm.seen("generate-auth-data");
    let passed_on = format!("00-{TRACE}-{}-01", called["spanId"].as_str().unwrap());
    assert_eq!(asked[0].header("traceparent"), Some(&*passed_on));
    assert_eq!(asked[0].header("tracestate"), Some("vendor=1"));
    assert!(asked[1].header("traceparent").unwrap().ends_with("-00"));

    let confirmed = named("nausf-auth confirm_5g_aka");
    assert!(confirmed["traceId"] != TRACE && confirmed.get("parentSpanId").is_none());
    let exported = json!(spans).to_string();
    let id = run.link.rsplit('/').nth(1).unwrap();
    for secret in [&k_seaf, &run.k_ausf, &run.res_star, id, &SUPI["imsi-".len()..]] {
        assert!(!exported.contains(secret));
    }
}

#[tokio::test]
async fn a_silent_collector_holds_up_nothing_and_without_one_no_header_is_added() {
    let lab = lab().await;
    let udm = Peer::always(Act::proxy(&lab)).await;
    let collector = Peer::always(Act::status(200).after(&Default::default())).await;
    for traces in [String::new(), format!("[traces]\nendpoint = '{}'", collector.root)] {
        let node = ausf(&format!("udm = '{}'\n{traces}", udm.root)).await;
        authenticates(node.api_root(), &lab).await;
        assert_eq!(udm.take()[0].header("traceparent").is_some(), !traces.is_empty());
        if !traces.is_empty() {
            collector.sees(1, "POST").await;
            authenticates(node.api_root(), &lab).await;
        }
        node.shutdown().await;
    }
}
