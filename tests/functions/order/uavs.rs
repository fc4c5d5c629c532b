//! Authorisations of UAVs, and their revocation (TS 29.256 5.2.2).

use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use crate::calls::*;
use crate::common::{Act, eventually};
use crate::uas::{PATH, Rig, another_round, later, success};

/// Has the UAV authorised, and returns what its USS was sent.
async fn authorise(rig: &Rig, more: Value) -> Value {
    assert_eq!(body(rig.ask(more).await, 200)["authResult"], "AUTH_SUCCESS");
    rig.north.seen("").pop().unwrap().json()
}

fn session(rig: &Rig, callback: &str, address: Option<&str>) -> Value {
    let callback = json!({"authNotificationURI": format!("{}/{callback}", rig.consumer.root)});
    let session = with(rig.session("internet"), callback);
    match address {
        Some(address) => with(session, json!({"ipAddr": {"ipv4Addr": address}})),
        None => session,
    }
}

#[tokio::test]
async fn the_context_stays_until_the_consumer_has_taken_its_revocation() {
    let rig = Rig::start("").await;
    let uav = authorise(&rig, json!({})).await;
    rig.consumer.now_always(Act::status(400));
    // A 204 that has stopped waiting for the AMF says only that the revocation is stored.
    let refused = async || Some(rig.notify(&uav, json!({})).await).filter(|it| it.status != 204);
    eventually("the refusal was reported", refused)
        .await
        .is_problem(502, Some("INBOUND_SERVER_ERROR"));

    rig.consumer.now_always(Act::status(204));
    assert_eq!(rig.notify(&uav, json!({})).await.status, 204);
    let ended = async || Some(rig.notify(&uav, json!({})).await).filter(|it| it.status != 204);
    assert_no_context(eventually("the context had ended", ended).await);
}

#[tokio::test]
async fn notifications_arrive_in_their_order_and_a_newer_authorisation_drops_them() {
    let rig = Rig::start("").await;
    let uav = authorise(&rig, json!({})).await;
    rig.consumer.now_always(Act::status(503));
    for kind in ["REAUTHORIZE", "REAUTHENTICATE"] {
        assert_eq!(rig.notify(&uav, json!({"notifyType": kind})).await.status, 204);
    }
    rig.consumer.now_always(Act::status(204));
    let kinds =
        || Vec::from_iter(rig.consumer.seen("").iter().map(|it| it.json()["notifType"].clone()));
    let arrived = async || Some(kinds()).filter(|kinds| kinds.contains(&json!("REAUTH")));
    let mut arrived = eventually("both had arrived", arrived).await;
    arrived.dedup();
    assert_eq!(arrived, ["UPDATEAUTH", "REAUTH"]);

    rig.consumer.now_always(Act::status(503));
    assert_eq!(rig.notify(&uav, json!({})).await.status, 204);
    let renewed = authorise(&rig, json!({})).await;
    assert_no_context(rig.notify(&uav, json!({})).await);
    let before = kinds().len();
    rig.consumer.now_always(Act::status(204));
    assert_eq!(rig.notify(&renewed, json!({"notifyType": "REAUTHORIZE"})).await.status, 204);
    rig.consumer.sees(before + 1, "").await;
    assert_eq!(kinds()[before..], ["UPDATEAUTH"]);
}

#[tokio::test]
async fn a_late_success_gives_way_to_a_newer_one_or_to_a_revocation() {
    for is_revoked in [false, true] {
        let rig = Rig::start("").await;
        let uav = authorise(&rig, json!({})).await;
        let gate = CancellationToken::new();
        let held = gate.clone();
        rig.north.follows(move |seen| success(seen).after(&held));
        let (late, ()) = tokio::join!(rig.ask(json!({})), async {
            rig.north.sees(2, "").await;
            rig.north.follows(success);
            if is_revoked {
                assert_eq!(rig.notify(&uav, json!({})).await.status, 204);
            } else {
                authorise(&rig, json!({"authNotificationURI": "http://new.invalid/"})).await;
            }
            gate.cancel();
        });
        assert_no_context(late);
    }
}

#[tokio::test]
async fn two_sessions_on_one_dnn_and_slice_are_each_their_own() {
    for [first, second] in
        [[("a", None), ("b", None)], [("a", Some("10.0.0.1")), ("a", Some("10.0.0.2"))]]
    {
        let rig = Rig::start("").await;
        let mut sessions = Vec::new();
        for (callback, address) in [first, second] {
            let reply = body(rig.ask(session(&rig, callback, address)).await, 200);
            let at_uss = rig.north.seen("").pop().unwrap().json();
            sessions.push((format!("/{callback}"), reply["notifyCorrId"].clone(), at_uss));
        }
        assert_ne!(sessions[0].1, sessions[1].1);
        for (path, correlation_id, at_uss) in sessions {
            assert_eq!(rig.notify(&at_uss, json!({})).await.status, 204);
            let told = rig.consumer.next().await;
            assert_eq!((&told.path, &told.json()["notifyCorrId"]), (&path, &correlation_id));
        }
    }
}

#[tokio::test]
async fn the_rounds_of_two_sessions_are_told_apart_by_their_addresses() {
    let rig = Rig::start("").await;
    rig.north.follows(another_round);
    let addresses = ["10.0.0.1", "10.0.0.2"];
    for address in addresses {
        assert_eq!(rig.ask(session(&rig, "smf", Some(address))).await.status, 200);
    }
    rig.north.follows(success);
    for address in addresses {
        let round = json!({"nfType": "SMF", "dnn": "internet", "sNssai": {"sst": 1}, "ipAddr": {"ipv4Addr": address}});
        assert_eq!(rig.core.post(PATH, later(round)).await.status, 200);
    }
    let ids = Vec::from_iter(rig.north.seen("").iter().map(|it| it.json()["notifyCorrId"].clone()));
    assert_ne!(ids[0], ids[1]);
    assert_eq!(ids[..2], ids[2..]);
}

#[tokio::test]
async fn a_uav_has_thirty_two_sessions_at_most() {
    let rig = Rig::start("").await;
    let mut sessions = Vec::new();
    for dnn in 0..33 {
        sessions.push(authorise(&rig, rig.session(&format!("dnn{dnn}"))).await);
    }
    assert_no_context(rig.notify(&sessions[0], json!({})).await);
    assert_eq!(rig.notify(&sessions[1], json!({})).await.status, 204);
}

#[tokio::test]
async fn a_request_that_fails_keeps_no_run() {
    let rig = Rig::start("limits.runs = 1").await;
    rig.north.now_always(Act::status(500));
    for uav in 0..3 {
        assert_eq!(rig.ask(json!({"gpsi": format!("extid-{uav}@example.org")})).await.status, 502);
    }
    rig.north.follows(another_round);
    assert_eq!(rig.ask(json!({})).await.status, 200);
}

#[tokio::test]
async fn revocations_that_wait_for_a_silent_consumer_hold_up_no_other() {
    let rig = Rig::start("").await;
    let silent = crate::common::Peer::always(Act::Silence).await;
    let mut notices = Vec::new();
    for number in 0..70 {
        let gpsi = json!({"gpsi": format!("extid-{number}@example.org")});
        let uav =
            authorise(&rig, with(gpsi.clone(), json!({"authNotificationURI": silent.root}))).await;
        notices.push((uav, gpsi));
    }
    futures::future::join_all(notices.iter().map(|(uav, gpsi)| rig.notify(uav, gpsi.clone())))
        .await;
    let waiting = silent.sees(64, "").await;

    let uav = authorise(&rig, json!({})).await;
    let mut statuses = [503].into_iter();
    rig.consumer.follows(move |_| Act::status(statuses.next().unwrap_or(204)));
    assert_eq!(rig.notify(&uav, json!({})).await.status, 204);
    rig.consumer.sees(2, "").await;
    assert!(waiting.iter().any(|seen| !seen.over.is_cancelled()), "the retry had to wait for them");
}
