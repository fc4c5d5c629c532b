//! The client credentials assertions that we send (TS 33.501 13.3.8). OpenSSL makes the keys, and
//! checks the chain and the signature.

use std::fs;
use std::path::Path;
use std::process::Command;

use auth5g::Node;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::*;

const HEADER: &str = "3gpp-sbi-client-credentials";

/// Returns whether it succeeded. The arguments are separated by spaces.
fn openssl(dir: &Path, arguments: &str) -> bool {
    let output = Command::new("openssl").current_dir(dir).args(arguments.split(' ')).output();
    output.expect("openssl is missing").status.success()
}

/// The header, the claims and the signature of a JWS.
fn parts(jws: &str) -> (Value, Value, Vec<u8>) {
    let parts = Vec::from_iter(jws.split('.').map(|it| BASE64_URL_SAFE_NO_PAD.decode(it).unwrap()));
    let json = |part: &[u8]| serde_json::from_slice(part).unwrap();
    (json(&parts[0]), json(&parts[1]), parts[2].clone())
}

/// Whether OpenSSL finds that a JWS is signed by the certificate in it, and that by `ca.pem`.
fn verifies(dir: &Path, jws: &str) -> bool {
    let (header, _, signature) = parts(jws);
    let leaf = BASE64_STANDARD.decode(header["x5c"][0].as_str().unwrap()).unwrap();
    fs::write(dir.join("x5c.der"), leaf).unwrap();
    fs::write(dir.join("signed"), jws.rsplit_once('.').unwrap().0).unwrap();
    fs::write(dir.join("signature"), &signature).unwrap();
    let algorithm = header["alg"].as_str().unwrap();
    if algorithm.starts_with("ES") {
        let (r, s) = signature.split_at(signature.len() / 2);
        let [r, s] = [r, s].map(hex::encode);
        let numbers = format!("asn1=SEQUENCE:both\n[both]\nr=INTEGER:0x{r}\ns=INTEGER:0x{s}\n");
        fs::write(dir.join("numbers"), numbers).unwrap();
        assert!(openssl(dir, "asn1parse -genconf numbers -out signature"));
    }
    let digest = match algorithm {
        "EdDSA" => String::new(),
        _ => format!(" -digest sha{}", &algorithm[2..]),
    };
    let verify = "pkeyutl -verify -certin -inkey x5c.pem -rawin -in signed -sigfile signature";
    openssl(dir, "x509 -inform der -in x5c.der -out x5c.pem")
        && openssl(dir, "verify -CAfile ca.pem x5c.pem")
        && openssl(dir, &format!("{verify}{digest}"))
}

fn settings(tls: &str, peers: &str) -> String {
    format!(
        "server.nf = ['ausf']\nausf.instance_id = '{AUSF}'\noauth2.send_assertions = true
         peers = {{ timeout = '60s', {peers} }}\n{tls}"
    )
}

#[tokio::test]
async fn openssl_verifies_an_assertion_of_each_kind_of_key() {
    let folder = TempDir::new().unwrap();
    let dir = folder.path();
    let new = "req -x509 -noenc -days 2 -newkey";
    assert!(openssl(dir, &format!("{new} ed25519 -subj /CN=ca -keyout ca.key -out ca.pem")));
    for (algorithm, key) in [
        ("ES256", "ec -pkeyopt ec_paramgen_curve:P-256"),
        ("ES384", "ec -pkeyopt ec_paramgen_curve:P-384"),
        ("RS256", "rsa:2048"),
        ("EdDSA", "ed25519"),
    ] {
        let names = format!("-subj /CN=ausf -addext subjectAltName=URI:urn:uuid:{AUSF}");
        let files = "-CA ca.pem -CAkey ca.key -keyout nf.key -out nf.pem";
        assert!(openssl(dir, &format!("{new} {key} {names} {files}")));
        let tls =
            format!("tls = {{ certificate = '{0}/nf.pem', key = '{0}/nf.key' }}", dir.display());
        let nrf = Peer::new(Act::registry).await;
        let _node = node(&settings(&tls, &format!("nrf = '{}'", nrf.root))).await;

        let registration = nrf.next().await;
        let jws = registration.header(HEADER).unwrap();
        let (header, claims, _) = parts(jws);
        assert_eq!(header["alg"], algorithm);
        let issued = claims["iat"].as_i64().unwrap();
        assert!((now() - 100..=now()).contains(&issued));
        assert_eq!(
            claims,
            json!({ "sub": AUSF, "aud": ["NRF"], "iat": issued, "exp": issued + 120 })
        );
        assert!(verifies(dir, jws), "{algorithm}");

        let other =
            BASE64_URL_SAFE_NO_PAD.encode(with(claims, json!({ "sub": OTHER })).to_string());
        assert!(!verifies(dir, &jws.replace(jws.split('.').nth(1).unwrap(), &other)));
    }
}

#[tokio::test]
async fn the_audience_is_the_peer_and_none_goes_to_another_network() {
    let ca = Ca::new();
    let holder = ca.issue("127.0.0.1", |params| {
        let uri = format!("urn:uuid:{AUSF}").try_into().unwrap();
        params.subject_alt_names.push(rcgen::SanType::URI(uri));
    });
    let tls = format!("network.plmn = '001-01'\n{}", ca.section(&holder));
    let peer = Peer::always(Act::status(403)).await;
    let abroad = "udm = 'http://udm.5gc.mnc093.mcc208.3gppnetwork.org'";
    for (peers, audience) in [
        (format!("udm = '{}'", peer.root), Some(json!(["UDM"]))),
        (format!("scp = '{}'", peer.root), Some(json!(["UDM", "NRF"]))),
        (format!("scp = '{}', {abroad}", peer.root), None),
    ] {
        let node = node(&settings(&tls, &peers)).await;
        ca.client(None).json("POST", &format!("{}{START}", node.api_root()), request()).await;
        let seen = peer.seen("/nudm-ueau/").pop().unwrap();
        assert_eq!(seen.header(HEADER).map(|jws| parts(jws).1["aud"].clone()), audience, "{peers}");
    }
}

#[tokio::test]
async fn a_certificate_that_names_another_instance_is_refused_at_the_start() {
    let ca = Ca::new();
    let tls = ca.section(&ca.function(OTHER, None));
    let udm = DeadPort::new();
    let toml = settings(&tls, &format!("udm = '{}'", udm.root));
    let error = Node::start(config(&toml)).await.err().unwrap().to_string();
    assert!(error.contains(&format!("urn:uuid:{AUSF}")), "{error}");
}
