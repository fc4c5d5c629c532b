//! The authentication of a remote UE behind a ProSe relay (TS 29.509 5.2.2.4).

use auth5g::lab::{Error, Lab, Options, RemoteUe};
use aws_lc_rs::hmac;
use serde_json::{Value, json};

use crate::calls::*;
use crate::common::{Act, Answer, Peer};

const PROSE: &str = "/nausf-auth/v1/prose-authentications";
const SERVICE: u32 = 12345;
const KEY_ID: &str = "rid12.pid00ff@prose-cp.5gc.mnc001.mcc001.3gppnetwork.org";

fn info(identity: Value) -> Value {
    let nonce = base64(&[0x11; 16]);
    with(
        json!({"relayServiceCode": SERVICE, "nonce1": nonce, "servingNetworkName": HOME}),
        identity,
    )
}

async fn by_supi(core: &Core, supi: &str) -> Answer {
    core.post(PROSE, info(json!({"supiOrSuci": supi}))).await
}

async fn by_key_id(core: &Core) -> Answer {
    core.post(PROSE, info(json!({"5gPrukId": KEY_ID}))).await
}

/// An AUSF whose UDM and PAnF are one peer, which passes all on to the lab.
async fn observed(toml: &str) -> (Core, Peer, Lab) {
    let lab = Lab::start(Options::default()).await.unwrap();
    let peer = Peer::always(Act::proxy(&lab)).await;
    let root = &peer.root;
    (Core::start(&format!("peers.udm = '{root}'\npeers.panf = '{root}'\n{toml}")).await, peer, lab)
}

#[tokio::test]
async fn a_suci_leads_to_a_key_that_the_next_connection_uses_without_the_udm() {
    let (core, peer, lab) = observed("").await;
    let mut registered = lab.ue(AKA_SUPI).unwrap();
    core.amf().authenticate(&mut registered).await.unwrap();
    peer.take();

    let mut ue = RemoteUe::new(registered.clone());
    let first = core.amf().connect_remote_ue(&mut ue, SERVICE).await.unwrap();
    let second = core.amf().connect_remote_ue(&mut ue, SERVICE).await.unwrap();
    assert_ne!(first, second);
    let calls = peer.take();
    let operations = Vec::from_iter(calls.iter().map(|it| it.path.rsplit('/').next().unwrap()));
    assert_eq!(operations, ["generate-av", "register", "retrieve"]);
    assert_eq!(calls[0].json(), json!({"servingNetworkName": HOME, "relayServiceCode": SERVICE}));
    assert_eq!(calls[1].json()["supi"], AKA_SUPI);
    assert!(core.shares_a_key_with(&mut registered).await, "K_AUSF has changed");
}

/// The CP-PRUK was derived from the text of TS 33.503 apart from our code, and has no published
/// source. K_NR_ProSe depends on the AUSF's nonce, so it is derived here with another library.
#[tokio::test]
async fn the_key_of_the_link_is_that_of_annex_a_4() {
    const CP_PRUK: &str = "da4a38b90604bc7b9699d8582e5b54014b4478799fe6628785b0b6e8b038b7ac";
    let derive = |nonce_2: &[u8]| {
        let key = hmac::Key::new(hmac::HMAC_SHA256, &hex::decode(CP_PRUK).unwrap());
        let input = [&[0x87][..], nonce_2, &[0, 16], &[0x11; 16], &[0, 16]].concat();
        hex::encode(hmac::sign(&key, &input))
    };
    assert_eq!(
        derive(&[0x22; 16]),
        "54353107a449cb91f68974604313b5eb702ff520666b9706ad68631c13b68fd1"
    );

    let (core, panf, _lab) = observed("").await;
    panf.now_always(Act::ok(&json!({"5gPruk": CP_PRUK})));
    let reply = body(by_key_id(&core).await, 200);
    assert_eq!(reply["knrProSe"], derive(&octets(&reply["nonce2"])));
    assert_eq!(panf.next().await.json(), json!({"5gPrukId": KEY_ID, "relayServiceCode": SERVICE}));
}

#[tokio::test]
async fn a_usim_that_is_ahead_is_resynchronised_and_one_of_another_home_names_its_own() {
    let core = Core::start("network.plmn = ['208-93', '001-01']").await;
    let mut usim = core.lab().ue(AKA_SUPI).unwrap();
    usim.sqn = 0xff9b_b4d0_b607;
    core.amf().connect_remote_ue(&mut RemoteUe::new(usim), SERVICE).await.unwrap();
}

#[tokio::test]
async fn a_faulty_panf_fails_only_its_own_authentication() {
    let (core, peer, lab) = observed("peers.timeout = '5s'").await;
    for (act, status, cause) in [
        (Act::problem(404, "DATA_NOT_FOUND"), 404, "USER_NOT_FOUND"),
        (Act::problem(404, "USER_NOT_FOUND"), 404, "USER_NOT_FOUND"),
        (Act::status(404), 504, "NETWORK_FAILURE"),
        (Act::status(403), 403, "AUTHENTICATION_REJECTED"),
        (Act::status(500), 504, "NETWORK_FAILURE"),
        (Act::ok(&json!({"5gPruk": "00"})), 504, "NETWORK_FAILURE"),
        (Act::ok(&json!([])), 504, "NETWORK_FAILURE"),
    ] {
        peer.now_always(act);
        by_key_id(&core).await.is_problem(status, Some(cause));
    }

    let udm = Act::proxy(&lab);
    peer.follows(move |seen| if seen.is("npanf") { Act::Silence } else { udm.clone() });
    let mut ue = lab.ue(AKA_SUPI).unwrap();
    let amf = core.amf();
    let (silent, other) = tokio::join!(by_key_id(&core), amf.authenticate(&mut ue));
    silent.is_problem(504, Some("UPSTREAM_SERVER_ERROR"));
    other.unwrap();
}

#[tokio::test]
async fn no_key_leaves_until_the_panf_has_its_own_and_the_result_is_removed_once() {
    let (core, panf, lab) = observed("").await;
    let udm = Act::proxy(&lab);
    panf.follows(move |seen| if seen.is("npanf") { Act::status(500) } else { udm.clone() });
    let front = Peer::always(Act::Proxy(core.node.api_root().to_string())).await;
    let amf = crate::common::amf(&front.root.parse().unwrap());
    let mut ue = RemoteUe::new(lab.ue(EAP_SUPI).unwrap());
    let Err(Error::Problem(problem)) = amf.connect_remote_ue(&mut ue, SERVICE).await else {
        panic!("the PAnF's fault was not passed on");
    };
    assert_eq!(problem.cause(), Some("NETWORK_FAILURE"));

    panf.now_always(Act::proxy(&lab));
    let last = front.take().pop().unwrap();
    let reply = body(core.post(&last.path, last.json()).await, 200);
    assert_eq!(reply["authResult"], "AUTHENTICATION_SUCCESS");
    assert_eq!(reply["5gPrukId"], panf.take().pop().unwrap().json()["5gPrukId"]);
    assert_no_context(core.post(&last.path, last.json()).await);

    assert_eq!(core.delete(&core.uri(&last.path)).await.status, 204);
    assert_no_context(core.delete(&core.uri(&last.path)).await);
}

#[tokio::test]
async fn a_ue_has_one_run_whose_id_opens_no_other_kind() {
    let core = Core::start("").await;
    let old = link(&body(by_supi(&core, EAP_SUPI).await, 201), "prose-auth");
    let primary = link(&body(core.begin(EAP_SUPI, HOME).await, 201), "eap-session");
    let new = link(&body(by_supi(&core, EAP_SUPI).await, 201), "prose-auth");
    let give_up = async |uri: &str| core.http.json("POST", uri, json!({"eapPayload": null})).await;

    assert_no_context(give_up(&old).await);
    let as_primary = new.replace("prose-authentications", "ue-authentications");
    assert_no_context(give_up(&as_primary.replace("prose-auth", "eap-session")).await);
    let as_prose = primary.replace("eap-session", "prose-auth");
    assert_no_context(give_up(&as_prose.replace("ue-auth", "prose-auth")).await);
    for uri in [new, primary] {
        assert_eq!(body(give_up(&uri).await, 200)["authResult"], "AUTHENTICATION_FAILURE");
    }
}

#[tokio::test]
async fn what_the_udm_refuses_or_spoils_has_the_usual_cause() {
    let core = Core::start("").await;
    for (supi, status, cause) in [
        ("imsi-001010000000101", 404, "USER_NOT_FOUND"),
        (TLS_SUPI, 403, "AUTHENTICATION_REJECTED"),
        ("imsi-001010000000109", 500, "AV_GENERATION_PROBLEM"),
    ] {
        by_supi(&core, supi).await.is_problem(status, Some(cause));
    }
}

#[tokio::test]
async fn a_wrong_request_reaches_no_peer() {
    let (core, peer, _lab) = observed("ausf.serving_networks = ['001-01']").await;
    let long_id = KEY_ID.replace("00ff", &"0".repeat(250));
    for (members, pointer) in [
        (json!({}), "/supiOrSuci"),
        (json!({"supiOrSuci": AKA_SUPI, "5gPrukId": KEY_ID}), "/5gPrukId"),
        (json!({"5gPrukId": long_id}), "/5gPrukId"),
        (json!({"5gPrukId": KEY_ID, "nonce1": null}), "/nonce1"),
        (json!({"5gPrukId": KEY_ID, "nonce1": base64(&[0; 65])}), "/nonce1"),
        (json!({"5gPrukId": KEY_ID, "relayServiceCode": 1 << 24}), "/relayServiceCode"),
    ] {
        assert_invalid(core.post(PROSE, info(members)).await, pointer);
    }
    for identity in [json!({"supiOrSuci": AKA_SUPI}), json!({"5gPrukId": KEY_ID})] {
        let abroad = with(info(identity), json!({"servingNetworkName": ABROAD}));
        core.post(PROSE, abroad).await.is_problem(403, Some("SERVING_NETWORK_NOT_AUTHORIZED"));
    }
    assert!(peer.take().is_empty());
}

#[tokio::test]
async fn a_panf_is_sought_by_the_routing_indicator_but_only_if_prose_is_on() {
    let lab = Lab::start(Options::default()).await.unwrap();
    let nrf = Peer::always(Act::proxy(&lab)).await;
    let peers = format!("server.nf = ['ausf']\npeers.nrf = '{}'", nrf.root);
    assert_eq!(by_key_id(&Core::start(&peers).await).await.status, 501);

    let core = Core::start(&format!("{peers}\nausf.prose = true")).await;
    by_key_id(&core).await.is_problem(404, Some("USER_NOT_FOUND"));
    let [search] = &nrf.seen("target-nf-type=PANF")[..] else { panic!("not one search") };
    assert_eq!(search.parameter("routing-indicator").as_deref(), Some("12"));
}
