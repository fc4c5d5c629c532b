//! What the reports say about the session and about each fault, and what a baseline does.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use tempfile::TempDir;

use crate::command::against;
use crate::common::{self, auth5g, free_port};
use crate::faults::{CONFIRM, START, flip, header, status, when};
use crate::isolation::everywhere;
use crate::saboteur::Edit::{Answer, Ask};
use crate::{Run, conform};

fn outputs(run: &Run) -> [String; 4] {
    [run.said(), run.report("json"), run.report("xml"), run.report("html")]
}

#[tokio::test]
async fn every_format_names_the_target_the_tool_and_the_command_and_can_mask_imsis() {
    let node = common::node("").await;
    let flags = ["--case", "ausf.aka.by-supi,ausf.eap.success", "--label", "Acme AUSF 7"];
    let open = against(node.api_root(), &flags).await.ended_with(0);
    assert!(open.report("json").contains("imsi-001010000000001"));
    // Jenkins's schema has `skipped` only on a `testsuite`.
    let head = r#"<testsuites name="Acme AUSF 7" tests="2" failures="0" errors="0" time="#;
    assert!(open.report("xml").contains(head));

    let masked = against(node.api_root(), &[&flags[..], &["--mask-imsis"]].concat()).await;
    let masked = masked.ended_with(0);
    assert!(masked.report("html").contains("imsi-00101xxxxxxxxxx"));
    let msin = regex::Regex::new(r"(-|00101)000000000[12]").unwrap();
    for text in outputs(&masked) {
        let tool = concat!("auth5g ", env!("CARGO_PKG_VERSION"));
        for part in ["Acme AUSF 7", tool, "--case ausf.aka.by-supi,ausf.eap.success --label"] {
            assert!(text.contains(part), "{part} is not in {text}");
        }
        assert_eq!(msin.find(&text), None);
    }
}

#[tokio::test]
async fn a_baseline_excuses_only_the_faults_that_it_has() {
    let lenient = |api| Ask(api, header("content-type", "application/json"));
    let cases = ["--case", "sbi.media-type,ausf.aka.success"];
    let first = everywhere(vec![lenient(START)]).test(&cases).await.ended_with(1);
    for text in outputs(&first) {
        assert!(text.contains("curl -ig --http2 --cacert") && text.contains("TS 29.500 5.2.7.2"));
    }
    let baseline = first.reports.path().join("report.json");
    let flags = [&cases[..], &["--baseline", baseline.to_str().unwrap()]].concat();

    let same = everywhere(vec![lenient(START)]).test(&flags).await.ended_with(0);
    assert!(same.said().contains("1 fault: 0 new, 1 known"));
    assert!(!same.report("xml").contains("<failure"));
    // The same fault in one more function is new, and so is another fault in the same case.
    everywhere(vec![lenient(START), lenient("/naanf-akma")]).test(&flags).await.ended_with(1);
    let crash = Answer(START, when(|m| m.status == 415, status(500)));
    everywhere(vec![crash]).test(&flags).await.ended_with(1);
}

#[tokio::test]
async fn no_baseline_excuses_a_main_flow_that_is_broken() {
    let broken = || everywhere(vec![Answer(CONFIRM, flip("/kseaf"))]);
    let cases = ["--case", "ausf.aka.success"];
    let first = broken().test(&cases).await.ended_with(1);
    let baseline = first.reports.path().join("report.json");
    let flags = [&cases[..], &["--baseline", baseline.to_str().unwrap()]].concat();
    let second = broken().test(&flags).await.ended_with(3);
    assert!(second.said().contains("the AUSF was not seen to work: /kseaf"));

    let html = first.reports.path().join("report.html");
    let said = conform(&["--baseline", html.to_str().unwrap()]).await.ended_with(2).said();
    assert!(said.contains("is not a JSON report"));
}

#[cfg(unix)]
#[test]
fn ctrl_c_leaves_a_report_of_what_was_done() {
    let dir = TempDir::new().unwrap();
    let path = dir.path().join("report.json");
    std::fs::write(&path, "earlier").unwrap();
    let listen = format!("127.0.0.1:{}", free_port());
    let cases = "ausf.aka.challenge,ausf.sor.wrap,aanf.key.register";
    let mut command = auth5g(&["conform", "--slow", "--case", cases, "--listen", &listen]);
    command.args(["--timeout", "60s", "--wait", "60s", "--report"]).arg(&path);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();

    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    let passed = lines.find(|line| line.starts_with("passed"));
    let meanwhile = std::fs::read_to_string(&path).unwrap();
    std::process::Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(3));
    assert!(passed.is_some());
    assert_eq!(meanwhile, "earlier");

    let report: serde_json::Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
    assert_eq!(report["lost"], "the session was interrupted");
    assert_eq!(report["summary"]["passed"], 1);
    assert_eq!(report["summary"]["not-run"], 2);
}
