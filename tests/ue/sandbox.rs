//! The walk-throughs of the manual, with the programs in `examples/sandbox`, and the other roles.

use std::path::Path;
use std::process::Command;

use auth5g::Node;
use auth5g::generated::common_data::Snssai;
use auth5g::lab::Demand;

use crate::common::{Process, eventually, node};
use crate::{Ended, run, ue, ue_command};

#[allow(dead_code, reason = "its `main` is not used")]
#[path = "../../examples/akma_af.rs"]
mod akma_af;

/// Starts an example on a free port, and returns its URL too.
async fn python(name: &str, arguments: &[&str]) -> (Process, String) {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/sandbox").join(name);
    let mut command = Command::new("python3");
    command.arg(script).args(["--port", "0"]).args(arguments).env("no_proxy", "*");
    let mut process = Process::start(&mut command);
    let url = process.says(" is at ").await;
    (process, url)
}

/// The blocks of commands in a page's walk-through, less the first, which starts the servers. They
/// are pointed at the servers of the test.
fn walk_through(page: &str, node: &Node, example: (&str, &str)) -> Vec<Command> {
    let section = page.split_once("\n## Walk-through").unwrap().1.split("\n## ").next().unwrap();
    let blocks = section.split("```sh\n").skip(2).map(|rest| rest.split_once("```").unwrap().0);
    let program = format!("{:?} ue --target {}", env!("CARGO_BIN_EXE_auth5g"), node.api_root());
    let scripts = blocks.map(|block| {
        let block = block.replace("http://127.0.0.1:7777", node.api_root().as_str());
        block.replace(example.0, example.1).replace("auth5g ue", &program)
    });
    scripts.map(|script| shell(&script)).collect()
}

fn shell(script: &str) -> Command {
    let mut command = Command::new("bash");
    command.args(["-ec", script]).env("no_proxy", "*");
    command
}

/// An authentication does not wait long for the AAnF, so on a busy machine a key can come late.
async fn until(words: &str, command: &mut Command) -> Ended {
    eventually(words, async || Some(run(command).await).filter(|it| it.output.contains(words)))
        .await
}

#[tokio::test]
async fn the_akma_walk_through_works() {
    let node = node("").await;
    let (_af, url) = python("af.py", &["--nef", node.api_root().as_str()]).await;
    let page = include_str!("../../docs/akma.md");
    let [by_ue, by_curl] = &mut walk_through(page, &node, ("http://127.0.0.1:9001", &url))[..]
    else {
        panic!("the walk-through has other steps");
    };
    until("Welcome", by_ue).await.is(0, "The AF admitted the UE with 200");
    let ended = until("Welcome", by_curl).await;
    let k_af = &ended.output.split_once("K_AF: ").unwrap().1[..64];
    ended.is(0, &format!("\"kaf\":\"{k_af}\""));

    let without_akma = ["akma", "--get", &url, "--supi", "imsi-001010000000001"];
    ue(&node, &without_akma).await.is(1, "answered the login with 403");
    ue(&node, &["akma", "--get", &url, "--af", "other.example.org"]).await.is(1, "check --af");
}

#[tokio::test]
async fn the_handset_logs_in_over_tls() {
    let node = node("").await;
    let lab = node.lab().unwrap();
    let tls = {
        use rustls::pki_types::pem::PemObject;
        let chain = vec![PemObject::from_pem_file(lab.dir().join("nf.pem")).unwrap()];
        let key = PemObject::from_pem_file(lab.dir().join("nf.key")).unwrap();
        let provider = rustls::crypto::aws_lc_rs::default_provider();
        let builder = rustls::ServerConfig::builder_with_provider(provider.into());
        let builder = builder.with_safe_default_protocol_versions().unwrap();
        std::sync::Arc::new(builder.with_no_client_auth().with_single_cert(chain, key).unwrap())
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("https://{}/a?b", listener.local_addr().unwrap());
    tokio::spawn(akma_af::serve_tls(node.outside_root().clone(), listener, tls.into()));

    let arguments = ["akma", "--get", &url, "--dir", lab.dir().to_str().unwrap()];
    until("Welcome", &mut ue_command(&node, &arguments)).await.is(0, "app.example.org.01000113");
}

#[tokio::test]
async fn the_uas_walk_through_works() {
    let (mut uss, url) = python("uss.py", &[]).await;
    let example = ("http://127.0.0.1:9000", url.as_str());
    let config = include_str!("../../examples/sandbox/auth5g.toml");
    let node = node(&config.replace(example.0, example.1)).await;
    let page = include_str!("../../docs/uas-nf.md");
    let [as_uas_nf, as_drone, as_operator] = &mut walk_through(page, &node, example)[..] else {
        panic!("the walk-through has other steps");
    };
    run(as_uas_nf).await.is(0, "AUTH_SUCCESS");

    let mut drone = Process::start(as_drone);
    drone.says("Waiting for notifications").await;
    let revoke = uss.says("To revoke it: ").await;
    run(as_operator).await.is(0, "204");
    eventually("the drone is authenticated again", async || {
        (drone.output().matches("was authenticated as the UAV demo-1").count() == 2).then_some(())
    })
    .await;
    run(&mut shell(&format!("{revoke} --fail"))).await.is(0, "");
    assert!(drone.ends().await.success());
    assert!(drone.output().contains("The USS has revoked the UAV"));

    ue(&node, &["uav", "--id", "demo-1", "--payload", "guess"]).await.is(1, "The UAV was refused");
}

#[tokio::test]
async fn a_drone_answers_the_lab_s_uss_through_its_amf_or_smf() {
    let node = node("").await;
    ue(&node, &["uav"]).await.is(0, "UAV lab-1, through its AMF");
    let session = ["uav", "--dnn", "uas", "--ip", "192.0.2.7", "--c2", "--gpsi", "+15550107777"];
    ue(&node, &session).await.is(0, "through its SMF");
    let asked = node.lab().unwrap().uss().authorised("msisdn-15550107777").unwrap();
    assert_eq!(asked.ip_addr.unwrap().ipv4_addr.unwrap(), "192.0.2.7");
}

#[tokio::test]
async fn a_ue_with_a_slice_obeys_the_aaa_server() {
    let node = node("").await;
    ue(&node, &["slice", "2", "--password", "guess"]).await.is(1, "check --user and --password");
    ue(&node, &["slice", "9"]).await.is(1, "[[nssaaf.aaa]]");

    let mut ue = Process::start(&mut ue_command(&node, &["slice", "1", "--follow"]));
    ue.says("Waiting for notifications").await;
    let demand = async |demand| {
        let aaa = node.lab().unwrap().aaa()[0];
        let nssaaf = node.radius_address().unwrap();
        aaa.demand(nssaaf, demand, "msisdn-15550100001", &Snssai::new(1)).await.unwrap()
    };
    assert_ne!(demand(Demand::Reauthentication).await, Some(false));
    eventually("the UE is authenticated again", async || {
        (ue.output().matches("was authenticated for the slice 1").count() == 2).then_some(())
    })
    .await;
    assert_ne!(demand(Demand::Revocation).await, Some(false));
    assert!(ue.ends().await.success());
    assert!(ue.output().contains("has revoked the slice"));
}
