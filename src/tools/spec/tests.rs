//! The validator, under the built-in files and under each official release that is at hand.

use std::path::Path;
use std::sync::LazyLock;

use serde_json::{Value, json};

use super::{Specs, Validator};

const JSON: &str = "application/json";
const HAL: &str = "application/3gppHal+json";
const PROBLEM: &str = "application/problem+json";

const START: &str = "/nausf-auth/v1/ue-authentications";
const CONFIRM: &str = "/nausf-auth/v1/ue-authentications/abc/5g-aka-confirmation";
const EAP: &str = "/nausf-auth/v1/ue-authentications/abc/eap-session";
const UAV: &str = "/nnef-authentication/v1/uav-authentications";
const VECTOR: &str = "/nudm-ueau/v1/imsi-001010000000001/security-information/generate-auth-data";

const SUPI: &str = "imsi-001010000000001";
const NETWORK: &str = "5G:mnc001.mcc001.3gppnetwork.org";
const UUID: &str = "0e1c4a52-6f0b-4d5e-9a77-3c2b1d0f9e88";
const HEX: &str = "00112233445566778899aabbccddeeff";

static RELEASES: LazyLock<Vec<(u8, Validator)>> = LazyLock::new(|| {
    let official = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/3gpp");
    let mut all = vec![(17, Specs::builtin().unwrap())];
    if official.is_dir() {
        all.extend((15..=19).map(|n| (n, Specs::load(&official.join(format!("rel{n}"))).unwrap())));
    } else {
        eprintln!("official releases skipped: {} is absent", official.display());
    }
    all.into_iter().map(|(release, specs)| (release, Validator::new(specs).unwrap())).collect()
});

/// Asserts that each release from `since` on finds one fault for each of `expected`, which has it.
#[track_caller]
fn finds(since: u8, expected: &[&str], check: impl Fn(&Validator) -> Vec<String>) {
    for (release, validator) in RELEASES.iter().filter(|(release, _)| *release >= since) {
        let faults = check(validator);
        let all_found = expected.iter().all(|part| faults.iter().any(|fault| fault.contains(part)));
        assert!(all_found && faults.len() == expected.len(), "Release {release}: {faults:?}");
    }
}

fn bytes(body: Value) -> Vec<u8> {
    body.to_string().into_bytes()
}

fn challenge(data: Value) -> Vec<u8> {
    let links = json!({ "5g-aka": { "href": "http://ausf/1" }, "other": [{ "href": "/2" }] });
    bytes(json!({ "authType": "5G_AKA", "5gAuthData": data, "_links": links, "vendor": 1 }))
}

#[test]
fn correct_answers_have_no_faults() {
    for data in [json!({ "rand": HEX, "autn": HEX, "hxresStar": HEX }), json!("AQIDBA==")] {
        let media = "application/3gpphal+json; charset=utf-8";
        finds(15, &[], |v| v.response("POST", START, 201, media, &challenge(data.clone())));
    }
    let done =
        json!({ "authResult": "AUTHENTICATION_SUCCESS", "supi": SUPI, "kseaf": HEX.repeat(2) });
    finds(15, &[], |v| v.response("PUT", CONFIRM, 200, JSON, &bytes(done.clone())));
    finds(16, &[], |v| v.response("POST", EAP, 200, JSON, br#"{"eapPayload": null}"#));
    finds(15, &[], |v| v.response("DELETE", CONFIRM, 204, "", b""));
    finds(15, &[], |v| v.response("POST", START, 307, "", b""));
}

#[test]
fn a_fault_has_its_pointer_and_not_its_value() {
    let body = challenge(json!({ "rand": HEX, "hxresStar": format!("{HEX}00") }));
    let expected = ["/5gAuthData/autn is missing", "/5gAuthData/hxresStar does not match"];
    finds(15, &expected, |v| v.response("POST", START, 201, HAL, &body));
    assert!(!RELEASES[0].1.response("POST", START, 201, HAL, &body).concat().contains(HEX));
    finds(15, &["/5gAuthData is not a"], |v| {
        v.response("POST", START, 201, HAL, &challenge(json!("not base64")))
    });
}

#[test]
fn status_media_type_and_presence_of_a_body_are_checked() {
    let body = challenge(json!("AQID"));
    finds(15, &["media type is application/json"], |v| v.response("POST", START, 201, JSON, &body));
    finds(15, &["status 200"], |v| v.response("POST", START, 200, HAL, &body));
    finds(15, &["body is missing"], |v| v.response("POST", START, 201, "", b""));
    finds(15, &["not JSON"], |v| v.response("POST", START, 201, HAL, b"{"));
    finds(16, &["none is expected"], |v| v.response("DELETE", CONFIRM, 204, JSON, b"{}"));
}

#[test]
fn any_error_is_held_to_problem_details() {
    for (path, status) in [(START, 400), (START, 504), ("/unknown/v1", 404)] {
        finds(15, &[], |v| v.response("POST", path, status, PROBLEM, br#"{"cause": "X"}"#));
        finds(15, &["/status"], |v| {
            v.response("POST", path, status, PROBLEM, br#"{"status": ""}"#)
        });
        finds(15, &["media type"], |v| v.response("POST", path, status, "text/plain", b"no"));
    }
    finds(15, &[], |v| v.response("POST", "/unknown/v1", 200, "text/plain", b"yes"));
    finds(17, &[], |v| v.response("POST", UAV, 403, PROBLEM, b"{}"));
    finds(17, &["/error is missing"], |v| v.response("POST", UAV, 403, JSON, b"{}"));
}

#[test]
fn requests_to_neighbours_are_checked() {
    let ask = |network, id| bytes(json!({ "servingNetworkName": network, "ausfInstanceId": id }));
    finds(15, &[], |v| v.request("POST", VECTOR, JSON, &ask(NETWORK, UUID)));
    finds(17, &[], |v| v.request("POST", VECTOR, JSON, &ask("5G:NSWO", UUID)));
    finds(15, &["/ausfInstanceId"], |v| v.request("POST", VECTOR, JSON, &ask(NETWORK, "1")));
    finds(15, &[], |v| {
        v.request("POST", "/oauth2/token", "application/x-www-form-urlencoded", b"a")
    });

    let event = bytes(json!({
        "nfInstanceId": UUID, "success": true, "timeStamp": "yesterday",
        "authType": "5G_AKA", "servingNetworkName": NETWORK,
    }));
    finds(15, &["/timeStamp"], |v| v.request("POST", "/nudm-ueau/v1/x/auth-events", JSON, &event));

    let path = format!("/nnrf-nfm/v1/nf-instances/{UUID}");
    let mut profile = json!({ "nfInstanceId": UUID, "nfType": "AUSF", "nfStatus": "REGISTERED" });
    finds(15, &["none of the forms"], |v| v.request("PUT", &path, JSON, &bytes(profile.clone())));
    profile["ipv4Addresses"] = json!(["192.0.2.1"]);
    finds(15, &[], |v| v.request("PUT", &path, JSON, &bytes(profile.clone())));
}

#[test]
fn members_that_exclude_each_other_are_a_fault() {
    let address = json!({ "ipv4Addr": "192.0.2.1", "ipv6Addr": "2001:db8::1" });
    let body = bytes(json!({ "gpsi": "msisdn-12345", "serviceLevelId": "1", "ipAddr": address }));
    finds(17, &["/ipAddr combines"], |v| {
        v.request("POST", "/naf-auth/v1/request-auth", JSON, &body)
    });
}

#[test]
fn our_own_choices_bind_no_one_else() {
    let key = bytes(json!({ "gpsi": "msisdn-12345", "aKId": "a@b", "kAkma": HEX }));
    finds(18, &[], |v| v.request("POST", "/naanf-akma/v1/register-anchorkey", JSON, &key));
}

#[test]
fn notifications_are_checked() {
    let mut body =
        json!({ "notifType": "SLICE_RE_AUTH", "gpsi": "msisdn-12345", "snssai": { "sst": 1 } });
    finds(16, &[], |v| v.notification("SliceAuthReauthNotification", &bytes(body.clone())));
    body["snssai"]["sst"] = json!(256);
    finds(16, &["/snssai/sst"], |v| {
        v.notification("SliceAuthRevocNotification", &bytes(body.clone()))
    });
    finds(17, &["the body is not of type"], |v| v.notification("AuthNotification", b"[]"));
}

#[test]
fn a_release_has_only_its_own_operations_and_members() {
    for (release, validator) in RELEASES.iter() {
        assert!(validator.has_operation("PUT", CONFIRM));
        assert!(validator.has_operation("POST", "/oauth2/token?x=/y"));
        assert!(
            validator.has_operation("POST", "/nausf-sorprotection/v1/x/ue-sor/generate-sor-data")
        );
        assert!(!validator.has_operation("GET", CONFIRM));
        assert_eq!(validator.has_operation("DELETE", CONFIRM), *release >= 16);
        assert_eq!(validator.has_operation("POST", UAV), *release >= 17);
        assert_eq!(validator.has_member("POST", START, "nswoInd"), *release >= 17);
    }
}
