//! The AUSF with a credentials holder's AAA server: as the EAP server (TS 33.501 I.2.2.2), behind
//! EAP-TTLS (Annex U), and for onboarding (I.9.2.3).

use auth5g::eap::{self, Code, method};
use auth5g::keys::{self, Key};
use auth5g::lab::{Error, Method};
use serde_json::{Value, json};

use crate::anonymous::{enrolled, under};
use crate::calls::*;
use crate::common::{Act, DeadPort, Peer, eventually};

const USER: &str = "nai-user@holder.example.org";
const TUNNEL: &str = "nai-tunnel@holder.example.org";
const ANONYMOUS: &str = "suci-1-holder.example.org-0-0-0-anonymous";
const MSK: [u8; 64] = [7; 64];

/// The UE's answer to the challenge of [`opened`].
const RESPONSE: [u8; 6] = [2, 9, 0, 6, method::TTLS, 0];

/// An AUSF whose UDM and NSSAAF act as the test says.
struct Scripted {
    core: Core,
    udm: Peer,
    nssaaf: Peer,
}

impl Scripted {
    async fn start(settings: &str) -> Self {
        let udm = Peer::always(Act::status(500)).await;
        let nssaaf = Peer::always(opened()).await;
        let peers = format!("peers.udm = '{}'\npeers.nssaaf = '{}'", udm.root, nssaaf.root);
        Self { core: Core::start(&format!("{peers}\n{settings}")).await, udm, nssaaf }
    }

    fn udm_names(&self, supi: &str) {
        self.udm.now_always(Act::ok(&json!({"authType": "NONE", "authAaa": true, "supi": supi})));
    }

    /// Returns the link of a run whose next round the NSSAAF answers with `next`.
    async fn begin(&self, supi: &str, next: Act) -> String {
        self.udm_names(supi);
        self.nssaaf.now_always(opened());
        let run = body(self.core.begin(supi, HOME).await, 201);
        assert_eq!(run["authType"], "EAP_TTLS");
        self.udm.now_always(Act::status(201));
        self.nssaaf.now_always(next);
        link(&run, "eap-session")
    }
}

fn opened_with(packet: &[u8]) -> Act {
    let context = json!({"supi": USER, "authCtxId": "7", "eapMessage": base64(packet)});
    Act::json(201, context).header("location", "/nnssaaf-aiw/v1/authentications/7")
}

fn opened() -> Act {
    opened_with(&eap::packet(Code::Request, 9, method::TTLS, &[0x20]))
}

fn accepted(more: Value) -> Act {
    let success = json!({"supi": USER, "authResult": "EAP_SUCCESS", "eapMessage": "AwkABA=="});
    Act::ok(&with(with(success, json!({"msk": hex::encode(MSK)})), more))
}

#[tokio::test]
async fn the_ue_and_the_ausf_share_a_key_under_its_own_name_or_an_anonymous_one() {
    let core = Core::start("").await;
    for (supi, method, name) in [(USER, Method::Aaa, "NONE"), (TUNNEL, Method::EapTtls, "EAP_TTLS")]
    {
        enrolled(&core, "nai-anonymous@holder.example.org", method);
        for suci in [supi, ANONYMOUS] {
            let mut ue = core.lab().ue(supi).unwrap();
            let result = under(&core, suci, &mut ue).await.unwrap();
            assert_eq!(result.supi.unwrap(), supi);
            assert!(core.shares_a_key_with(&mut ue).await);
            assert_eq!(core.lab().udm().result(supi).unwrap().auth_type.as_str(), name);
            assert_eq!(core.delete(&result.link).await.status, 204);
            assert!(!core.holds_a_key_for(supi).await);
        }
    }
}

#[tokio::test]
async fn the_credentials_of_one_user_do_not_admit_another() {
    let core = Core::start("").await;
    for (victim, method) in [(USER, Method::Aaa), (TUNNEL, Method::EapTtls)] {
        let mut ue = enrolled(&core, "nai-mallory@holder.example.org", method);
        assert!(matches!(under(&core, victim, &mut ue).await, Err(Error::Rejected)));
        assert!(!core.holds_a_key_for(victim).await);
    }
    enrolled(&core, "nai-anonymous@example.org", Method::EapTtls);
    let mut ue = core.lab().ue(TUNNEL).unwrap();
    let elsewhere = under(&core, "suci-1-example.org-0-0-0-anonymous", &mut ue).await;
    assert!(matches!(elsewhere, Err(Error::Rejected)));

    let mut refused = enrolled(&core, "nai-unknown@holder.example.org", Method::EapTtls);
    assert!(matches!(core.amf().authenticate(&mut refused).await, Err(Error::Rejected)));
}

#[tokio::test]
async fn the_nssaaf_of_the_realm_is_found_through_the_nrf() {
    let home = Core::start("network.priority = 9").await;
    let nrf = format!("peers.nrf = '{}'", home.lab().root());
    let aaa = home.lab().aaa()[0];
    let _preferred = Core::start(&format!(
        "{nrf}\nserver.nf = ['nssaaf']\nnetwork.priority = 1\n[[nssaaf.aaa]]\n\
         realms = ['other.example.org']\nradius = '{}'\nsecret = '{}'",
        aaa.address(),
        aaa.secret()
    ))
    .await;
    let search = "/nnrf-disc/v1/nf-instances?target-nf-type=NSSAAF&requester-nf-type=AUSF";
    let search = format!("{}{search}", home.lab().root());
    eventually("both NSSAAFs registered", async || {
        let found = home.http.json("GET", &search, Value::Null).await.json();
        found["nfInstances"].get(1).map(|_| ())
    })
    .await;

    let core = Core::start(&format!("{nrf}\nserver.nf = ['ausf']")).await;
    let mut ue = home.lab().ue(USER).unwrap();
    assert_eq!(under(&core, ANONYMOUS, &mut ue).await.unwrap().supi.unwrap(), USER);
    assert!(core.shares_a_key_with(&mut ue).await);
}

#[tokio::test]
async fn k_ausf_is_the_first_half_of_the_msk_and_waits_for_a_udm_that_fails() {
    let it = Scripted::start("").await;
    let link = it.begin("nai-@holder.example.org", accepted(json!({}))).await;
    let first = it.nssaaf.take().remove(0).json();
    assert_eq!(&octets(&first["eapIdRsp"])[4..], b"\x01@holder.example.org");

    assert_invalid(it.core.eap(&link, &[2, 8, 0, 6, method::TTLS, 0]).await, "/eapPayload");
    it.udm.now_always(Act::status(500));
    it.core.eap(&link, &RESPONSE).await.is_problem(504, Some("NETWORK_FAILURE"));
    assert!(!it.core.holds_a_key_for(USER).await);

    it.udm.now_always(Act::status(201));
    let reply = body(it.core.eap(&link, &RESPONSE).await, 200);
    let k_seaf = keys::k_seaf(&Key::new([7; 32]), HOME);
    assert_eq!(
        [text(&reply["kSeaf"]), text(&reply["supi"])],
        [&hex::encode(k_seaf.expose()), USER]
    );
    assert_eq!(it.nssaaf.seen("PUT /nnssaaf-aiw/v1/authentications/7").len(), 1);
}

#[tokio::test]
async fn a_success_without_a_key_or_for_the_wrong_subscriber_is_a_failure() {
    let it = Scripted::start("").await;
    let anonymous = "nai-anonymous@holder.example.org";
    let too_long = base64(&eap::packet(Code::Request, 10, method::TTLS, &[0; 1496]));
    for (asked, reply) in [
        (USER, accepted(json!({"msk": null}))),
        (USER, accepted(json!({"supi": TUNNEL}))),
        (USER, accepted(json!({"authResult": "EAP_FAILURE"}))),
        (USER, accepted(json!({"authResult": null, "eapMessage": too_long}))),
        (anonymous, accepted(json!({"supi": anonymous}))),
        (anonymous, accepted(json!({"supi": AKA_SUPI}))),
        (anonymous, accepted(json!({"supi": "nai-user@example.org"}))),
    ] {
        let link = it.begin(asked, reply).await;
        assert_eap_failure(it.core.eap(&link, &RESPONSE).await, 9);
    }
    assert!(it.udm.seen("auth-events").iter().all(|event| event.json()["success"] == false));
}

#[tokio::test]
async fn an_nssaaf_that_fails_gives_a_cause_of_the_ausf_and_the_round_can_be_repeated() {
    let it = Scripted::start("").await;
    let faults = [
        (Act::problem(504, "TIMED_OUT_REQUEST"), 504, "UPSTREAM_SERVER_ERROR"),
        (Act::problem(504, "NETWORK_FAILURE"), 504, "NETWORK_FAILURE"),
        (Act::problem(500, "SYSTEM_FAILURE"), 504, "NETWORK_FAILURE"),
        (Act::ok(&json!({"supi": USER, "eapMessage": "AwkABA=="})), 504, "UPSTREAM_SERVER_ERROR"),
        (accepted(json!({"msk": "00"})), 504, "UPSTREAM_SERVER_ERROR"),
    ];
    let link = it.begin(USER, Act::status(500)).await;
    for (act, status, cause) in faults {
        it.nssaaf.now_always(act);
        it.core.eap(&link, &RESPONSE).await.is_problem(status, Some(cause));
    }
    it.nssaaf.now_always(accepted(json!({})));
    assert_eq!(body(it.core.eap(&link, &RESPONSE).await, 200)["supi"], USER);

    it.udm_names(USER);
    for (act, status, cause) in [
        (Act::problem(404, "USER_NOT_FOUND"), 404, "USER_NOT_FOUND"),
        (opened_with(&[4, 9, 0, 4]), 403, "AUTHENTICATION_REJECTED"),
        (opened_with(&[3, 9, 0, 4]), 504, "UPSTREAM_SERVER_ERROR"),
        (opened_with(&[1]), 504, "UPSTREAM_SERVER_ERROR"),
    ] {
        it.nssaaf.now_always(act);
        it.core.begin(USER, HOME).await.is_problem(status, Some(cause));
    }
}

#[tokio::test]
async fn an_nssaaf_that_is_silent_dead_or_missing_has_a_cause_of_its_own() {
    let silent = Peer::always(Act::Silence).await;
    let dead = DeadPort::new();
    let dcs = "[[ausf.dcs]]\nrealm = 'holder.example.org'";
    let info = json!({"supiOrSuci": USER, "servingNetworkName": HOME, "onboardingInd": true});
    let impatient = format!("peers.nssaaf = '{}'\npeers.timeout = '300ms'", silent.root);
    for (peers, status, cause) in [
        (impatient, 504, "UPSTREAM_SERVER_ERROR"),
        (format!("peers.nssaaf = '{}'", dead.root), 504, "NETWORK_FAILURE"),
        (String::new(), 403, "AUTHENTICATION_REJECTED"),
    ] {
        let core = Core::start(&format!("peers.udm = '{}'\n{peers}\n{dcs}", dead.root)).await;
        core.post(AUTHENTICATIONS, info.clone()).await.is_problem(status, Some(cause));
    }
}

#[tokio::test]
async fn onboarding_in_the_realm_of_a_dcs_never_asks_the_udm() {
    let it = Scripted::start("[[ausf.dcs]]\nrealm = 'Holder.example.org'").await;
    let begin = async |suci: &str, is_onboarding: bool| {
        let info =
            json!({"supiOrSuci": suci, "servingNetworkName": HOME, "onboardingInd": is_onboarding});
        it.nssaaf.now_always(opened());
        it.core.post(AUTHENTICATIONS, info).await
    };
    let servers = json!([{"fqdnList": ["pvs.example.org"]}]);
    for suci in [ANONYMOUS, "suci-1-holder.example.org-0-0-0-user", USER] {
        let link = link(&body(begin(suci, true).await, 201), "eap-session");
        it.nssaaf.now_always(accepted(json!({"pvsInfo": servers})));
        let reply = body(it.core.eap(&link, &RESPONSE).await, 200);
        assert_eq!([&reply["supi"], &reply["pvsInfo"]], [&json!(USER), &servers]);
        assert_eq!(it.core.delete(&link).await.status, 204);
    }
    let concealed = begin("suci-1-holder.example.org-0-1-1-00", true).await;
    concealed.is_problem(501, Some("UNSUPPORTED_PROTECTION_SCHEME"));
    assert!(it.udm.take().is_empty());

    begin(ANONYMOUS, false).await;
    begin("suci-1-example.org-0-0-0-user", true).await;
    assert_eq!(it.udm.take().len(), 2);
}

#[tokio::test]
async fn a_dcs_may_stand_behind_a_tunnel() {
    let core = Core::start("[[ausf.dcs]]\nrealm = 'holder.example.org'\nttls = true").await;
    let mut ue = core.lab().ue(TUNNEL).unwrap();
    ue.subscriber.supi = "nai-new@holder.example.org".into();
    let amf = core.amf();
    let result = amf.authenticate_with(&mut ue, |info| info.onboarding_ind = Some(true)).await;
    assert_eq!(result.unwrap().supi.unwrap(), "nai-new@holder.example.org");
}

#[tokio::test]
async fn a_tunnel_fails_on_another_version_or_on_what_is_not_tls() {
    let core = Core::start("").await;
    for (data, has_alert) in [(&b"\x01\x16"[..], false), (b"\0", false), (b"\0GET / HTTP", true)] {
        let run = body(core.begin(TUNNEL, HOME).await, 201);
        let link = link(&run, "eap-session");
        let mut identifier = octets(&run["5gAuthData"])[1];
        let send = async |identifier, data| {
            core.eap(&link, &eap::packet(Code::Response, identifier, method::TTLS, data)).await
        };
        let mut answer = send(identifier, data).await;
        if has_alert {
            identifier = octets(&body(answer, 200)["eapPayload"])[1];
            answer = send(identifier, b"\0").await;
        }
        assert_eap_failure(answer, identifier);
    }
}
