//! TS 33.535 Annex B: `curl` logs in to the example AF, and `openssl` speaks the PSK profiles.

use std::process::Stdio;
use std::sync::Arc;

use auth5g::af::psk::{self, Profile};
use auth5g::af::{Digest, Keys};
use auth5g::generated::nnef_akma;
use auth5g::keys::{AfId, Key};
use auth5g::lab::{AF_FQDN, Ue};
use auth5g::{Node, sbi};
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::net::TcpListener;

use crate::common::{amf, eventually, node};
use crate::{program, run};

#[allow(dead_code, reason = "its `main` never ends")]
#[path = "../../examples/akma_af.rs"]
mod example;

async fn registered(node: &Node) -> Ue {
    let mut ue = node.lab().unwrap().ue("imsi-001010000000004").unwrap();
    amf(node.api_root()).authenticate(&mut ue).await.unwrap();
    let keys = keys(node);
    let a_kid = ue.a_kid("001-01").unwrap();
    eventually("the AAnF had the key", async || keys.get(&a_kid, [0; 5]).await.unwrap()).await;
    ue
}

fn keys(node: &Node) -> Keys {
    let nef = nnef_akma::Client(sbi::Client::new(node.outside_root().clone(), "AF"));
    Keys::from_nef(Arc::new(nef), AF_FQDN)
}

fn k_af(ue: &Ue, protocol: [u8; 5]) -> Key<32> {
    ue.k_af(&AfId { fqdn: AF_FQDN.into(), protocol }).unwrap()
}

#[tokio::test]
async fn curl_logs_in_with_digest() {
    let node = node("").await;
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/account?page=1", listener.local_addr().unwrap());
    tokio::spawn(example::serve(node.outside_root().clone(), listener));
    let ue = registered(&node).await;
    let curl = async |a_kid: &str, key: &Key<32>| {
        let user = format!("{a_kid}:{}", Digest::password(key).expose());
        let mut command = program("curl", "curl");
        command.args(["-q", "-si", "--noproxy", "*", "--digest", "-u", &user, &url]);
        let (_, output) = run(&mut command).await;
        output.rsplit_once("HTTP/1.1 ").unwrap().1.to_owned()
    };

    let a_kid = ue.a_kid("001-01").unwrap();
    let key = k_af(&ue, Digest::PROTOCOL);
    let welcome = curl(&a_kid, &key).await;
    assert!(welcome.starts_with("200") && welcome.contains("Welcome, subscriber"), "{welcome}");

    let refusal = curl(&a_kid, &k_af(&ue, Profile::Tls13.protocol())).await;
    assert!(refusal.starts_with("401"), "{refusal}");
    assert!(refusal.contains("3GPP-bootstrapping-akma@app.example.org"), "{refusal}");

    // B.1.2.2 step 6: without a key there is no new challenge.
    let refusal = curl(&a_kid.replace("atid", "atid0"), &key).await;
    assert!(refusal.starts_with("403") && !refusal.contains("realm"), "{refusal}");
}

#[tokio::test]
async fn inside_tls_the_key_for_digest_is_that_of_the_cipher_suite() {
    let node = node("").await;
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("https://{}/", listener.local_addr().unwrap());
    let tls = example::self_signed().unwrap();
    tokio::spawn(example::serve_tls(node.outside_root().clone(), listener, tls));
    let ue = registered(&node).await;

    // The Ua* identifiers are written out, as a UE has them from TS 33.220 H.3.
    for (options, protocol, status) in [
        ("--tls13-ciphers TLS_AES_128_GCM_SHA256", [1, 0, 1, 0x13, 0x01], "200"),
        ("--tls13-ciphers TLS_AES_256_GCM_SHA384", [1, 0, 1, 0x13, 0x02], "200"),
        ("--tls-max 1.2 --ciphers ECDHE-ECDSA-AES128-GCM-SHA256", [1, 0, 1, 0xc0, 0x2b], "200"),
        ("--tls13-ciphers TLS_AES_256_GCM_SHA384", [1, 0, 1, 0x13, 0x01], "401"),
        ("--tls13-ciphers TLS_AES_128_GCM_SHA256", [1, 0, 0, 0, 2], "401"),
    ] {
        let password = Digest::password(&k_af(&ue, protocol));
        let user = format!("{}:{}", ue.a_kid("001-01").unwrap(), password.expose());
        let mut command = program("curl", "curl");
        command.args(["-q", "-sik", "--noproxy", "*", "--digest", "-u", &user, &url]);
        let (_, output) = run(command.args(options.split(' '))).await;
        let (_, last) = output.rsplit_once("HTTP/1.1 ").unwrap();
        assert!(last.starts_with(status), "{options} {protocol:?}: {output}");
    }
}

/// A handshake between a server with the AF's key and a client with the UE's.
async fn handshake(options: &[&str], identity: &str, keys: [&Key<32>; 2]) -> (bool, String) {
    let [of_af, of_ue] = keys.map(|key| hex::encode(key.expose()));
    let mut server = tokio::process::Command::from(program("openssl", "openssl"));
    server.args(["s_server", "-accept", "127.0.0.1:0", "-nocert", "-www", "-psk", &of_af]);
    server.args(["-psk_hint", psk::HINT, "-psk_identity", identity]).args(options);
    server.stdout(Stdio::piped()).stderr(Stdio::null()).kill_on_drop(true);
    let mut server = server.spawn().unwrap();
    let mut lines = BufReader::new(server.stdout.take().unwrap()).lines();
    let address = loop {
        let line = lines.next_line().await.unwrap().expect("s_server did not start");
        if let Some(address) = line.strip_prefix("ACCEPT ") {
            break address.to_owned();
        }
    };
    let mut client = program("openssl", "openssl");
    client.args(["s_client", "-connect", &address, "-psk", &of_ue, "-psk_identity", identity]);
    run(client.args(options)).await
}

#[tokio::test]
async fn openssl_completes_both_psk_profiles() {
    let node = node("").await;
    let ue = registered(&node).await;
    let keys = keys(&node);
    let identity = psk::identity(&ue.a_kid("001-01").unwrap());

    // The Ua* identifiers are written out, as a UE has them from TS 33.220 H.3.
    let tls_1_2 = ["-tls1_2", "-cipher", "PSK-AES128-GCM-SHA256"];
    let cases: [(_, _, &[&str], _); 2] = [
        (Profile::Tls12(0x00a8), [1, 0, 1, 0, 0xa8], &tls_1_2, "PSK identity hint: 3GPP-AKMA"),
        (Profile::Tls13, [1, 0, 0, 0, 7], &["-tls1_3"], "Reused, TLSv1.3"),
    ];
    for (profile, protocol, options, sign) in cases {
        let of_af = keys.pre_shared(identity.as_bytes(), profile).await.unwrap().unwrap().k_af;
        let (connected, log) = handshake(options, &identity, [&of_af, &k_af(&ue, protocol)]).await;
        assert!(connected && log.contains(sign), "{log}");

        let for_digest = k_af(&ue, Digest::PROTOCOL);
        let (connected, log) = handshake(options, &identity, [&of_af, &for_digest]).await;
        assert!(!connected && log.contains("alert"), "{log}");
    }
}
