//! Messages against the OpenAPI files.

use std::io::Write;

use flate2::write::GzEncoder;
use serde_json::{Value, json};

use crate::support::*;

const START: &str = "POST /nausf-auth/v1/ue-authentications";
const JSON: (&str, &str) = ("content-type", "application/json");
const NETWORK: &str = "5G:mnc001.mcc001.3gppnetwork.org";

fn connected() -> (Capture, H2) {
    let mut capture = Capture::new();
    let h2 = H2::connect(&mut capture, "10.0.0.1:40000", SERVER);
    (capture, h2)
}

#[test]
fn each_kind_of_fault_is_named_and_a_sound_message_has_none() {
    let (mut capture, mut h2) = connected();
    let sound = json!({ "supiOrSuci": "imsi-001010000000001", "servingNetworkName": NETWORK });
    let problem = json!({ "status": 404, "cause": "USER_NOT_FOUND" });
    h2.exchange(&mut capture, START, &sound, 404, &problem);
    for _ in 0..2 {
        h2.exchange(
            &mut capture,
            "POST /prefix/nausf-auth/v1/ue-authentications",
            &json!({ "supiOrSuci": "a" }),
            202,
            &Value::Null,
        );
    }
    let stream = h2.request(&mut capture, START, &[JSON, ("content-length", "2")], b"{,}");
    h2.respond(&mut capture, stream, 201, &[JSON], br#"{"authType":"5G_AKA","_links":{}}"#);
    h2.exchange(
        &mut capture,
        "GET /nnrf-disc/v1/nf-instances?target-nf-type=UDM&home-pub-key-id=x",
        &Value::Null,
        503,
        &Value::Null,
    );
    let stream = h2.request(
        &mut capture,
        "POST /oauth2/token",
        &[("content-type", "application/x-www-form-urlencoded")],
        b"grant_type=client_credentials&scope=nudm-ueau",
    );
    h2.answer(&mut capture, stream, 400, &json!({ "status": "400" }));
    let mut gzip = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    gzip.write_all(br#"{"supiOrSuci":"a"}"#).unwrap();
    h2.request(&mut capture, START, &[JSON, ("content-encoding", "gzip")], &gzip.finish().unwrap());
    h2.exchange(&mut capture, "GET /nbsf-management/v1/pcfBindings", &Value::Null, 200, &json!(1));

    let report = inspect(&capture.pcap(), &[]);
    let expected: [&[&str]; 8] = [
        &[],
        &["request: /servingNetworkName is missing", "response: the status is not one that"],
        &["request: /servingNetworkName is missing", "response: the status is not one that"],
        &[
            "request: the body is not valid JSON",
            "response: the media type is application/json, not application/3gppHal+json",
            "response: /5gAuthData is missing",
            "response: the header location is missing",
        ],
        &["requester-nf-type is missing", "the query parameter home-pub-key-id is not of type"],
        &["request: /nfInstanceId is missing", "response: /status is not of type"],
        &["request: /servingNetworkName is missing"],
        &[],
    ];
    for (index, expected) in expected.into_iter().enumerate() {
        let faults = report.faults(index);
        let has = |words: &&str| faults.iter().any(|fault| fault.contains(words));
        assert!(faults.len() == expected.len() && expected.iter().all(has), "{index}: {faults:?}");
    }
    assert_eq!(report.json["faults"][0]["count"], 3);
    assert!(report.admits("/nbsf-management/v1 (1)") && report.json["summary"]["checked"] == 7);
}

const OWN_API: &str = r##"
openapi: 3.0.0
servers:
  - url: '{apiRoot}/nown-api/v3'
paths:
  /things/{id}:
    put:
      parameters: [{ name: id, in: path, required: true, schema: { type: string, pattern: '^\d+$' } }]
      requestBody:
        content:
          multipart/related:
            schema: { type: object, properties: { jsonData: { $ref: '#/components/schemas/Thing' } } }
      responses: { '204': { description: Done. } }
      callbacks:
        changed:
          '{$request.body#/uri}/changed':
            post:
              requestBody: { content: { application/json: { schema: { $ref: '#/components/schemas/Thing' } } } }
              responses: { '204': { description: Done. } }
  /things/broken:
    put:
      requestBody: { content: { application/json: { schema: { $ref: 'Absent.yaml#/Thing' } } } }
components:
  schemas:
    Thing: { type: object, required: [uri] }
"##;

#[test]
fn any_api_is_checked_with_its_parts_and_its_callbacks() {
    let specs = tempfile::tempdir().unwrap();
    std::fs::write(specs.path().join("Own.yaml"), OWN_API).unwrap();
    let (mut capture, mut h2) = connected();
    let media = [("content-type", "multipart/related; boundary=\"b\"")];
    for (id, root) in [
        ("1", r#"{"uri":"http://smf/notify","data":{"contentId":"n1"}}"#),
        ("x", r#"{"data":{"contentId":"n2"}}"#),
    ] {
        let body = format!(
            "--b\r\nContent-Type: application/json\r\n\r\n{root}\r\n--b\r\nContent-Id: n1\r\n\
             Content-Type: application/vnd.3gpp.5gnas\r\n\r\nsecret\r\n--b--\r\n"
        );
        h2.request(&mut capture, &format!("PUT /nown-api/v3/things/{id}"), &media, body.as_bytes());
    }
    h2.exchange(&mut capture, "POST /notify/changed", &json!({}), 204, &Value::Null);
    h2.exchange(&mut capture, "PUT /nown-api/v3/things/broken", &json!({}), 204, &Value::Null);

    let report = inspect(&capture.pcap(), &["--specs", specs.path().to_str().unwrap()]);
    assert_eq!(report.faults(0), [""; 0]);
    let faults = report.faults(1);
    assert!(faults[0].starts_with("request: the path variable id does not match"), "{faults:?}");
    assert_eq!(
        faults[1..],
        ["request: /uri is missing", "request: a contentId names no part of the body"]
    );
    assert_eq!(report.faults(2), ["request: /uri is missing"]);
    assert!(report.faults(3).is_empty() && report.admits("Absent.yaml"));
    let body = report.json["exchanges"][0]["request"]["body"].as_str().unwrap();
    assert!(body.ends_with("-- application/vnd.3gpp.5gnas n1\n‹6 octets›"), "{body}");
}
