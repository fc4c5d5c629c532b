//! `vendorSpecific-…` members on the generated models (TS 29.500 6.6.3).

use auth5g::generated::nausf_ue_authentication::UeAuthenticationCtx;
use auth5g::generated::nnssaaf_nssaa::SliceAuthInfo;
use auth5g::sbi::{Cause, Model};
use serde_json::{Value, json};

fn plain() -> Value {
    json!({ "gpsi": "msisdn-15550100001", "snssai": { "sst": 1 }, "eapIdRsp": null })
}

fn read<T: Model>(message: &Value) -> T {
    T::from_json(message.to_string().as_bytes()).unwrap()
}

#[test]
fn members_are_read_and_written_at_any_depth() {
    let mut message = plain();
    message["vendorSpecific-032473"] = json!({ "tier": 2 });
    message["snssai"]["vendorSpecific-000009"] = json!(["a"]);
    let mut info: SliceAuthInfo = read(&message);
    assert_eq!(info.vendor_specific.get(32473).unwrap(), Some(json!({ "tier": 2 })));
    assert_eq!(info.vendor_specific.get::<Value>(9).unwrap(), None);
    assert_eq!(info.snssai.vendor_specific.get(9).unwrap(), Some(["a".to_owned()]));
    assert_eq!(json!(info), message);

    info.vendor_specific.remove(32473);
    info.snssai.vendor_specific.remove(9);
    info.vendor_specific.set(94, true).unwrap();
    let mut expected = plain();
    expected["vendorSpecific-000094"] = json!(true);
    assert_eq!(json!(info), expected);
}

#[test]
fn every_kind_of_value_is_kept_exactly() {
    let mut message = plain();
    message["vendorSpecific-000009"] =
        json!([u64::MAX, i64::MIN, 0.1, null, true, "\"é\"\n", {}, [], { "a/b": [1] }]);
    assert_eq!(json!(read::<SliceAuthInfo>(&message)), message);
}

#[test]
fn members_survive_inside_a_union() {
    let hex = "00".repeat(16);
    let message = json!({
        "authType": "5G_AKA",
        "5gAuthData": { "rand": hex, "hxresStar": hex, "autn": hex, "vendorSpecific-032473": 1 },
        "_links": {},
    });
    assert_eq!(json!(read::<UeAuthenticationCtx>(&message)), message);
}

#[test]
fn other_unknown_members_are_ignored() {
    let mut message = plain();
    let misspelt = ["9", "+00009", "0000009", "", "99999999999", "acme"];
    for name in misspelt.map(|number| format!("vendorSpecific-{number}")) {
        message[name] = json!(1);
    }
    message["laterField"] = json!({ "vendorSpecific-032473": 1 });
    assert_eq!(json!(read::<SliceAuthInfo>(&message)), plain());
}

#[test]
fn a_value_shows_in_neither_errors_nor_debug_output() {
    let mut info: SliceAuthInfo = read(&plain());
    info.vendor_specific.set(32473, "hunter2").unwrap();
    let problem = info.vendor_specific.get::<u8>(32473).unwrap_err();
    assert!(problem.is(Cause::OptionalIeIncorrect));
    for shown in [problem.to_string(), format!("{info:?}")] {
        assert!(shown.contains("32473") && !shown.contains("hunter2"), "{shown}");
    }
}
