//! TLS as server and client, against rustls, OpenSSL and curl (TS 33.117 4.2.2.2.2, TS 33.210 6.2).

use std::process::Command;

use auth5g::Node;
use auth5g::lab::{Lab, Options};
use rcgen::date_time_ymd;

use crate::support::*;

async fn serving(ca: &Ca, more: &str) -> Node {
    node(&format!("{}{more}", ca.section(&ca.server()))).await
}

/// Whether this client gets a challenge.
async fn admits(node: &Node, http: Http) -> bool {
    let uri = format!("{}{START}", node.api_root());
    let answer = http.try_send("POST", &uri, &[JSON], request().to_string()).await;
    answer.inspect(|answer| assert_eq!(answer.status, 201, "{answer:?}")).is_ok()
}

#[tokio::test]
async fn openssl_finds_the_3gpp_profile() {
    let ca = Ca::new();
    let node = serving(&ca, "").await;
    let handshake = async |options: &str| {
        let mut command = Command::new("openssl");
        command.args(["s_client", "-verify_return_error", "-alpn", "h2,http/1.1", "-CAfile"]);
        command.arg(ca.file()).args(["-connect", authority(node.api_root())]);
        finish(command.args(options.split(' '))).await
    };
    for (options, expected) in [
        ("-tls1_2 -cipher ECDHE-ECDSA-AES128-GCM-SHA256 -groups P-256", "New, TLSv1.2"),
        ("-tls1_2 -cipher ECDHE-ECDSA-AES256-GCM-SHA384", "Extended master secret: yes"),
        ("-tls1_3 -ciphersuites TLS_AES_128_GCM_SHA256 -groups P-256", "New, TLSv1.3"),
        ("-tls1_3 -ciphersuites TLS_AES_256_GCM_SHA384 -groups P-384", "Compression: NONE"),
    ] {
        let (code, output) = handshake(options).await;
        assert!(code == 0 && output.contains(expected), "{options}: {output}");
        assert!(output.contains("ALPN protocol: h2"), "{output}");
    }
    for options in [
        "-tls1 -cipher ALL:@SECLEVEL=0",
        "-tls1_1 -cipher ALL:@SECLEVEL=0",
        "-tls1_2 -cipher ALL:!AESGCM:!CHACHA20:@SECLEVEL=0",
        "-tls1_2 -cipher eNULL:aNULL:kRSA:@SECLEVEL=0",
        "-tls1_2 -sigalgs ECDSA+SHA1 -cipher ALL:@SECLEVEL=0",
    ] {
        let (code, output) = handshake(options).await;
        assert!(code != 0 && output.contains("SSL alert number"), "{options}: {output}");
    }
}

#[tokio::test]
async fn curl_is_served_with_a_certificate_and_refused_without() {
    let ca = Ca::new();
    let node = serving(&ca, "mutual = true").await;
    let amf = ca.function(AMF, None);
    let curl = |options: &str| {
        let mut command = Command::new("curl");
        command.args(["-qsS", "--noproxy", "*", "-w", "\n%{http_code} by HTTP/%{http_version}"]);
        command.args(["-H", "content-type: application/json", "-d", &request().to_string()]);
        command.arg("--cacert").arg(ca.file()).args(options.split(' '));
        command.arg(format!("{}{START}", node.api_root()));
        command
    };
    for (options, version) in [("--tlsv1.3", "2"), ("--tls-max 1.2", "2"), ("--http1.1", "1.1")] {
        let mut command = curl(options);
        let (_, output) =
            finish(command.arg("--cert").arg(&amf.certificate).arg("--key").arg(&amf.key)).await;
        assert!(output.ends_with(&format!("201 by HTTP/{version}")), "{output}");
        assert!(output.contains(r#""href":"https://127.0.0.1:"#), "{output}");

        let (code, output) = finish(&mut curl(options)).await;
        assert!(code != 0 && output.contains("000 by"), "{output}");
    }
}

#[tokio::test]
async fn only_a_current_client_certificate_of_our_ca_is_accepted() {
    let ca = Ca::new();
    let node = serving(&ca, "mutual = true").await;
    assert!(admits(&node, ca.client(Some(&ca.function(AMF, None)))).await);
    let expired =
        ca.issue("amf.example.org", |params| params.not_after = date_time_ymd(2020, 1, 1));
    let for_servers = ca.issue("amf.example.org", |params| {
        params.extended_key_usages = vec![rcgen::ExtendedKeyUsagePurpose::ServerAuth]
    });
    for holder in [None, Some(&expired), Some(&for_servers), Some(&Ca::new().function(AMF, None))] {
        assert!(!admits(&node, ca.client(holder)).await);
    }
    let cleartext = format!("http://{}{START}", authority(node.api_root()));
    assert!(Http::default().try_send("POST", &cleartext, &[], "").await.is_err());
}

#[tokio::test]
async fn a_revocation_takes_effect_without_a_restart() {
    let ca = Ca::new();
    let amf = ca.function(AMF, None);
    let other = ca.function(OTHER, None);
    let node = serving(&ca, &format!("mutual = true\ncrls = [{:?}]", ca.revoke(&[]))).await;
    assert!(admits(&node, ca.client(Some(&amf))).await);
    ca.revoke(&[&amf]);
    let refused = async || (!admits(&node, ca.client(Some(&amf))).await).then_some(());
    eventually("the certificate was refused", refused).await;
    assert!(admits(&node, ca.client(Some(&other))).await);
}

#[tokio::test]
async fn a_new_certificate_is_served_once_its_key_is_there_too() {
    let old_ca = Ca::new();
    let new_ca = Ca::new();
    let old = old_ca.server();
    let new = new_ca.server();
    let file = old_ca.write("auth5g.toml", old_ca.section(&old));
    let (process, root) = serve(&["--config", file.to_str().unwrap()], &[]).await;
    let uri = format!("{root}{START}");
    let is_served = async |http: &Http| http.try_send("GET", &uri, &[], "").await.is_ok();
    let established = old_ca.client(None);
    assert!(is_served(&established).await);

    std::fs::copy(&new.certificate, &old.certificate).unwrap();
    eventually("half a pair was noticed", async || {
        assert!(is_served(&old_ca.client(None)).await);
        process.output().contains("the old files stay in force").then_some(())
    })
    .await;
    std::fs::copy(&new.key, &old.key).unwrap();
    eventually("the new pair was served", async || {
        is_served(&new_ca.client(None)).await.then_some(())
    })
    .await;
    assert!(!is_served(&old_ca.client(None)).await);
    assert!(is_served(&established).await);
}

#[tokio::test]
async fn as_a_client_we_trust_only_our_ca() {
    let mut options = Options::default();
    options.tls = true;
    let lab = Lab::start(options).await.unwrap();
    let stranger = Ca::new();
    let trusting = async |ca| ausf(&format!("nrf = '{}'\n[tls]\nca = {ca:?}", lab.root())).await;
    authenticates(trusting(lab.dir().join("ca.pem")).await.api_root(), &lab).await;
    let wary = trusting(stranger.file()).await;
    start(wary.api_root()).await.is_problem(504, Some("NETWORK_FAILURE"));

    std::fs::copy(lab.dir().join("ca.pem"), stranger.file()).unwrap();
    let works = async || (start(wary.api_root()).await.status == 201).then_some(());
    eventually("the new CA was trusted", works).await;
}

#[tokio::test]
async fn as_a_client_we_show_our_certificate_and_check_the_peers_name() {
    let ca = Ca::new();
    let ours = ca.server();
    // The NEF relays the AAnF's 403, so that status shows that the AAnF was reached.
    for (peer, status) in [(ca.server(), 403), (ca.issue("aanf.example.org", |_| {}), 504)] {
        let aanf = node(&format!("server.nf = ['aanf']\n{}mutual = true", ca.section(&peer))).await;
        let peers = format!("peers = {{ aanf = '{}', timeout = '60s' }}", aanf.api_root());
        let nef = node(&format!("server.nf = ['nef']\n{peers}\n{}", ca.section(&ours))).await;
        let request = serde_json::json!({ "aKId": "a@b", "afId": "app.example.org.0100000002" });
        let uri = format!("{}/3gpp-akma/v1/retrieve", nef.api_root());
        assert_eq!(ca.client(None).json("POST", &uri, request).await.status, status);
    }
}

#[tokio::test]
async fn as_a_client_we_speak_both_versions_with_openssl() {
    let ca = Ca::new();
    let ours = ca.server();
    let theirs = ca.server();
    for (option, version) in [("-tls1_2", "TLSv1.2"), ("-tls1_3", "TLSv1.3")] {
        let address = format!("127.0.0.1:{}", free_port());
        let mut command = Command::new("openssl");
        command.args(["s_server", "-rev", option, "-alpn", "h2", "-accept", &address]);
        command.args(["-Verify", "1", "-verify_return_error", "-CAfile"]).arg(ca.file());
        command.arg("-cert").arg(&theirs.certificate).arg("-key").arg(&theirs.key);
        let mut openssl = Process::start(&mut command);
        openssl.says("ACCEPT").await;

        // The attempts to register are what it gets to see.
        let _node = ausf(&format!("nrf = 'https://{address}'\n{}", ca.section(&ours))).await;
        assert_eq!(openssl.says("Protocol version:").await, version);
        assert_eq!(openssl.says("Verification:").await, "OK");
    }
}

#[tokio::test]
async fn as_a_client_we_ask_for_http_2_by_alpn() {
    let ca = Ca::new();
    let socket = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = socket.local_addr().unwrap();
    let _node = ausf(&format!("nrf = 'https://{address}'\n[tls]\nca = {:?}", ca.file())).await;
    let (stream, _) = socket.accept().await.unwrap();
    let hello = tokio_rustls::LazyConfigAcceptor::new(Default::default(), stream).await.unwrap();
    assert_eq!(Vec::from_iter(hello.client_hello().alpn().unwrap()), [&b"h2"[..], b"http/1.1"]);
}

#[tokio::test]
async fn a_redirect_never_leads_out_of_tls() {
    let ca = Ca::new();
    let cleartext = Peer::always(Act::status(500)).await;
    let drain = format!("server = {{ drain = '1h', drain_to = '{}' }}", cleartext.root);
    let draining = node(&format!("{drain}\n{}", ca.section(&ca.server()))).await;
    let mut files = auth5g::sbi::TlsFiles::default();
    files.ca = Some(ca.file());
    let tls = auth5g::sbi::Tls::load(files).unwrap();
    let client = auth5g::sbi::Client::with_tls(draining.api_root().clone(), "AMF", Some(tls));
    let amf = auth5g::lab::Amf::new(client);
    let mut ue = draining.lab().unwrap().ue(SUPI).unwrap();
    amf.authenticate(&mut ue).await.unwrap();

    tokio::spawn(draining.shutdown());
    let refusal = amf.authenticate(&mut ue).await.unwrap_err().to_string();
    assert!(refusal.contains("where we may not go"), "{refusal}");
    assert!(cleartext.seen("").is_empty());
}

#[tokio::test]
async fn a_handshake_that_stalls_is_ended() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};

    let ca = Ca::new();
    let node = serving(&ca, "[limits]\nread_timeout = '300ms'").await;
    let mut stream = tokio::net::TcpStream::connect(authority(node.api_root())).await.unwrap();
    // This is the header of a handshake record, whose content never comes.
    stream.write_all(&[22, 3, 1, 0, 200]).await.unwrap();
    let closed = tokio::time::timeout(PATIENCE, stream.read_to_end(&mut Vec::new())).await;
    assert!(closed.is_ok(), "the connection was left open");
}
