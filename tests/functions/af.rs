//! The library for application functions (TS 33.535 Annex B).

use std::sync::Arc;
use std::time::SystemTime;

use auth5g::af::psk::Profile;
use auth5g::af::{Digest, DigestError, Keys};
use auth5g::generated::naanf_akma;
use auth5g::keys::Key;
use auth5g::sbi::Client;
use serde_json::json;
use sha2::Digest as _;

use crate::common::{Act, Peer};

const K_AF: [u8; 32] = [0xab; 32];
const A_KID: &str = "rid0.atid1@example.org";
const REALM: &str = "3GPP-bootstrapping-akma@app.example.org";

fn give_keys(aanf: &Peer, expiry: impl ToString) {
    let key = json!({"kaf": hex::encode(K_AF), "expiry": expiry.to_string()});
    aanf.follows(move |seen| {
        if seen.json()["aKId"] == A_KID {
            Act::ok(&key)
        } else {
            Act::problem(403, "K_AKMA_NOT_PRESENT")
        }
    });
}

async fn start() -> (Keys, Peer) {
    let aanf = Peer::always(Act::status(204)).await;
    give_keys(&aanf, "2100-01-01T00:00:00+02:00");
    let client = naanf_akma::Client(Client::new(aanf.root.parse().unwrap(), "AF"));
    (Keys::from_aanf(Arc::new(client), "app.example.org"), aanf)
}

#[tokio::test]
async fn a_key_is_fetched_once_for_each_protocol() {
    let (keys, aanf) = start().await;
    let keys = keys.anonymous();
    for protocol in [Digest::PROTOCOL, Profile::Tls12(0xc0a8).protocol(), Digest::PROTOCOL] {
        assert_eq!(keys.get(A_KID, protocol).await.unwrap().unwrap().k_af, Key::new(K_AF));
    }
    let expected = ["0100000002", "010001c0a8"].map(|protocol| {
        let af_id = format!("app.example.org.{protocol}");
        json!({"afId": af_id, "aKId": A_KID, "anonInd": true, "suppFeat": "3"})
    });
    assert_eq!(aanf.take().iter().map(|seen| seen.json()).collect::<Vec<_>>(), expected);
}

#[tokio::test]
async fn a_key_is_never_used_after_its_expiry() {
    let (keys, aanf) = start().await;
    // On a slow machine the key may have expired on its way, so each try gives it longer.
    let mut lifetime = std::time::Duration::from_millis(200);
    let key = loop {
        give_keys(&aanf, jiff::Timestamp::now() + lifetime);
        match keys.get(A_KID, Digest::PROTOCOL).await.unwrap() {
            Some(key) => break key,
            None => lifetime *= 2,
        }
    };
    while let Ok(left) = key.expiry.duration_since(SystemTime::now()) {
        tokio::time::sleep(left).await;
    }
    aanf.take();
    assert!(keys.get(A_KID, Digest::PROTOCOL).await.unwrap().is_none());
    assert_eq!(aanf.take().len(), 1);
}

#[tokio::test]
async fn only_an_akma_identity_gets_a_pre_shared_key() {
    let (keys, _aanf) = start().await;
    for (identity, known) in [
        (format!("3GPP-AKMA;{A_KID}"), true),
        (format!("3GPP-bootstrapping;{A_KID}"), false),
        (A_KID.to_owned(), false),
        ("3GPP-AKMA;another".to_owned(), false),
    ] {
        let key = keys.pre_shared(identity.as_bytes(), Profile::Tls13).await.unwrap();
        assert_eq!(key.is_some(), known, "{identity}");
    }
}

/// The credentials for `POST /a` (RFC 7616 3.4). A body makes it `auth-int`.
fn credentials(challenge: &str, user: &str, count: u32, body: Option<&str>) -> String {
    let algorithm = if challenge.contains("SHA-256") { "SHA-256" } else { "MD5" };
    let hash = |text: &str| match algorithm {
        "MD5" => hex::encode(md5::Md5::digest(text)),
        _ => hex::encode(sha2::Sha256::digest(text)),
    };
    let nonce = challenge.split("nonce=\"").nth(1).unwrap().trim_end_matches('"');
    let (qop, request) = match body {
        Some(body) => ("auth-int", hash(&format!("POST:/a:{}", hash(body)))),
        None => ("auth", hash("POST:/a")),
    };
    let secret = hash(&format!("{user}:{REALM}:{}", crate::calls::base64(&K_AF)));
    let response = hash(&format!("{secret}:{nonce}:{count:08x}:ours:{qop}:{request}"));
    format!(
        "Digest username=\"{user}\", realm=\"{REALM}\", nonce=\"{nonce}\", uri=\"/a\", qop={qop}, \
         algorithm={algorithm}, nc={count:08x}, cnonce=\"ours\", response=\"{response}\""
    )
}

#[tokio::test]
async fn digest_admits_each_request_once_and_only_as_it_was_signed() {
    let (keys, _aanf) = start().await;
    let digest = Digest::new(keys);
    let admits = async |header: &str, method, target, body: &str| match digest
        .verify(header, method, target, body.as_bytes())
        .await
    {
        Ok(_) => true,
        Err(DigestError::Unauthorized(_)) => false,
        Err(other) => panic!("{other}"),
    };
    for algorithm in 0..2 {
        let challenge = &digest.challenges()[algorithm];
        let first = credentials(challenge, A_KID, 1, None);
        assert!(!admits(&first, "PUT", "/a", "").await && !admits(&first, "POST", "/b", "").await);
        assert!(admits(&first, "POST", "/a", "").await && !admits(&first, "POST", "/a", "").await);

        let second = credentials(challenge, A_KID, 2, Some("signed"));
        assert!(!admits(&second, "POST", "/a", "changed").await);
        assert!(admits(&second, "POST", "/a", "signed").await);
    }
    let of_another_server = &Digest::new(start().await.0).challenges()[0];
    for header in [&credentials(of_another_server, A_KID, 1, None), "", "Basic YTpi", "Digest a=\""]
    {
        assert!(!admits(header, "POST", "/a", "").await);
    }
}

#[tokio::test]
async fn digest_tells_a_missing_key_from_a_core_that_fails() {
    let (keys, aanf) = start().await;
    let digest = Digest::new(keys);
    let header = credentials(&digest.challenges()[0], "another", 1, None);
    assert!(matches!(digest.verify(&header, "POST", "/a", b"").await, Err(DigestError::NoKey)));
    aanf.follows(|_| Act::status(503));
    assert!(matches!(digest.verify(&header, "POST", "/a", b"").await, Err(DigestError::Core(_))));
}
