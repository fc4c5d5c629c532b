//! EAP-TLS (TS 29.509 Annex B): whose certificate counts, and what bounds a run.

use std::sync::Arc;

use auth5g::eap::{self, Code, method};
use auth5g::lab::{Error, Method, Subscriber};
use rcgen::{CertificateParams, ExtendedKeyUsagePurpose, KeyPair, SanType, date_time_ymd};
use rustls::crypto::aws_lc_rs::default_provider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::version::{TLS12, TLS13};
use rustls::{ClientConfig, RootCertStore, SupportedProtocolVersion};
use serde_json::json;

use crate::ca::{Ca, Identity};
use crate::calls::*;
use crate::common::eventually;

const NAI: &str = "nai-device@example.org";

/// Whether a UE with this certificate is admitted, which must be the same in TLS 1.2 and 1.3.
async fn admits(core: &Core, ca: &Ca, supi: &str, identity: Option<&Identity>) -> bool {
    let admitted = admits_in(&TLS12, core, ca, supi, identity).await;
    assert_eq!(admits_in(&TLS13, core, ca, supi, identity).await, admitted);
    admitted
}

async fn admits_in(
    version: &'static SupportedProtocolVersion,
    core: &Core,
    ca: &Ca,
    supi: &str,
    identity: Option<&Identity>,
) -> bool {
    let mut roots = RootCertStore::empty();
    roots.add(CertificateDer::from_pem_file(ca.certificate()).unwrap()).unwrap();
    let config = ClientConfig::builder_with_provider(default_provider().into());
    let config = config.with_protocol_versions(&[version]).unwrap().with_root_certificates(roots);
    let mut ue = core.lab().ue(supi).unwrap();
    ue.tls = Some(Arc::new(match identity {
        None => config.with_no_client_auth(),
        Some(Identity { certificate, key, .. }) => {
            let chain = CertificateDer::pem_file_iter(certificate).unwrap().flatten().collect();
            config.with_client_auth_cert(chain, PrivateKeyDer::from_pem_file(key).unwrap()).unwrap()
        }
    }));
    match core.amf().authenticate(&mut ue).await {
        Ok(_) => assert!(core.shares_a_key_with(&mut ue).await),
        Err(Error::Rejected) => return false,
        Err(other) => panic!("{other}"),
    }
    true
}

fn issue(ca: &Ca, name: &str, adjust: impl FnOnce(&mut CertificateParams)) -> Identity {
    ca.issue_with(name, KeyPair::generate().unwrap(), adjust)
}

/// Returns the link and the identifier of EAP-TLS Start.
async fn begin(core: &Core, supi: &str) -> (String, u8) {
    let run = body(core.begin(supi, HOME).await, 201);
    let start = octets(&run["5gAuthData"]);
    assert_eq!((text(&run["authType"]), &start[2..]), ("EAP_TLS", &[0, 6, 13, 0x20][..]));
    (link(&run, "eap-session"), start[1])
}

fn response(identifier: u8, data: &[u8]) -> Vec<u8> {
    eap::packet(Code::Response, identifier, method::TLS, data)
}

#[tokio::test]
async fn only_a_valid_certificate_of_the_subscriber_counts() {
    let ca = Ca::new();
    let core = Core::start(&ca.for_ausf()).await;
    let server_only = vec![ExtendedKeyUsagePurpose::ServerAuth];
    let stranger = Ca::new();
    for refused in [
        None,
        Some(stranger.issue(TLS_SUPI)),
        Some(ca.issue(AKA_SUPI)),
        Some(ca.issue(&format!("{TLS_SUPI}0"))),
        Some(issue(&ca, TLS_SUPI, |params| params.not_after = date_time_ymd(2020, 1, 1))),
        Some(issue(&ca, TLS_SUPI, |params| params.extended_key_usages = server_only)),
    ] {
        assert!(!admits(&core, &ca, TLS_SUPI, refused.as_ref()).await);
        assert!(!core.holds_a_key_for(TLS_SUPI).await);
    }
    let subordinate = ca.subordinate();
    for admitted in [ca.issue(TLS_SUPI), subordinate.issue("001010000000003")] {
        assert!(admits(&core, &ca, TLS_SUPI, Some(&admitted)).await);
    }
}

#[tokio::test]
async fn the_field_that_names_the_subscriber_is_a_setting() {
    let ca = Ca::new();
    let email = SanType::Rfc822Name("device@example.org".try_into().unwrap());
    let by_san = issue(&ca, "a device", |params| params.subject_alt_names = vec![email]);
    let by_cn = ca.issue("device@example.org");
    for (field, admitted, refused) in [("san", &by_san, &by_cn), ("cn", &by_cn, &by_san)] {
        let core = Core::start(&format!("{}identity_fields = ['{field}']", ca.for_ausf())).await;
        assert!(admits(&core, &ca, NAI, Some(admitted)).await);
        assert!(!admits(&core, &ca, NAI, Some(refused)).await);
    }
}

#[tokio::test]
async fn crls_decide_and_are_read_again_when_they_change() {
    let ca = Ca::new();
    let revoked = ca.issue(TLS_SUPI);
    let sound = ca.issue(TLS_SUPI);
    let core = Core::start(&format!("{}crls = [{:?}]", ca.for_ausf(), ca.revoke(&revoked))).await;
    assert!(!admits(&core, &ca, TLS_SUPI, Some(&revoked)).await);
    assert!(admits(&core, &ca, TLS_SUPI, Some(&sound)).await);
    let without_a_crl = ca.subordinate();
    assert!(!admits(&core, &ca, TLS_SUPI, Some(&without_a_crl.issue(TLS_SUPI))).await);

    ca.revoke(&sound);
    let is_refused = async || !admits_in(&TLS13, &core, &ca, TLS_SUPI, Some(&sound)).await;
    eventually("the new CRL was read", async || is_refused().await.then_some(())).await;
}

#[tokio::test]
async fn the_newest_crl_counts_for_the_whole_chain() {
    let ca = Ca::new();
    let [sound, fallen] = [ca.subordinate(), ca.subordinate()];
    let [released, revoked] = [sound.issue(TLS_SUPI), sound.issue(TLS_SUPI)];
    let crls = [
        sound.revoke(&released),
        sound.revoke_later(&revoked),
        fallen.revoke(&fallen.issue("another")),
        ca.revoke_subordinate(&fallen),
    ];
    let core = Core::start(&format!("{}crls = {crls:?}", ca.for_ausf())).await;
    assert!(admits(&core, &ca, TLS_SUPI, Some(&released)).await);
    assert!(!admits(&core, &ca, TLS_SUPI, Some(&revoked)).await);
    assert!(!admits(&core, &ca, TLS_SUPI, Some(&fallen.issue(TLS_SUPI))).await);
}

#[tokio::test]
async fn a_device_without_5g_keys_gets_no_k_seaf() {
    let core = Core::start("").await;
    let amf = core.amf();
    let mut ue = core.lab().ue(NAI).unwrap();
    let result = amf.authenticate_with(&mut ue, |info| info.n5gc_ind = Some(true)).await.unwrap();
    assert_eq!((result.supi.as_deref(), result.k_seaf, result.msk), (Some(NAI), None, None));
    assert!(core.lab().udm().result(NAI).unwrap().success);
    assert!(!core.holds_a_key_for(NAI).await);
}

#[tokio::test]
async fn bad_framing_fails_the_run() {
    let core = Core::start("").await;
    let cases: [&[u8]; 7] = [
        &[],
        &[0],
        &[0x40],
        &[0x80, 0, 0],
        &[0xc0, 0, 1, 0, 1, 22],
        &[0xc0, 0, 0, 0, 1, 22, 3],
        &[0x80, 0, 0, 0, 9, 22, 3],
    ];
    for data in cases {
        let (link, identifier) = begin(&core, TLS_SUPI).await;
        assert_eap_failure(core.eap(&link, &response(identifier, data)).await, identifier);
        assert_no_context(core.eap(&link, &response(identifier, data)).await);
    }
    let (link, identifier) = begin(&core, TLS_SUPI).await;
    assert_eap_failure(
        core.http.json("POST", &link, json!({"eapPayload": null})).await,
        identifier,
    );
}

#[tokio::test]
async fn reassembly_ends_at_64_kib() {
    let core = Core::start("").await;
    let (link, mut identifier) = begin(&core, TLS_SUPI).await;
    let fragment = [0x40; 1 + 8192];
    for _ in 0..8 {
        let reply = body(core.eap(&link, &response(identifier, &fragment)).await, 200);
        identifier = identifier.wrapping_add(1);
        assert_eq!(octets(&reply["eapPayload"]), [1, identifier, 0, 6, 13, 0]);
    }
    assert_eap_failure(core.eap(&link, &response(identifier, &[0x40, 0])).await, identifier);
}

#[tokio::test]
async fn what_is_not_tls_gets_an_alert_and_then_failure() {
    let core = Core::start("").await;
    let (link, identifier) = begin(&core, TLS_SUPI).await;
    assert_invalid(core.eap(&link, &response(!identifier, &[0])).await, "/eapPayload");
    let reply = body(core.eap(&link, &response(identifier, b"\0GET / HTTP/1.1")).await, 200);
    let request = octets(&reply["eapPayload"]);
    assert_eq!(request[4..7], [13, 0, 21]);
    assert_eap_failure(core.eap(&link, &response(request[1], &[0])).await, request[1]);
}

#[tokio::test]
async fn handshakes_are_bounded_in_number_and_removal_frees_one() {
    let core = Core::start("limits.tls_runs = 1").await;
    let (replaced, identifier) = begin(&core, TLS_SUPI).await;
    assert_congested(core.begin(NAI, HOME).await);
    let (link, _) = begin(&core, TLS_SUPI).await;
    assert_no_context(core.eap(&replaced, &response(identifier, &[0])).await);
    assert_eq!(core.delete(&link).await.status, 204);
    core.registered(NAI).await;
    core.registered(TLS_SUPI).await;
}

#[tokio::test]
async fn a_run_that_the_store_turns_away_holds_no_handshake() {
    let core = Core::start("limits.tls_runs = 1\nlimits.runs = 1").await;
    let other = link(&body(core.begin(AKA_SUPI, HOME).await, 201), "5g-aka");
    assert_congested(core.begin(TLS_SUPI, HOME).await);
    core.delete(&other).await;
    core.registered(NAI).await;
}

#[tokio::test]
async fn a_subscriber_with_a_certificate_gets_akma_keys_too() {
    let core = Core::start("").await;
    let mut subscriber = Subscriber::new(NAI, Method::EapTls);
    subscriber.akma = true;
    core.lab().udm().add(subscriber);
    crate::akma::assert_registered(&core, &core.registered(NAI).await).await;
}
