//! The NRF's status notifications (TS 29.510 5.2.2.5 to 5.2.2.7).

use serde_json::{Value, json};

use crate::support::*;

const SUBSCRIBE: &str = "POST /nnrf-nfm/v1/subscriptions";

async fn notify_departure(nrf: &Peer, profile: &Value) {
    let subscriptions = nrf.sees(1, SUBSCRIBE).await;
    let uri = subscriptions[0].json()["nfStatusNotificationUri"].as_str().unwrap().to_owned();
    let id = profile["nfInstanceId"].as_str().unwrap();
    let instance = format!("{}/nnrf-nfm/v1/nf-instances/{id}", nrf.root);
    let notification = json!({ "event": "NF_DEREGISTERED", "nfInstanceUri": instance });
    assert_eq!(Http::default().json("POST", &uri, notification).await.status, 204);
}

#[tokio::test]
async fn a_udm_that_leaves_is_dropped_at_once_even_if_the_nrf_then_fails() {
    for is_nrf_up in [true, false] {
        let lab = lab().await;
        let leaving = Peer::always(Act::proxy(&lab)).await;
        let profiles = ranked(&[&leaving.root, lab.root().as_str()]);
        let (node, nrf) = discovering(profiles.clone(), 3600).await;
        assert_eq!(start(node.api_root()).await.status, 201);
        nrf.sees(1, SUBSCRIBE).await;

        if is_nrf_up {
            nrf.follows(knowing(profiles[1..].to_vec(), 3600));
        } else {
            nrf.now_always(Act::status(500));
        }
        notify_departure(&nrf, &profiles[0]).await;
        assert_eq!(start(node.api_root()).await.status, 201);
        assert_eq!(leaving.seen("").len(), 1);
    }
}

#[tokio::test]
async fn a_false_notification_takes_no_udm_away() {
    let lab = lab().await;
    let spare = Peer::always(Act::status(403)).await;
    let profiles = ranked(&[lab.root().as_str(), &spare.root]);
    let (node, nrf) = discovering(profiles.clone(), 3600).await;
    authenticates(node.api_root(), &lab).await;
    notify_departure(&nrf, &profiles[0]).await;
    authenticates(node.api_root(), &lab).await;
}

#[tokio::test]
async fn a_subscription_is_renewed_before_it_expires_and_ends_with_us() {
    let mut count = 0;
    let nrf = Peer::new(move |seen| {
        if !seen.is(SUBSCRIBE) {
            return Act::registry(seen);
        }
        count += 1;
        let soon = jiff::Timestamp::from_second(now() + 2).unwrap().to_string();
        let changes = json!({ "subscriptionId": count.to_string(), "validityTime": soon });
        Act::json(201, with(seen.json(), changes))
            .header("location", format!("{}/{count}", seen.path))
    })
    .await;
    let node = ausf(&format!("nrf = '{0}'\naanf = '{0}'", nrf.root)).await;
    nrf.sees(1, "DELETE /nnrf-nfm/v1/subscriptions/1").await;
    let asked = nrf.seen(SUBSCRIBE)[0].json();
    assert_eq!([&asked["subscrCond"]["nfType"], &asked["reqNfType"]], ["UDM", "AUSF"]);
    let before = nrf.seen("DELETE /nnrf-nfm/v1/subscriptions/").len();
    node.shutdown().await;
    nrf.sees(before + 1, "DELETE /nnrf-nfm/v1/subscriptions/").await;
}

#[tokio::test]
async fn an_nrf_without_subscriptions_is_still_used() {
    let lab = lab().await;
    let mut script = knowing(ranked(&[lab.root().as_str()]), 3600);
    let nrf =
        Peer::new(move |seen| if seen.is(SUBSCRIBE) { Act::status(501) } else { script(seen) })
            .await;
    let node = ausf(&format!("nrf = '{}'", nrf.root)).await;
    nrf.sees(2, "PATCH").await;
    authenticates(node.api_root(), &lab).await;
    assert_eq!(nrf.seen("PUT").len(), 1);
}

#[tokio::test]
async fn the_setting_outweighs_the_cores_default() {
    for (settings, subscribes) in [
        ("subscribe = false", false),
        ("core = 'sd-core'", false),
        ("core = 'sd-core'\nsubscribe = true", true),
    ] {
        let nrf = Peer::new(Act::registry).await;
        let _node = ausf(&format!("nrf = '{}'\n{settings}", nrf.root)).await;
        nrf.sees(usize::from(subscribes), SUBSCRIBE).await;
        nrf.sees(1, "PATCH").await;
        assert_eq!(!nrf.seen(SUBSCRIBE).is_empty(), subscribes, "{settings}");
    }
}
