//! Who may call each operation, by NF type and by network, with no setting.

use serde_json::{Value, json};

use crate::support::*;

const ORIGIN: &str = "3gpp-sbi-originating-network-id";
const DEREGISTER: &str = "POST /nausf-auth/v1/ue-authentications/deregister";
const CREATE: &str = "POST /nausf-auth/v1/ue-authentications";

/// A method with its path, the NF types that may call it, and whether they must be at home.
const OPERATIONS: &[(&str, &[&str], bool)] = &[
    (CREATE, &["AMF", "NSWOF"], false),
    (DEREGISTER, &["UDM"], true),
    ("PUT /nausf-auth/v1/ue-authentications/1/5g-aka-confirmation", &["AMF"], false),
    ("DELETE /nausf-auth/v1/ue-authentications/1/5g-aka-confirmation", &["AMF"], false),
    ("POST /nausf-auth/v1/ue-authentications/1/eap-session", &["AMF", "NSWOF"], false),
    ("DELETE /nausf-auth/v1/ue-authentications/1/eap-session", &["AMF"], false),
    ("POST /nausf-auth/v1/rg-authentications", &["AMF"], false),
    ("POST /nausf-sorprotection/v1/imsi-001010000000001/ue-sor", &["UDM"], true),
    ("POST /nausf-upuprotection/v1/imsi-001010000000001/ue-upu", &["UDM"], true),
    ("POST /nnssaaf-nssaa/v1/slice-authentications", &["AMF"], false),
    ("PUT /nnssaaf-nssaa/v1/slice-authentications/1", &["AMF"], false),
    ("POST /nnef-authentication/v1/uav-authentications", &["AMF", "SMF"], false),
    ("POST /naanf-akma/v1/register-anchorkey", &["AUSF"], true),
    ("POST /naanf-akma/v1/retrieve-applicationkey", &["AF", "NEF"], false),
    ("POST /naanf-akma/v1/remove-context", &["AUSF", "OAM"], true),
    ("POST /3gpp-akma/v1/retrieve", &["AF"], false),
    ("POST /naf-auth-callback/v1/notify-uas-nf", &["AF"], false),
    ("POST /nnrf-nfm-callback/v1/notify-nf-status", &["NRF"], false),
];

/// Whether a request gets past the guard. It is empty, so its operation then finds fault with it.
async fn admits(node: &auth5g::Node, http: &Http, call: &str, headers: &[(&str, &str)]) -> bool {
    let (method, path) = call.split_once(' ').unwrap();
    let uri = format!("{}{path}", node.api_root());
    let body = if method == "DELETE" { "" } else { "{}" };
    let answer = http.send(method, &uri, &[&[JSON], headers].concat(), body).await;
    let cause = answer.json()["cause"].clone();
    match answer.status {
        403 => false,
        400 if cause == "MANDATORY_IE_MISSING" || cause == "MANDATORY_IE_INCORRECT" => true,
        404 if cause == "CONTEXT_NOT_FOUND" => true,
        _ => panic!("{call}: {answer:?}"),
    }
}

/// All four functions under mutual TLS, with an NRF that knows no consumer.
async fn serving(ca: &Ca, settings: &str) -> (auth5g::Node, Peer) {
    let nrf = Peer::new(Act::registry).await;
    let tls = ca.section(&ca.server());
    (node(&format!("peers.nrf = '{}'\n{settings}\n{tls}mutual = true", nrf.root)).await, nrf)
}

/// A token for the operation's service, with these changes.
fn token_for(producer: &Producer, call: &str, changes: Value) -> String {
    let service = call.split('/').nth(1).unwrap();
    let audience = match service {
        "nnssaaf-nssaa" => "NSSAAF",
        "naanf-akma" => "AANF",
        "nnef-authentication" | "3gpp-akma" => "NEF",
        _ => "AUSF",
    };
    producer.bearer(with(json!({ "scope": service, "aud": audience }), changes))
}

#[tokio::test]
async fn each_operation_admits_the_types_that_the_standard_names() {
    let ca = Ca::new();
    let (node, _nrf) = serving(&ca, "").await;
    for nf_type in ["AMF", "NSWOF", "UDM", "SMF", "AUSF", "OAM", "AF", "NEF", "NRF", "PCF"] {
        let http = ca.client(Some(&ca.function(OTHER, Some(nf_type))));
        for (call, callers, _) in OPERATIONS {
            let admitted = admits(&node, &http, call, &[]).await;
            assert_eq!(admitted, callers.contains(&nf_type), "{nf_type}: {call}");
        }
    }
}

#[tokio::test]
async fn a_consumer_of_unknown_type_is_admitted_and_so_is_one_behind_a_proxy() {
    let ca = Ca::new();
    let (node, _nrf) = serving(&ca, "").await;
    for nf_types in [&[][..], &["SCP"], &["SEPP"], &["NRF", "SCP"]] {
        let http = ca.client(Some(&ca.functions(&[OTHER], nf_types)));
        for (call, ..) in OPERATIONS {
            let headers = [("user-agent", "PCF")];
            assert!(admits(&node, &http, call, &headers).await, "{nf_types:?}: {call}");
        }
    }
}

#[tokio::test]
async fn every_type_and_every_instance_in_a_certificate_counts() {
    let producer = Producer::mutual_tls("access.allow.nausf-auth = ['AMF']").await;
    let token = producer.bearer(json!({}));
    for (ids, nf_types, status) in [
        (&[AMF][..], &["SMF", "AMF"][..], 201),
        (&[OTHER, AMF], &["AMF", "SMF"], 201),
        (&[AMF], &["SCP", "AMF"], 201),
        (&[AMF], &["SMF", "UDM"], 403),
        (&[AMF], &["NSWOF"], 403),
        (&[OTHER, AUSF], &["AMF"], 401),
    ] {
        let http = producer.ca.client(Some(&producer.ca.functions(ids, nf_types)));
        let answer = producer.ask(&http, &[("authorization", &token)], request()).await;
        assert_eq!(answer.status, status, "{ids:?} {nf_types:?}");
    }
}

#[tokio::test]
async fn a_service_that_is_limited_to_amfs_lets_the_udm_deregister_and_no_more() {
    let ca = Ca::new();
    let (node, _nrf) = serving(&ca, "access.allow.nausf-auth = ['AMF']").await;
    for (nf_type, expected) in [("AMF", [true, false]), ("UDM", [false, true]), ("NEF", [false; 2])]
    {
        let http = ca.client(Some(&ca.function(OTHER, Some(nf_type))));
        for (call, expected) in [CREATE, DEREGISTER].into_iter().zip(expected) {
            assert_eq!(admits(&node, &http, call, &[]).await, expected, "{nf_type}: {call}");
        }
    }
}

#[tokio::test]
async fn a_udm_that_only_says_so_may_deregister_and_no_more() {
    let node = node("access.allow.nausf-auth = ['AMF']").await;
    let udm = [("user-agent", "UDM")];
    assert!(admits(&node, &Http::default(), DEREGISTER, &udm).await);
    assert!(!admits(&node, &Http::default(), CREATE, &udm).await);
}

#[tokio::test]
async fn an_instance_that_is_listed_as_an_af_is_one_whatever_else_it_is() {
    let ca = Ca::new();
    let af = format!("aanf.af = [{{ fqdn = 'app.example.org', instance_id = '{OTHER}' }}]");
    let (node, _nrf) = serving(&ca, &af).await;
    let http = ca.client(Some(&ca.function(OTHER, Some("NWDAF"))));
    for (call, callers, _) in OPERATIONS {
        assert_eq!(admits(&node, &http, call, &[]).await, callers.contains(&"AF"), "{call}");
    }
}

#[tokio::test]
async fn the_holder_of_a_token_has_the_rights_of_its_profile() {
    let nrf = Peer::new(|seen| {
        if !seen.path.ends_with(AMF) {
            return Act::registry(seen);
        }
        Act::json(200, json!({ "nfInstanceId": AMF, "nfType": "AMF", "nfStatus": "REGISTERED" }))
    })
    .await;
    let producer = Producer::cleartext(&format!("peers.nrf = '{}'", nrf.root)).await;
    let admits = async |call: &str, sub| {
        let token = token_for(&producer, call, json!({ "sub": sub }));
        admits(&producer.node, &Http::default(), call, &[("authorization", &token)]).await
    };
    // The AAnF waits for the NRF however slow the machine is, and the answer is then kept.
    assert!(!admits("POST /naanf-akma/v1/remove-context", AMF).await);
    assert!(!admits(DEREGISTER, AMF).await);
    assert!(admits(CREATE, AMF).await);
    for _ in 0..3 {
        assert!(admits(DEREGISTER, OTHER).await);
    }
    assert_eq!(nrf.seen(AMF).len(), 1);
    assert!(nrf.seen(OTHER).len() <= 1);

    nrf.now_always(Act::HangUp);
    assert!(!admits(DEREGISTER, AMF).await);
    assert!(admits(CREATE, "00000000-0000-4000-8000-000000000001").await);
}

#[tokio::test]
async fn a_token_of_another_network_opens_only_what_a_visitor_needs() {
    let producer = Producer::cleartext("ausf.serving_networks = ['208-93']").await;
    for (call, _, is_home_only) in OPERATIONS.iter().filter(|it| !it.0.contains("callback")) {
        let is_ausf = call.contains("/nausf-");
        for (mcc, mnc, expected) in [
            ("001", "01", true),
            ("208", "93", !is_home_only),
            ("999", "70", !is_home_only && !is_ausf),
        ] {
            let networks = json!({
                "consumerPlmnId": { "mcc": mcc, "mnc": mnc },
                "producerPlmnId": { "mcc": "001", "mnc": "01" },
            });
            let token = token_for(&producer, call, networks);
            let headers = [("authorization", &*token)];
            let admitted = admits(&producer.node, &Http::default(), call, &headers).await;
            assert_eq!(admitted, expected, "{mcc}-{mnc}: {call}");
        }
    }
}

#[tokio::test]
async fn the_originating_network_counts_as_a_tokens_does() {
    let ca = Ca::new();
    let networks = "network.plmn = ['001-01', '001-02']
                    ausf.serving_networks = ['208-93']
                    ausf.equivalent_networks = [['208-93', '208-94']]";
    let (node, _nrf) = serving(&ca, networks).await;
    let sepp = ca.client(Some(&ca.function(OTHER, Some("SEPP"))));
    for (call, _, is_home_only) in OPERATIONS {
        let is_ausf = call.contains("/nausf-");
        for (origin, expected) in
            [("001-02", true), ("208-94", !is_home_only), ("999-70", !is_home_only && !is_ausf)]
        {
            let admitted = admits(&node, &sepp, call, &[(ORIGIN, origin)]).await;
            assert_eq!(admitted, expected, "{origin}: {call}");
        }
    }
}
