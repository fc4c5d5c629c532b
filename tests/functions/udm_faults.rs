//! What the AUSF asks of a UDM, and what becomes of each way in which one fails.

use serde_json::{Value, json};

use crate::calls::*;
use crate::common::{Act, Peer, Seen, free_port};
use crate::vectors::{self, FIVE_G_AKA};

const SUCI: &str = "suci-0-001-01-0000-0-0-0000000001";

fn result() -> Value {
    let case = vectors::first(FIVE_G_AKA);
    let vector = json!({
        "avType": "5G_HE_AKA",
        "rand": case.text("rand"),
        "autn": case.text("autn"),
        "xresStar": case.text("xres_star"),
        "kausf": case.text("k_ausf"),
    });
    json!({"authType": "5G_AKA", "supi": AKA_SUPI, "authenticationVector": vector})
}

/// As Open5GS answers, down to its refusal of a failure.
fn udm(seen: &Seen) -> Act {
    let events = format!("/nudm-ueau/v1/{AKA_SUPI}/auth-events");
    let created = [("content-type", "application/json"), ("location", &format!("{events}/7"))];
    match &*seen.method {
        "PUT" => Act::status(204),
        _ if seen.path != events => Act::ok(&result()),
        _ if seen.json()["success"] == true => Act::reply(201, &created, seen.body.clone()),
        _ => Act::status(400),
    }
}

async fn start() -> (Core, Peer) {
    let udm = Peer::new(udm).await;
    (Core::start(&format!("peers.udm = '{}'", udm.root)).await, udm)
}

async fn begin(core: &Core) -> String {
    link(&body(core.begin(SUCI, ABROAD).await, 201), "5g-aka")
}

fn res_star() -> &'static str {
    vectors::first(FIVE_G_AKA).text("xres_star")
}

#[tokio::test]
async fn the_udm_is_asked_told_and_told_to_forget() {
    let (core, udm) = start().await;
    let passed_on = json!({
        "servingNetworkName": ABROAD,
        "cellCagInfo": ["0000abcd"],
        "disasterRoamingInd": true,
        "resynchronizationInfo": {"rand": "11".repeat(16), "auts": "22".repeat(14)},
    });
    let info = with(passed_on.clone(), json!({"supiOrSuci": SUCI}));
    let link = link(&body(core.post(AUTHENTICATIONS, info).await, 201), "5g-aka");
    let asked = udm.next().await;
    let instance = asked.json()["ausfInstanceId"].clone();
    assert_eq!(asked.path, format!("/nudm-ueau/v1/{SUCI}/security-information/generate-auth-data"));
    assert_eq!(asked.json(), with(passed_on, json!({"ausfInstanceId": instance})));
    assert_eq!(asked.headers["user-agent"], format!("AUSF-{}", text(&instance)));

    core.confirm(&link, res_star()).await;
    let told = udm.take().pop().expect("the UDM hears of a success before the AMF does").json();
    let expected = json!({
        "nfInstanceId": instance,
        "success": true,
        "authType": "5G_AKA",
        "servingNetworkName": ABROAD,
        "timeStamp": told["timeStamp"],
    });
    assert_eq!(told, expected);

    assert_eq!(core.delete(&link).await.status, 204);
    let removal = udm.take().pop().unwrap();
    assert_eq!(removal.path, format!("/nudm-ueau/v1/{AKA_SUPI}/auth-events/7"));
    assert!(removal.method == "PUT" && removal.json()["authRemovalInd"] == true);
}

#[tokio::test]
async fn every_application_error_of_the_udm_is_passed_on() {
    let core = Core::start("").await;
    for (identity, status, cause) in [
        ("imsi-001010000000101", 404, "USER_NOT_FOUND"),
        ("imsi-001010000000102", 403, "AUTHENTICATION_REJECTED"),
        ("imsi-001010000000103", 403, "SERVING_NETWORK_NOT_AUTHORIZED"),
        ("imsi-001010000000104", 403, "INVALID_HN_PUBLIC_KEY_IDENTIFIER"),
        ("imsi-001010000000105", 403, "INVALID_SCHEME_OUTPUT"),
        ("imsi-001010000000106", 500, "AV_GENERATION_PROBLEM"),
        ("imsi-001010000000107", 501, "UNSUPPORTED_PROTECTION_SCHEME"),
        ("imsi-001010000000109", 500, "AV_GENERATION_PROBLEM"),
        ("suci-0-001-01-0-0-0-9999999999", 404, "USER_NOT_FOUND"),
        ("suci-0-001-01-0-1-9-00", 403, "INVALID_HN_PUBLIC_KEY_IDENTIFIER"),
        ("suci-0-001-01-0-1-1-00", 403, "INVALID_SCHEME_OUTPUT"),
        ("suci-0-001-01-0-c-1-00", 501, "UNSUPPORTED_PROTECTION_SCHEME"),
    ] {
        core.begin(identity, HOME).await.is_problem(status, Some(cause));
    }
}

/// An AMF turns 404 into "5GS services not allowed".
#[tokio::test]
async fn a_fault_that_is_not_about_the_subscriber_is_never_404() {
    let (core, udm) = start().await;
    for (given, cause_given, status, cause) in [
        (404, None, 504, "NETWORK_FAILURE"),
        (404, Some("RESOURCE_URI_STRUCTURE_NOT_FOUND"), 504, "NETWORK_FAILURE"),
        (403, None, 403, "AUTHENTICATION_REJECTED"),
        (403, Some("OF_A_VENDOR"), 403, "AUTHENTICATION_REJECTED"),
        (400, None, 500, "AV_GENERATION_PROBLEM"),
        (429, Some("NF_CONGESTION_RISK"), 502, "INBOUND_SERVER_ERROR"),
        (503, Some("NF_CONGESTION"), 502, "INBOUND_SERVER_ERROR"),
        (500, None, 500, "AV_GENERATION_PROBLEM"),
        (500, Some("SYSTEM_FAILURE"), 500, "AV_GENERATION_PROBLEM"),
        (504, None, 504, "UPSTREAM_SERVER_ERROR"),
    ] {
        udm.follows(move |_| cause_given.map_or(Act::status(given), |c| Act::problem(given, c)));
        core.begin(SUCI, HOME).await.is_problem(status, Some(cause));
    }
}

#[tokio::test]
async fn a_udm_that_is_silent_or_gone_is_504() {
    let silent = Core::start("peers.timeout = '200ms'").await;
    silent.begin("imsi-001010000000108", HOME).await.is_problem(504, Some("UPSTREAM_SERVER_ERROR"));
    let gone = Core::start(&format!("peers.udm = 'http://127.0.0.1:{}'", free_port())).await;
    gone.begin(SUCI, HOME).await.is_problem(504, Some("NETWORK_FAILURE"));
}

#[tokio::test]
async fn by_default_the_udm_is_given_less_than_five_seconds() {
    let udm = Peer::new(|_| Act::status(500)).await;
    let core = Core::of(crate::common::node(&format!("peers.udm = '{}'", udm.root)).await);
    core.begin(SUCI, HOME).await;
    let announced = &udm.next().await.headers["3gpp-sbi-max-rsp-time"];
    assert!(announced.to_str().unwrap().parse::<u32>().unwrap() < 5000);
}

#[tokio::test]
async fn a_reply_that_is_broken_or_contradicts_the_request_leaves_nothing() {
    let udm = Peer::new(udm).await;
    let core = Core::start(&format!("peers.udm = '{}'\nlimits.runs = 1", udm.root)).await;
    let changed = |pointer: &str, value: Value| {
        let mut result = result();
        *result.pointer_mut(pointer).unwrap() = value;
        result
    };
    for (identity, network, reply) in [
        (SUCI, HOME, changed("/authenticationVector/kausf", "00".into())),
        (SUCI, HOME, changed("/authenticationVector/avType", "EAP_AKA_PRIME".into())),
        (SUCI, HOME, changed("/authType", "EAP_AKA_PRIME".into())),
        (SUCI, HOME, changed("/supi", SUCI.into())),
        (SUCI, HOME, json!({"authType": "5G_AKA", "supi": AKA_SUPI})),
        (SUCI, HOME, json!({"authType": "EAP_TLS"})),
        (SUCI, HOME, json!([])),
        (SUCI, "5G:NSWO", result()),
        (EAP_SUPI, HOME, result()),
    ] {
        udm.follows(move |_| Act::ok(&reply));
        core.begin(identity, network).await.is_problem(500, Some("AV_GENERATION_PROBLEM"));
    }
    udm.follows(self::udm);
    begin(&core).await;
}

#[tokio::test]
async fn a_method_that_is_not_offered_is_refused() {
    let (core, udm) = start().await;
    for method in ["EAP_TLS", "EAP_TTLS", "NONE", "OF_A_LATER_RELEASE"] {
        udm.follows(move |_| Act::ok(&json!({"authType": method, "supi": AKA_SUPI})));
        core.begin(SUCI, HOME).await.is_problem(403, Some("AUTHENTICATION_REJECTED"));
    }
}

#[tokio::test]
async fn no_key_leaves_unless_the_udm_has_taken_the_success() {
    let (core, udm) = start().await;
    for refusal in [Act::status(500), Act::problem(404, "DATA_NOT_FOUND"), Act::status(400)] {
        udm.follows(self::udm);
        let link = begin(&core).await;
        udm.now_always(refusal);
        core.confirm(&link, res_star()).await.is_problem(504, Some("NETWORK_FAILURE"));
        assert!(!core.holds_a_key_for(AKA_SUPI).await);
    }
}

#[tokio::test]
async fn a_failure_stands_whatever_the_udm_says_to_it() {
    let (core, udm) = start().await;
    for script in [self::udm, |_: &Seen| Act::Silence] {
        udm.follows(self::udm);
        let link = begin(&core).await;
        udm.take();
        udm.follows(script);
        let result = body(core.confirm(&link, "00".repeat(16)).await, 200);
        assert_eq!(result, json!({"authResult": "AUTHENTICATION_FAILURE"}));
        assert_eq!(udm.next().await.json()["success"], false);
    }
}

/// As SD-Core answers.
#[tokio::test]
async fn a_bare_201_to_the_report_is_enough() {
    let (core, udm) = start().await;
    let link = begin(&core).await;
    udm.follows(|_| Act::status(201));
    assert_eq!(body(core.confirm(&link, res_star()).await, 200)["supi"], AKA_SUPI);
    assert_eq!(core.delete(&link).await.status, 204);
}

#[tokio::test]
async fn a_removal_that_the_udm_fails_can_be_repeated() {
    let (core, udm) = start().await;
    let link = begin(&core).await;
    core.confirm(&link, res_star()).await;
    udm.follows(|_| Act::status(503));
    core.delete(&link).await.is_problem(502, Some("INBOUND_SERVER_ERROR"));
    udm.follows(|_| Act::problem(404, "DATA_NOT_FOUND"));
    assert_eq!(core.delete(&link).await.status, 204);
}

#[tokio::test]
async fn provisioning_servers_go_only_to_a_ue_that_is_onboarding() {
    let (core, udm) = start().await;
    let servers = json!([{"fqdnList": ["pvs.example.org"]}]);
    let result = with(result(), json!({"pvsInfo": servers}));
    udm.follows(
        move |seen| {
            if seen.path.ends_with("auth-data") { Act::ok(&result) } else { self::udm(seen) }
        },
    );
    for (onboarding, expected) in [(true, servers), (false, Value::Null)] {
        let info =
            json!({"supiOrSuci": SUCI, "servingNetworkName": HOME, "onboardingInd": onboarding});
        let link = link(&body(core.post(AUTHENTICATIONS, info).await, 201), "5g-aka");
        assert_eq!(body(core.confirm(&link, res_star()).await, 200)["pvsInfo"], expected);
    }
}
