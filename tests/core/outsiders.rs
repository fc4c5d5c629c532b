//! Trust towards USSs and AFs, which is apart from that within the core.

use std::sync::Arc;

use auth5g::generated::naf_authentication;
use auth5g::lab::Uss;
use auth5g::sbi::{Server, Tls, TlsFiles};
use serde_json::{Value, json};
use tokio::net::TcpListener;

use crate::support::*;

const AF: &str = "00000000-0000-4000-8000-0000000000af";
const INSIDE: &str = "/naanf-akma/v1/retrieve-applicationkey";
const OUTSIDE: &str = "/3gpp-akma/v1/retrieve";

/// The URL of a USS whose certificate is from `ca`, and which takes only clients of that CA.
async fn uss_of(ca: &Ca) -> String {
    let own = ca.server();
    let mut files = TlsFiles::default();
    files.identity = Some((own.certificate, own.key));
    files.ca = Some(ca.file());
    files.mutual = true;
    let socket = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("https://{}", socket.local_addr().unwrap());
    let server = Server::new(naf_authentication::routes(Arc::new(Uss::default())));
    tokio::spawn(server.with_tls(Tls::load(files).unwrap()).serve(socket, std::future::pending()));
    url
}

/// The keys that give a holder's certificate, and trust in its CA.
fn keys(ca: &Ca, holder: &Holder) -> String {
    ca.section(holder).replace("[tls]\n", "")
}

#[tokio::test]
async fn a_uss_with_a_ca_of_its_own_is_trusted_by_that_alone() {
    let core = Ca::new();
    let outside = Ca::new();
    let of_core = uss_of(&core).await;
    let of_outside = uss_of(&outside).await;
    let own = keys(&outside, &outside.function(OTHER, None));
    let only_ca = format!("ca = '{}'", outside.file().display());
    let cases = [
        (&of_outside, own.as_str(), 200),
        (&of_core, "", 200),
        (&of_outside, "", 504),
        (&of_outside, only_ca.as_str(), 504),
        (&of_core, only_ca.as_str(), 504),
    ];
    let mut toml =
        format!("server.nf = ['nef']\nlab.enabled = false\n{}", core.section(&core.server()));
    for (number, (url, keys, _)) in cases.iter().enumerate() {
        toml += &format!("[[nef.uss]]\naddress = 'uss{number}'\nurl = '{url}'\n{keys}\n");
    }
    let nef = node(&toml).await;
    let uri = format!("{}/nnef-authentication/v1/uav-authentications", nef.api_root());
    for (number, (_, _, status)) in cases.iter().enumerate() {
        let request = json!({
            "gpsi": "extid-drone@example.org",
            "serviceLevelId": "1",
            "nfType": "AMF",
            "authServerAddress": format!("uss{number}"),
            "authNotificationURI": nef.api_root().as_str(),
        });
        assert_eq!(core.client(None).json("POST", &uri, request).await.status, *status, "{number}");
    }
}

#[tokio::test]
async fn each_port_admits_the_clients_of_its_own_ca() {
    let core = Ca::new();
    // Outsiders trust the core's CA here only so that one client can try both ports.
    let outside = Ca::new();
    let identity = keys(&core, &core.server())
        .replace(&core.file().display().to_string(), &outside.file().display().to_string());
    let nef = node(&format!(
        "server.nf = ['nef']\nlab.enabled = false\n{}mutual = true\n\
         [nef]\nlisten = '127.0.0.1:0'\n[nef.tls]\n{identity}mutual = true",
        core.section(&core.server())
    ))
    .await;
    for (ca, is_outsider) in [(&core, false), (&outside, true)] {
        let http = core.client(Some(&ca.function(OTHER, None)));
        let reaches = async |root: &str| http.try_send("GET", root, &[], "").await.is_ok();
        assert_eq!(reaches(nef.outside_root().as_str()).await, is_outsider);
        assert_eq!(reaches(nef.api_root().as_str()).await, !is_outsider);
    }
}

/// A node that holds an anchor key, and tells its AF a GPSI if `gpsi` is set.
async fn with_key(settings: &str, gpsi: bool) -> Producer {
    let af = format!("{{ fqdn = 'app.example.org', instance_id = '{AF}', gpsi = {gpsi} }}");
    let producer = Producer::cleartext(&format!("{settings}\naanf.af = [{af}]")).await;
    let translation = json!({"supi": AKMA_SUPI, "gpsi": "extid-ue@example.org"});
    producer.udm.now_always(Act::ok(&translation));
    let info = json!({"supi": AKMA_SUPI, "aKId": "a", "kAkma": "ab".repeat(32)});
    let claims = json!({"aud": "AANF", "scope": "naanf-akma"});
    assert_eq!(
        post(&producer, "/naanf-akma/v1/register-anchorkey", claims, info).await.status,
        200
    );
    producer
}

async fn post(producer: &Producer, path: &str, claims: Value, body: Value) -> Answer {
    let uri = format!("{}{path}", producer.node.api_root());
    let token = producer.bearer(claims);
    Http::default().send("POST", &uri, &[JSON, ("authorization", &token)], body.to_string()).await
}

async fn ask(producer: &Producer, path: &str, scope: &str, is_anonymous: bool) -> Answer {
    let audience = if path == INSIDE { "AANF" } else { "NEF" };
    let request =
        json!({"afId": "app.example.org.0100000007", "aKId": "a", "anonInd": is_anonymous});
    post(producer, path, json!({"sub": AF, "aud": audience, "scope": scope}), request).await
}

#[track_caller]
fn tells(answer: Answer, member: &str) -> bool {
    assert_eq!(answer.status, 200, "{answer:?}");
    answer.json().get(member).is_some()
}

#[tokio::test]
async fn the_supi_takes_its_scope_if_the_token_has_finer_ones_or_the_operator_says_so() {
    let for_keys = "naanf-akma naanf-akma:applicationkeyget";
    let for_supi = format!("{for_keys} naanf-akma:applicationkeyget:supi-access");
    let lenient = with_key("", false).await;
    for (scope, expected) in [("naanf-akma", true), (for_keys, false), (&for_supi, true)] {
        assert_eq!(tells(ask(&lenient, INSIDE, scope, false).await, "supi"), expected, "{scope}");
    }

    let strict = with_key("aanf.identity_scopes = true", false).await;
    let refusal = ask(&strict, INSIDE, "naanf-akma", false).await;
    refusal.is_problem(403, None);
    assert!(refusal.header("www-authenticate").ends_with(&format!(r#"scope="{for_supi}""#)));
    assert!(!tells(ask(&strict, INSIDE, "naanf-akma", true).await, "supi"));
    assert!(tells(ask(&strict, INSIDE, &for_supi, false).await, "supi"));
}

#[tokio::test]
async fn the_gpsi_takes_its_scope_if_the_operator_says_so() {
    let lenient = with_key("", true).await;
    assert!(tells(ask(&lenient, OUTSIDE, "3gpp-akma", false).await, "gpsi"));
    let strict = with_key("aanf.identity_scopes = true", true).await;
    for (scope, expected) in [("3gpp-akma", false), ("3gpp-akma nnef-akma:gpsi-access", true)] {
        assert_eq!(tells(ask(&strict, OUTSIDE, scope, false).await, "gpsi"), expected, "{scope}");
    }
}
