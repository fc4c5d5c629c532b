//! The product as it is built from an official release. `make test-upgrade` runs these.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use auth5g::Node;
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::{Outcome, rewrite_files, root};

fn specs() -> PathBuf {
    root().join(std::env::var_os("AUTH5G_SPECS").expect("AUTH5G_SPECS"))
}

/// Whether a file of the release holds `text`.
fn mentions(file: &str, text: &str) -> bool {
    fs::read_to_string(specs().join(file)).is_ok_and(|file| file.contains(text))
}

/// Runs the suite, and asserts that it has not passed for want of cases that apply.
fn conform(specs: &Path) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_auth5g"));
    let outcome = Outcome::of(command.args(["conform", "--specs"]).arg(specs));
    assert_eq!(outcome.status, Some(0), "{}{}", outcome.stdout, outcome.stderr);
    let passed = outcome.stdout.lines().find_map(|line| line.split_once(" passed, "));
    assert!(passed.unwrap().0.parse::<u32>().unwrap() >= 75, "{}", outcome.stdout);
}

#[test]
#[ignore = "needs a build with AUTH5G_SPECS"]
fn it_conforms_to_the_files_that_it_was_built_from() {
    conform(&specs());
}

/// Forbids every member that an object does not list. The branches of an `allOf` stay open.
fn close(node: &mut Value) {
    match node {
        Value::Array(items) => items.iter_mut().for_each(close),
        Value::Object(members) => {
            members.iter_mut().filter(|(key, _)| *key != "allOf").for_each(|(_, it)| close(it));
            if members.contains_key("type") && members.contains_key("properties") {
                members.entry("additionalProperties").or_insert(json!(false));
            }
        }
        _ => {}
    }
}

/// Later releases extend named objects with `allOf`, so theirs cannot be closed in this way.
#[test]
#[ignore = "needs a build from Release 15"]
fn release_15_gets_no_member_that_it_lacks() {
    let closed = TempDir::new().unwrap();
    rewrite_files(&specs(), closed.path(), |_, document| {
        // The HAL form of this reply names only two of the members that its plain form has.
        let session = "/paths/~1ue-authentications~1{authCtxId}~1eap-session/post";
        if let Some(forms) = document.pointer_mut(&format!("{session}/responses/200/content")) {
            forms["application/3gppHal+json"] = forms["application/json"].clone();
        }
        close(document);
    });
    conform(closed.path());
}

/// Sends a request to a node of its own, and returns the whole response.
async fn ask(method_and_path: &str, body: &Value) -> String {
    let config = "server.listen = '127.0.0.1:0'\nstore.url = 'memory:'".parse().unwrap();
    let node = Node::start(config).await.unwrap();
    let address = node.api_root().as_str().trim_start_matches("http://");
    let body = if body.is_null() { String::new() } else { body.to_string() };
    let request = format!(
        "{method_and_path} HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n\
         Content-Type: application/json\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    );

    let mut stream = TcpStream::connect(address).await.unwrap();
    let mut response = String::new();
    stream.write_all(request.as_bytes()).await.unwrap();
    stream.read_to_string(&mut response).await.unwrap();
    response
}

/// The releases before 17 have no ProSe, and those before 19 no PAnF to keep its keys.
#[tokio::test]
#[ignore = "needs a build with AUTH5G_SPECS"]
async fn an_operation_that_is_not_offered_answers_501() {
    let has_prose = mentions("TS29509_Nausf_UEAuthentication.yaml", "/prose-authentications");
    let request = "DELETE /nausf-auth/v1/prose-authentications/1/prose-auth";
    let response = ask(request, &Value::Null).await;
    let has_panf = mentions("TS29553_Npanf_ProseKey.yaml", "/prose-keys");
    let status = if has_prose && !has_panf { "HTTP/1.1 501 " } else { "HTTP/1.1 404 " };
    assert_eq!(response.contains("CONTEXT_NOT_FOUND"), has_panf, "{response}");
    assert!(response.starts_with(status), "{response}");
    assert!(response.contains("application/problem+json"), "{response}");
}

#[tokio::test]
#[ignore = "needs a build with AUTH5G_SPECS"]
async fn an_operation_is_routed_only_if_the_release_has_it() {
    for (file, base_path, path) in [
        ("TS29509_Nausf_UEAuthentication.yaml", "/nausf-auth/v1", "/rg-authentications"),
        ("TS29526_Nnssaaf_NSSAA.yaml", "/nnssaaf-nssaa/v1", "/slice-authentications"),
        ("TS29535_Naanf_AKMA.yaml", "/naanf-akma/v1", "/register-anchorkey"),
    ] {
        let response = ask(&format!("POST {base_path}{path}"), &json!({})).await;
        assert_eq!(response.contains("MANDATORY_IE_MISSING"), mentions(file, path), "{response}");
    }
}

#[tokio::test]
#[ignore = "needs a build with AUTH5G_SPECS"]
async fn wlan_offload_is_refused_unless_the_release_has_it() {
    let body = json!({ "supiOrSuci": "imsi-001010000000001", "servingNetworkName": "5G:NSWO" });
    let response = ask("POST /nausf-auth/v1/ue-authentications", &body).await;
    let has_offload = mentions("TS29503_Nudm_UEAU.yaml", "nswoInd");
    assert_eq!(response.contains("has no WLAN offload"), !has_offload, "{response}");
}
