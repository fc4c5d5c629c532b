//! The NEF's own listener, with its own certificate, CAs and token issuers.

use std::fs;
use std::path::Path;

use auth5g::Node;
use auth5g::lab::{AF_FQDN, USS_ADDRESS};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use rcgen::PublicKeyData;
use serde_json::{Value, json};

use super::audit::AUDIT;
use super::key_files::openssl;
use super::{Served, config_command, text};
use crate::support::*;

const ISSUER: &str = "https://login.example.org/realms/partners";
const AUDIENCE: &str = "https://nef.example.org";
const RETRIEVE: &str = "/3gpp-akma/v1/retrieve";
const LISTEN: &str = "nef.listen = '127.0.0.1:0'\n";

fn issuer(file: &Path) -> String {
    format!(
        "[[nef.issuer]]\nname = '{ISSUER}'\naudience = '{AUDIENCE}'\nfile = '{}'\nclient = [
            {{ id = 'video-app', fqdn = '{AF_FQDN}' }},
            {{ id = 'drone-service', fqdn = '{USS_ADDRESS}' }},
        ]\n",
        text(file)
    )
}

/// The claims that Keycloak gives a client's service account, with these changes.
fn claims(changes: Value) -> Value {
    let claims = json!({
        "iss": ISSUER,
        "aud": [AUDIENCE, "account"],
        "sub": "7c1f0f0e-5a52-4b7e-9d0c-3f6d2f1f8a11",
        "typ": "Bearer",
        "azp": "video-app",
        "client_id": "video-app",
        "scope": "profile 3gpp-akma email",
        "iat": now(),
        "exp": now() + 600,
    });
    with(claims, changes)
}

/// The JWK of a key of P-256, whose public key is an uncompressed point.
fn jwk(signer: &Signer) -> Value {
    let (x, y) = signer.key.der_bytes()[1..].split_at(32);
    json!({ "kty": "EC", "crv": "P-256", "x": BASE64.encode(x), "y": BASE64.encode(y) })
}

fn key_set(keys: &[Value]) -> String {
    json!({ "keys": keys }).to_string()
}

async fn post(http: &Http, uri: &str, token: Option<&str>, body: Value) -> Option<Answer> {
    let bearer = token.map(|token| format!("Bearer {token}"));
    let mut headers = vec![JSON];
    headers.extend(bearer.as_deref().map(|bearer| ("authorization", bearer)));
    http.try_send("POST", uri, &headers, body.to_string()).await.ok()
}

fn key_request(a_kid: &str) -> Value {
    json!({ "afId": format!("{AF_FQDN}.0100000002"), "aKId": a_kid })
}

/// A node in lab mode and without TLS, whose AAnF holds a key under the A-KID `a`.
struct Nef {
    node: Node,
}

impl Nef {
    async fn with(issuers: &str) -> Self {
        let node = node(&format!("{LISTEN}{issuers}")).await;
        let anchor = json!({ "supi": AKMA_SUPI, "aKId": "a", "kAkma": "ab".repeat(32) });
        let uri = format!("{}/naanf-akma/v1/register-anchorkey", node.api_root());
        assert_eq!(Http::default().json("POST", &uri, anchor).await.status, 200);
        Self { node }
    }

    async fn ask(&self, token: Option<&str>) -> Answer {
        let uri = format!("{}{RETRIEVE}", self.node.outside_root());
        post(&Http::default(), &uri, token, key_request("a")).await.unwrap()
    }
}

#[tokio::test]
async fn a_token_that_openssl_has_signed_gets_a_key() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    for command in [
        "genrsa -out key.pem 2048",
        "pkey -in key.pem -pubout -out public.pem",
        "req -x509 -key key.pem -subj /CN=issuer -out certificate.pem",
        "rsa -in key.pem -noout -modulus -out modulus",
    ] {
        openssl(folder, command);
    }
    let modulus = fs::read_to_string(folder.join("modulus")).unwrap();
    let modulus = hex::decode(modulus.trim().trim_start_matches("Modulus=")).unwrap();
    let rsa = json!({ "kty": "RSA", "n": BASE64.encode(modulus), "e": "AQAB" });
    let keys = [
        with(rsa.clone(), json!({ "kid": "1", "use": "enc", "alg": "RSA-OAEP" })),
        json!({ "kty": "AKP", "alg": "ML-DSA-44", "pub": "AAAA" }),
        with(rsa, json!({ "kid": "2", "use": "sig", "alg": "RS256" })),
    ];
    fs::write(folder.join("keys.json"), key_set(&keys)).unwrap();

    let token = |algorithm: &str, options: &str| {
        let header = json!({ "alg": algorithm, "typ": "at+jwt", "kid": "2" });
        Signer::compact(header, &claims(json!({})), |input| {
            fs::write(folder.join("input"), input).unwrap();
            openssl(folder, &format!("dgst {options} -sign key.pem -out signature input"));
            fs::read(folder.join("signature")).unwrap()
        })
    };
    let rs256 = token("RS256", "-sha256");
    let ps256 = token("PS256", "-sha256 -sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:32");
    for (file, more, good, bad) in [
        ("keys.json", "", &rs256, &ps256),
        ("public.pem", "", &rs256, &ps256),
        ("certificate.pem", "algorithm = 'PS256'", &ps256, &rs256),
    ] {
        let nef = Nef::with(&(issuer(&folder.join(file)) + more)).await;
        let answer = nef.ask(Some(good)).await;
        assert_eq!(answer.status, 200, "{file}: {answer:?}");
        assert_eq!(answer.json()["kaf"].as_str().unwrap().len(), 64);
        assert_eq!(nef.ask(Some(bad)).await.status, 401, "{file}");
    }
}

#[tokio::test]
async fn each_claim_is_checked() {
    let ca = Ca::new();
    let [signer, other] = [Signer::new("ES256"), Signer::new("ES256")];
    let secret = [7; 32];
    let shared = json!({ "kty": "oct", "alg": "HS256", "k": BASE64.encode(secret) });
    let first = issuer(&ca.write("first.json", key_set(&[shared, jwk(&signer)])));
    let second = issuer(&ca.write("second.json", key_set(&[jwk(&other)])))
        .replace(ISSUER, "https://other.example.org")
        .replace("video-app", "its-own-app");
    let nef = Nef::with(&(first + &second)).await;

    for (changes, status) in [
        (json!({}), 200),
        (json!({ "aud": AUDIENCE, "nbf": now(), "exp": now() as f64 + 600.5 }), 200),
        (json!({ "client_id": null }), 200),
        (json!({ "client_id": null, "azp": null, "sub": "video-app" }), 200),
        (json!({ "scope": null, "scp": ["3gpp-akma"] }), 200),
        (json!({ "iss": "https://other.example.org" }), 401),
        (json!({ "iss": null }), 401),
        (json!({ "aud": "account" }), 401),
        (json!({ "aud": null }), 401),
        (json!({ "exp": now() - 1 }), 401),
        (json!({ "exp": null }), 401),
        (json!({ "nbf": now() + 600 }), 401),
        (json!({ "iat": now() + 600 }), 401),
        (json!({ "client_id": null, "azp": null, "sub": null }), 401),
        (json!({ "scope": "profile 3gpp-akma-x" }), 403),
        (json!({ "scope": null }), 403),
        (json!({ "client_id": "stranger", "sub": "video-app" }), 403),
        (json!({ "client_id": "drone-service" }), 403),
    ] {
        let answer = nef.ask(Some(&signer.sign(&claims(changes.clone())))).await;
        assert_eq!(answer.status, status, "{changes}: {answer:?}");
    }

    // An issuer vouches neither in another's name nor for another's client.
    let of_other = json!({ "iss": "https://other.example.org" });
    let its_own = with(of_other.clone(), json!({ "client_id": "its-own-app" }));
    for (changes, status) in [(json!({}), 401), (of_other, 403), (its_own, 200)] {
        assert_eq!(nef.ask(Some(&other.sign(&claims(changes)))).await.status, status);
    }
    let good = claims(json!({}));
    let unsigned = Signer::compact(json!({ "alg": "none" }), &good, |_| Vec::new());
    for token in [&unsigned, &Signer::mac(&secret, &good), "a.b.c", "opaque"] {
        let refusal = nef.ask(Some(token)).await;
        assert!(refusal.header("www-authenticate").contains("invalid_token"), "{refusal:?}");
    }
    assert_eq!(nef.ask(None).await.status, 401);
}

#[tokio::test]
async fn only_the_uss_of_a_uav_may_notify_about_it() {
    let ca = Ca::new();
    let signer = Signer::new("ES256");
    let nef = Nef::with(&issuer(&ca.write("keys.json", key_set(&[jwk(&signer)])))).await;
    let lab = nef.node.lab().unwrap();
    let gpsi = "msisdn-15550100001";
    lab.amf(nef.node.api_root()).authenticate_uav(gpsi, "lab-1", |_| {}).await.unwrap();
    let uav = lab.uss().authorised(gpsi).unwrap();
    let notice = json!({
        "gpsi": gpsi,
        "serviceLevelId": "lab-1",
        "notifyType": "REVOKE",
        "notifyCorrId": uav.notify_corr_id,
    });
    let token = |client: &str, scope: &str| {
        Some(signer.sign(&claims(json!({ "client_id": client, "scope": scope }))))
    };
    for (token, status) in [
        (None, 401),
        (token("video-app", "naf-auth"), 403),
        (token("drone-service", "3gpp-akma"), 403),
        (token("drone-service", "naf-auth"), 204),
    ] {
        let uri = uav.notify_uri.as_deref().unwrap();
        let answer = post(&Http::default(), uri, token.as_deref(), notice.clone()).await.unwrap();
        assert_eq!(answer.status, status, "{answer:?}");
    }
}

#[tokio::test]
async fn what_opens_one_port_opens_nothing_at_the_other() {
    let [core, outside] = [Ca::new(), Ca::new()];
    let [nrf, login] = [Signer::new("ES256"), Signer::new("ES256")];
    let node = node(&format!(
        "{LISTEN}oauth2.request_tokens = false\n[[oauth2.key]]\nfile = '{}'\n{}mutual = true\n{}mutual = true\n{}",
        text(&core.write("nrf.pem", nrf.key.public_key_pem())),
        core.section(&core.server()),
        outside.section(&outside.server()).replace("[tls]", "[nef.tls]"),
        issuer(&outside.write("keys.json", key_set(&[jwk(&login)]))),
    ))
    .await;
    let insider = core.function(AMF, Some("AMF"));
    let outsider = outside.issue(AF_FQDN, |_| {});

    let inner = format!("{}{START}", node.api_root());
    let at_core = async |holder: &Holder, token: &str| {
        Some(post(&core.client(Some(holder)), &inner, Some(token), request()).await?.status)
    };
    let for_ausf = Producer::claims(json!({}));
    assert_eq!(at_core(&insider, &nrf.sign(&for_ausf)).await, Some(201));
    for holder in [&outsider, &outside.function(AMF, Some("AMF"))] {
        assert_eq!(at_core(holder, &nrf.sign(&for_ausf)).await, None);
    }
    for claims in [&claims(json!({})), &for_ausf] {
        assert_eq!(at_core(&insider, &login.sign(claims)).await, Some(401));
    }

    let at_nef = async |holder: &Holder, path: &str, token: Option<&str>| {
        let uri = format!("{}{path}", node.outside_root());
        post(&outside.client(Some(holder)), &uri, token, key_request("unknown")).await
    };
    let good = login.sign(&claims(json!({})));
    let admitted = at_nef(&outsider, RETRIEVE, Some(&good)).await.unwrap();
    admitted.is_problem(403, Some("K_AKMA_NOT_PRESENT"));
    assert!(at_nef(&core.issue(AF_FQDN, |_| {}), RETRIEVE, Some(&good)).await.is_none());
    let for_nef = Producer::claims(json!({ "aud": "NEF", "scope": "3gpp-akma" }));
    for claims in [&claims(json!({})), &for_nef] {
        let refusal = at_nef(&outsider, RETRIEVE, Some(&nrf.sign(claims))).await.unwrap();
        assert_eq!(refusal.status, 401);
    }
    assert_eq!(at_nef(&outsider, RETRIEVE, None).await.unwrap().status, 401);
    at_nef(&outsider, START, Some(&good)).await.unwrap().is_problem(400, Some("INVALID_API"));

    // Another outsider gets nothing for a token that is not its own.
    let other = outside.issue("other.example.org", |_| {});
    assert_eq!(at_nef(&other, RETRIEVE, Some(&good)).await.unwrap().status, 401);
}

#[tokio::test]
async fn keys_follow_their_file_and_clients_change_on_sighup() {
    let ca = Ca::new();
    let [old, new] = [Signer::new("ES256"), Signer::new("ES256")];
    let port = free_port();
    let listen = format!("{AUDIT}nef.listen = '127.0.0.1:{port}'\n");
    let toml = listen.clone() + &issuer(&ca.write("keys.json", key_set(&[jwk(&old)])));
    let served = Served::with(&toml).await;
    let uri = format!("http://127.0.0.1:{port}{RETRIEVE}");
    let is_admitted = async |signer: &Signer| {
        let token = signer.sign(&claims(json!({})));
        let answer = post(&Http::default(), &uri, Some(&token), key_request("a")).await.unwrap();
        answer.json()["cause"] == "K_AKMA_NOT_PRESENT"
    };
    assert_eq!([is_admitted(&old).await, is_admitted(&new).await], [true, false]);
    served.audits(json!({ "consumer_client": "video-app", "consumer_names": [AF_FQDN] })).await;
    served
        .audits(json!({ "event": "access_refused", "service": "3gpp-akma", "status": 401 }))
        .await;

    // A download that has failed leaves the old keys.
    ca.write("keys.json", r#"{"error":"not found"}"#);
    served.logs(1, "is not a JWK Set").await;
    assert!(is_admitted(&old).await);
    ca.write("keys.json", key_set(&[jwk(&new)]));
    eventually("the new key was taken", async || is_admitted(&new).await.then_some(())).await;
    assert!(!is_admitted(&old).await);

    let refusal = served.reload(&listen).await;
    assert!(refusal["error"].as_str().unwrap().contains("needs a restart"), "{refusal}");
    for (changed, expected) in [
        (toml.replace("video-app", "other"), false),
        (format!("access.allow.3gpp-akma = ['NEF']\n{toml}"), false),
        (format!("access.allow.3gpp-akma = ['AF']\n{toml}"), true),
    ] {
        assert_eq!(served.reload(&changed).await["level"], "INFO");
        assert_eq!(is_admitted(&new).await, expected, "{changed}");
    }
}

#[tokio::test]
async fn the_check_names_what_leaves_the_port_open_or_shut() {
    let ca = Ca::new();
    let tls = ca.section(&ca.server());
    let good = issuer(&ca.write("keys.json", key_set(&[jwk(&Signer::new("ES256"))])));
    let exposed = "server.nf = ['nef']\nlab.enabled = false\nnef.listen = '0.0.0.0:0'\n";
    for (toml, code, expected) in [
        (format!("{LISTEN}{tls}mutual = true"), 0, "warning: nef.listen shares [tls]"),
        (format!("{exposed}{}", tls.replace("[tls]", "[nef.tls]")), 0, "checks no caller"),
        (format!("{exposed}{good}"), 0, "without TLS"),
        (format!("{exposed}aanf.af = [{{ fqdn = 'a.example.org' }}]\n{good}"), 0, "is no aanf.af"),
        (good.clone(), 1, "nef.issuer needs nef.listen"),
        (format!("{LISTEN}{}", good.replace(AUDIENCE, "")), 1, "must not be empty"),
        (format!("{LISTEN}{}", issuer(&ca.write("none", key_set(&[])))), 1, "no signature key"),
        (format!("{LISTEN}{}", issuer(&ca.write("page", "<html>"))), 1, "holds no certificate"),
    ] {
        let (found, output) = config_command(&["check"], &toml, &[]).await;
        assert!(found == code && output.contains(expected), "{toml}\n{output}");
    }
}
