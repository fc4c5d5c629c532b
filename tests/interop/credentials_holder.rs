//! `eapol_test` authenticates through the AUSF and the NSSAAF, to FreeRADIUS as its credentials
//! holder. All three must end with the same key.

use std::fs;
use std::process::Command;

use auth5g::Node;
use auth5g::keys::{self, Key};
use auth5g::lab::{Method, Subscriber};
use serde_json::json;
use tempfile::TempDir;

use crate::bridge::Service;
use crate::ca::{Ca, Identity};
use crate::common::{Process, free_port, node};
use crate::eapol_test::{self, Outcome};
use crate::freeradius::{PASSWORD, SECRET, server_program};

const NETWORK: &str = "5G:mnc001.mcc001.3gppnetwork.org";
const ALICE: &str = "nai-alice@example.org";
const ANONYMOUS: &str = "suci-1-example.org-0-0-0-anonymous";

struct Network {
    node: Node,
    ca: Ca,
    _holder: (Process, TempDir),
}

impl Network {
    /// The UDM chooses this method for Alice and for the anonymous name.
    async fn start(method: Method) -> Self {
        let ca = Ca::new();
        let dir = TempDir::new().unwrap();
        let port = free_port();
        fs::write(dir.path().join("radiusd.conf"), holder_settings(&ca, &dir, port)).unwrap();
        let mut holder = Process::start(Command::new(server_program()).arg("-Xd").arg(dir.path()));
        holder.says("Ready to process requests").await;

        let aaa = format!(
            "[[nssaaf.aaa]]\nrealms = ['example.org']\nradius = '127.0.0.1:{port}'\n\
             secret = '{SECRET}'"
        );
        let node = node(&format!("{}{aaa}", ca.for_ausf())).await;
        for supi in [ALICE, "nai-anonymous@example.org"] {
            node.lab().unwrap().udm().add(Subscriber::new(supi, method));
        }
        Self { node, ca, _holder: (holder, dir) }
    }

    async fn authenticate(&self, suci: &str, settings: &str) -> Outcome {
        let info = json!({"supiOrSuci": suci, "servingNetworkName": NETWORK});
        eapol_test::run(&self.node, Service::Ausf(info), settings, None).await
    }

    fn ttls(&self, version: &str, inner: &str, user: &str, password: &str) -> String {
        let ca = self.ca.certificate();
        let old = u8::from(version == "1.2");
        format!(
            "eap=TTLS\nanonymous_identity=\"anonymous\"\nidentity=\"{user}\"\nca_cert={ca:?}\n\
             password=\"{password}\"\nphase1=\"tls_disable_tlsv1_3={old}\"\nphase2=\"{inner}\""
        )
    }
}

/// It offers EAP-TLS, and then names the holder of the certificate. It also takes EAP-MD5 and PAP.
fn holder_settings(ca: &Ca, dir: &TempDir, port: u16) -> String {
    let Identity { certificate, key, .. } = ca.issue("aaa");
    let ca = ca.certificate();
    let here = dir.path();
    let installed = server_program().canonicalize().unwrap();
    let prefix = installed.ancestors().nth(2).unwrap();
    format!(
        r#"
prefix = {prefix:?}
libdir = "${{prefix}}/lib64/freeradius:${{prefix}}/lib/freeradius:${{prefix}}/lib"
localstatedir = {here:?}
logdir = {here:?}
run_dir = {here:?}
security {{
    reject_delay = 0
}}
client nssaaf {{
    ipaddr = 127.0.0.1
    secret = "{SECRET}"
}}
modules {{
    pap {{
    }}
    eap {{
        default_eap_type = tls
        md5 {{
        }}
        tls-config ours {{
            certificate_file = {certificate:?}
            private_key_file = {key:?}
            ca_file = {ca:?}
            ecdh_curve = ""
            tls_max_version = "1.3"
        }}
        tls {{
            tls = ours
        }}
    }}
}}
server holder {{
    listen {{
        type = auth
        ipaddr = 127.0.0.1
        port = {port}
    }}
    authorize {{
        update control {{
            &Cleartext-Password := "{PASSWORD}"
        }}
        update reply {{
            &Message-Authenticator := 0x00
        }}
        eap
        pap
    }}
    authenticate {{
        eap
        pap
    }}
    post-auth {{
        if (&TLS-Client-Cert-Common-Name) {{
            update reply {{
                &User-Name := &TLS-Client-Cert-Common-Name
            }}
        }}
    }}
}}
"#
    )
}

/// `key` is the name under which `eapol_test` logs what K_AUSF is the first half of.
#[track_caller]
fn assert_alice_has(outcome: &Outcome, key: &str, version: &str) {
    assert!(outcome.succeeded, "{}\n{}", outcome.log, outcome.transcript.last);
    let k_ausf = Key::from_hex(&outcome.key(key)[..64]).unwrap();
    let last = &outcome.transcript.last;
    assert_eq!(last["kSeaf"], hex::encode(keys::k_seaf(&k_ausf, NETWORK).expose()));
    assert_eq!(last["supi"], ALICE);
    let (_, negotiated) = outcome.log.rsplit_once("Using TLS version TLSv").unwrap();
    assert!(negotiated.starts_with(version));
}

#[track_caller]
fn assert_refused(outcome: &Outcome) {
    assert!(!outcome.succeeded);
    assert_eq!(outcome.transcript.last["authResult"], "AUTHENTICATION_FAILURE");
}

#[tokio::test]
async fn k_ausf_stems_from_the_msk_of_the_aaa_server() {
    let it = Network::start(Method::Aaa).await;
    let alice = it.ca.issue("alice@example.org");
    for (suci, version) in [(ALICE, "1.2"), (ANONYMOUS, "1.2"), (ANONYMOUS, "1.3")] {
        let outcome = it.authenticate(suci, &eapol_test::tls(version, &it.ca, &alice)).await;
        assert_alice_has(&outcome, "EAP-TLS: Derived key", version);
    }
    let bob = eapol_test::tls("1.2", &it.ca, &it.ca.issue("bob@example.org"));
    assert_refused(&it.authenticate(ALICE, &bob).await);
}

#[tokio::test]
async fn eap_ttls_carries_pap_and_eap_to_the_aaa_server() {
    let it = Network::start(Method::EapTtls).await;
    for version in ["1.2", "1.3"] {
        for inner in ["auth=PAP", "autheap=MD5"] {
            for (suci, user) in [(ALICE, "alice"), (ANONYMOUS, "alice@example.org")] {
                let outcome = it.authenticate(suci, &it.ttls(version, inner, user, PASSWORD)).await;
                assert_alice_has(&outcome, "EAP-TTLS: Derived EMSK", version);
            }
            let guess = it.ttls(version, inner, "alice", "a guess");
            assert_refused(&it.authenticate(ALICE, &guess).await);
        }
    }
    for (inner, user) in [("auth=PAP", "bob"), ("auth=CHAP", "alice")] {
        assert_refused(&it.authenticate(ALICE, &it.ttls("1.3", inner, user, PASSWORD)).await);
    }
}

#[tokio::test]
async fn an_anonymous_device_is_known_by_its_certificate_and_may_get_the_msk() {
    let ca = Ca::new();
    let node = node(&ca.for_ausf()).await;
    let udm = node.lab().unwrap().udm();
    udm.add(Subscriber::new(ALICE, Method::EapTls));
    let settings = eapol_test::tls("1.3", &ca, &ca.issue("alice@example.org"));
    let run = async |is_n5gc: bool| {
        let info =
            json!({"supiOrSuci": ANONYMOUS, "servingNetworkName": NETWORK, "n5gcInd": is_n5gc});
        eapol_test::run(&node, Service::Ausf(info), &settings, None).await
    };
    assert_alice_has(&run(false).await, "EMSK", "1.3");

    let mut devices = Subscriber::new("nai-anonymous@example.org", Method::EapTls);
    devices.msk = true;
    udm.add(devices);
    let outcome = run(true).await;
    assert_eq!(outcome.transcript.last["msk"], outcome.key("EAP-TLS: Derived key"));
}
