//! Request bodies, as JSON and as `multipart/related`: what is accepted reads back the same.

#![no_main]

use std::fmt::Debug;

use auth5g::generated::nausf_sor_protection::SorInfo;
use auth5g::generated::nausf_ue_authentication::AuthenticationInfo;
use auth5g::generated::nnef_authentication::UavAuthInfo;
use auth5g::sbi::{Body, Model, Related};

const JSON: &str = "application/json";

/// Reads `start` followed by the input. Without a good start, the input would rarely get past the
/// required members.
fn read<T: Model + PartialEq + Debug>(media: &str, start: &str, input: &[u8]) {
    let octets = [start.as_bytes(), input].concat();
    let Ok(Related { json, .. }) = Related::<T>::decode(media, &octets.into()) else { return };
    let written = serde_json::to_vec(&json).unwrap();
    assert_eq!(T::decode(JSON, &written.into()).ok(), Some(json));
}

libfuzzer_sys::fuzz_target!(|octets: &[u8]| {
    let uav = r#"{"gpsi":"extid-a@b","serviceLevelId":"1","nfType":"AMF""#;
    let multipart = format!("--b\r\nContent-Type: {JSON}\r\n\r\n{uav}}}\r\n--b");
    read::<AuthenticationInfo>(JSON, "", octets);
    read::<SorInfo>(JSON, r#"{"ackInd":true"#, octets);
    read::<UavAuthInfo>(JSON, uav, octets);
    read::<UavAuthInfo>("multipart/related; boundary=b", &multipart, octets);
});
