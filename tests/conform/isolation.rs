//! One fault is one finding, in its own case, however many cases meet it.
//!
//! The faults here are at work in every case, and every case is run. So a case that is added to the
//! suite is held to this without a word about it here.

use serde_json::json;

use crate::faults::{CONFIRM, EVENT, KEY, SOME_KEY, START, edit, flip, header, set, status, when};
use crate::saboteur::Edit::{self, Answer, Ask};
use crate::saboteur::{EVERY_CASE, Fault};
use crate::target::Target;
use crate::{Run, faults, listed};

/// These cases only wait for the target to give up on a neighbour, or take a counter to its end.
const LONG: &str = "*silent,*.wrap,sbi.too-large";

/// The cases that send nothing, and so have no seeded fault of their own but these.
pub const MESSAGE_CASES: [&str; 2] = ["message.media-type", "message.schema"];

pub fn everywhere(edits: Vec<Edit>) -> Target {
    Target { faults: vec![Fault { case: EVERY_CASE, symptom: "", edits }] }
}

/// The case and the reason of each finding, in the order of the report.
fn findings(run: &Run) -> Vec<String> {
    let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
    run.findings()
        .iter()
        .map(|it| format!("{}: {}", text(&it["id"]), text(&it["reason"])))
        .collect()
}

#[tokio::test]
async fn faults_in_the_form_of_every_message_fail_no_case_about_anything_else() {
    let is_labelled = |m: &crate::saboteur::Message| {
        m.headers.get("content-type").is_some_and(|media| media.as_bytes().ends_with(b"+json"))
    };
    let edits = vec![
        Answer("/nausf-auth", when(is_labelled, header("content-type", "application/json"))),
        Answer(
            "/naanf-akma",
            when(|m| m.status >= 400 && !m.body.is_empty(), set("status", "4xx")),
        ),
        Ask("notify-revocation", header("content-type", "application/json; charset=utf-8")),
    ];
    let run = everywhere(edits).test(&["--skip", LONG]).await.ended_with(1);
    assert_eq!(run.ids("failed"), MESSAGE_CASES, "{}", run.said());
    assert_eq!(run.ids("passed").len(), listed(&["--skip", LONG]).len() - MESSAGE_CASES.len());

    let found = findings(&run);
    let expected = [
        "message.media-type: the media type is application/json, not application/3gppHal+json",
        "message.media-type: the media type is application/json, not application/problem+json",
        r#"message.schema: /status is not of type "integer""#,
    ];
    assert_eq!(found, expected);
}

#[tokio::test]
async fn a_fault_in_a_step_that_many_cases_take_fails_the_simplest_of_them() {
    let edits = vec![
        Answer(CONFIRM, when(|m| m.json()["kseaf"].is_string(), flip("/kseaf"))),
        Answer("PUT /nnssaaf-nssaa", when(|m| m.status == 200, status(500))),
        Answer(KEY, when(|m| m.json()["kaf"].is_string(), flip("/kaf"))),
        Answer("", faults::no_header("www-authenticate")),
    ];
    let run = everywhere(edits).test(&["--skip", LONG]).await.ended_with(1);
    let owners = ["ausf.aka.success", "nssaaf.auth.success", "aanf.key.derived", "token.missing"];
    assert_eq!(run.ids("failed"), owners, "{}", run.said());
    assert_eq!(run.findings().len(), owners.len());
    assert_eq!(
        run.case("ausf.sor.list"),
        "not-run: the fault that ausf.aka.success found is in its way"
    );
    assert_eq!(run.case("ausf.aka.wrong-res"), "passed: ");
    assert!(run.findings()[0]["blocks"].as_array().unwrap().contains(&json!("ausf.sor.list")));
}

#[tokio::test]
async fn one_fault_hides_no_other_and_the_worst_comes_first() {
    let is_failure =
        |m: &crate::saboteur::Message| m.json()["authResult"] == "AUTHENTICATION_FAILURE";
    let edits = vec![
        Answer(START, when(|m| m.status == 415, status(400))),
        Ask("/naanf-akma", header("content-type", "application/json")),
        Ask(EVENT, set("timeStamp", 7)),
        Answer(CONFIRM, when(is_failure, set("kseaf", SOME_KEY))),
        Answer(CONFIRM, when(is_failure, set("supi", "imsi-001019999999999"))),
    ];
    let cases = "sbi.media-type,ausf.aka.wrong-res,ausf.result.failure";
    let run = everywhere(edits).test(&["--case", cases]).await.ended_with(1);
    let expected = [
        "ausf.aka.wrong-res: /kseaf: expected nothing, got a value; \
         /supi: expected nothing, got a value",
        "sbi.media-type: status: expected 415, got 400",
        "sbi.media-type: status: expected 415, got 200",
        r#"message.schema: /timeStamp is not of type "string""#,
    ];
    assert_eq!(findings(&run), expected);
}

#[tokio::test]
async fn what_the_standard_leaves_open_is_not_supported_and_no_fault() {
    let edits = vec![
        Ask(EVENT, when(|m| m.json()["success"] == false, status(201))),
        Ask("ue-upu", faults::unset("upuTransparentInfo")),
        Edit::Profile(edit(|m| {
            m.replace(r#""supportedFeatures":"3""#, r#""supportedFeatures":"1""#)
        })),
        faults::unchecked("/naanf-akma"),
    ];
    let cases = ["ausf.result.failure", "ausf.upu.transparent", "token.nf-set"];
    let chosen = format!("{},ausf.aka.success", cases.join(","));
    let run = everywhere(edits).test(&["--case", &chosen, "--timeout", "15s"]).await.ended_with(0);
    assert_eq!(run.ids("not-supported"), cases);
}
