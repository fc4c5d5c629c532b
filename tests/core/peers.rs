//! Calls to a peer, and what its faults become.

use std::collections::HashSet;

use serde_json::json;

use crate::support::*;

async fn in_front_of(udm: &Peer) -> auth5g::Node {
    ausf(&format!("udm = '{}'", udm.root)).await
}

#[tokio::test]
async fn calls_are_signed_and_share_one_connection_or_two_when_busy() {
    let lab = lab().await;
    let udm = Peer::always(Act::proxy(&lab)).await;
    let node = ausf(&format!("udm = '{}'\n[ausf]\ninstance_id = '{AUSF}'", udm.root)).await;
    for _ in 0..4 {
        authenticates(node.api_root(), &lab).await;
    }
    let calls = udm.seen("");
    let connections = || udm.seen("").iter().map(|call| call.from).collect::<HashSet<_>>().len();
    assert_eq!(connections(), 1);
    assert_eq!(calls[0].header("user-agent").unwrap(), format!("AUSF-{AUSF}"));
    assert!(calls[0].header("3gpp-sbi-sender-timestamp").unwrap().ends_with(" GMT"));

    let http = Http::default();
    let gate = tokio_util::sync::CancellationToken::new();
    udm.now_always(Act::problem(404, "USER_NOT_FOUND").after(&gate));
    let uri = format!("{}{START}", node.api_root());
    let crowd = futures::future::join_all((0..250).map(|_| http.json("POST", &uri, request())));
    let all_are_there = async {
        udm.sees(calls.len() + 250, "").await;
        gate.cancel();
    };
    assert!(tokio::join!(crowd, all_are_there).0.iter().all(|answer| answer.status == 404));
    assert_eq!(connections(), 2);
}

#[tokio::test]
async fn identifiers_are_escaped_under_the_peers_prefix() {
    let udm = Peer::always(Act::problem(404, "USER_NOT_FOUND")).await;
    let node = ausf(&format!("udm = '{}/prefix/'", udm.root)).await;
    let ask = async |id| start_with(node.api_root(), json!({ "supiOrSuci": id }), &[]).await.status;
    assert_eq!(ask("nai-../a?b#c%2F é@x").await, 404);
    assert_eq!(ask("..").await, 400);
    let paths: Vec<_> = udm.seen("").into_iter().map(|seen| seen.path).collect();
    let escaped = "nai-..%2Fa%3Fb%23c%252F%20%C3%A9@x";
    assert_eq!(
        paths,
        [format!("/prefix/nudm-ueau/v1/{escaped}/security-information/generate-auth-data")]
    );
}

#[tokio::test]
async fn a_verdict_is_passed_on_without_the_peers_words() {
    let udm = Peer::always(Act::Silence).await;
    let node = in_front_of(&udm).await;
    for (status, cause) in
        [(404, "USER_NOT_FOUND"), (403, "AUTHENTICATION_REJECTED"), (500, "AV_GENERATION_PROBLEM")]
    {
        udm.now_always(Act::json(status, json!({ "cause": cause, "detail": SUPI })));
        let problem = start(node.api_root()).await.is_problem(status, Some(cause));
        assert!(!problem.to_string().contains(SUPI));
    }
}

#[tokio::test]
async fn a_missing_subscription_record_is_an_unknown_user_even_without_a_cause() {
    let said = json!({ "status": 404, "instance": format!("/subscription-data/{SUPI}") });
    let udm = Peer::always(Act::json(404, said)).await;
    start(in_front_of(&udm).await.api_root()).await.is_problem(404, Some("USER_NOT_FOUND"));
}

/// An AMF turns 404 into "5GS services not allowed".
#[tokio::test]
async fn a_fault_is_never_taken_for_a_verdict() {
    const INBOUND: &str = "INBOUND_SERVER_ERROR";
    const NETWORK: &str = "NETWORK_FAILURE";
    const VECTOR: &str = "AV_GENERATION_PROBLEM";
    let udm = Peer::always(Act::Silence).await;
    let node = in_front_of(&udm).await;
    let text = |status, body: String| {
        Act::Reply(status, Vec::new(), body.into()).header("content-type", "application/json")
    };
    for (act, status, cause) in [
        (Act::status(404), 504, NETWORK),
        (Act::json(404, json!({ "status": 404, "instance": "/generate-auth-data" })), 504, NETWORK),
        (Act::problem(404, "RESOURCE_URI_STRUCTURE_NOT_FOUND"), 504, NETWORK),
        (Act::problem(503, "NF_CONGESTION"), 502, INBOUND),
        (Act::status(429), 502, INBOUND),
        (Act::status(204), 500, VECTOR),
        (Act::status(302), 500, VECTOR),
        (text(200, "<html>".into()), 500, VECTOR),
        (text(200, " ".repeat(3 << 20)), 500, VECTOR),
        (Act::json(200, json!({ "authType": "5G_AKA" })), 500, VECTOR),
        (Act::json(200, json!({ "authType": "5G_AKA", "authenticationVector": {} })), 500, VECTOR),
        (Act::problem(400, "INVALID_API"), 504, NETWORK),
        (Act::problem(403, "CCA_VERIFICATION_FAILURE"), 504, NETWORK),
        (Act::HangUp, 504, NETWORK),
    ] {
        udm.now_always(act);
        start(node.api_root()).await.is_problem(status, Some(cause));
    }
}

#[tokio::test]
async fn a_peer_that_is_down_or_silent_is_504() {
    let dead = DeadPort::new();
    let silent = Peer::always(Act::Silence).await;
    let node_of_dead = ausf(&format!("udm = '{}'", dead.root)).await;
    start(node_of_dead.api_root()).await.is_problem(504, Some("NETWORK_FAILURE"));

    let node = node(&format!("peers.udm = '{}'", silent.root)).await;
    start(node.api_root()).await.is_problem(504, Some("UPSTREAM_SERVER_ERROR"));
    let call = &silent.sees(1, "").await[0];
    let told: u32 = call.header("3gpp-sbi-max-rsp-time").unwrap().parse().unwrap();
    assert!(told < 5000, "by default a peer is given {told} ms");
    eventually("the call was withdrawn", async || call.over.is_cancelled().then_some(())).await;
}

#[tokio::test]
async fn a_peer_that_comes_back_is_used_again() {
    let lab = lab().await;
    let udm = Peer::always(Act::HangUp).await;
    let node = in_front_of(&udm).await;
    for _ in 0..2 {
        assert_eq!(start(node.api_root()).await.status, 504);
    }
    udm.now_always(Act::proxy(&lab));
    authenticates(node.api_root(), &lab).await;
}

#[tokio::test]
async fn no_key_leaves_unless_the_udm_has_been_told() {
    let lab = lab().await;
    let udm = Peer::always(Act::proxy(&lab)).await;
    let node = in_front_of(&udm).await;
    let run = Run::of(&start(node.api_root()).await, &lab);
    udm.now_always(Act::HangUp);
    run.confirm().await.is_problem(504, Some("NETWORK_FAILURE"));

    let uri = format!("{}{START}/deregister", node.api_root());
    let nothing_kept = Http::default().json("POST", &uri, json!({ "supi": SUPI })).await;
    nothing_kept.is_problem(404, Some("CONTEXT_NOT_FOUND"));
}
