//! Access-Requests and their answers (RFC 3579, RFC 5080 2.2).

use std::time::{Duration, Instant};

use auth5g::eap::{self, Code, method};
use auth5g::radius::{Packet, attribute, code};
use serde_json::json;

use crate::calls::*;
use crate::nssaa::*;

/// It answers the request of `any_challenge`.
const RESPONSE: [u8; 5] = [2, 8, 0, 5, 99];

async fn with_server() -> (Core, Server) {
    let server = Server::bind().await;
    (start(&[&server], "60s", 1).await, server)
}

/// Sends a response, and asserts that it is the next thing that the server gets.
async fn assert_relayed_next(core: &Core, server: &Server, link: &str, response: &[u8]) {
    let serve = async {
        let request = server.receive().await;
        assert_eq!(request.packet.eap(), response);
        server.send(&request, &request.sign(&any_challenge(), SECRET)).await;
    };
    let (answer, ()) = tokio::join!(go_on(core, link, response), serve);
    assert_eq!(answer.status, 200, "{answer:?}");
}

#[tokio::test]
async fn a_repeated_or_stray_response_is_not_relayed() {
    let (core, server) = with_server().await;
    let link = challenged(&core, &server).await;
    for response in [&identity("alice")[..], &[2, 9, 0, 5, 99]] {
        assert_invalid(go_on(&core, &link, response).await, "/eapMessage");
    }
    assert_relayed_next(&core, &server, &link, &RESPONSE).await;
}

#[tokio::test]
async fn an_identity_must_answer_our_own_request() {
    let (core, server) = with_server().await;
    let run = core.post(PATH, with(subject(GPSI), json!({"eapIdRsp": null}))).await;
    let link = run.header("location").to_owned();
    let asked = octets(&run.json()["eapMessage"])[1];
    let identity = |identifier| eap::packet(Code::Response, identifier, method::IDENTITY, b"a");
    assert_invalid(go_on(&core, &link, &identity(asked ^ 1)).await, "/eapMessage");
    assert_relayed_next(&core, &server, &link, &identity(asked)).await;
}

#[tokio::test]
async fn user_name_is_the_whole_identity() {
    let (core, server) = with_server().await;
    let too_long = begin(&core, GPSI, &identity(&"a".repeat(254))).await;
    too_long.is_problem(400, Some("MANDATORY_IE_INCORRECT"));
    let longest = identity(&"a".repeat(253));
    let (_, request) =
        tokio::join!(begin(&core, GPSI, &longest), server.answer(&longest, any_challenge()));
    assert_eq!(request.packet.get(attribute::USER_NAME), Some(&longest[5..]));
}

#[tokio::test]
async fn a_request_holds_one_eap_packet_and_no_password() {
    let (core, server) = with_server().await;
    let link = challenged(&core, &server).await;
    let response = eap::packet(Code::Response, 8, 99, &[7; 600]);
    let two = [&response[..], &RESPONSE].concat();
    let (_, request) =
        tokio::join!(go_on(&core, &link, &two), server.answer(&response, any_challenge()));
    let kinds: Vec<_> = request.packet.attributes().map(|(kind, _)| kind).collect();
    assert_eq!(kinds, [80, 1, 32, 12, 31, 26, 44, 79, 79, 79, 24]);
}

#[tokio::test]
async fn only_a_well_formed_request_reaches_the_ue() {
    let (core, server) = with_server().await;
    let link = challenged(&core, &server).await;
    for eap in [&[3, 9, 0, 4][..], &[2, 9, 0, 5, 99], &[1, 9, 0, 6, 99]] {
        let bad = server.answer(&RESPONSE, challenge("other", eap));
        let (answer, _) = tokio::join!(go_on(&core, &link, &RESPONSE), bad);
        answer.is_problem(502, Some("INBOUND_SERVER_ERROR"));
    }
    // Neither a second packet nor a Reply-Message goes along.
    let request = [1, 9, 0, 5, 99];
    let good = challenge("next", &[request, request].concat()).with(18, b"Welcome");
    let (answer, relayed) =
        tokio::join!(go_on(&core, &link, &RESPONSE), server.answer(&RESPONSE, good));
    assert_eq!(octets(&body(answer, 200)["eapMessage"]), request);
    assert_eq!(relayed.packet.get(attribute::STATE), Some(&b"state"[..]));
}

#[tokio::test]
async fn after_an_ignored_response_the_ue_is_asked_again() {
    let (core, server) = with_server().await;
    let link = challenged(&core, &server).await;
    let ignored = any_challenge().with(attribute::ERROR_CAUSE, &202u32.to_be_bytes());
    let (answer, _) =
        tokio::join!(go_on(&core, &link, &RESPONSE), server.answer(&RESPONSE, ignored));
    assert_eq!(octets(&body(answer, 200)["eapMessage"]), any_challenge().eap());
    assert_relayed_next(&core, &server, &link, &[2, 8, 0, 6, 99, 1]).await;
}

#[tokio::test]
async fn an_accept_for_a_service_that_we_lack_is_a_reject() {
    let (core, server) = with_server().await;
    for (service, result, told) in [
        (&[0, 0, 0, 2][..], "EAP_SUCCESS", Code::Success),
        (&[0, 0, 0, 8], "EAP_SUCCESS", Code::Success),
        (&[0, 0, 0, 6], "EAP_FAILURE", Code::Failure),
        (&[2], "EAP_FAILURE", Code::Failure),
    ] {
        let link = challenged(&core, &server).await;
        let accept = Packet::new(code::ACCESS_ACCEPT)
            .with(attribute::SERVICE_TYPE, service)
            .with_eap(&eap::verdict(Code::Success, 8));
        let (answer, _) =
            tokio::join!(go_on(&core, &link, &RESPONSE), server.answer(&RESPONSE, accept));
        let expected = json!({"authResult": result, "eapMessage": base64(&eap::verdict(told, 8))});
        assert_eq!(body(answer, 200), with(subject(GPSI), expected));
    }
}

#[tokio::test]
async fn only_the_first_answer_of_a_known_kind_counts() {
    let (core, server) = with_server().await;
    let link = challenged(&core, &server).await;
    let serve = async {
        let request = server.receive().await;
        for code in [5, 41, code::ACCESS_ACCEPT, code::ACCESS_REJECT] {
            server.send(&request, &request.sign(&Packet::new(code), SECRET)).await;
        }
    };
    let (answer, ()) = tokio::join!(go_on(&core, &link, &RESPONSE), serve);
    assert_eq!(body(answer, 200)["authResult"], "EAP_SUCCESS");
}

#[tokio::test]
async fn retransmission_backs_off() {
    let server = Server::bind().await;
    let core = start(&[&server], "20ms", 5).await;
    let started = Instant::now();
    begin(&core, GPSI, &identity("alice")).await.is_problem(504, Some("TIMED_OUT_REQUEST"));
    // Five waits take 445 ms with the most negative jitter, and would take 100 ms without back-off.
    assert!(started.elapsed() >= Duration::from_millis(440));
    let first = server.receive().await;
    for _ in 1..5 {
        assert_eq!(server.receive().await.datagram, first.datagram);
    }
}
