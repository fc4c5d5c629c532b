//! What the validator must do under any set of files.

use serde_json::{Value, json};

use super::release::{Release, finds};

pub(super) const JSON: &str = "application/json";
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
pub(super) const HEX: &str = "00112233445566778899aabbccddeeff";

/// Declares a test for each function of the suite, with these releases and these attributes.
macro_rules! tests_of_suite {
    ($releases:ident $(, $attribute:meta)*) => {
        tests_of_suite! {
            @each $releases [$($attribute),*]
            correct_answers_have_no_faults
            a_fault_has_its_pointer_and_not_its_value
            status_media_type_and_presence_of_a_body_are_checked
            any_error_is_held_to_problem_details
            requests_to_neighbours_are_checked
            members_that_exclude_each_other_are_a_fault
            our_own_choices_excuse_no_one_else
            notifications_are_checked
            a_release_has_only_its_own_operations_and_members
        }
    };
    (@each $releases:ident $attributes:tt $($name:ident)*) => {
        $(tests_of_suite! { @one $releases $attributes $name })*
    };
    (@one $releases:ident [$($attribute:meta),*] $name:ident) => {
        #[test]
        $(#[$attribute])*
        fn $name() {
            super::suite::$name(&$releases);
        }
    };
}
pub(super) use tests_of_suite;

pub(super) fn bytes(body: Value) -> Vec<u8> {
    body.to_string().into_bytes()
}

fn vector_request(network: &str, ausf_id: &str) -> Vec<u8> {
    bytes(json!({ "servingNetworkName": network, "ausfInstanceId": ausf_id }))
}

fn challenge(data: Value) -> Vec<u8> {
    let links = json!({ "5g-aka": { "href": "http://ausf/1" }, "other": [{ "href": "/2" }] });
    bytes(json!({ "authType": "5G_AKA", "5gAuthData": data, "_links": links, "vendor": 1 }))
}

pub(super) fn correct_answers_have_no_faults(releases: &[Release]) {
    for data in [json!({ "rand": HEX, "autn": HEX, "hxresStar": HEX }), json!("AQIDBA==")] {
        let media = "application/3gpphal+json; charset=utf-8";
        finds(releases, 15, &[], |v| {
            v.response("POST", START, 201, media, &challenge(data.clone()))
        });
    }
    let done =
        json!({ "authResult": "AUTHENTICATION_SUCCESS", "supi": SUPI, "kseaf": HEX.repeat(2) });
    finds(releases, 15, &[], |v| v.response("PUT", CONFIRM, 200, JSON, &bytes(done.clone())));
    finds(releases, 16, &[], |v| v.response("POST", EAP, 200, JSON, br#"{"eapPayload": null}"#));
    finds(releases, 15, &[], |v| v.response("DELETE", CONFIRM, 204, "", b""));
    finds(releases, 15, &[], |v| v.response("POST", START, 307, "", b""));
}

pub(super) fn a_fault_has_its_pointer_and_not_its_value(releases: &[Release]) {
    let body = challenge(json!({ "rand": HEX, "hxresStar": format!("{HEX}00") }));
    let expected = ["/5gAuthData/autn is missing", "/5gAuthData/hxresStar does not match"];
    finds(releases, 15, &expected, |v| v.response("POST", START, 201, HAL, &body));
    for Release { validator, .. } in releases {
        assert!(!validator.response("POST", START, 201, HAL, &body).concat().contains(HEX));
    }
    finds(releases, 15, &["/5gAuthData is not a"], |v| {
        v.response("POST", START, 201, HAL, &challenge(json!("not base64")))
    });
}

pub(super) fn status_media_type_and_presence_of_a_body_are_checked(releases: &[Release]) {
    let body = challenge(json!("AQID"));
    finds(releases, 15, &["media type is application/json"], |v| {
        v.response("POST", START, 201, JSON, &body)
    });
    finds(releases, 15, &["status 200"], |v| v.response("POST", START, 200, HAL, &body));
    finds(releases, 15, &["body is missing"], |v| v.response("POST", START, 201, "", b""));
    finds(releases, 15, &["not JSON"], |v| v.response("POST", START, 201, HAL, b"{"));
    finds(releases, 16, &["none is expected"], |v| v.response("DELETE", CONFIRM, 204, JSON, b"{}"));
}

pub(super) fn any_error_is_held_to_problem_details(releases: &[Release]) {
    for (path, status) in [(START, 400), (START, 504), ("/unknown/v1", 404)] {
        finds(releases, 15, &[], |v| {
            v.response("POST", path, status, PROBLEM, br#"{"cause": "X"}"#)
        });
        finds(releases, 15, &["/status"], |v| {
            v.response("POST", path, status, PROBLEM, br#"{"status": ""}"#)
        });
        finds(releases, 15, &["media type"], |v| {
            v.response("POST", path, status, "text/plain", b"no")
        });
    }
    finds(releases, 15, &[], |v| v.response("POST", "/unknown/v1", 200, "text/plain", b"yes"));
    finds(releases, 17, &[], |v| v.response("POST", UAV, 403, PROBLEM, b"{}"));
    finds(releases, 17, &["/error is missing"], |v| v.response("POST", UAV, 403, JSON, b"{}"));
}

pub(super) fn requests_to_neighbours_are_checked(releases: &[Release]) {
    finds(releases, 15, &[], |v| v.request("POST", VECTOR, JSON, &vector_request(NETWORK, UUID)));
    finds(releases, 17, &[], |v| v.request("POST", VECTOR, JSON, &vector_request("5G:NSWO", UUID)));
    finds(releases, 15, &["/ausfInstanceId"], |v| {
        v.request("POST", VECTOR, JSON, &vector_request(NETWORK, "1"))
    });
    finds(releases, 15, &[], |v| {
        v.request("POST", "/oauth2/token", "application/x-www-form-urlencoded", b"a")
    });

    let event = bytes(json!({
        "nfInstanceId": UUID, "success": true, "timeStamp": "yesterday",
        "authType": "5G_AKA", "servingNetworkName": NETWORK,
    }));
    finds(releases, 15, &["/timeStamp"], |v| {
        v.request("POST", "/nudm-ueau/v1/x/auth-events", JSON, &event)
    });

    let path = format!("/nnrf-nfm/v1/nf-instances/{UUID}");
    let mut profile = json!({ "nfInstanceId": UUID, "nfType": "AUSF", "nfStatus": "REGISTERED" });
    finds(releases, 15, &["none of the forms"], |v| {
        v.request("PUT", &path, JSON, &bytes(profile.clone()))
    });
    profile["ipv4Addresses"] = json!(["192.0.2.1"]);
    finds(releases, 15, &[], |v| v.request("PUT", &path, JSON, &bytes(profile.clone())));
}

pub(super) fn members_that_exclude_each_other_are_a_fault(releases: &[Release]) {
    let address = json!({ "ipv4Addr": "192.0.2.1", "ipv6Addr": "2001:db8::1" });
    let body = bytes(json!({ "gpsi": "msisdn-12345", "serviceLevelId": "1", "ipAddr": address }));
    finds(releases, 17, &["/ipAddr combines"], |v| {
        v.request("POST", "/naf-auth/v1/request-auth", JSON, &body)
    });
}

pub(super) fn our_own_choices_excuse_no_one_else(releases: &[Release]) {
    // Our generated code takes a profile without an address, and an empty list of services.
    let path = format!("/nnrf-nfm/v1/nf-instances/{UUID}");
    let profile = bytes(json!({
        "nfInstanceId": UUID, "nfType": "AUSF", "nfStatus": "REGISTERED", "nfServices": [],
    }));
    finds(releases, 15, &["/nfServices", "none of the forms"], |v| {
        v.request("PUT", &path, JSON, &profile)
    });
}

pub(super) fn notifications_are_checked(releases: &[Release]) {
    let mut body =
        json!({ "notifType": "SLICE_RE_AUTH", "gpsi": "msisdn-12345", "snssai": { "sst": 1 } });
    finds(releases, 16, &[], |v| {
        v.notification("SliceAuthReauthNotification", &bytes(body.clone()))
    });
    body["snssai"]["sst"] = json!(256);
    finds(releases, 16, &["/snssai/sst"], |v| {
        v.notification("SliceAuthRevocNotification", &bytes(body.clone()))
    });
    finds(releases, 17, &["the body is not of type"], |v| {
        v.notification("AuthNotification", b"[]")
    });
}

pub(super) fn a_release_has_only_its_own_operations_and_members(releases: &[Release]) {
    for Release { number, validator } in releases {
        assert!(validator.has_operation("PUT", CONFIRM));
        assert!(validator.has_operation("POST", "/oauth2/token?x=/y"));
        assert!(
            validator.has_operation("POST", "/nausf-sorprotection/v1/x/ue-sor/generate-sor-data")
        );
        assert!(!validator.has_operation("GET", CONFIRM));
        assert_eq!(validator.has_operation("DELETE", CONFIRM), *number >= 16);
        assert_eq!(validator.has_operation("POST", UAV), *number >= 17);
        assert_eq!(validator.has_member("POST", START, "nswoInd"), *number >= 17);
    }
}
