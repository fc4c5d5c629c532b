//! 5G-AKA with the lab's UDM (TS 29.509 5.2.2.2.2, 5.2.2.2.5, 5.2.2.3).

use std::collections::HashSet;
use std::time::Duration;

use auth5g::keys::Key;
use auth5g::keys::suci::Profile;
use auth5g::lab::{Challenged, Method, Subscriber, Ue};
use futures::future::join_all;
use serde_json::{Value, json};

use crate::calls::*;
use crate::common::eventually;
use crate::vectors::{self, cases};

/// Starts a run, and returns its link and the UE's answer.
async fn challenged(core: &Core, ue: &mut Ue, network: &str) -> (String, String) {
    let run = body(core.begin(&ue.suci().unwrap(), network).await, 201);
    let [rand, autn] = ["rand", "autn"]
        .map(|name| *Key::from_hex(text(&run["5gAuthData"][name])).unwrap().expose());
    match ue.challenge(&rand, &autn, network).unwrap() {
        Challenged::Accepted { res_star, .. } => {
            (link(&run, "5g-aka"), hex::encode(res_star.expose()))
        }
        other => panic!("{other:?}"),
    }
}

async fn succeeds(core: &Core, (link, res_star): &(String, String)) -> bool {
    body(core.confirm(link, &**res_star).await, 200)["authResult"] == "AUTHENTICATION_SUCCESS"
}

#[tokio::test]
async fn known_answers_on_the_wire() {
    let core = Core::start("").await;
    for case in cases(vectors::FIVE_G_AKA) {
        core.lab().udm().add(case.subscriber(AKA_SUPI, Method::FiveGAka));
        let answer = core.begin(AKA_SUPI, case.text("network")).await;
        assert_eq!(answer.header("content-type"), "application/3gppHal+json");
        let location = answer.header("location").to_owned();
        assert!(location.starts_with(&core.uri(AUTHENTICATIONS)));

        // All of it, so that nothing secret can be in it.
        let href = format!("{location}/5g-aka-confirmation");
        let expected = json!({
            "authType": "5G_AKA",
            "5gAuthData": {
                "rand": case.text("rand"),
                "autn": case.text("autn"),
                "hxresStar": case.text("hxres_star"),
            },
            "_links": {"5g-aka": {"href": href}},
            "servingNetworkName": case.text("network"),
        });
        assert_eq!(body(answer, 201), expected);

        let result = body(core.confirm(&href, case.text("xres_star").to_uppercase()).await, 200);
        let expected = json!({
            "authResult": "AUTHENTICATION_SUCCESS",
            "supi": AKA_SUPI,
            "kseaf": case.text("k_seaf"),
        });
        assert_eq!(result, expected);
        let event = core.lab().udm().result(AKA_SUPI).unwrap();
        assert!(event.success && event.serving_network_name == case.text("network"));
    }
}

#[tokio::test]
async fn every_form_of_suci_gives_the_supi() {
    let core = Core::start("").await;
    for supi in [AKA_SUPI, "imsi-310410123456789", "nai-first-last+1/2?@my-realm.org"] {
        core.lab().udm().add(Subscriber::new(supi, Method::FiveGAka));
        for profile in [None, Some(Profile::A), Some(Profile::B)] {
            let mut ue = core.lab().ue(supi).unwrap();
            ue.profile = profile;
            assert_eq!(core.amf().authenticate(&mut ue).await.unwrap().supi.unwrap(), supi);
        }
    }
}

#[tokio::test]
async fn a_wrong_or_null_answer_gets_nothing_and_no_second_guess() {
    let core = Core::start("").await;
    for wrong in [Value::from("00".repeat(16)), Value::Null] {
        let mut ue = core.registered(AKA_SUPI).await;
        let (link, right) = challenged(&core, &mut ue, HOME).await;
        let result = body(core.confirm(&link, wrong).await, 200);
        assert_eq!(result, json!({"authResult": "AUTHENTICATION_FAILURE"}));
        assert_no_context(core.confirm(&link, right).await);

        let udm = core.lab().udm();
        eventually("the UDM was told", async || udm.result(AKA_SUPI).filter(|e| !e.success)).await;
        assert!(core.shares_a_key_with(&mut ue).await, "only a success replaces the key");
    }
}

#[tokio::test]
async fn the_right_answer_with_more_digits_is_not_right() {
    let core = Core::start("").await;
    let (link, right) = challenged(&core, &mut core.lab().ue(AKA_SUPI).unwrap(), HOME).await;
    assert_invalid(core.confirm(&link, right + "00").await, "/resStar");
    assert!(!core.holds_a_key_for(AKA_SUPI).await);
}

#[tokio::test(flavor = "multi_thread")]
async fn one_of_many_simultaneous_answers_counts() {
    let core = Core::start("").await;
    let (link, right) = challenged(&core, &mut core.lab().ue(AKA_SUPI).unwrap(), HOME).await;
    let answers = join_all((0..16).map(|_| core.confirm(&link, &*right))).await;
    let count = |status| answers.iter().filter(|answer| answer.status == status).count();
    assert_eq!((count(200), count(404)), (1, 15));
}

#[tokio::test]
async fn a_ue_has_one_run_in_each_serving_network() {
    let core = Core::start("").await;
    let mut ue = core.lab().ue(AKA_SUPI).unwrap();
    ue.profile = Some(Profile::A);
    let (replaced, its_answer) = challenged(&core, &mut ue, HOME).await;
    let abroad = challenged(&core, &mut ue, ABROAD).await;
    let home = challenged(&core, &mut ue, HOME).await;
    assert_no_context(core.confirm(&replaced, its_answer).await);
    assert!(succeeds(&core, &abroad).await && succeeds(&core, &home).await);
}

#[tokio::test]
async fn a_run_expires() {
    let core = Core::start("limits.run_lifetime = '50ms'").await;
    let (link, right) = challenged(&core, &mut core.lab().ue(AKA_SUPI).unwrap(), HOME).await;
    tokio::time::sleep(Duration::from_millis(100)).await;
    assert_no_context(core.confirm(&link, right).await);
}

#[tokio::test]
async fn an_abandoned_run_gives_up_its_room() {
    let core = Core::start("limits.runs = 1\nlimits.run_lifetime = '50ms'").await;
    assert_eq!(core.begin(AKA_SUPI, HOME).await.status, 201);
    let begins = async || (core.begin(AKMA_SUPI, HOME).await.status == 201).then_some(());
    eventually("another UE began a run", begins).await;
}

#[tokio::test]
async fn a_full_store_turns_new_runs_away_and_lets_the_others_finish() {
    let core = Core::start("limits.runs = 1").await;
    let info = json!({"supiOrSuci": AKMA_SUPI, "servingNetworkName": HOME});
    for path in ["/nausf-auth/v2/ue-authentications", "/nausf-auth/v1/ue-authentication"] {
        assert!(matches!(core.post(path, info.clone()).await.status, 400 | 404));
    }
    core.begin("imsi-001019999999999", HOME).await.is_problem(404, Some("USER_NOT_FOUND"));

    // None of those took the one place, and a UE's new run takes that of its last.
    let mut ue = core.lab().ue(AKA_SUPI).unwrap();
    challenged(&core, &mut ue, HOME).await;
    let run = challenged(&core, &mut ue, HOME).await;
    assert_congested(core.begin(AKMA_SUPI, HOME).await);
    assert!(succeeds(&core, &run).await);
    assert_eq!(core.begin(AKMA_SUPI, HOME).await.status, 201);
}

#[tokio::test]
async fn ids_cannot_be_guessed_linked_or_used_elsewhere() {
    let core = Core::start("").await;
    let restarted = Core::start("").await;
    let mut ue = core.lab().ue(AKA_SUPI).unwrap();
    let mut pieces = HashSet::new();
    for _ in 0..20 {
        let (link, _) = challenged(&core, &mut ue, HOME).await;
        let id = hex::decode(link.rsplit('/').nth(1).unwrap()).unwrap();
        assert!(id.len() >= 16 && id.chunks(8).all(|piece| pieces.insert(piece.to_vec())));
    }

    let run = challenged(&core, &mut ue, HOME).await;
    challenged(&restarted, &mut restarted.lab().ue(AKA_SUPI).unwrap(), HOME).await;
    let id = run.0.rsplit('/').nth(1).unwrap();
    let forged = [run.0.replace(&id[..8], "00000000"), run.0.replace(id, "1")];
    for link in forged.into_iter().chain([run.0.replace(&core.uri(""), &restarted.uri(""))]) {
        assert_no_context(core.confirm(&link, &*run.1).await);
    }
    assert_no_context(core.eap(&run.0.replace("5g-aka-confirmation", "eap-session"), &[]).await);
    assert!(succeeds(&core, &run).await);
}

#[tokio::test]
async fn one_resynchronisation_is_enough() {
    let core = Core::start("").await;
    let case = vectors::first(vectors::FIVE_G_AKA);
    let info = json!({"supiOrSuci": AKA_SUPI, "servingNetworkName": HOME});
    let resynchronise = async |resynchronisation| {
        let info = with(info.clone(), json!({"resynchronizationInfo": resynchronisation}));
        core.post(AUTHENTICATIONS, info).await
    };
    let rand = case.text("rand");
    let auts = case.text("auts");
    assert_invalid(resynchronise(json!({"auts": auts})).await, "/resynchronizationInfo/rand");
    let forged = resynchronise(json!({"rand": rand, "auts": "00".repeat(14)})).await;
    forged.is_problem(403, Some("AUTHENTICATION_REJECTED"));

    let run = body(resynchronise(json!({"rand": rand, "auts": auts})).await, 201);
    let [rand, autn] = ["rand", "autn"]
        .map(|name| *Key::from_hex(text(&run["5gAuthData"][name])).unwrap().expose());
    let mut ue = core.lab().ue(AKA_SUPI).unwrap();
    ue.sqn = 0xff9b_b4d0_b607;
    assert!(matches!(ue.challenge(&rand, &autn, HOME), Ok(Challenged::Accepted { .. })));
}

#[tokio::test]
async fn only_listed_serving_networks_are_served() {
    let core = Core::start("ausf.serving_networks = ['001-01', '208-93-000007ed9d5']").await;
    for served in [HOME, &format!("{ABROAD}:000007ED9D5")] {
        assert_eq!(core.begin(AKA_SUPI, served).await.status, 201);
    }
    for other in [ABROAD, &format!("{HOME}:000007ED9D5")] {
        core.begin(AKA_SUPI, other).await.is_problem(403, Some("SERVING_NETWORK_NOT_AUTHORIZED"));
    }
    for malformed in ["5G:mnc01.mcc001.3gppnetwork.org", &format!("{HOME}.evil"), "x5G:NSWO"] {
        assert_invalid(core.begin(AKA_SUPI, malformed).await, "/servingNetworkName");
    }
}

#[tokio::test]
async fn a_network_cannot_ask_under_the_name_of_another() {
    let core = Core::start("").await;
    let info = json!({"supiOrSuci": AKA_SUPI, "servingNetworkName": ABROAD}).to_string();
    for (origin, status) in [("208-93; src: SEPP-a.org", 201), ("001-01", 403), ("abroad", 400)] {
        let headers =
            [("content-type", "application/json"), ("3gpp-sbi-originating-network-id", origin)];
        let answer =
            core.http.send("POST", &core.uri(AUTHENTICATIONS), &headers, info.clone()).await;
        assert_eq!(answer.status, status, "{origin}");
    }
}

#[tokio::test]
async fn removal_tells_the_udm_and_drops_the_key() {
    let core = Core::start("").await;
    for supi in [AKA_SUPI, EAP_SUPI, TLS_SUPI] {
        let link = core.amf().authenticate(&mut core.lab().ue(supi).unwrap()).await.unwrap().link;
        assert!(core.lab().udm().result(supi).is_some() && core.holds_a_key_for(supi).await);
        assert_eq!(core.delete(&link).await.status, 204);
        assert!(core.lab().udm().result(supi).is_none() && !core.holds_a_key_for(supi).await);
        assert_no_context(core.delete(&link).await);
    }
}

#[tokio::test]
async fn removing_an_old_result_leaves_the_newer_key() {
    let core = Core::start("").await;
    let mut ue = core.lab().ue(AKA_SUPI).unwrap();
    let mut abroad = core.amf();
    abroad.serving_network_name = ABROAD.into();
    let of_other_network = abroad.authenticate(&mut ue).await.unwrap().link;
    let superseded = core.amf().authenticate(&mut ue).await.unwrap().link;
    core.amf().authenticate(&mut ue).await.unwrap();

    assert_no_context(core.delete(&superseded).await);
    assert_eq!(core.delete(&of_other_network).await.status, 204);
    assert!(core.shares_a_key_with(&mut ue).await);
    assert_eq!(core.lab().udm().result(AKA_SUPI).unwrap().serving_network_name, HOME);
}

#[tokio::test]
async fn removal_ends_a_run_that_is_under_way() {
    let core = Core::start("").await;
    let mut ue = core.registered(AKA_SUPI).await;
    let (link, right) = challenged(&core, &mut ue, HOME).await;
    assert_eq!(core.delete(&link).await.status, 204);
    assert_no_context(core.confirm(&link, right).await);
    assert!(core.shares_a_key_with(&mut ue).await);
}

#[tokio::test]
async fn deregistration_drops_the_key() {
    let core = Core::start("").await;
    let _ = core.registered(AKA_SUPI).await;
    let mut other = core.registered(EAP_SUPI).await;
    let path = format!("{AUTHENTICATIONS}/deregister");
    assert_eq!(core.post(&path, json!({"supi": AKA_SUPI})).await.status, 204);
    assert!(!core.holds_a_key_for(AKA_SUPI).await && core.shares_a_key_with(&mut other).await);
    assert_no_context(core.post(&path, json!({"supi": AKA_SUPI})).await);
}
