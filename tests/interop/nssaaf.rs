//! `eapol_test` authenticates to FreeRADIUS through the NSSAAF, and `radclient` takes it back.

use auth5g::Node;
use auth5g::generated::common_data::Snssai;
use auth5g::lab::{self, Notification};
use serde_json::{Value, json};
use tokio::time::timeout;

use crate::bridge::Service;
use crate::ca::Ca;
use crate::common::{PATIENCE, amf, node};
use crate::eapol_test::{self, Outcome};
use crate::freeradius::{FreeRadius, PASSWORD, SECRET};

const GPSI: &str = "msisdn-15550100001";

async fn start(ca: &Ca) -> (Node, FreeRadius) {
    let server = FreeRadius::start(ca).await;
    let config = format!(
        "nssaaf.listen = '127.0.0.1:0'\nnssaaf.tries = 60\n[[nssaaf.aaa]]\n\
         slices = ['1-0000ab', '2']\nradius = '127.0.0.1:{}'\nsecret = '{SECRET}'",
        server.port
    );
    (node(&config).await, server)
}

fn info(gpsi: &str) -> Value {
    json!({"gpsi": gpsi, "snssai": {"sst": 1, "sd": "0000AB"}})
}

async fn md5(node: &Node, info: Value, password: &str) -> Outcome {
    let settings = format!("eap=MD5\nidentity=\"alice\"\npassword=\"{password}\"");
    eapol_test::run(node, Service::Nssaaf(info), &settings, None).await
}

#[track_caller]
fn assert_result(outcome: &Outcome, server: &FreeRadius, expected: &str) {
    let logs = || format!("{}\n{}", outcome.log, server.process.output());
    assert_eq!(outcome.transcript.last["authResult"], expected, "{}", logs());
    assert_eq!(outcome.succeeded, expected == "EAP_SUCCESS", "{}", logs());
}

#[tokio::test]
async fn eap_md5_accepts_and_rejects() {
    let (node, server) = start(&Ca::new()).await;
    assert_result(&md5(&node, info(GPSI), PASSWORD).await, &server, "EAP_SUCCESS");
    assert_result(&md5(&node, info(GPSI), "a guess").await, &server, "EAP_FAILURE");

    let mut unasked = info("extid-ue@example.org");
    unasked["eapIdRsp"] = Value::Null;
    assert_result(&md5(&node, unasked, PASSWORD).await, &server, "EAP_SUCCESS");
}

#[tokio::test]
async fn the_server_reads_the_gpsi_and_the_slice() {
    let (node, _server) = start(&Ca::new()).await;
    let amf = amf(node.api_root());
    let mut its_slice = Snssai::new(1);
    its_slice.sd = Some("0000ab".into());
    for (gpsi, slice) in [("msisdn-15550100002", its_slice), (GPSI, Snssai::new(2))] {
        match amf.authenticate_slice(gpsi, slice, ("alice", PASSWORD), false).await {
            Err(lab::Error::Problem(problem)) => {
                assert_eq!(problem.cause(), Some("SLICE_AUTH_REJECTED"))
            }
            other => panic!("{other:?}"),
        }
    }
}

#[tokio::test]
async fn eap_tls_accepts_and_rejects_over_many_rounds() {
    let ca = Ca::new();
    let stranger = Ca::new();
    let (node, server) = start(&ca).await;
    for (issuer, expected) in [(&ca, "EAP_SUCCESS"), (&stranger, "EAP_FAILURE")] {
        let settings = eapol_test::tls("1.2", &ca, &issuer.issue("alice"));
        let outcome = eapol_test::run(&node, Service::Nssaaf(info(GPSI)), &settings, None).await;
        assert_result(&outcome, &server, expected);
        // The server is set to far longer fragments, so this shows that it heeds Framed-MTU.
        outcome.was_fragmented();
    }
}

#[tokio::test]
async fn radclient_triggers_both_notifications() {
    let (node, server) = start(&Ca::new()).await;
    let lab = node.lab().unwrap();
    let nssaaf = node.radius_address().unwrap();
    assert_result(&md5(&node, info(GPSI), PASSWORD).await, &server, "EAP_SUCCESS");
    let subject = "Calling-Station-Id = \"15550100001\", Test-S-NSSAI = 0x010000ab";

    let signed = format!("{subject}, Message-Authenticator = 0x00, Proxy-State = 0xbeef");
    let answer = server.demand(nssaaf, "coa", &signed).await;
    assert!(answer.starts_with("CoA-ACK") && answer.contains("Proxy-State = 0xbeef"), "{answer}");
    let told = timeout(PATIENCE, lab.notification()).await.unwrap();
    assert!(matches!(told, Notification::SliceReauthentication(body) if body.gpsi == GPSI));

    let answer = server.demand(nssaaf, "disconnect", subject).await;
    assert!(answer.starts_with("Disconnect-ACK"), "{answer}");
    let told = timeout(PATIENCE, lab.notification()).await.unwrap();
    assert!(matches!(told, Notification::SliceRevocation(body) if body.gpsi == GPSI));

    let answer = server.demand(nssaaf, "disconnect", &subject.replace("010000ab", "03")).await;
    assert!(answer.starts_with("Disconnect-NAK"), "{answer}");
    assert!(answer.contains("Administratively-Prohibited"), "{answer}");
}

#[tokio::test]
async fn radclient_reads_why_a_request_is_refused() {
    let (node, server) = start(&Ca::new()).await;
    let nssaaf = node.radius_address().unwrap();
    assert_result(&md5(&node, info(GPSI), PASSWORD).await, &server, "EAP_SUCCESS");
    let subject = "Calling-Station-Id = \"15550100001\", Test-S-NSSAI = 0x010000ab";
    for (kind, more, expected) in [
        ("disconnect", "NAS-Identifier = another", ["-NAK", "NAS-Identification-Mismatch"]),
        ("disconnect", "NAS-IP-Address = 192.0.2.1", ["-NAK", "NAS-Identification-Mismatch"]),
        ("disconnect", "Filter-Id = gold", ["-NAK", "Unsupported-Attribute"]),
        ("coa", "Service-Type = Authorize-Only, State = 0x01", ["-NAK", "Unsupported-Service"]),
        ("coa", "NAS-IP-Address = 127.0.0.1, State = 0xbeef", ["-ACK", "State = 0xbeef"]),
        ("disconnect", "User-Name = alice", ["Disconnect", "-ACK"]),
    ] {
        let answer = server.demand(nssaaf, kind, &format!("{subject}, {more}")).await;
        assert!(expected.iter().all(|text| answer.contains(text)), "{more}: {answer}");
    }
}

#[tokio::test]
async fn the_service_type_of_an_accept_is_read() {
    let (node, server) = start(&Ca::new()).await;
    for (user, expected) in [("framed", "EAP_SUCCESS"), ("administrator", "EAP_FAILURE")] {
        let settings = format!("eap=MD5\nidentity=\"{user}\"\npassword=\"{PASSWORD}\"");
        let outcome = eapol_test::run(&node, Service::Nssaaf(info(GPSI)), &settings, None).await;
        assert_result(&outcome, &server, expected);
    }
}
