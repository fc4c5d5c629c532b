//! The home network's keys, as the cores keep them.

use auth5g::{Config, Node};

use crate::common::node;
use crate::{IMSI, K, OPC, openssl, ue, write};

/// The public key in a file of a private one, which is the end of its DER.
fn public_key(dir: &std::path::Path, file: &str, octets: usize) -> String {
    openssl(dir, &format!("pkey -in {file} -pubout -outform DER -out public.der"));
    let der = std::fs::read(dir.join("public.der")).unwrap();
    hex::encode(&der[der.len() - octets..])
}

/// A UE as UERANSIM has one, which knows only the public key.
fn handset(dir: &std::path::Path, scheme: u8, id: u8, public_key: &str) -> String {
    let text = format!(
        "supi: imsi-001010000000001\nkey: {K}\nop: {OPC}\nopType: OPC\nroutingIndicator: '0012'\n\
         protectionScheme: {scheme}\nhomeNetworkPublicKeyId: {id}\nhomeNetworkPublicKey: '{public_key}'"
    );
    write(dir, "ue.yaml", text)
}

#[tokio::test]
async fn keys_from_openssl_open_sucis_in_every_form() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path();
    openssl(dir, "genpkey -algorithm X25519 -out curve25519-3.key");
    openssl(dir, "ecparam -name prime256v1 -genkey -out secp256r1-4.key");
    openssl(dir, "pkcs8 -topk8 -nocrypt -in secp256r1-4.key -outform DER -out b.der");
    let a = public_key(dir, "curve25519-3.key", 32);
    let b = public_key(dir, "secp256r1-4.key", 65);
    let hnet = "udm:\n  hnet:\n    - {id: 7, scheme: 1, key: curve25519-3.key}\n    \
                - {id: 8, scheme: 2, key: secp256r1-4.key}";
    write(dir, "udm.yaml", hnet);
    let config = write(
        dir,
        "auth5g.toml",
        "server.listen = '127.0.0.1:0'\nstore.url = 'memory:'\npeers.timeout = '60s'\n\
         [[lab.suci_key]]\nprivate_key = 'curve25519-3.key'\n\
         [[lab.suci_key]]\nid = 30\nprofile = 'B'\nprivate_key = 'b.der'\n\
         [[lab.suci_key]]\nprivate_key = 'udm.yaml'",
    );
    let node = Node::start(Config::load(config.as_ref()).unwrap()).await.unwrap();
    for (scheme, id, key, status, words) in [
        (1, 3, &a, 0, "was authenticated"),
        (2, 30, &b, 0, "was authenticated"),
        (1, 7, &a, 0, "was authenticated"),
        (2, 8, &b, 0, "was authenticated"),
        (1, 9, &a, 1, "no SUCI key with this id"),
        (1, 1, &a, 1, "cannot decrypt the SUCI"),
    ] {
        ue(&node, &["--subscribers", &handset(dir, scheme, id, key)]).await.is(status, words);
    }
}

#[tokio::test]
async fn keys_in_hex_have_the_ids_that_their_cores_give_them() {
    let dir = tempfile::tempdir().unwrap();
    let [a, b] = [format!("{K}{OPC}"), format!("{OPC}{K}")];
    let free5gc = format!(
        "configuration:\n  SuciProfile:\n    - ProtectionScheme: 1\n      PrivateKey: {a}\n    \
         - ProtectionScheme: 2\n      PrivateKey: {b}"
    );
    let sd_core = format!("keys:\n  udmProfileAHNPrivateKey: {a}\n  udmProfileBHNPrivateKey: {b}");
    for configuration in [free5gc, sd_core] {
        let file = write(&dir, "udmcfg.yaml", configuration);
        let node = node(&format!(
            "[[lab.suci_key]]\nprivate_key = {file:?}\n\
             [[lab.suci_key]]\nid = 30\nprofile = 'A'\nprivate_key = '{b}'"
        ))
        .await;
        for key in
            [format!("1:A:{a}"), format!("2:B:{b}"), format!("30:A:{b}"), format!("2:{file}")]
        {
            ue(&node, &["--suci-key", &key]).await.is(0, "was authenticated");
        }
        ue(&node, &["--suci-key", &format!("30:A:{a}")]).await.is(1, "cannot decrypt");
    }
}

#[tokio::test]
async fn a_key_that_cannot_be_used_is_named_and_not_quoted() {
    let node = node("").await;
    for (key, words) in [
        (format!("1:A:{K}{IMSI}z"), "64 hex digits"),
        (format!("1:{K}{K}"), "needs a profile"),
        (format!("A:{K}{K}"), "needs an id"),
        (format!("1:B:{}", "f".repeat(64)), "not one of the profile"),
        ("1:absent.key".to_owned(), "absent.key"),
    ] {
        let ended = ue(&node, &["--suci-key", &key]).await;
        ended.is(1, words);
        assert!(!ended.output.contains(K));
    }
}
