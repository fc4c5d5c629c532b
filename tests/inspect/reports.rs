//! What the reports show, and what they must not.

use std::fs;

use serde_json::json;

use crate::causes::{Core, K};
use crate::common::auth5g;
use crate::support::*;

/// The console's text, and the reports in HTML, XML and JSON.
fn outputs(capture: &Capture, arguments: &[&str]) -> [String; 4] {
    let folder = tempfile::tempdir().unwrap();
    let paths = ["r.html", "r.xml", "r.json"].map(|name| folder.path().join(name));
    let mut all = vec!["--list"];
    all.extend(paths.iter().flat_map(|path| ["--report", path.to_str().unwrap()]));
    let console = inspect(&capture.pcap(), &[&all, arguments].concat()).console;
    let [html, xml, json] = paths.map(|path| fs::read_to_string(path).unwrap());
    [console, html, xml, json]
}

#[test]
fn keys_are_hidden_under_any_name_unless_they_are_asked_for() {
    let mut capture = Capture::new();
    let mut h2 = H2::connect(&mut capture, "10.0.0.1:40000", SERVER);
    let bodies = [
        format!(r#"{{"encPermanentKey": "{K}"}}"#),
        format!(r#"[{{"op":"replace","path":"/x","value":"{}"}}]"#, K.to_uppercase()),
        format!(r#"{{"detail":"no match for {K}."}}"#),
        format!(r#"{{"kSeaf":"{}"#, &K[..12]),
        format!(r#"{{"xres":"{}é"}}"#, &K[..16]),
        format!("XMAC-S[{}] not match", &K[..16]),
        format!("a=b&client_secret={}&c=d", &K[..8]),
        format!("eyJhbGciOiJub25lIn0.e30.{}", &K[..8]),
    ];
    let bearer = format!("Bearer {}", &K[..8]);
    for body in &bodies {
        let line = format!("POST /a?access_token={}", &K[..8]);
        h2.request(&mut capture, &line, &[("authorization", &bearer)], body.as_bytes());
    }
    let public = "ab".repeat(16);
    let path = format!("/suci-0-001-01-0-1-1-{public}{public}/{public}");
    let body = json!({ "rand": public, "op": "replace", "xres": "" }).to_string();
    h2.request(&mut capture, &format!("PUT {path}"), &[], body.as_bytes());

    for output in outputs(&capture, &[]) {
        assert!(!output.to_lowercase().contains(&K[..8]), "{output}");
    }
    let hidden = inspect(&capture.pcap(), &[]);
    let last = hidden.list("exchanges").last().unwrap();
    assert!(last["path"] == path && last["request"]["body"] == body, "{last}");
    let shown = inspect(&capture.pcap(), &["--show-keys"]);
    for (exchange, body) in shown.list("exchanges").iter().zip(&bodies) {
        assert_eq!(exchange["request"]["body"], *body);
    }
}

#[test]
fn captured_text_stays_text() {
    const MARKUP: &str = "<script>\"'&]]>\u{1b}[2J\u{202e}\u{1}";
    let mut core = Core::new();
    core.refuse(MARKUP, 403, &json!({ "cause": MARKUP, "supi": MARKUP, "authType": MARKUP }));
    let mut h2 = H2::connect(&mut core.capture, "10.0.0.1:50000", SERVER);
    let fields = [("content-type", MARKUP), (MARKUP, MARKUP)];
    for line in [&format!("{MARKUP} /{MARKUP}"), "POST /nausf-auth/v1/ue-authentications"] {
        let stream = h2.request(&mut core.capture, line, &fields, MARKUP.as_bytes());
        h2.respond(&mut core.capture, stream, 201, &fields, MARKUP.as_bytes());
    }
    let [console, html, xml, json] = outputs(&core.capture, &[]);
    for output in [&console, &html, &xml, &json] {
        assert!(output.contains("script") && !output.contains(['\u{1b}', '\u{202e}', '\u{1}']));
    }
    for markup in [html, xml] {
        assert!(!markup.contains("<script") && !markup.contains("]]>"), "{markup}");
    }
}

#[test]
fn a_late_failure_is_shown_among_many_successes() {
    let mut core = Core::new();
    for context in 0..=255 {
        core.authenticate(context);
    }
    core.refuse("imsi-001010000000099", 404, &json!({ "cause": "USER_NOT_FOUND" }));
    let [console, html, xml, json] = outputs(&core.capture, &[]);
    assert!(console.contains("imsi-001010000000099: refused") && console.contains("237 more"));
    assert!(html.contains("These are 51 of 257") && html.contains("These are 1003 of 1283"));
    assert!(xml.contains(r#"<failure type="unknown-subscriber""#));
    assert_eq!(json.matches("\"outcome\":").count(), 257);
}

#[test]
fn only_check_turns_a_finding_into_an_exit_status() {
    let mut core = Core::new();
    let file = tempfile::NamedTempFile::new().unwrap();
    let status = |core: &Core, arguments: &[&str]| {
        fs::write(&file, core.capture.pcap()).unwrap();
        auth5g(&["inspect"]).arg(file.path()).args(arguments).output().unwrap().status.code()
    };
    core.authenticate(1);
    assert_eq!(status(&core, &["--check"]), Some(0));
    core.refuse("imsi-001010000000099", 404, &json!({ "cause": "USER_NOT_FOUND" }));
    assert_eq!([status(&core, &[]), status(&core, &["--check"])], [Some(0), Some(1)]);
}
