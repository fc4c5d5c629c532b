//! The UAS-NF's subscription at the AMF (TS 23.256 5.2.2.2, 5.2.7; TS 29.518 6.2.6.2).

use serde_json::{Value, json};

use crate::calls::*;
use crate::common::{Act, Answer, Peer, Seen};
use crate::uas::Rig;

const SUBSCRIBE: &str = "POST /namf-evts/v1/subscriptions";
const SUBSCRIPTION: &str = "/namf-evts/v1/subscriptions/1";

fn amf(seen: &Seen) -> Act {
    if !seen.is(SUBSCRIBE) {
        return Act::status(204);
    }
    let created = with(seen.json(), json!({"subscriptionId": SUBSCRIPTION}));
    Act::json(201, created).header("location", SUBSCRIPTION)
}

async fn start() -> Rig {
    let rig = Rig::start("nef.amf_events = true").await;
    rig.consumer.follows(amf);
    rig
}

/// Has the UAV authorised. Returns the request that the USS got, and the AMF's subscription.
async fn subscribed(rig: &Rig) -> (Value, Value) {
    assert_eq!(rig.ask(json!({})).await.status, 200);
    let subscription = rig.consumer.sees(1, SUBSCRIBE).await[0].json()["subscription"].clone();
    (rig.north.next().await.json(), subscription)
}

async fn report(rig: &Rig, subscription: &Value, more: Value) -> Answer {
    let report = json!({
        "type": "SUBSCRIPTION_ID_CHANGE",
        "state": {"active": true},
        "timeStamp": "2020-01-01T00:00:10Z",
    });
    let notice = json!({
        "subsChangeNotifyCorrelationId": subscription["subsChangeNotifyCorrelationId"],
        "reportList": [with(report, more)],
    });
    rig.core.http.json("POST", text(&subscription["subsChangeNotifyUri"]), notice).await
}

fn taken_over_by(amf: &Peer) -> Value {
    json!({"subscriptionId": format!("{}/namf-evts/v1/subscriptions/2", amf.root)})
}

#[tokio::test]
async fn a_success_brings_a_subscription_and_a_revocation_ends_it() {
    let rig = start().await;
    assert_eq!(rig.ask(rig.session("c2")).await.status, 200);
    rig.north.next().await;
    let (at_uss, subscription) = subscribed(&rig).await;
    assert_eq!(subscription["gpsi"], at_uss["gpsi"]);
    assert_eq!(subscription["eventList"][0]["type"], "REACHABILITY_REPORT");
    assert_eq!(subscription["options"], json!({"trigger": "CONTINUOUS"}));
    let reachable = json!({"type": "REACHABILITY_REPORT", "reachability": "REACHABLE"});
    assert_eq!(report(&rig, &subscription, reachable.clone()).await.status, 204);

    // The AMF's id gives no power over the authorisation.
    assert_no_context(
        rig.notify(&at_uss, json!({"notifyCorrId": subscription["notifyCorrelationId"]})).await,
    );
    assert_eq!(rig.notify(&at_uss, json!({})).await.status, 204);
    rig.consumer.sees(1, &format!("DELETE {SUBSCRIPTION}")).await;
    assert_no_context(report(&rig, &subscription, reachable).await);
    assert_eq!(rig.consumer.seen(SUBSCRIBE).len(), 1, "a PDU session has no subscription");
}

#[tokio::test]
async fn a_re_authentication_keeps_the_subscription_unless_it_fails() {
    let rig = start().await;
    subscribed(&rig).await;
    assert_eq!(rig.ask(json!({})).await.status, 200);
    rig.north.now_always(Act::ok(&json!({"authResult": "AUTH_FAIL"})));
    assert_eq!(rig.ask(json!({})).await.status, 403);
    rig.consumer.sees(1, &format!("DELETE {SUBSCRIPTION}")).await;
    assert_eq!(rig.consumer.seen(SUBSCRIBE).len(), 1);
}

#[tokio::test]
async fn a_revocation_goes_to_the_amf_that_took_the_subscription_over_last() {
    let rig = start().await;
    let (at_uss, subscription) = subscribed(&rig).await;
    let second = Peer::new(amf).await;
    let third = Peer::new(amf).await;
    assert_eq!(report(&rig, &subscription, taken_over_by(&third)).await.status, 204);
    let overtaken = with(taken_over_by(&second), json!({"timeStamp": "2020-01-01T00:00:05Z"}));
    assert_eq!(report(&rig, &subscription, overtaken).await.status, 204);

    assert_eq!(rig.notify(&at_uss, json!({})).await.status, 204);
    assert_eq!(third.sees(1, "POST /amf").await[0].json()["notifType"], "REVOKE");
    third.sees(1, "DELETE /namf-evts/v1/subscriptions/2").await;
    assert!(second.seen("").is_empty() && rig.consumer.seen("POST /amf").is_empty());
}

#[tokio::test]
async fn an_authentication_through_another_amf_moves_the_subscription() {
    let rig = start().await;
    let (_, old) = subscribed(&rig).await;
    let second = Peer::new(amf).await;
    let request = json!({"authNotificationURI": format!("{}/amf", second.root)});
    assert_eq!(rig.ask(request).await.status, 200);
    second.sees(1, SUBSCRIBE).await;
    rig.consumer.sees(1, &format!("DELETE {SUBSCRIPTION}")).await;
    assert_no_context(report(&rig, &old, taken_over_by(&rig.consumer)).await);
}

#[tokio::test]
async fn only_the_id_of_the_subscription_moves_a_uav() {
    let rig = start().await;
    let (at_uss, subscription) = subscribed(&rig).await;
    let elsewhere = Peer::new(amf).await;
    for id in [&at_uss["notifyCorrId"], &json!("1")] {
        let wrong = with(subscription.clone(), json!({"subsChangeNotifyCorrelationId": id}));
        assert_no_context(report(&rig, &wrong, taken_over_by(&elsewhere)).await);
    }
    let relative = report(&rig, &subscription, json!({"subscriptionId": "2"})).await;
    assert_invalid(relative, "/reportList/0/subscriptionId");
    assert_eq!(rig.notify(&at_uss, json!({})).await.status, 204);
    rig.consumer.sees(1, "POST /amf").await;
}

#[tokio::test]
async fn an_amf_that_fails_delays_no_authentication_and_is_asked_again() {
    let rig = start().await;
    rig.consumer.now_always(Act::status(503));
    subscribed(&rig).await;
    rig.consumer.follows(amf);
    rig.consumer.sees(2, SUBSCRIBE).await;

    rig.consumer.now_always(Act::Silence);
    assert_eq!(rig.ask(json!({"gpsi": "extid-other@example.org"})).await.status, 200);
}

#[tokio::test]
async fn with_an_nrf_the_subscription_goes_to_the_service_that_it_lists() {
    let service = Peer::new(amf).await;
    let port: u16 = service.root.rsplit(':').next().unwrap().parse().unwrap();
    let profile = |id: &str, address: &str| {
        json!({
            "nfInstanceId": format!("00000000-0000-4000-8000-00000000000{id}"),
            "nfType": "AMF",
            "nfStatus": "REGISTERED",
            "nfServices": [{
                "serviceInstanceId": "1",
                "serviceName": "namf-evts",
                "versions": [{"apiVersionInUri": "v1", "apiFullVersion": "1.0.0"}],
                "scheme": "http",
                "nfServiceStatus": "REGISTERED",
                "ipEndPoints": [{"ipv4Address": address, "port": port}],
            }],
        })
    };
    let found = json!({"nfInstances": [profile("1", "127.0.0.2"), profile("2", "127.0.0.1")]});
    let nrf = Peer::new(move |seen| match seen.is("GET /nnrf-disc") {
        true => Act::ok(&found),
        false => Act::registry(seen),
    })
    .await;
    let rig = Rig::start(&format!("peers.nrf = '{}'\npeers.subscribe = false", nrf.root)).await;
    assert_eq!(rig.ask(json!({})).await.status, 200);
    service.sees(1, SUBSCRIBE).await;
    assert!(rig.consumer.seen("").is_empty());
}
