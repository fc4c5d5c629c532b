//! Which USS the UAS-NF asks, how it authorises itself there, and what it makes of the answer.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use serde_json::{Value, json};

use crate::calls::*;
use crate::common::{Act, Answer, Peer};
use crate::uas::{PATH, Rig, later, success};

/// A NEF with these USSs, each a name and its further keys. They are all at one peer, under their
/// names.
async fn start(toml: &str, servers: &[(&str, &str)]) -> (Core, Peer) {
    let uss = Peer::new(success).await;
    let mut toml = format!("server.nf = ['nef']\nlab.enabled = false\n{toml}\n");
    for (name, keys) in servers {
        let url = format!("{}/{name}", uss.root);
        toml += &format!("[[nef.uss]]\naddress = '{name}.example.org'\nurl = '{url}'\n{keys}\n");
    }
    (Core::start(&toml).await, uss)
}

async fn ask(core: &Core, uss: &Peer, more: Value) -> Answer {
    let first = later(json!({"authNotificationURI": format!("{}/amf", uss.root)}));
    core.post(PATH, with(first, more)).await
}

/// The name of the USS that is asked about a UAV, which is in a tracking area if one is given.
async fn chosen(core: &Core, uss: &Peer, uav: (&str, &str), tac: Option<&str>) -> Option<String> {
    let mut request =
        json!({"gpsi": format!("extid-{}@example.org", uav.0), "serviceLevelId": uav.1});
    if let Some(tac) = tac {
        let plmn = json!({"mcc": "001", "mnc": "01"});
        let ncgi = json!({"plmnId": plmn, "nrCellId": "000000001"});
        request["ueLocInfo"] =
            json!({"nrLocation": {"tai": {"plmnId": plmn, "tac": tac}, "ncgi": ncgi}});
    }
    ask(core, uss, request).await;
    Some(uss.take().pop()?.path.split('/').nth(1)?.to_owned())
}

const BY_AREA: [(&str, &str); 4] = [
    ("city", "uav_id_prefixes = ['1']\ntracking_areas = ['001-01-00000a']"),
    ("country", "uav_id_prefixes = ['1']"),
    ("harbour", "tracking_areas = ['001-01-00000b']"),
    ("coast", "uav_id_prefixes = ['3']\ntracking_areas = ['001-01-00000c']"),
];

#[tokio::test]
async fn a_uss_with_tracking_areas_is_chosen_only_in_them() {
    let (core, uss) = start("", &BY_AREA).await;
    for (uav, tac, expected) in [
        (("a", "100"), Some("00000A"), Some("city")),
        (("a", "100"), None, Some("city")),
        (("a", "100"), Some("00000f"), Some("country")),
        (("b", "100"), None, Some("country")),
        (("c", "100"), Some("00000b"), Some("country")),
        (("d", "200"), Some("00000b"), Some("harbour")),
        (("e", "200"), Some("00000a"), None),
        (("f", "300"), None, None),
    ] {
        assert_eq!(chosen(&core, &uss, uav, tac).await.as_deref(), expected, "{uav:?} {tac:?}");
    }
}

#[tokio::test]
async fn a_uss_can_hand_a_uav_on_to_a_configured_one_and_to_no_other() {
    let (core, uss) = start("", &BY_AREA).await;
    let stranger = Peer::new(success).await;
    let named = json!([
        {"ussAddr": {"fqdn": stranger.root.trim_start_matches("http://")}},
        {"ussAddr": 7},
        {"ussAddr": {"fqdn": "Coast.example.org"}},
    ]);
    uss.now_always(Act::ok(&json!({"authResult": "AUTH_SUCCESS", "ussInfo": named})));
    let uav = ("a", "100");
    assert_eq!(chosen(&core, &uss, uav, Some("00000c")).await.unwrap(), "country");
    uss.follows(success);
    assert_eq!(chosen(&core, &uss, uav, Some("00000f")).await.unwrap(), "country");
    for _ in 0..2 {
        assert_eq!(chosen(&core, &uss, uav, Some("00000c")).await.unwrap(), "coast");
    }
    assert!(stranger.seen("").is_empty());
}

#[tokio::test]
async fn the_limits_of_a_session_reach_the_smf() {
    let rig = Rig::start("").await;
    let answer =
        json!({"authResult": "AUTH_SUCCESS", "authSessAmbr": "2 Mbps", "authProfIndex": "7"});
    rig.north.now_always(Act::ok(&answer));
    let reply = body(rig.ask(rig.session("c2")).await, 200);
    assert_eq!(reply["authSessAmbr"], json!({"uplink": "2 Mbps", "downlink": "2 Mbps"}));
    assert_eq!(reply["authProfIndex"], "7");
    assert!(body(rig.ask(json!({})).await, 200).get("authSessAmbr").is_none());

    // A limit that cannot be read must not turn into no limit.
    rig.north.now_always(Act::ok(&with(answer, json!({"authSessAmbr": "fast"}))));
    rig.ask(rig.session("c2")).await.is_problem(502, Some("INBOUND_SERVER_ERROR"));
}

#[tokio::test]
async fn a_malformed_answer_is_named_and_is_no_verdict() {
    let rig = Rig::start("").await;
    assert_eq!(rig.ask(json!({})).await.status, 200);
    let at_uss = rig.north.next().await.json();
    let container = |container: Value| json!({"authContainer": [container]});
    for (answer, words) in [
        (json!({"authResult": "SUCCESS"}), r#"/authResult is "SUCCESS", and must be AUTH_SUCCESS"#),
        (container(json!({"authResult": "auth_fail"})), r#"/0/authResult is "auth_fail""#),
        (container(json!({"authMsgType": "C2", "authResult": "AUTH_FAIL"})), r#"Type is "C2""#),
        (json!({"authResult": "x".repeat(9000)}), "x…"),
        (json!({"result": "AUTH_SUCCESS"}), "/authResult is required"),
    ] {
        rig.north.now_always(Act::ok(&answer));
        let problem = rig.ask(json!({})).await.is_problem(502, Some("INBOUND_SERVER_ERROR"));
        assert!(text(&problem["detail"]).contains(words), "{problem}");
    }
    let notice = container(json!({"authResult": "SUCCESS"}));
    assert_invalid(rig.notify(&at_uss, notice).await, "/authContainer/0/authResult");
    assert_eq!(rig.notify(&at_uss, json!({})).await.status, 204);
}

/// A USS for the UAV that takes tokens, a second that takes none, and the token endpoint.
async fn with_tokens(toml: &str) -> (Core, Peer, Peer) {
    let issued = Arc::new(AtomicU32::new(0));
    let issuer = Peer::new(move |_| {
        let token = format!("t{}", issued.fetch_add(1, Ordering::Relaxed));
        Act::ok(&json!({"access_token": token, "token_type": "bearer", "expires_in": 3600}))
    })
    .await;
    let keys = format!(
        "uav_id_prefixes = ['1']\ntoken_url = '{}/o/token/'\nclient_id = 'uas nf'\n\
         secret = 'a:b'\nscope = 'naf auth'",
        issuer.root
    );
    let (core, uss) = start(toml, &[("guarded", &keys), ("open", "uav_id_prefixes = ['2']")]).await;
    (core, uss, issuer)
}

#[tokio::test]
async fn a_token_is_fetched_once_renewed_when_refused_and_shown_to_its_uss_alone() {
    let (core, uss, issuer) = with_tokens("").await;
    for uav_id in ["100", "100", "200"] {
        assert_eq!(ask(&core, &uss, json!({"serviceLevelId": uav_id})).await.status, 200);
    }
    let seen = uss.take();
    let tokens: Vec<_> = seen.iter().map(|seen| seen.header("authorization")).collect();
    assert_eq!(tokens, [Some("Bearer t0"), Some("Bearer t0"), None]);
    let request = issuer.next().await;
    assert_eq!(request.path, "/o/token/");
    assert_eq!(request.body, "grant_type=client_credentials&scope=naf+auth");
    assert_eq!(
        request.header("authorization").unwrap(),
        format!("Basic {}", base64(b"uas+nf:a%3Ab"))
    );

    uss.follows(|seen| match seen.header("authorization") {
        Some("Bearer t1") => success(seen),
        _ => Act::status(401),
    });
    assert_eq!(ask(&core, &uss, json!({})).await.status, 200);

    uss.now_always(Act::redirect(307, &format!("{}/open/naf-auth/v1/request-auth", uss.root)));
    ask(&core, &uss, json!({})).await.is_problem(502, Some("INBOUND_SERVER_ERROR"));
    assert!(uss.seen("/open/").is_empty());
}

#[tokio::test]
async fn trouble_with_tokens_is_no_refusal_of_the_uav() {
    let (core, uss, issuer) = with_tokens("").await;
    let challenge = r#"Bearer error="insufficient_scope""#;
    for act in [Act::status(401), Act::status(403).header("www-authenticate", challenge)] {
        uss.now_always(act);
        ask(&core, &uss, json!({})).await.is_problem(502, Some("INBOUND_SERVER_ERROR"));
    }
    assert_eq!(issuer.take().len(), 2);

    let (core, uss, issuer) = with_tokens("").await;
    for act in [
        Act::json(403, json!({"error": "invalid_client"})),
        Act::ok(&json!({"access_token": "two\nlines"})),
        Act::ok(&json!({})),
        Act::redirect(307, &uss.root),
    ] {
        issuer.now_always(act);
        ask(&core, &uss, json!({})).await.is_problem(502, Some("INBOUND_SERVER_ERROR"));
    }
    assert!(uss.seen("").is_empty());

    let (core, uss, issuer) = with_tokens("peers.timeout = '200ms'").await;
    issuer.now_always(Act::Silence);
    ask(&core, &uss, json!({})).await.is_problem(504, Some("PEER_NOT_RESPONDING"));
}

#[test]
fn settings_that_cannot_work_are_refused() {
    let uss = "[[nef.uss]]\naddress = 'a'\nurl = 'https://uss.invalid'";
    let credentials = "client_id = 'a'\nsecret = 'b'";
    for (toml, words) in [
        (format!("{uss}\ntracking_areas = ['001-01-1']"), "is not a tracking area"),
        (format!("{uss}\n{credentials}"), "needs all of token_url"),
        (format!("{uss}\n{credentials}\ntoken_url = 'token'"), "an http or https URL"),
        (format!("{uss}\n{credentials}\ntoken_url = 'http://uss.invalid/t'"), "must be https"),
        (format!("{uss}\nkey = 'a'"), "go together"),
        (format!("{uss}\ncrls = ['a']"), "needs nef.uss.ca"),
        ("nef.tls = { certificate = 'a', key = 'b' }".to_owned(), "and nef.listen"),
    ] {
        let error = toml.parse::<auth5g::Config>().err().unwrap().to_string();
        assert!(error.contains(words), "{error}");
    }
}
