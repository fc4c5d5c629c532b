//! Finding peers at the NRF, choosing among them, and leaving one that fails.

use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn the_udm_is_sought_by_routing_indicator_and_group_and_each_answer_is_cached() {
    let lab = lab().await;
    let (node, nrf) = discovering(ranked(&[lab.root().as_str()]), 3600).await;
    let by_suci = json!({ "supiOrSuci": "suci-0-001-01-0012-0-0-0000000001", "udmGroupId": "a&b" });
    for changes in [json!({}), by_suci, json!({ "routingIndicator": "7" })] {
        let at_once = (0..4).map(|_| start_with(node.api_root(), changes.clone(), &[]));
        assert!(futures::future::join_all(at_once).await.iter().all(|answer| answer.status == 201));
    }
    let searches = nrf.seen(SEARCH);
    let given = |name| -> Vec<_> {
        searches.iter().map(|search| search.parameter(name).unwrap_or_default()).collect()
    };
    assert_eq!(given("routing-indicator"), ["", "0012", "7"]);
    assert_eq!(given("group-id-list"), ["", "a&b", ""]);
    assert_eq!(given("target-nf-type"), ["UDM"; 3]);
    assert_eq!(given("requester-nf-type"), ["AUSF"; 3]);
    assert_eq!(given("service-names"), ["nudm-ueau"; 3]);
}

#[tokio::test]
async fn the_aanf_is_sought_by_routing_indicator() {
    let lab = lab().await;
    let aanf = Peer::new(|seen| Act::json(200, seen.json())).await;
    let changes = json!({ "nfType": "AANF", "nfServices": [service("naanf-akma", &aanf.root)] });
    let nrf = Peer::new(knowing(vec![udm_at(&aanf.root, changes)], 3600)).await;
    let node = ausf(&format!("udm = '{}'\nnrf = '{}'", lab.root(), nrf.root)).await;
    amf(node.api_root()).authenticate(&mut lab.ue(AKMA_SUPI).unwrap()).await.unwrap();

    let a_kid = aanf.sees(1, "register-anchorkey").await[0].json()["aKId"].clone();
    let search = &nrf.seen(SEARCH)[0];
    assert_eq!(search.parameter("target-nf-type").unwrap(), "AANF");
    let indicator = search.parameter("routing-indicator").unwrap();
    assert!(a_kid.as_str().unwrap().starts_with(&format!("rid{indicator}.")), "{a_kid}");
}

#[tokio::test]
async fn an_answer_is_dropped_after_its_validity_unless_the_nrf_is_down() {
    let lab = lab().await;
    let old = Peer::always(Act::proxy(&lab)).await;
    let new = Peer::always(Act::proxy(&lab)).await;
    let (node, nrf) = discovering(ranked(&[&old.root]), 1).await;
    authenticates(node.api_root(), &lab).await;
    nrf.follows(knowing(ranked(&[&new.root]), 0));
    eventually("the new UDM was used", async || {
        authenticates(node.api_root(), &lab).await;
        new.seen("").pop()
    })
    .await;

    let searches = nrf.seen(SEARCH).len();
    nrf.now_always(Act::Silence);
    authenticates(node.api_root(), &lab).await;
    nrf.sees(searches + 1, SEARCH).await;
}

#[tokio::test]
async fn priority_decides_and_capacity_shares_out() {
    let refusal = || Peer::always(Act::problem(404, "USER_NOT_FOUND"));
    let spare = refusal().await;
    let large = refusal().await;
    let small = refusal().await;
    let profiles = vec![
        udm_at(&spare.root, json!({ "priority": 2, "capacity": 65535 })),
        udm_at(&large.root, json!({ "priority": 1, "capacity": 85 })),
        udm_at(&small.root, json!({ "priority": 1, "capacity": 15 })),
    ];
    let ((node, _nrf), http) = (discovering(profiles, 3600).await, Http::default());
    for number in 0..300 {
        let request = with(request(), json!({ "supiOrSuci": format!("imsi-00101{number:010}") }));
        http.json("POST", &format!("{}{START}", node.api_root()), request).await;
    }
    let [spare, large, small] = [spare, large, small].map(|udm| udm.seen("").len());
    assert_eq!((spare, large + small), (0, 300));
    // 45 are expected, with a standard deviation of 6.2.
    assert!((5..100).contains(&small), "{small}");
}

#[tokio::test]
async fn the_forms_of_real_profiles_are_understood() {
    let lab = lab().await;
    let root = lab.root().as_str();
    let wrong = Peer::always(Act::status(500)).await;
    let port = &service("", root)["ipEndPoints"][0]["port"];
    let offering = |changes| json!({ "nfServices": [with(service("nudm-ueau", root), changes)] });
    let unusable = [
        json!({ "nfInstanceId": 5 }),
        udm_at(&wrong.root, json!({ "priority": 0, "nfStatus": "SUSPENDED" })),
        udm_at(&wrong.root, json!({ "priority": 0, "nfServices": [] })),
        udm_at(
            &wrong.root,
            json!({ "priority": 0, "nfServices": [service("nudm-sdm", &wrong.root)] }),
        ),
    ];
    for changes in [
        json!({ "nfServices": null, "nfServiceList": { "1": service("nudm-ueau", root) } }),
        json!({ "udmInfo": "not read, so not checked" }),
        offering(json!({ "apiPrefix": root })),
        offering(json!({ "fqdn": "localhost", "ipEndPoints": [{ "port": port }] })),
        offering(json!({ "ipEndPoints": [{ "ipv4Address": "localhost", "port": port }] })),
        with(
            offering(json!({ "ipEndPoints": [{ "port": port }] })),
            json!({ "ipv4Addresses": ["127.0.0.1"] }),
        ),
    ] {
        let (node, _nrf) =
            discovering([&unusable[..], &[udm_at(root, changes.clone())]].concat(), 60).await;
        assert_eq!(start(node.api_root()).await.status, 201, "{changes}");
    }
}

#[tokio::test]
async fn failing_instances_are_left_within_the_request_and_then_avoided() {
    let lab = lab().await;
    let dead = DeadPort::new();
    let closing = Peer::always(Act::HangUp).await;
    let busy = Peer::always(Act::status(503)).await;
    let roots = [&dead.root, &closing.root, &busy.root, lab.root().as_str()];
    let (node, nrf) = discovering(ranked(&roots), 3600).await;
    authenticates(node.api_root(), &lab).await;
    assert_eq!([&closing, &busy].map(|udm| udm.seen("generate-auth-data").len()), [1, 1]);
    assert_eq!([&closing, &busy].map(|udm| udm.seen("auth-events").len()), [0, 0]);
    assert_eq!(nrf.seen(SEARCH).len(), 1);
}

#[tokio::test]
async fn a_silent_instance_is_left_in_time_for_another() {
    let lab = lab().await;
    let silent = Peer::always(Act::Silence).await;
    let nrf = Peer::new(knowing(ranked(&[&silent.root, lab.root().as_str()]), 3600)).await;
    let node = node(&format!("peers = {{ nrf = '{}', timeout = '10s' }}", nrf.root)).await;
    assert_eq!(start(node.api_root()).await.status, 201);
    assert_eq!(silent.seen("").len(), 1);
}

#[tokio::test]
async fn discovery_is_repeated_within_the_request_and_a_result_can_still_be_removed() {
    let lab = lab().await;
    let old = Peer::always(Act::proxy(&lab)).await;
    let new = Peer::always(Act::proxy(&lab)).await;
    let (node, nrf) = discovering(ranked(&[&old.root]), 3600).await;
    let link = authenticates(node.api_root(), &lab).await;

    old.now_always(Act::HangUp);
    nrf.follows(knowing(ranked(&[&new.root]), 3600));
    assert_eq!(Http::default().json("DELETE", &link, json!(null)).await.status, 204);
    assert_eq!(nrf.seen(SEARCH).len(), 2);
    assert_eq!(new.seen("PUT")[0].json()["authRemovalInd"], true);
}

#[tokio::test]
async fn a_request_that_waits_for_a_silent_nrf_holds_up_no_other() {
    let lab = lab().await;
    let udm = Peer::always(Act::proxy(&lab)).await;
    let nrf = Peer::new(knowing(ranked(&[&udm.root]), 3600)).await;
    let node = node(&format!("peers = {{ nrf = '{}', timeout = '1h' }}", nrf.root)).await;
    assert_eq!(start(node.api_root()).await.status, 201);

    nrf.now_always(Act::Silence);
    udm.now_always(Act::status(503));
    let meanwhile = async {
        nrf.sees(2, SEARCH).await;
        udm.now_always(Act::proxy(&lab));
        tokio::time::timeout(PATIENCE, start(node.api_root())).await.expect("it was held up")
    };
    tokio::select! {
        answer = start(node.api_root()) => panic!("no other instance was sought: {answer:?}"),
        answer = meanwhile => assert_eq!(answer.status, 201),
    }
}

#[tokio::test]
async fn a_verdict_is_not_taken_to_another_instance() {
    let first = Peer::always(Act::problem(403, "AUTHENTICATION_REJECTED")).await;
    let second = Peer::always(Act::status(500)).await;
    let (node, _nrf) = discovering(ranked(&[&first.root, &second.root]), 3600).await;
    start(node.api_root()).await.is_problem(403, Some("AUTHENTICATION_REJECTED"));
    assert!(second.seen("").is_empty());
}

#[tokio::test]
async fn finding_nobody_is_504_and_is_not_cached() {
    let lab = lab().await;
    let dead = DeadPort::new();
    let (node, nrf) = discovering(Vec::new(), 3600).await;
    let fails = async || start(node.api_root()).await.is_problem(504, Some("NETWORK_FAILURE"));
    fails().await;
    nrf.now_always(Act::status(404));
    fails().await;
    nrf.follows(knowing(ranked(&[&dead.root]), 3600));
    fails().await;
    nrf.follows(knowing(ranked(&[lab.root().as_str()]), 3600));
    authenticates(node.api_root(), &lab).await;
}
