//! The exit status is 0 only if the target was seen to work, and otherwise the user is told what
//! to change.

use crate::command::against;
use crate::common::{self, free_port};
use crate::conform;

/// K, OP and OPc of TS 35.208 test set 1.
const K: &str = "465b5ce8b199b49faa5f0a2ee238a6bc";
const OP: &str = "cdc202d5123e20f62b6d676ac72cb318";
const OPC: &str = "cd63cb71954a9f4e48a5994e37a02baf";

/// This case passes on any AUSF that answers at all.
const CASES: [&str; 4] = ["--nf", "ausf", "--case", "sbi.not-json"];

#[tokio::test]
async fn a_target_whose_udm_is_dead_is_not_green() {
    let node = common::node(&format!("peers.udm = 'http://127.0.0.1:{}'", free_port())).await;
    let run = against(node.api_root(), &CASES).await.ended_with(3);
    assert_eq!(run.case("sbi.not-json"), "passed: ");
    assert!(run.said().contains("check that its UDM is up"), "{}", run.said());
    assert!(run.report("xml").contains(r#"<failure type="incomplete""#));
    assert!(run.report("html").contains("Incomplete: the AUSF was not seen to work"));
}

#[tokio::test]
async fn each_mistake_about_the_subscriber_gets_its_own_advice() {
    let dir = tempfile::tempdir().unwrap();
    let file = |name: &str, msin: &str, opc: &str| {
        let path = dir.path().join(name);
        std::fs::write(&path, format!("imsi,k,opc\n99970{msin},{K},{opc}\n")).unwrap();
        path.to_str().unwrap().to_owned()
    };
    let right = file("right.csv", "0000000042", OPC);
    let toml = "network.plmn = '999-70'\nausf.serving_networks = ['999-70']";
    let node = common::node(&format!("{toml}\nlab.subscribers = '{right}'")).await;

    let mistakes = [
        (file("op.csv", "0000000042", OP), "999-70", "OP given for OPc"),
        (file("key.csv", "0000000042", K), "999-70", "Wrong K or OPc"),
        (file("imsi.csv", "0000000043", OPC), "999-70", "check the IMSI in the file"),
        (right, "001-01", "name its own with --plmn"),
    ];
    for (file, plmn, advice) in mistakes {
        let flags = [&CASES[..], &["--subscribers", &file, "--plmn", plmn]].concat();
        let said = against(node.api_root(), &flags).await.ended_with(3).said();
        assert!(said.contains(advice) && !said.contains("give --subscribers"), "{said}");
    }
    let run = against(node.api_root(), &[&CASES[..], &["--plmn", "999-70"]].concat()).await;
    assert!(run.ended_with(3).said().contains("give --subscribers"));
}

#[tokio::test]
async fn tokens_can_be_signed_with_rs512() {
    let flags = ["--token-algorithm", "RS512", "--case", "token.signature,aanf.key.register"];
    let run = conform(&flags).await.ended_with(0);
    assert_eq!(run.ids("passed"), ["aanf.key.register", "token.signature"]);
}
