//! The audit trail of a running process.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use auth5g::generated::common_data::Snssai;
use auth5g::generated::naf_authentication::NotifyType;
use auth5g::lab::{AF_FQDN, Aaa, Demand, Lab, RemoteUe, USS_ADDRESS};
use auth5g::sbi::Client;
use serde_json::{Value, json};

use super::{Served, config_command, text};
use crate::support::*;

pub const AUDIT: &str = "audit.file = 'audit.jsonl'\n";

const GPSI: &str = "msisdn-15550100001";

impl Served {
    fn trail_path(&self) -> PathBuf {
        self.file.with_file_name("audit.jsonl")
    }

    /// Waits for a line of the trail that has all of these members.
    pub async fn audits(&self, members: Value) -> Value {
        eventually(&format!("the trail had {members}"), async || {
            matching(&self.trail_path(), &members).pop()
        })
        .await
    }
}

/// The lines that have all of these members. One that is still being written is left out.
fn matching(path: &Path, members: &Value) -> Vec<Value> {
    let trail = fs::read_to_string(path).unwrap_or_default();
    let whole = trail.split_inclusive('\n').filter(|line| line.ends_with('\n'));
    let mut lines = Vec::from_iter(whole.map(|it| serde_json::from_str::<Value>(it).unwrap()));
    let members = members.as_object().unwrap();
    lines.retain(|line| members.iter().all(|(name, value)| line[name] == *value));
    lines
}

/// All four functions, among the neighbours of a lab that the test can use too.
async fn among(lab: &Lab) -> Served {
    Served::with(&format!("{AUDIT}nssaaf.listen = '127.0.0.1:0'\n{}", lab.configuration())).await
}

/// Has the process end, and so write all that it has to.
async fn stop(served: &mut Served) {
    served.process.signal("TERM");
    assert_eq!(served.process.ends().await.code(), Some(0));
}

#[tokio::test]
async fn each_result_and_each_key_has_one_line_and_no_key_is_in_it() {
    let lab = lab().await;
    let mut served = among(&lab).await;
    let run = Run::of(&start(&served.root).await, &lab);
    let k_seaf = run.succeeds().await;
    let mut wrong = Run::of(&start(&served.root).await, &lab);
    wrong.res_star = "0".repeat(32);
    wrong.confirm().await;
    start_with(&served.root, json!({ "supiOrSuci": "imsi-001019999999999" }), &[]).await;
    stop(&mut served).await;

    let path = served.trail_path();
    let lines = matching(&path, &json!({}));
    let expected = [
        json!({ "event": "authentication", "outcome": "success", "method": "5G_AKA", "subscriber": SUPI }),
        json!({ "event": "key", "key": "K_SEAF", "nf_type": "AUSF", "subscriber": SUPI, "network": NETWORK }),
        json!({ "event": "authentication", "outcome": "wrong_answer", "subscriber": SUPI }),
        json!({ "outcome": "unknown_subscriber", "subscriber": "imsi-001019999999999" }),
    ];
    assert_eq!(lines.len(), expected.len(), "{lines:?}");
    for (line, members) in lines.iter().zip(expected) {
        assert_eq!(*line, with(line.clone(), members));
        line["time"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
    }
    assert!(lines[1]["consumer_address"].as_str().unwrap().starts_with("127.0.0.1:"));

    let trail = fs::read_to_string(&path).unwrap().to_lowercase();
    let context_id = run.link.rsplit('/').nth(1).unwrap();
    for secret in [&k_seaf, &run.k_ausf, &run.res_star, context_id] {
        assert!(!trail.contains(&secret.to_lowercase()), "{trail}");
    }
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[tokio::test]
async fn the_keys_of_akma_name_their_af_and_their_subscriber() {
    let lab = lab().await;
    let served = among(&lab).await;
    let mut ue = lab.ue(AKMA_SUPI).unwrap();
    amf(&served.root).authenticate(&mut ue).await.unwrap();
    let anchor = served.audits(json!({ "key": "K_AKMA", "subscriber": AKMA_SUPI })).await;
    let a_kid = &anchor["a_kid"];
    assert_eq!(*a_kid, ue.a_kid("001-01").unwrap());

    let uri = format!("{}/3gpp-akma/v1/retrieve", served.root);
    let af = format!("{AF_FQDN}.0100000002");
    let answer = Http::default().json("POST", &uri, json!({ "afId": af, "aKId": a_kid })).await;
    for nf_type in ["AANF", "NEF"] {
        let line =
            served.audits(json!({ "event": "key", "key": "K_AF", "nf_type": nf_type })).await;
        assert_eq!([&line["af"], &line["subscriber"]], [&af, AKMA_SUPI]);
    }

    let stranger = json!({ "afId": "other.example.org.0100000002", "aKId": a_kid });
    assert_eq!(Http::default().json("POST", &uri, stranger).await.status, 403);
    served.audits(json!({ "event": "key_refused", "af": "other.example.org.0100000002" })).await;
    let trail = fs::read_to_string(served.trail_path()).unwrap();
    assert!(!trail.contains(answer.json()["kaf"].as_str().unwrap()));
    assert_eq!(matching(&served.trail_path(), &json!({ "key": "K_AF", "event": "key" })).len(), 2);
}

#[tokio::test]
async fn the_msk_and_the_keys_of_prose_are_named() {
    let lab = lab().await;
    let served = among(&lab).await;
    let amf = amf(&served.root);
    let offloaded = "imsi-001010000000002";
    let mut ue = lab.ue(offloaded).unwrap();
    amf.authenticate_with(&mut ue, |info| info.nswo_ind = Some(true)).await.unwrap();
    served.audits(json!({ "key": "MSK", "nf_type": "AUSF", "subscriber": offloaded })).await;

    let held = "nai-user@holder.example.org";
    amf.authenticate(&mut lab.ue(held).unwrap()).await.unwrap();
    served.audits(json!({ "key": "MSK", "nf_type": "NSSAAF", "subscriber": held })).await;
    served.audits(json!({ "key": "K_SEAF", "subscriber": held })).await;

    let mut remote = RemoteUe::new(lab.ue(SUPI).unwrap());
    for _ in 0..2 {
        amf.connect_remote_ue(&mut remote, 12345).await.unwrap();
    }
    let pruk = served.audits(json!({ "key": "CP-PRUK", "subscriber": SUPI })).await;
    for subscriber in [json!(SUPI), Value::Null] {
        let members =
            json!({ "key": "K_NR_ProSe", "subscriber": subscriber, "pruk_id": pruk["pruk_id"] });
        served.audits(members).await;
    }
}

#[tokio::test]
async fn slices_and_uavs_are_admitted_and_revoked() {
    let lab = lab().await;
    let mut served = among(&lab).await;
    let amf = lab.amf(&served.root);
    let slice = Snssai::new(1);
    amf.authenticate_slice(GPSI, slice.clone(), ("alice", Aaa::PASSWORD), false).await.unwrap();
    let radius = served.process.says("CoA requests go to ").await.parse().unwrap();
    lab.aaa()[0].demand(radius, Demand::Revocation, GPSI, &slice).await.unwrap();

    amf.authenticate_uav(GPSI, "lab-1", |_| {}).await.unwrap();
    let uss = Client::new(served.root.clone(), "AF");
    lab.uss().notify(uss, GPSI, NotifyType::Revoke).await.unwrap();
    for event in ["admitted", "revoked"] {
        served.audits(json!({ "event": event, "subscriber": GPSI, "slice": "1" })).await;
        served.audits(json!({ "event": event, "subscriber": GPSI, "uss": USS_ADDRESS })).await;
    }
    for method in ["NSSAA", "UUAA"] {
        served.audits(json!({ "method": method, "subscriber": GPSI, "outcome": "success" })).await;
    }
}

#[tokio::test]
async fn a_refusal_names_the_caller() {
    let ca = Ca::new();
    let served = Served::with(&format!("{AUDIT}{}mutual = true", ca.section(&ca.server()))).await;
    let uri = format!("{}{START}", served.root);
    let smf = ca.client(Some(&ca.function(OTHER, Some("SMF"))));
    assert_eq!(smf.json("POST", &uri, request()).await.status, 403);
    let members = json!({
        "event": "access_refused",
        "service": "nausf-auth",
        "operation": "create_ue_authentication",
        "status": 403,
        "consumer_id": OTHER,
        "consumer_names": ["nf.example.org"],
    });
    assert!(served.audits(members).await["reason"].as_str().unwrap().contains("only for: AMF"));

    assert!(ca.client(None).try_send("POST", &uri, &[], "").await.is_err());
    served.audits(json!({ "event": "access_refused", "service": "tls" })).await;
}

#[tokio::test]
async fn what_a_caller_sends_stays_one_short_text() {
    let served = Served::with(AUDIT).await;
    let forged = "x\"}\n{\"event\":\"key\",\"a\":\"\u{2028}\u{1b}[2J\u{1f4a3}";
    let uri = format!("{}/naanf-akma/v1/retrieve-applicationkey", served.root);
    Http::default().json("POST", &uri, json!({ "afId": forged, "aKId": "a".repeat(50_000) })).await;
    served.audits(json!({ "event": "key_refused", "af": forged })).await;
    let trail = fs::read_to_string(served.trail_path()).unwrap();
    assert!(trail.is_ascii() && trail.lines().count() == 1 && trail.len() < 1500, "{trail}");
}

/// Has the process refuse an unknown subscriber, and waits for that line.
async fn leaves_a_line(served: &Served, number: u8) {
    let supi = format!("imsi-00101999999999{number}");
    start_with(&served.root, json!({ "supiOrSuci": supi }), &[]).await;
    served.audits(json!({ "subscriber": supi })).await;
}

#[tokio::test]
async fn the_file_may_be_renamed_or_emptied() {
    let served = Served::with(AUDIT).await;
    let path = served.trail_path();
    let count = |path: &Path| matching(path, &json!({})).len();
    leaves_a_line(&served, 1).await;

    let rotated = path.with_extension("1");
    fs::rename(&path, &rotated).unwrap();
    leaves_a_line(&served, 2).await;
    assert_eq!([count(&rotated), count(&path)], [1, 1]);

    fs::rename(&path, &rotated).unwrap();
    fs::write(&path, "").unwrap();
    assert_eq!(served.reload(AUDIT).await["level"], "INFO");
    leaves_a_line(&served, 3).await;
    assert_eq!([count(&rotated), count(&path)], [1, 1]);

    // This is what `copytruncate` does. A writer that kept its offset would leave zeros in front.
    fs::File::options().write(true).open(&path).unwrap().set_len(0).unwrap();
    leaves_a_line(&served, 4).await;
    assert_eq!(count(&path), 1);
    assert_eq!(served.sum(&["auth5g_audit_lines_lost_total"]).await, 0.);
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_full_disk_fails_no_request_and_the_gap_is_counted() {
    let served = Served::with(AUDIT).await;
    let path = served.trail_path();
    fs::remove_file(&path).unwrap();
    std::os::unix::fs::symlink("/dev/full", &path).unwrap();
    authenticates(&served.root, &lab().await).await;
    eventually("both lines were counted", async || {
        (served.sum(&["auth5g_audit_lines_lost_total"]).await == 2.).then_some(())
    })
    .await;
    served.logs(1, "the audit trail cannot be written").await;

    fs::remove_file(&path).unwrap();
    leaves_a_line(&served, 1).await;
    served.audits(json!({ "event": "lines_lost", "count": 2 })).await;
}

#[tokio::test]
async fn a_stalled_disk_holds_up_neither_requests_nor_the_end() {
    // A pipe that nobody reads takes 64 KiB, and then blocks its writer.
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("pipe");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let mut served = Served::with(&format!("audit.file = '{}'", text(&pipe))).await;
    let uri = format!("{}/naanf-akma/v1/retrieve-applicationkey", served.root);
    let http = Http::default();
    let long = "é".repeat(256);
    for _ in 0..100 {
        assert_eq!(
            http.json("POST", &uri, json!({ "afId": long, "aKId": long })).await.status,
            400
        );
    }
    authenticates(&served.root, &lab().await).await;
    stop(&mut served).await;
    assert_eq!(served.lines("the audit trail is not complete").len(), 1);
}

#[tokio::test]
async fn a_file_that_cannot_be_made_stops_the_start_and_the_check_makes_none() {
    let folder = tempfile::tempdir().unwrap();
    let good = folder.path().join("audit.jsonl");
    let naming = |path: &Path| format!("audit.file = '{}'", text(path));
    let (code, output) = config_command(&["check", "--strict"], &naming(&good), &[]).await;
    assert!(code == 0 && !good.exists(), "{output}");

    for bad in [folder.path().join("absent/audit.jsonl"), folder.path().to_owned()] {
        let (code, output) = config_command(&["check"], &naming(&bad), &[]).await;
        assert!(code == 1 && output.contains("audit.file: cannot write to"), "{output}");
        let error = auth5g::Node::start(config(&naming(&bad))).await.err().unwrap();
        assert!(error.to_string().contains("audit.file: cannot write to"), "{error}");
    }
}
