//! AKMA in the core: the AUSF's registration, the AAnF, and the NEF before it (TS 33.535 6).

use auth5g::keys::AfId;
use auth5g::lab::{Lab, Method, Options, Subscriber, Ue};
use serde_json::{Value, json};

use crate::calls::*;
use crate::common::{Act, Answer, Peer, eventually};
use crate::vectors::{AKMA, cases};

const REGISTER: &str = "/naanf-akma/v1/register-anchorkey";
const INSIDE: &str = "/naanf-akma/v1/retrieve-applicationkey";
const REMOVE: &str = "/naanf-akma/v1/remove-context";
const OUTSIDE: &str = "/3gpp-akma/v1/retrieve";

const AF_ID: &str = "app.example.org.0100000002";
const GPSI: &str = "msisdn-15550100004";
const EXTERNAL_ID: &str = "extid-ue@example.org";
const BY_POLICY: &str = "[[aanf.af]]\nfqdn = 'app.example.org'\ngpsi = true";

fn request(ue: &Ue) -> Value {
    json!({"afId": AF_ID, "aKId": ue.a_kid("001-01").unwrap()})
}

/// Waits until the AAnF gives out the key that the UE has.
pub async fn assert_registered(aanf: &Core, ue: &Ue) {
    let key = async || Some(aanf.post(INSIDE, request(ue)).await).filter(|a| a.status == 200);
    let key = eventually("the AAnF had the key", key).await.json();
    assert_eq!(key["kaf"], hex::encode(ue.k_af(&AfId::parse(AF_ID).unwrap()).unwrap().expose()));
}

#[track_caller]
fn assert_no_key(answer: Answer) {
    answer.is_problem(403, Some("K_AKMA_NOT_PRESENT"));
}

async fn with_key(toml: &str) -> (Core, Ue) {
    let core = Core::start(toml).await;
    let ue = core.registered(AKMA_SUPI).await;
    assert_registered(&core, &ue).await;
    (core, ue)
}

/// With an AAnF of the test's, which is down until it is given another script.
async fn with_remote_aanf(toml: &str) -> (Core, Peer) {
    let aanf = Peer::new(|_| Act::status(503)).await;
    (Core::start(&format!("peers.aanf = '{}'\n{toml}", aanf.root)).await, aanf)
}

#[tokio::test]
async fn the_ausf_registers_the_known_answers() {
    let case = cases(AKMA).remove(1);
    let a_tid = case.text("a_tid");
    let forms = [
        ("hex", a_tid.to_owned()),
        ("upper-hex", a_tid.to_uppercase()),
        ("base64", base64(&case.octets("a_tid"))),
    ];
    for (form, a_tid) in forms {
        let settings = format!("network.plmn = '208-93'\nausf.a_tid = '{form}'");
        let (core, aanf) = with_remote_aanf(&settings).await;
        core.register_test_key(case.text("supi"), true).await;
        let expected = json!({
            "supi": case.text("supi"),
            "aKId": format!("rid0.atid{a_tid}@5gc.mnc093.mcc208.3gppnetwork.org"),
            "kAkma": case.text("k_akma"),
        });
        let seen = aanf.next().await;
        assert_eq!((&*seen.path, seen.json()), (REGISTER, expected));
    }
}

#[tokio::test]
async fn an_aanf_alone_derives_the_known_answers_for_its_afs_only() {
    let afs = ["af1.example.com", "WWW.app1.com.", "af.example.com"];
    let afs = afs.map(|fqdn| format!("[[aanf.af]]\nfqdn = '{fqdn}'\n")).concat();
    let core = Core::start(&format!("server.nf = ['aanf']\nlab.enabled = false\n{afs}")).await;
    for case in cases(AKMA) {
        let supi = case.text("supi");
        let a_kid = case.text("a_tid");
        let info = json!({"supi": supi, "aKId": a_kid, "kAkma": case.text("k_akma")});
        assert_eq!(body(core.post(REGISTER, info.clone()).await, 200), info);

        let ask = |af_id: &str| core.post(INSIDE, json!({"afId": af_id, "aKId": a_kid}));
        let key = body(ask(case.text("af_id")).await, 200);
        assert_eq!(key, json!({"kaf": case.text("k_af"), "supi": supi, "expiry": key["expiry"]}));
        ask("other.example.com.0100000002").await.is_problem(403, None);
        assert_invalid(ask("af.example.com").await, "/afId");
    }
    let short = json!({"supi": AKMA_SUPI, "aKId": "a", "kAkma": "00"});
    assert_invalid(core.post(REGISTER, short).await, "/kAkma");
}

#[tokio::test]
async fn a_key_has_the_configured_lifetime() {
    let (core, ue) = with_key("aanf.key_lifetime = '2d'").await;
    let before = jiff::Timestamp::now().as_second();
    let key = body(core.post(INSIDE, request(&ue)).await, 200);
    let issued = text(&key["expiry"]).parse::<jiff::Timestamp>().unwrap().as_second() - 2 * 86400;
    assert!((before..=jiff::Timestamp::now().as_second()).contains(&issued));
}

#[tokio::test]
async fn the_supi_stays_inside_and_an_anonymous_request_learns_no_identity() {
    for (settings, inside) in [("", json!({"supi": AKMA_SUPI})), (BY_POLICY, json!({"gpsi": GPSI}))]
    {
        let (core, ue) = with_key(settings).await;
        for (path, anonymous, expected) in [
            (INSIDE, false, inside),
            (OUTSIDE, false, json!({})),
            (INSIDE, true, json!({})),
            (OUTSIDE, true, json!({})),
        ] {
            let request = with(request(&ue), json!({"anonInd": anonymous}));
            let key = body(core.post(path, request).await, 200);
            assert_eq!(key, with(expected, json!({"kaf": key["kaf"], "expiry": key["expiry"]})));
        }
    }
}

/// A NEF and an AAnF that holds a key under the A-KID `a`, with a UDM of the test's.
async fn with_udm(afs: &str) -> (Core, Peer) {
    let udm = Peer::always(translation(EXTERNAL_ID)).await;
    let toml = format!("server.nf = ['aanf', 'nef']\npeers.udm = '{}'\n{afs}", udm.root);
    let core = Core::start(&toml).await;
    register(&core, "a").await;
    (core, udm)
}

fn translation(gpsi: &str) -> Act {
    Act::ok(&json!({"supi": AKMA_SUPI, "gpsi": gpsi}))
}

async fn register(core: &Core, a_kid: &str) {
    let info = json!({"supi": AKMA_SUPI, "aKId": a_kid, "kAkma": "ab".repeat(32)});
    body(core.post(REGISTER, info).await, 200);
}

/// The members that come with a key.
async fn identity(core: &Core, path: &str, a_kid: &str) -> Value {
    let mut key = body(core.post(path, json!({"afId": AF_ID, "aKId": a_kid})).await, 200);
    for member in ["kaf", "expiry"] {
        key.as_object_mut().unwrap().remove(member).unwrap();
    }
    key
}

#[tokio::test]
async fn an_outside_af_learns_only_an_external_identifier_and_only_by_policy() {
    let (core, udm) = with_udm("[[aanf.af]]\nfqdn = 'app.example.org'").await;
    assert_eq!(identity(&core, OUTSIDE, "a").await, json!({}));
    assert!(udm.take().is_empty());

    let (core, udm) = with_udm(BY_POLICY).await;
    assert_eq!(identity(&core, OUTSIDE, "a").await, json!({"gpsi": EXTERNAL_ID}));
    let asked = udm.next().await;
    assert_eq!(asked.parameter("requested-gpsi-type").unwrap(), "EXT_ID");
    assert_eq!(asked.parameter("af-id").unwrap(), "app.example.org");
    for act in [translation(GPSI), Act::status(404), Act::status(500)] {
        udm.now_always(act);
        assert_eq!(identity(&core, OUTSIDE, "a").await, json!({}));
    }
}

#[tokio::test]
async fn a_silent_udm_does_not_cost_an_outside_af_its_key() {
    let (core, udm) = with_udm(&format!("peers.timeout = '200ms'\n{BY_POLICY}")).await;
    udm.now_always(Act::Silence);
    assert_eq!(identity(&core, OUTSIDE, "a").await, json!({}));
}

#[tokio::test]
async fn the_nef_passes_on_no_msisdn_from_a_remote_aanf() {
    let (core, aanf) = with_remote_aanf(BY_POLICY).await;
    let key = json!({"kaf": "ab".repeat(32), "expiry": "2100-01-01T00:00:00Z"});
    for (gpsi, expected) in [(GPSI, json!({})), (EXTERNAL_ID, json!({"gpsi": EXTERNAL_ID}))] {
        aanf.now_always(Act::ok(&with(key.clone(), json!({"gpsi": gpsi}))));
        assert_eq!(identity(&core, OUTSIDE, "a").await, expected);
    }
}

#[tokio::test]
async fn the_aanf_keeps_a_gpsi_as_long_as_its_key() {
    let (core, udm) = with_udm(BY_POLICY).await;
    assert_eq!(identity(&core, INSIDE, "a").await, json!({"gpsi": EXTERNAL_ID}));
    udm.now_always(translation(GPSI));
    assert_eq!(identity(&core, INSIDE, "a").await, json!({"gpsi": EXTERNAL_ID}));
    assert_eq!(udm.take().len(), 1);
    register(&core, "b").await;
    assert_eq!(identity(&core, INSIDE, "b").await, json!({"gpsi": GPSI}));
}

#[tokio::test]
async fn the_aanf_gives_no_key_without_its_subscriber() {
    let request = json!({"afId": AF_ID, "aKId": "a"});
    let (core, udm) = with_udm(BY_POLICY).await;
    for act in [Act::ok(&json!({"supi": AKMA_SUPI})), Act::status(404)] {
        udm.now_always(act);
        core.post(INSIDE, request.clone()).await.is_problem(403, None);
    }
    let no_udm = format!("server.nf = ['aanf']\nlab.enabled = false\n{BY_POLICY}");
    let core = Core::start(&no_udm).await;
    register(&core, "a").await;
    core.post(INSIDE, request).await.is_problem(403, None);
}

#[tokio::test]
async fn a_nef_in_another_process_gets_the_supi_to_translate() {
    let (aanf, udm_of_aanf) = with_udm(BY_POLICY).await;
    let udm = Peer::always(translation("extid-own@example.org")).await;
    let peers = format!("peers.aanf = '{}'\npeers.udm = '{}'", aanf.node.api_root(), udm.root);
    let nef = Core::start(&format!("server.nf = ['nef']\n{peers}\n{BY_POLICY}")).await;
    assert_eq!(identity(&nef, OUTSIDE, "a").await, json!({"gpsi": "extid-own@example.org"}));
    assert!(udm_of_aanf.take().is_empty());
}

#[tokio::test]
async fn the_nef_relays_refusals() {
    let (core, ue) = with_key("").await;
    assert_no_key(core.post(OUTSIDE, with(request(&ue), json!({"aKId": "rid0.atid0@a"}))).await);
    let stranger = with(request(&ue), json!({"afId": "other.example.org.0100000002"}));
    core.post(OUTSIDE, stranger).await.is_problem(403, None);
}

#[tokio::test]
async fn the_nef_does_not_trust_a_remote_aanf() {
    let (core, aanf) = with_remote_aanf("").await;
    let request = json!({"afId": AF_ID, "aKId": "a", "anonInd": true});
    let key = json!({"kaf": "ab".repeat(32), "expiry": "2100-01-01T00:00:00Z"});
    let talkative = with(key.clone(), json!({"supi": AKMA_SUPI, "gpsi": GPSI}));
    aanf.follows(move |_| Act::ok(&talkative));
    assert_eq!(body(core.post(OUTSIDE, request.clone()).await, 200), key);

    aanf.now_always(Act::ok(&with(key.clone(), json!({"supi": 1, "suppFeat": "xyz"}))));
    assert_eq!(body(core.post(OUTSIDE, request.clone()).await, 200), key);

    aanf.follows(move |_| Act::ok(&with(key.clone(), json!({"kaf": AKMA_SUPI}))));
    core.post(OUTSIDE, request.clone()).await.is_problem(502, Some("INBOUND_SERVER_ERROR"));
    aanf.follows(|_| Act::status(204));
    assert_eq!(core.post(OUTSIDE, request).await.status, 204);
}

#[tokio::test]
async fn a_new_authentication_ends_the_old_a_kid_even_without_akma() {
    let (core, first) = with_key("").await;
    let second = core.registered(AKMA_SUPI).await;
    assert_registered(&core, &second).await;
    assert_no_key(core.post(INSIDE, request(&first)).await);

    core.lab().udm().add(Subscriber::new(AKMA_SUPI, Method::EapAkaPrime));
    let third = core.registered(AKMA_SUPI).await;
    let refusal =
        async || Some(core.post(INSIDE, request(&second)).await).filter(|a| a.status != 200);
    assert_no_key(eventually("the A-KID ended", refusal).await);
    assert_no_key(core.post(INSIDE, request(&third)).await);
}

#[tokio::test]
async fn only_context_removal_takes_the_anchor_key_away() {
    let (core, ue) = with_key("").await;
    let failing = link(&body(core.begin(AKMA_SUPI, HOME).await, 201), "5g-aka");
    core.confirm(&failing, Value::Null).await;
    let subscriber = json!({"supi": AKMA_SUPI});
    assert_eq!(
        core.post(&format!("{AUTHENTICATIONS}/deregister"), subscriber.clone()).await.status,
        204
    );
    assert_eq!(core.post(INSIDE, request(&ue)).await.status, 200);

    assert_eq!(core.post(REMOVE, subscriber.clone()).await.status, 204);
    assert_no_key(core.post(INSIDE, request(&ue)).await);
    core.post(REMOVE, subscriber).await.is_problem(404, Some("AKMA_CONTEXT_NOT_FOUND"));
    assert_invalid(core.post(REMOVE, json!({})).await, "/supi");
}

#[tokio::test]
async fn an_aanf_that_was_down_gets_the_latest_key_and_never_an_older() {
    let (core, aanf) = with_remote_aanf("").await;
    let first = core.registered(AKMA_SUPI).await;
    assert_eq!(aanf.next().await.json()["aKId"], request(&first)["aKId"]);
    let second = core.registered(AKMA_SUPI).await;
    while aanf.next().await.json()["aKId"] != request(&second)["aKId"] {}

    aanf.follows(|seen| Act::ok(&seen.json()));
    aanf.take();
    let retried = aanf.next().await;
    core.node.shutdown().await;
    for seen in [retried].into_iter().chain(aanf.take()) {
        assert_eq!(seen.json()["aKId"], request(&second)["aKId"]);
    }
}

#[tokio::test]
async fn an_aanf_that_is_silent_does_not_hold_up_the_authentication() {
    let (core, aanf) = with_remote_aanf("").await;
    aanf.now_always(Act::Silence);
    let mut ue = core.registered(AKMA_SUPI).await;
    assert_eq!(aanf.next().await.path, REGISTER);
    assert!(core.shares_a_key_with(&mut ue).await);
}

#[tokio::test]
async fn three_separate_nodes_find_the_aanf_through_the_nrf() {
    let lab = Lab::start(Options::default()).await.unwrap();
    let alone = async |nf: &str| {
        let nrf = lab.root();
        Core::start(&format!("server.nf = ['{nf}']\npeers.nrf = '{nrf}'\n{BY_POLICY}")).await
    };
    let mut subscriber = lab.ue(AKMA_SUPI).unwrap().subscriber;
    subscriber.gpsi = Some(EXTERNAL_ID.into());
    lab.udm().add(subscriber);
    let aanf = alone("aanf").await;
    let ausf = alone("ausf").await;
    let nef = alone("nef").await;
    let mut ue = lab.ue(AKMA_SUPI).unwrap();
    ausf.amf().authenticate(&mut ue).await.unwrap();
    assert_registered(&aanf, &ue).await;
    assert_eq!(body(nef.post(OUTSIDE, request(&ue)).await, 200)["gpsi"], EXTERNAL_ID);
    assert_no_key(nef.post(OUTSIDE, with(request(&ue), json!({"aKId": "a"}))).await);
}
