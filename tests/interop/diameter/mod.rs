//! The NSSAAF against a server on Erlang's `diameter`: directly, over TLS, and through freeDiameter.

mod tap;

use std::fs;
use std::io::Write;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::sync::Arc;

use auth5g::Node;
use auth5g::diameter::Avps;
use auth5g::diameter::dictionary::{avp, command};
use auth5g::generated::common_data::Snssai;
use auth5g::lab::{self, Notification};
use base64::prelude::{BASE64_STANDARD, Engine};
use md5::{Digest, Md5};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::net::TcpListener;
use tokio::time::timeout;

use self::tap::Tap;
use crate::ca::{Ca, Identity};
use crate::common::{Http, PATIENCE, Process, eventually, free_port, node};
use crate::freeradius::PASSWORD;
use crate::program;

const GPSI: &str = "msisdn-15550100001";

struct Erlang {
    process: Process,
    input: UnixStream,
    port: u16,
}

impl Erlang {
    async fn start(tls: &[PathBuf]) -> Self {
        let port = free_port();
        let (input, theirs) = UnixStream::pair().unwrap();
        let mut command = program("escript", "erlang-diameter");
        command.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/interop/diameter/aaa.escript"));
        let mut process = Process::start_reading(
            command.arg(port.to_string()).args(tls),
            OwnedFd::from(theirs).into(),
        );
        process.says("listening").await;
        Self { process, input, port }
    }

    /// Sends a `RAR` or an `ASR`, and returns the Result-Code of its answer.
    async fn demand(&mut self, name: &str) -> String {
        writeln!(self.input, "{name}").unwrap();
        self.process.says(&format!("answer to {name}:")).await
    }
}

async fn start(peer: impl std::fmt::Display, more: &str) -> Node {
    node(&format!(
        "[nssaaf]\ntries = 60\norigin_host = 'nssaaf.example.com'\norigin_realm = 'example.com'\n\
         [[nssaaf.aaa]]\nslices = ['1-0000ab']\nrealms = ['example.org']\ndiameter = '{peer}'\n\
         destination_realm = 'example.org'\n{more}"
    ))
    .await
}

async fn authenticate(node: &Node, gpsi: &str, password: &str) -> Result<(), lab::Error> {
    let mut slice = Snssai::new(1);
    slice.sd = Some("0000ab".into());
    let amf = node.lab().unwrap().amf(node.api_root());
    amf.authenticate_slice(gpsi, slice, ("alice", password), false).await
}

/// A refusal, an admission, a re-authentication and a revocation.
async fn live_through_a_session(node: &Node, server: &mut Erlang) {
    // A peer may still be opening the connection when we have its answer to our capabilities.
    let is_refused = async || {
        matches!(authenticate(node, GPSI, "a guess").await, Err(lab::Error::Rejected)).then_some(())
    };
    eventually("a wrong password was refused", is_refused).await;
    authenticate(node, GPSI, PASSWORD).await.unwrap();
    let session = server.process.says("admitted 15550100001 to 010000AB in").await;
    let told = async || timeout(PATIENCE, node.lab().unwrap().notification()).await.unwrap();

    assert_eq!(server.demand("RAR").await, "2001");
    assert!(matches!(told().await, Notification::SliceReauthentication(body) if body.gpsi == GPSI));
    authenticate(node, GPSI, PASSWORD).await.unwrap();
    assert_eq!(server.demand("ASR").await, "2001");
    assert!(matches!(told().await, Notification::SliceRevocation(body) if body.gpsi == GPSI));
    assert_eq!(server.process.says(&format!("ended {session} with cause")).await, "4");
}

/// The server as a credentials holder: by EAP with an MSK, and by PAP.
async fn authenticate_at_the_holder(node: &Node) {
    let http = Http::default();
    let uri = format!("{}/nnssaaf-aiw/v1/authentications", node.api_root());
    let with = |name: &str, octets: &[u8]| json!({"supi": "nai-@example.org", name: BASE64_STANDARD.encode(octets)});
    let eap_in =
        |body: Value| BASE64_STANDARD.decode(body["eapMessage"].as_str().unwrap()).unwrap();

    let created =
        http.json("POST", &uri, with("eapIdRsp", b"\x02\x00\x00\x11\x01@example.org")).await;
    let request = eap_in(created.json());
    let proof = Md5::digest([&request[1..2], PASSWORD.as_bytes(), &request[6..]].concat());
    let response = [&[2, request[1], 0, 22, 4, 16], &proof[..]].concat();
    let reply =
        http.json("PUT", created.header("location"), with("eapMessage", &response)).await.json();
    assert_eq!(reply["supi"], "nai-alice@example.org");
    assert_eq!(reply["msk"], hex::encode(Vec::from_iter(1..=64_u8)));

    for (password, code) in [(PASSWORD, 3), ("a guess", 4)] {
        let avps = Avps::default()
            .with(avp::USER_NAME, "alice")
            .with(avp::USER_PASSWORD, format!("{password:\0<16}"));
        let answer =
            http.json("POST", &uri, with("ttlsInnerMethodContainer", &avps.encode())).await;
        assert_eq!(eap_in(answer.json())[0], code);
    }
}

#[tokio::test]
async fn erlang_and_tshark_understand_every_message() {
    let mut server = Erlang::start(&[]).await;
    let tap = Tap::towards(server.port).await;
    let node = start(tap.address, "").await;
    live_through_a_session(&node, &mut server).await;
    authenticate_at_the_holder(&node).await;

    tap.cut();
    let is_back = async || (tap.count(command::DEVICE_WATCHDOG) >= 6).then_some(());
    eventually("three watchdog requests were answered", is_back).await;
    let is_admitted = async || authenticate(&node, "extid-ue@example.org", PASSWORD).await.ok();
    eventually("the new connection served", is_admitted).await;
    server.process.says("admitted ue@example.org to 010000AB in").await;
    node.shutdown().await;
    eventually("we took leave", async || (tap.count(command::DISCONNECT_PEER) > 0).then_some(()))
        .await;

    let account = tap.decode().await;
    for code in [257, 258, 265, 268, 274, 275, 280, 282] {
        let is_its =
            |line: &str| line.contains("Command Code:") && line.contains(&code.to_string());
        assert!(account.lines().any(is_its), "no command {code} in:\n{account}");
    }
    assert!(!server.process.output().contains("malformed"));
}

#[tokio::test]
async fn tls_has_certificates_on_both_sides() {
    let ca = Ca::new();
    let Identity { certificate, key, .. } = ca.issue("aaa");
    let mut server = Erlang::start(&[certificate, key, ca.certificate()]).await;
    let peer = format!("127.0.0.1:{}", server.port);
    let tls = |name: &str| {
        let Identity { certificate, key, .. } = ca.issue("nssaaf");
        let ca = ca.certificate();
        format!("certificate = {certificate:?}\nkey = {key:?}\nca = {ca:?}\nserver_name = '{name}'")
    };
    let misled = start(&peer, &tls("another.example.org")).await;
    match authenticate(&misled, GPSI, PASSWORD).await {
        Err(lab::Error::Problem(problem)) => {
            assert_eq!(problem.cause(), Some("TARGET_NF_NOT_REACHABLE"))
        }
        other => panic!("{other:?}"),
    }
    misled.shutdown().await;
    live_through_a_session(&start(&peer, &tls("localhost")).await, &mut server).await;
}

/// freeDiameter 1.2.1 cannot listen on a loopback address, and takes all the others instead. So it
/// listens nowhere and connects to both sides. `ListenOn` is then only what it says of itself.
#[tokio::test]
async fn freediameter_relays_in_both_directions() {
    let mut server = Erlang::start(&[]).await;
    let meeting = Arc::new(TcpListener::bind("127.0.0.1:0").await.unwrap());
    let ca = Ca::new();
    let Identity { certificate, key, .. } =
        ca.issue_with("relay.example.net", rcgen::KeyPair::generate().unwrap(), |params| {
            params.subject_alt_names.clear()
        });
    let settings = format!(
        r#"Identity = "relay.example.net"; Realm = "example.net";
        Port = 0; SecPort = 0; No_SCTP; ListenOn = "198.51.100.1"; TcTimer = 1;
        TLS_Cred = {certificate:?}, {key:?}; TLS_CA = {:?}; TLS_DH_Bits = 512;
        ConnectPeer = "aaa.example.org" {{ ConnectTo = "127.0.0.1"; Port = {}; No_TLS; }};
        ConnectPeer = "nssaaf.example.com" {{ ConnectTo = "127.0.0.1"; Port = {}; No_TLS; }};
        "#,
        ca.certificate(),
        server.port,
        meeting.local_addr().unwrap().port(),
    );
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("settings"), settings).unwrap();
    let tap = Tap::meeting(meeting).await;
    let node = start(tap.address, "").await;
    let _relay = Process::start(
        program("freeDiameterd", "freediameterd").arg("-c").arg(dir.path().join("settings")),
    );

    live_through_a_session(&node, &mut server).await;
    assert!(tap.decode().await.contains("Route-Record"));
}
