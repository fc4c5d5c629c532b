//! `eapol_test` authenticates to the AUSF, and ends with the same keys.

use auth5g::Node;
use auth5g::keys::{self, Key};
use auth5g::lab::{Method, Subscriber, Ue};
use rcgen::{KeyPair, PKCS_RSA_SHA256};
use serde_json::{Value, json};

use crate::bridge::Service;
use crate::ca::{Ca, Identity};
use crate::common::node;
use crate::eapol_test::{self, Outcome};

const NETWORK: &str = "5G:mnc001.mcc001.3gppnetwork.org";
const AKA_SUPI: &str = "imsi-001010000000002";
const TLS_SUPI: &str = "imsi-001010000000003";

async fn aka(node: &Node, ue: Ue, network: &str, options: &str) -> Outcome {
    let info = json!({"supiOrSuci": ue.suci().unwrap(), "servingNetworkName": network});
    let settings = format!("eap=AKA'\nidentity=\"001010000000002\"\nphase1=\"{options}\"");
    eapol_test::run(node, Service::Ausf(info), &settings, Some(ue)).await
}

async fn tls(node: &Node, version: &str, trusted: &Ca, own: &Identity) -> Outcome {
    let info = json!({"supiOrSuci": TLS_SUPI, "servingNetworkName": NETWORK});
    eapol_test::run(node, Service::Ausf(info), &eapol_test::tls(version, trusted, own), None).await
}

fn usim() -> Ue {
    Ue::new(Subscriber::new(AKA_SUPI, Method::EapAkaPrime))
}

#[track_caller]
fn assert_same_k_seaf(outcome: &Outcome, supi: &str) {
    assert!(outcome.succeeded, "{}", outcome.log);
    let k_ausf = Key::from_hex(&outcome.key("EMSK")[..64]).unwrap();
    let last = &outcome.transcript.last;
    assert_eq!(last["kSeaf"], hex::encode(keys::k_seaf(&k_ausf, NETWORK).expose()));
    assert_eq!(last["supi"], supi);
}

#[track_caller]
fn assert_refused(outcome: &Outcome) {
    let last = &outcome.transcript.last;
    assert!(!outcome.succeeded);
    assert_eq!(last["authResult"], "AUTHENTICATION_FAILURE");
    assert_eq!([&last["kSeaf"], &last["msk"], &last["supi"]], [&Value::Null; 3]);
}

fn subtypes(packets: &[Vec<u8>]) -> Vec<u8> {
    packets.iter().filter(|eap| eap[4] == 50).map(|eap| eap[5]).collect()
}

#[tokio::test]
async fn eap_aka_prime() {
    let outcome = aka(&node("").await, usim(), NETWORK, "").await;
    assert_same_k_seaf(&outcome, AKA_SUPI);
    assert_eq!(subtypes(&outcome.transcript.requests), [1]);
}

#[tokio::test]
async fn eap_aka_prime_with_protected_result_indication() {
    let outcome = aka(&node("").await, usim(), NETWORK, "result_ind=1").await;
    assert_same_k_seaf(&outcome, AKA_SUPI);
    assert_eq!(subtypes(&outcome.transcript.requests), [1, 12]);
}

#[tokio::test]
async fn eap_aka_prime_resynchronises_in_the_strict_form() {
    let mut ue = usim();
    ue.sqn = 0xff9b_b4d0_b607;
    let outcome = aka(&node("ausf.eap_aka.lenient_kdf = false").await, ue, NETWORK, "").await;
    assert_same_k_seaf(&outcome, AKA_SUPI);
    assert_eq!(subtypes(&outcome.transcript.responses), [4, 1]);
}

#[tokio::test]
async fn eap_aka_prime_ends_when_the_usim_rejects_the_network() {
    let mut ue = usim();
    let other = keys::milenage::Milenage::with_opc(Key::new([1; 16]), Key::new([2; 16]));
    ue.subscriber.milenage = Some(other);
    let outcome = aka(&node("").await, ue, NETWORK, "").await;
    assert_refused(&outcome);
    assert_eq!(subtypes(&outcome.transcript.responses), [2]);
}

#[tokio::test]
async fn eap_aka_prime_ends_with_a_client_error_when_the_identities_differ() {
    let node = node("ausf.eap_aka.prefixed_identity = true").await;
    let outcome = aka(&node, usim(), NETWORK, "").await;
    assert_refused(&outcome);
    assert_eq!(subtypes(&outcome.transcript.responses), [14]);
}

#[tokio::test]
async fn wlan_offload_gives_the_same_msk() {
    let outcome = aka(&node("").await, usim(), "5G:NSWO", "").await;
    assert!(outcome.succeeded, "{}", outcome.log);
    assert_eq!(outcome.transcript.last["msk"], outcome.key("EAP-AKA': MSK"));
}

#[tokio::test]
async fn eap_tls_in_fragments() {
    let ca = Ca::new();
    let node = node(&ca.for_ausf()).await;
    let rsa = KeyPair::generate_for(&PKCS_RSA_SHA256).unwrap();
    let subordinate = ca.subordinate();
    let holders = [ca.issue(TLS_SUPI), subordinate.issue_with(TLS_SUPI, rsa, |_| {})];
    for version in ["1.2", "1.3"] {
        for holder in &holders {
            let outcome = tls(&node, version, &ca, holder).await;
            assert_same_k_seaf(&outcome, TLS_SUPI);
            outcome.was_fragmented();
            let (_, negotiated) = outcome.log.rsplit_once("Using TLS version TLSv").unwrap();
            assert!(negotiated.starts_with(version));
        }
    }
}

#[tokio::test]
async fn eap_tls_sends_an_alert_for_a_bad_certificate() {
    let ca = Ca::new();
    let stranger = Ca::new();
    let revoked = ca.issue(TLS_SUPI);
    let node = node(&format!("{}crls = [{:?}]", ca.for_ausf(), ca.revoke(&revoked))).await;
    let cases = [
        (revoked, "certificate revoked"),
        (stranger.issue(TLS_SUPI), "unknown CA"),
        (ca.issue("imsi-001010000000099"), "bad certificate"),
    ];
    for version in ["1.2", "1.3"] {
        for (holder, alert) in &cases {
            let outcome = tls(&node, version, &ca, holder).await;
            assert_refused(&outcome);
            outcome.logged(&format!("(remote end reported an error):fatal:{alert}"));
        }
    }
}

#[tokio::test]
async fn eap_tls_ends_when_the_ue_distrusts_the_network() {
    let ca = Ca::new();
    let node = node(&ca.for_ausf()).await;
    for version in ["1.2", "1.3"] {
        let outcome = tls(&node, version, &Ca::new(), &ca.issue(TLS_SUPI)).await;
        assert_refused(&outcome);
        outcome.logged("Certificate verification failed");
    }
}
