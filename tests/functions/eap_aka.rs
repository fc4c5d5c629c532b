//! EAP-AKA' (TS 29.509 5.2.2.2.3.2, RFC 9048), and WLAN offload with it.

use auth5g::eap::aka::message::*;
use auth5g::eap::aka::{Options, Server, Vector};
use auth5g::eap::{self, Code, Step};
use auth5g::keys::Key;
use auth5g::lab::Method;
use serde_json::{Value, json};

use crate::calls::*;
use crate::common::{Answer, eventually};
use crate::vectors::{self, Case, EAP_AKA, cases};

pub const OPTIONS: Options = Options {
    result_indication: true,
    failure_notification: true,
    lenient_kdf: true,
    resynchronisations: 1,
};

/// A server that has sent the challenge of this case, and that challenge.
pub fn server(case: &Case, options: Options) -> (Server, Vec<u8>) {
    let vector = Vector {
        rand: case.array("rand"),
        autn: case.array("autn"),
        xres: case.octets("res").into(),
        ck_prime: case.key("ck_prime"),
        ik_prime: case.key("ik_prime"),
    };
    Server::challenge(1, vector, case.text("identity"), case.text("network"), options)
}

#[test]
fn known_packets() {
    for case in cases(EAP_AKA) {
        let last_step = |responses: &[&str]| {
            let (mut server, _) = server(&case, OPTIONS);
            responses.iter().fold(Step::Discard, |_, name| server.step(&case.octets(name)))
        };
        case.expect("challenge", server(&case, Options { result_indication: false, ..OPTIONS }).1);
        case.expect("challenge_with_result_ind", server(&case, OPTIONS).1);

        let notified = ["response_with_result_ind", "success_notification_response"];
        assert_eq!(last_step(&notified[..1]), Step::Request(case.octets("success_notification")));
        let unsigned = ["response_with_result_ind", "failure_notification_response"];
        let plain = [&["response"][..], &["response_with_trailing_at_kdf"]];
        for responses in plain.into_iter().chain([&notified[..], &unsigned]) {
            let Step::Success(keys) = last_step(responses) else { panic!("{responses:?}") };
            case.expect("msk", keys.msk.expose());
            // WLAN offload has none.
            assert!(case.get("k_ausf").is_none_or(|hex| Key::from_hex(hex) == Some(keys.k_ausf)));
        }
        let resynchronise = Step::Resynchronise(case.array("rand"), case.array("auts"));
        assert_eq!(last_step(&["synchronization_failure"]), resynchronise);

        for responses in [&["authentication_reject"], &["client_error"]] {
            assert!(matches!(last_step(responses), Step::Failure(_)), "{responses:?}");
        }
        let (mut strict, _) = server(&case, Options { lenient_kdf: false, ..OPTIONS });
        let step = strict.step(&case.octets("response_with_trailing_at_kdf"));
        assert_eq!(step, Step::Request(case.octets("failure_notification")));
    }
}

/// A run over HTTP with the vector of a case, which the test answers by hand.
struct Run<'a> {
    core: &'a Core,
    case: Case,
    link: String,
    identifier: u8,
}

impl<'a> Run<'a> {
    async fn begin(core: &'a Core, case: Case) -> Self {
        core.lab().udm().add(case.subscriber(case.text("supi"), Method::EapAkaPrime));
        let run = body(core.begin(case.text("supi"), case.text("network")).await, 201);
        assert_eq!(run["authType"], "EAP_AKA_PRIME");
        let identifier = octets(&run["5gAuthData"])[1];
        Self { core, case, link: link(&run, "eap-session"), identifier }
    }

    async fn first(core: &'a Core) -> Self {
        Self::begin(core, vectors::first(EAP_AKA)).await
    }

    fn message(&self, subtype: u8) -> Builder {
        Builder::new(Code::Response, self.identifier, subtype)
    }

    fn with_res(&self) -> Builder {
        self.message(subtype::CHALLENGE).with(AT_RES, 64, &self.case.octets("res"))
    }

    fn sign(&self, message: Builder) -> Vec<u8> {
        message.sign(&self.case.key("k_aut"))
    }

    async fn send(&self, packet: &[u8]) -> Answer {
        self.core.eap(&self.link, packet).await
    }

    /// Sends a response after which the run goes on, and returns the next request from its subtype on.
    async fn round(&mut self, packet: &[u8]) -> Vec<u8> {
        let reply = body(self.send(packet).await, 200);
        let expected = json!({
            "authResult": "AUTHENTICATION_ONGOING",
            "eapPayload": reply["eapPayload"],
            "_links": {"eap-session": {"href": self.link}},
        });
        assert_eq!(reply, expected);
        let request = octets(&reply["eapPayload"]);
        assert_ne!(std::mem::replace(&mut self.identifier, request[1]), request[1]);
        request[5..].to_vec()
    }

    async fn succeeds_with(&self, packet: &[u8]) {
        let key = match self.case.text("network") {
            "5G:NSWO" => json!({"msk": self.case.text("msk")}),
            _ => json!({"kSeaf": self.case.text("k_seaf")}),
        };
        let expected = json!({
            "authResult": "AUTHENTICATION_SUCCESS",
            "eapPayload": base64(&[3, self.identifier, 0, 4]),
            "supi": self.case.text("supi"),
        });
        assert_eq!(body(self.send(packet).await, 200), with(expected, key));
    }

    async fn fails_with(&self, packet: &[u8]) {
        assert_eap_failure(self.send(packet).await, self.identifier);
        assert_no_context(self.send(&self.sign(self.with_res())).await);
        assert!(!self.core.holds_a_key_for(self.case.text("supi")).await);
    }

    /// After the notification of a general failure, not even the right answer helps.
    async fn fails_after_notice_with(&mut self, packet: &[u8]) {
        assert_eq!(self.round(packet).await, [12, 0, 0, 12, 1, 0x40, 0], "{packet:02x?}");
        self.fails_with(&self.sign(self.with_res())).await;
    }
}

#[tokio::test]
async fn known_answers_on_the_wire() {
    for case in cases(EAP_AKA) {
        let prefixed = case.text("identity") == case.text("supi");
        let core = Core::start(if prefixed { "ausf.eap_aka.prefixed_identity = true" } else { "" });
        let core = core.await;
        let run = Run::begin(&core, case).await;
        run.succeeds_with(&run.sign(run.with_res())).await;
        assert_no_context(run.send(&run.sign(run.with_res())).await);
    }
}

#[tokio::test]
async fn attributes_come_in_any_order_and_the_mac_covers_the_octets_sent() {
    let core = Core::start("").await;
    let run = Run::first(&core).await;
    // AT_MAC first, and reserved octets that a re-encoding would zero.
    let message = run.message(subtype::CHALLENGE).with(AT_MAC, 0xffff, &[0; 16]);
    let message = message.with(200, 1, b"skipped").with(AT_CHECKCODE, 0, &[]);
    let mut packet = message.with(AT_RES, 64, &run.case.octets("res")).finish();
    let mac =
        <hmac::Hmac<sha2::Sha256> as hmac::KeyInit>::new_from_slice(&run.case.octets("k_aut"));
    let mac = hmac::Mac::finalize(hmac::Mac::chain_update(mac.unwrap(), &packet)).into_bytes();
    packet[12..28].copy_from_slice(&mac[..16]);
    run.succeeds_with(&packet).await;
}

#[tokio::test]
async fn after_the_success_notification_any_response_brings_the_key() {
    let responses: [fn(&Run) -> Vec<u8>; 5] = [
        |run| run.sign(run.message(subtype::NOTIFICATION)),
        |run| run.message(subtype::NOTIFICATION).sign(&Key::new([0; 32])),
        |run| run.message(subtype::CLIENT_ERROR).finish(),
        |run| vec![2, run.identifier, 0, 5, 50],
        |run| vec![2, run.identifier, 0, 6, 3, 0],
    ];
    for response in responses {
        let core = Core::start("").await;
        let mut run = Run::first(&core).await;
        let request = run.round(&run.sign(run.with_res().with(AT_RESULT_IND, 0, &[]))).await;
        assert_eq!(request[..7], [12, 0, 0, 12, 1, 0x80, 0]);
        assert!(!core.holds_a_key_for(run.case.text("supi")).await);
        run.succeeds_with(&response(&run)).await;
    }
}

#[test]
fn after_the_success_notification_what_is_no_response_changes_nothing() {
    let case = cases(EAP_AKA).remove(0);
    let (mut server, _) = server(&case, OPTIONS);
    server.step(&case.octets("response_with_result_ind"));
    for octets in [&[2, 2][..], &[4, 2, 0, 4], &case.octets("response_with_result_ind")] {
        assert_eq!(server.step(octets), Step::Discard);
    }
    let last = server.step(&case.octets("success_notification_response"));
    assert!(matches!(last, Step::Success(_)));
}

#[tokio::test]
async fn a_bad_response_is_announced_and_then_fails() {
    let core = Core::start("").await;
    let responses: [fn(&Run) -> Vec<u8>; 13] = [
        |run| run.sign(run.message(1).with(AT_RES, 64, &[0; 8])),
        |run| run.sign(run.message(1).with(AT_RES, 8, &run.case.octets("res"))),
        |run| run.sign(run.message(1).with(AT_RES, 32, &run.case.octets("res")[..4])),
        |run| run.sign(run.message(1).with(AT_RES, 0, &[])),
        |run| run.sign(run.message(1)),
        |run| run.with_res().finish(),
        |run| run.with_res().sign(&Key::new([0; 32])),
        |run| run.sign(run.with_res().with(AT_RES, 64, &run.case.octets("res"))),
        |run| run.sign(run.with_res().with(99, 0, &[])),
        |run| run.sign(run.with_res().with(AT_CHECKCODE, 0, &[1; 32])),
        |run| run.message(1).with(AT_KDF, 2, &[]).finish(),
        |run| eap::packet(Code::Response, run.identifier, 50, &[]),
        |run| eap::packet(Code::Response, run.identifier, 50, &[1, 0, 0, AT_RES, 0, 0, 0]),
    ];
    for response in responses {
        let mut run = Run::first(&core).await;
        run.fails_after_notice_with(&response(&run)).await;
    }
}

#[tokio::test]
async fn a_refusal_or_what_is_not_eap_aka_fails_at_once() {
    let core = Core::start("").await;
    let responses: [fn(&Run) -> Vec<u8>; 7] = [
        |run| run.message(subtype::AUTHENTICATION_REJECT).finish(),
        |run| run.message(subtype::CLIENT_ERROR).with(AT_CLIENT_ERROR_CODE, 0, &[]).finish(),
        |run| eap::packet(Code::Response, run.identifier, eap::method::NAK, &[13]),
        |run| eap::verdict(Code::Success, run.identifier),
        |run| run.sign(run.with_res())[..30].to_vec(),
        |run| vec![2, run.identifier],
        |_| Vec::new(),
    ];
    for response in responses {
        let run = Run::first(&core).await;
        run.fails_with(&response(&run)).await;
        let udm = core.lab().udm();
        let supi = run.case.text("supi");
        assert!(!eventually("the UDM was told", async || udm.result(supi)).await.success);
    }
}

#[tokio::test]
async fn a_null_payload_is_the_amfs_report_of_a_failure() {
    let core = Core::start("").await;
    let run = Run::first(&core).await;
    let answer = core.http.json("POST", &run.link, json!({"eapPayload": null})).await;
    assert_eap_failure(answer, run.identifier);
    assert_no_context(run.send(&run.sign(run.with_res())).await);
}

#[tokio::test]
async fn a_stray_message_does_not_end_the_run() {
    let core = Core::start("").await;
    let run = Run::first(&core).await;
    let stale = Builder::new(Code::Response, run.identifier.wrapping_sub(1), subtype::CLIENT_ERROR);
    assert_invalid(run.send(&stale.finish()).await, "/eapPayload");
    let other_method = run.link.replace("eap-session", "5g-aka-confirmation");
    assert_no_context(core.confirm(&other_method, Value::Null).await);
    run.succeeds_with(&run.sign(run.with_res())).await;
}

#[tokio::test]
async fn a_run_resynchronises_once() {
    let core = Core::start("").await;
    let mut ue = core.lab().ue(EAP_SUPI).unwrap();
    ue.sqn = 0xff9b_b4d0_b607;
    core.amf().authenticate(&mut ue).await.unwrap();
    assert!(core.shares_a_key_with(&mut ue).await);

    // Without AT_KDF, as UERANSIM sends it.
    let out_of_sync = |run: &Run| run.message(4).with_value(AT_AUTS, &run.case.octets("auts"));
    let mut run = Run::first(&core).await;
    assert_eq!(run.round(&out_of_sync(&run).finish()).await[0], subtype::CHALLENGE);
    run.fails_after_notice_with(&out_of_sync(&run).finish()).await;

    let mut run = Run::first(&core).await;
    run.fails_after_notice_with(&out_of_sync(&run).with(AT_KDF, 2, &[]).finish()).await;

    let run = Run::first(&core).await;
    let forged = run.message(4).with_value(AT_AUTS, &[0; 14]).finish();
    run.send(&forged).await.is_problem(403, Some("AUTHENTICATION_REJECTED"));
}

#[tokio::test]
async fn both_notification_rounds_can_be_switched_off() {
    let core = "[ausf.eap_aka]\nresult_indication = false\nfailure_notification = false";
    let core = Core::start(core).await;
    let run = Run::first(&core).await;
    run.fails_with(&run.with_res().finish()).await;
    let run = Run::first(&core).await;
    run.succeeds_with(&run.sign(run.with_res().with(AT_RESULT_IND, 0, &[]))).await;
}

#[tokio::test]
async fn features_are_those_that_both_sides_have() {
    let core = Core::start("").await;
    for (offered, agreed) in [("1", "1"), ("fF", "1"), ("10", "0"), ("", "0")] {
        let info = json!({"supiOrSuci": EAP_SUPI, "servingNetworkName": HOME});
        let info = with(info, json!({"supportedFeatures": offered}));
        let link = link(&body(core.post(AUTHENTICATIONS, info).await, 201), "eap-session");
        assert_eq!(body(core.eap(&link, &[]).await, 200)["supportedFeatures"], agreed);
    }
}

#[tokio::test]
async fn wlan_offload_leaves_k_ausf_and_the_udms_record_alone() {
    let core = Core::start("").await;
    let mut ue = core.registered(AKA_SUPI).await;
    let before = core.lab().udm().result(AKA_SUPI);
    let amf = core.amf();
    let result = amf.authenticate_with(&mut ue, |info| info.nswo_ind = Some(true)).await.unwrap();
    assert!(result.msk.is_some() && result.k_seaf.is_none());
    assert!(core.shares_a_key_with(&mut ue).await);
    assert_eq!(core.lab().udm().result(AKA_SUPI), before);
}

#[tokio::test]
async fn wlan_offload_can_be_switched_off() {
    let core = Core::start("ausf.nswo = false").await;
    core.begin(EAP_SUPI, "5G:NSWO").await.is_problem(403, Some("SERVING_NETWORK_NOT_AUTHORIZED"));
}
