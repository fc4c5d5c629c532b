//! SIGHUP, and what systemd is told.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::json;
use tokio::net::UnixDatagram;
use tokio::time::timeout;

use super::{Served, config_command, text};
use crate::support::*;

#[tokio::test]
async fn access_rules_and_the_level_change_and_a_bad_file_changes_nothing() {
    let served = Served::with("").await;
    let as_amf =
        async || start_with(&served.root, json!({}), &[("user-agent", "AMF")]).await.status;
    let lab_only = "access.allow.nausf-auth = ['NSWOF']\n";
    assert_eq!(as_amf().await, 201);

    assert_eq!(served.reload(&format!("{lab_only}limits.runs = 5")).await["level"], "INFO");
    assert_eq!(as_amf().await, 403);
    assert_eq!(served.logs(1, "wait for a restart").await["keys"], "limits.runs");

    let ca = Ca::new();
    for (toml, expected) in [
        ("log.levle = 'debug'".to_owned(), "did you mean `level`"),
        ("log.level = 'debug'\ntls.ca = 'absent.pem'".to_owned(), "absent.pem"),
        (ca.section(&ca.server()), "to switch TLS on or off needs a restart"),
    ] {
        let line = served.reload(&toml).await;
        assert!(line["error"].as_str().unwrap().contains(expected), "{line}");
        assert_eq!(as_amf().await, 403);
    }
    assert_eq!(served.sum(&["auth5g_reload_failed"]).await, 1.);
    assert!(served.lines("DEBUG").is_empty());

    served.reload("log.level = 'debug'").await;
    assert_eq!(as_amf().await, 201);
    served.logs(1, "\"answered\"").await;
    assert_eq!(served.sum(&["auth5g_reload_failed"]).await, 0.);
}

#[tokio::test]
async fn certificates_and_token_keys_under_new_names_are_taken() {
    let [old, new] = [Ca::new(), Ca::new()];
    let secret = |letter: &str| format!("[[oauth2.key]]\nsecret = '{}'\n", letter.repeat(32));
    let served = Served::with(&(old.section(&old.server()) + &secret("a"))).await;
    let uri = format!("{}{START}", served.root);
    let status = async |ca: &Ca, letter: &str| {
        let token = format!("Bearer {}", signed_with(&letter.repeat(32)));
        let headers = [JSON, ("authorization", &token)];
        let client = ca.client(None);
        client
            .try_send("POST", &uri, &headers, request().to_string())
            .await
            .ok()
            .map(|it| it.status)
    };
    assert_eq!([status(&old, "a").await, status(&new, "a").await], [Some(201), None]);

    let holder = new.server();
    let mismatched = new.section(&holder).replace(text(&holder.key), text(&old.server().key));
    assert_eq!(served.reload(&(mismatched + &secret("b"))).await["level"], "ERROR");
    assert_eq!(status(&old, "a").await, Some(201));

    assert_eq!(served.reload(&(new.section(&holder) + &secret("b"))).await["level"], "INFO");
    assert_eq!([status(&old, "b").await, status(&new, "b").await], [None, Some(201)]);
    assert_eq!(status(&new, "a").await, Some(401));
}

fn signed_with(secret: &str) -> String {
    use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
    use hmac::{Hmac, KeyInit, Mac};

    let claims = json!({ "iss": OTHER, "sub": AMF, "aud": "AUSF", "scope": "nausf-auth", "exp": now() + 600 });
    let parts = [r#"{"alg":"HS256"}"#.to_owned(), claims.to_string()];
    let signed = parts.map(|part| BASE64.encode(part)).join(".");
    let hmac = Hmac::<sha2::Sha256>::new_from_slice(secret.as_bytes()).unwrap();
    format!("{signed}.{}", BASE64.encode(hmac.chain_update(&signed).finalize().into_bytes()))
}

#[tokio::test]
async fn systemd_hears_of_readiness_life_and_the_end() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("notify");
    let socket = UnixDatagram::bind(&path).unwrap();
    let hears = async |state: &str| {
        let mut buffer = [0; 64];
        loop {
            let length = timeout(PATIENCE, socket.recv(&mut buffer)).await.unwrap().unwrap();
            if &buffer[..length] == state.as_bytes() {
                return;
            }
        }
    };
    let (mut process, root) =
        serve(&[], &[("NOTIFY_SOCKET", text(&path)), ("WATCHDOG_USEC", "1500000")]).await;
    hears("READY=1").await;
    assert_eq!(start(&root).await.status, 201);
    hears("WATCHDOG=1").await;
    hears("WATCHDOG=1").await;
    process.signal("HUP");
    hears("RELOADING=1").await;
    hears("READY=1").await;
    process.signal("TERM");
    hears("STOPPING=1").await;
    assert_eq!(process.ends().await.code(), Some(0));
}

#[tokio::test]
async fn aaa_servers_change_and_an_authentication_under_way_goes_on() {
    let lab = lab().await;
    let directory: toml::Table = lab.configuration().parse().unwrap();
    let mut entry = directory["nssaaf"]["aaa"][0].clone();
    let mut toml = |slices: &[&str]| {
        entry["slices"] = slices.to_vec().into();
        let peers = format!("udm = '{}'", lab.root());
        format!(
            "nssaaf.listen = '127.0.0.1:0'\n[peers]\n{peers}\n[[nssaaf.aaa]]\n{}",
            entry.as_table().unwrap()
        )
    };
    let served = Served::with(&toml(&["1"])).await;
    let uri = format!("{}/nnssaaf-nssaa/v1/slice-authentications", served.root);
    let gpsi = "msisdn-0010000000001";
    let begin = async |sst: u8, identity: Option<&str>| {
        let request = json!({ "gpsi": gpsi, "snssai": { "sst": sst }, "eapIdRsp": identity });
        Http::default().json("POST", &uri, request).await
    };
    let under_way = begin(1, Some("AgAABgFh")).await;
    assert_eq!([under_way.status, begin(9, Some("AgAABgFh")).await.status], [201, 403]);

    assert_eq!(served.reload(&toml(&["1", "9"])).await["level"], "INFO");
    assert_eq!(begin(9, Some("AgAABgFh")).await.status, 201);
    let challenge =
        BASE64_STANDARD.decode(under_way.json()["eapMessage"].as_str().unwrap()).unwrap();
    let nak = BASE64_STANDARD.encode([2, challenge[1], 0, 6, 3, 0]);
    let response = json!({ "gpsi": gpsi, "snssai": { "sst": 1 }, "eapMessage": nak });
    let verdict = Http::default().json("PUT", under_way.header("location"), response).await;
    assert_eq!(verdict.json()["authResult"], "EAP_FAILURE");

    served.reload(&toml(&["9"])).await;
    assert_eq!(begin(1, None).await.status, 403);
    let (code, output) =
        config_command(&["check", "--connect", "--store", "memory:"], &toml(&["9"]), &[]).await;
    assert!(code == 0 && output.contains("ok: nssaaf.aaa"), "{output}");
}
