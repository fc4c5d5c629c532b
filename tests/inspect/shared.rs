//! The captures of real cores in `../shared`. These tests are ignored by default; `make test` runs
//! them if it is there.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::causes::{K, OP, OPC, verdicts};
use crate::support::*;

fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path)
}

/// The elements under `json` that have this name.
fn find<'a>(json: &'a Value, name: &str, found: &mut Vec<&'a Value>) {
    match json {
        Value::Object(members) => {
            for (key, value) in members {
                match value {
                    Value::Array(items) if key == name => found.extend(items),
                    _ if key == name => found.push(value),
                    _ => find(value, name, found),
                }
            }
        }
        Value::Array(items) => items.iter().for_each(|item| find(item, name, found)),
        _ => {}
    }
}

/// The frame, the method, the path and the status of each request that tshark finds.
fn of_tshark(capture: &Path) -> Vec<String> {
    let mut tshark = Command::new("tshark");
    for ports in ["80", "7777", "8000", "29500-29599"] {
        tshark.args(["-d", &format!("tcp.port=={ports},http2")]);
    }
    tshark.args([
        "-Y",
        "http2.type == 1",
        "-T",
        "json",
        "--no-duplicate-keys",
        "-J",
        "frame tcp http2",
    ]);
    let output = tshark.arg("-r").arg(capture).output().expect("`make test` installs tshark");
    let packets: Vec<Value> = serde_json::from_slice(&output.stdout).unwrap();

    let mut requests = Vec::new();
    let mut statuses = BTreeMap::new();
    for layers in packets.iter().map(|packet| &packet["_source"]["layers"]) {
        let mut frames = Vec::new();
        find(&layers["http2"], "http2.stream", &mut frames);
        for frame in frames {
            let field = |name: &str| {
                let mut found = Vec::new();
                find(frame, &format!("http2.headers.{name}"), &mut found);
                found.first().and_then(|value| value.as_str())
            };
            let stream = format!("{} {}", layers["tcp"]["tcp.stream"], frame["http2.streamid"]);
            if let Some(status) = field("status") {
                statuses.insert(stream, status);
            } else if let Some((method, path)) = field("method").zip(field("path")) {
                let number = layers["frame"]["frame.number"].as_str().unwrap();
                requests.push((stream, format!("{number} {method} {path}")));
            }
        }
    }
    let line = |(stream, request)| format!("{request} {}", statuses.get(&stream).unwrap_or(&"?"));
    requests.into_iter().map(line).collect()
}

#[test]
#[ignore = "reads ../shared"]
fn the_requests_are_those_that_tshark_finds() {
    for name in [
        "free5gc-early.pcap",
        "free5gc-v4.2.3.pcap",
        "open5gs-roaming-hr.pcapng",
        "open5gs-roaming-lbo.pcapng",
    ] {
        let capture = shared("captures").join(name);
        let report = inspect_file(&capture, &[]);
        let frames = report.list("exchanges").iter().map(|it| &it["request"]["frame"]);
        let ours = Vec::from_iter(
            frames.zip(report.lines()).map(|(frame, line)| format!("{frame} {line}")),
        );
        let theirs = of_tshark(&capture);
        assert!(theirs.len() > 20);
        let differing = ours.iter().zip(&theirs).find(|(ours, theirs)| ours != theirs);
        assert!(differing.is_none() && ours.len() == theirs.len(), "{name}: {differing:?}");
    }
}

fn free5gc_with(k: &str, opc: &str) -> Report {
    let file = tempfile::Builder::new().suffix(".csv").tempfile().unwrap();
    let rows = (1..30).map(|n| format!("2089300000000{n:02},{k},{opc}\n"));
    std::fs::write(&file, format!("imsi,k,opc\n{}", String::from_iter(rows))).unwrap();
    let capture = shared("captures/free5gc-v4.2.3.pcap");
    inspect_file(&capture, &["--subscribers", file.path().to_str().unwrap()])
}

#[test]
#[ignore = "reads ../shared"]
fn the_authentications_of_free5gc_are_recomputed() {
    let report = free5gc_with(K, OPC);
    let expected =
        ["authenticated -", "authenticated -", "authenticated -", "authenticated stale-sqn"];
    assert_eq!(verdicts(&report)[..4], expected);
    assert_eq!(verdicts(&report)[5], "refused wrong-auts");
    assert_eq!(
        verdicts(&report)[7..],
        [
            "incomplete stale-sqn",
            "rejected wrong-response",
            "refused wrong-auts",
            "refused unknown-subscriber"
        ]
    );
    assert!(!report.json.to_string().contains(K) && !report.json.to_string().contains("eyJ"));

    for (k, opc, cause) in [(OP, OPC, "wrong-k"), (K, K, "wrong-opc"), (K, OP, "op-given-for-opc")]
    {
        assert_eq!(verdicts(&free5gc_with(k, opc))[1], format!("authenticated {cause}"));
    }
}

#[test]
#[ignore = "reads ../shared"]
fn a_roaming_core_is_followed_and_judged_by_the_official_files() {
    let specs = shared("3gpp/rel19");
    let capture = shared("captures/open5gs-roaming-lbo.pcapng");
    let report = inspect_file(&capture, &["--specs", specs.to_str().unwrap()]);
    assert_eq!(verdicts(&report), ["authenticated -"]);
    let heading = report.console.lines().find(|line| line.trim_start().starts_with("AMF")).unwrap();
    assert_eq!(heading.replace(' ', ""), "AMFSCPSEPPSEPP2SCP2AUSFUDMUDR");
    let operations =
        Vec::from_iter(report.list("exchanges").iter().map(|it| it["operation"].to_string()));
    for api in ["nsmf-pdusession", "npcf-smpolicycontrol", "namf-comm", "callback"] {
        assert!(operations.iter().any(|operation| operation.contains(api)), "{api}");
    }
    assert!(report.admits("TLS") && !report.admits("could not be used"));
}
