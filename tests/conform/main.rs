//! `auth5g conform`: that our server passes it, that each case can fail, and what it reports.

#![cfg(feature = "cli")]

mod any_api;
mod command;
#[path = "../common/mod.rs"]
mod common;
mod evidence;
mod faults;
mod head_start;
mod isolation;
mod official;
mod reports;
mod saboteur;
mod target;

use std::collections::BTreeSet;
use std::process::Output;

use regex::Regex;
use serde_json::Value;
use tempfile::TempDir;

use self::saboteur::{Edit, Fault};
use self::target::Target;

/// What one run of the command left.
struct Run {
    output: Output,
    reports: TempDir,
}

/// Runs the command with all three reports. It waits as long as a loaded machine may need,
/// unless the arguments say otherwise.
async fn conform(arguments: &[&str]) -> Run {
    let reports = TempDir::new().unwrap();
    let mut command = common::auth5g(&["conform"]);
    for name in ["report.json", "report.xml", "report.html"] {
        command.arg("--report").arg(reports.path().join(name));
    }
    for flag in ["--timeout", "--wait"].into_iter().filter(|flag| !arguments.contains(flag)) {
        command.args([flag, "60s"]);
    }
    let mut command = tokio::process::Command::from(command);
    let output = command.args(arguments).kill_on_drop(true).output().await.unwrap();
    Run { output, reports }
}

impl Run {
    fn said(&self) -> String {
        String::from_utf8([&self.output.stdout[..], &self.output.stderr].concat()).unwrap()
    }

    #[track_caller]
    fn ended_with(self, status: i32) -> Self {
        assert_eq!(self.output.status.code(), Some(status), "{}", self.said());
        self
    }

    fn report(&self, extension: &str) -> String {
        std::fs::read_to_string(self.reports.path().join("report").with_extension(extension))
            .unwrap()
    }

    /// The id, the verdict and the reason of each case.
    fn cases(&self) -> Vec<[String; 3]> {
        let report: Value = serde_json::from_str(&self.report("json")).unwrap();
        let fields =
            |case: &Value| ["id", "verdict", "reason"].map(|f| case[f].as_str().unwrap().into());
        report["cases"].as_array().unwrap().iter().map(fields).collect()
    }

    fn findings(&self) -> Vec<Value> {
        let report: Value = serde_json::from_str(&self.report("json")).unwrap();
        report["findings"].as_array().unwrap().clone()
    }

    fn ids(&self, verdict: &str) -> Vec<String> {
        self.cases().into_iter().filter(|case| case[1] == verdict).map(|[id, ..]| id).collect()
    }

    /// The verdict and the reason of one case.
    fn case(&self, id: &str) -> String {
        let found = self.cases().into_iter().find(|case| case[0] == id);
        found.map(|[_, verdict, reason]| format!("{verdict}: {reason}")).unwrap()
    }
}

fn listed(filters: &[&str]) -> Vec<String> {
    let output = common::auth5g(&["conform", "--list"]).args(filters).output().unwrap();
    let lines = String::from_utf8(output.stdout).unwrap();
    lines.lines().map(|line| line.split(' ').next().unwrap().to_owned()).collect()
}

/// The first 256-bit key in `text`, or the first 128-bit one that follows its name.
fn find_key(text: &str) -> Option<&str> {
    let key = r"[0-9a-fA-F]{64}|(?i:\bx?resStar|Prime)[^:]{0,8}: [^0-9a-f]{0,8}[0-9a-f]{32}";
    Regex::new(key).unwrap().find(text).map(|found| found.as_str())
}

/// The first token in `text`, in the compact form of JWS (RFC 7515 7.1).
///
/// The header and the claims are JSON objects, so each starts with `eyJ`. Random base64 holds
/// those letters too, but never the dot between the two parts. The signature is optional here, as
/// a report cuts long lines short.
fn find_token(text: &str) -> Option<&str> {
    let token = r"(?-u)eyJ[\w-]+\.eyJ[\w-]+(\.[\w-]*)?";
    Regex::new(token).unwrap().find(text).map(|found| found.as_str())
}

const SLOW: [&str; 2] = ["ausf.sor.wrap", "ausf.upu.wrap"];

#[tokio::test]
async fn our_own_server_passes_and_no_key_is_reported() {
    let run = conform(&[]).await.ended_with(0);
    assert_eq!(run.ids("not-run"), SLOW);
    assert_eq!(run.ids("passed").len(), listed(&[]).len() - SLOW.len());

    for text in [run.said(), run.report("json"), run.report("xml"), run.report("html")] {
        assert_eq!(find_key(&text), None);
        assert_eq!(find_token(&text), None);
    }
    assert!(run.report("html").contains("&quot;kseaf&quot;: &quot;‹key "));
}

/// The command conceals tokens only in the headers and members that are meant for them, so one
/// that a target puts into `cause` reaches every report.
#[tokio::test]
async fn a_token_that_is_planted_in_a_report_is_found() {
    let token = token();
    let edits = vec![Edit::Answer("/nausf-auth", faults::set("cause", token.as_str()))];
    let faults = vec![Fault { case: "ausf.error.cause", symptom: "", edits }];
    let run = Target { faults }.test(&["--case", "ausf.error.cause"]).await.ended_with(1);

    for text in [run.said(), run.report("json"), run.report("xml"), run.report("html")] {
        assert!(find_token(&text).is_some_and(|found| token.starts_with(found)), "{text}");
    }
}

#[test]
fn a_token_is_told_from_other_base64() {
    let token = token();
    assert_eq!(find_token(&format!("authorization: Bearer {token}\n")), Some(&*token));

    let (unsigned, _signature) = token.rsplit_once('.').unwrap();
    assert!(find_token(&format!("{unsigned}.")).is_some());
    let cut_short = &unsigned[..unsigned.len() - 10];
    assert_eq!(find_token(&format!("{cut_short}…")), Some(cut_short));

    assert_eq!(find_token(r#""eapPayload": "AQeyJ0FBQUFB/eyJhbGc+AA==""#), None);
    assert_eq!(find_token("rid0.atidQeyJ0FBQUE=@5gc.mnc001.mcc001.3gppnetwork.org"), None);
}

/// An access token, signed with a secret that no target knows.
fn token() -> String {
    let claims = serde_json::json!({ "aud": "AUSF", "scope": "nausf-auth" });
    let key = jsonwebtoken::EncodingKey::from_secret(&[7; 32]).unwrap();
    jsonwebtoken::encode(&Default::default(), &claims, &key).unwrap()
}

/// The control for the faults: the same wrappers, with nothing seeded.
#[tokio::test]
async fn a_sound_target_passes_every_case() {
    let run = Target::default().test(&[]).await.ended_with(0);
    assert_eq!(run.ids("passed"), listed(&[]));
}

#[test]
fn every_case_has_a_seeded_fault() {
    let faults = faults::in_messages().into_iter().chain(faults::in_set_up());
    let cases = faults.chain(faults::in_trust()).map(|fault| fault.case);
    let seeded: BTreeSet<_> = cases.chain(isolation::MESSAGE_CASES).map(str::to_owned).collect();
    assert_eq!(seeded, BTreeSet::from_iter(listed(&[])));
}

/// A fault is at work only during its case, which must fail for the reason that the fault gives.
/// No other case may fail, though the `message` cases see all that the faults do.
async fn each_is_caught(faults: Vec<Fault>) {
    let expected: Vec<_> = faults.iter().map(|fault| (fault.case, fault.symptom)).collect();
    let cases = Vec::from_iter(expected.iter().map(|(case, _)| *case)).join(",");
    let run = Target { faults }.test(&["--case", &cases]).await.ended_with(1);
    let missed = expected.iter().map(|(case, symptom)| (case, symptom, run.case(case)));
    let missed: Vec<_> = missed
        .filter(|(_, symptom, found)| !(found.starts_with("failed") && found.contains(**symptom)))
        .collect();
    assert!(missed.is_empty(), "{missed:#?}");

    let mut others = run.findings();
    others.retain(|finding| expected.iter().all(|(case, _)| finding["id"] != *case));
    assert!(others.is_empty(), "{others:#?}");
}

#[tokio::test]
async fn each_fault_in_messages_is_caught_by_its_case() {
    each_is_caught(faults::in_messages()).await;
}

#[tokio::test]
async fn each_fault_in_the_set_up_is_caught_by_its_case() {
    each_is_caught(faults::in_set_up()).await;
    each_is_caught(faults::in_trust()).await;
}
