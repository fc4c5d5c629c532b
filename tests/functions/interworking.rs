//! Nnssaaf_AIW, towards the lab's credentials holder (TS 29.526 5.3).

use auth5g::diameter::{AvpCode, Avps};
use auth5g::eap::tls::framing::{Framing, Received};
use auth5g::eap::{self, Code, method, tls};
use auth5g::lab::{Aaa, Method, Subscriber};
use auth5g::radius::{Packet, attribute, code};
use rustls::ClientConnection;
use serde_json::{Value, json};

use crate::calls::*;
use crate::common::Answer;
use crate::nssaa::{self, SECRET, Server, any_challenge, identity};

const PATH: &str = "/nnssaaf-aiw/v1/authentications";
const ANONYMOUS: &str = "nai-anonymous@holder.example.org";
const ALICE: &str = "nai-alice@holder.example.org";

async fn begin(core: &Core, supi: &str) -> Answer {
    core.post(PATH, json!({"supi": supi, "eapIdRsp": base64(&identity(&supi[4..]))})).await
}

async fn go_on(core: &Core, link: &str, response: &[u8]) -> Answer {
    core.http.json("PUT", link, json!({"supi": ANONYMOUS, "eapMessage": base64(response)})).await
}

fn pap(user: &str, password: &str) -> Avps {
    Avps::default().with(AvpCode::ietf(1), user).with(AvpCode::ietf(2), format!("{password:\0<16}"))
}

async fn tunnel(core: &Core, container: &[u8]) -> Answer {
    core.post(PATH, json!({"supi": ANONYMOUS, "ttlsInnerMethodContainer": base64(container)})).await
}

/// An NSSAAF alone, with this server for the realm.
async fn start(server: &Server) -> Core {
    Core::start(&format!(
        "server.nf = ['nssaaf']\nlab.enabled = false\nnssaaf.retransmit = '60s'\n\
         [[nssaaf.aaa]]\nrealms = ['holder.example.org', 'branch.example.org']\n\
         radius = '{}'\nsecret = '{SECRET}'",
        server.address(),
    ))
    .await
}

/// Plays the UE in EAP-TLS. Returns the last reply, and the MSK that the UE has derived.
async fn handshake(core: &Core, created: Answer, supi: &str) -> (Value, String) {
    core.lab().udm().add(Subscriber::new(supi, Method::EapTls));
    let config = core.lab().ue(supi).unwrap().tls.unwrap();
    let mut connection = ClientConnection::new(config, "localhost".try_into().unwrap()).unwrap();
    let mut framing = Framing::new(500);
    let link = created.header("location").to_owned();
    let mut reply = body(created, 201);
    while reply["authResult"].is_null() {
        let request = octets(&reply["eapMessage"]);
        let data = match framing.receive(&request[5..]).unwrap() {
            Received::Reply(data) => data,
            Received::Message(records) => {
                tls::feed(&mut connection, &records).unwrap();
                framing.send(tls::drain(&mut connection))
            }
        };
        let response = eap::packet(Code::Response, request[1], method::TLS, &data);
        reply = body(go_on(core, &link, &response).await, 200);
    }
    (reply, hex::encode(tls::session_keys(&connection).unwrap().msk.expose()))
}

#[tokio::test]
async fn anonymous_devices_each_get_their_own_key_and_supi() {
    let core = Core::start("").await;
    let first = begin(&core, ANONYMOUS).await;
    let second = begin(&core, ANONYMOUS).await;
    let link = first.header("location").to_owned();
    for (created, supi) in [(first, ALICE), (second, "nai-bob@holder.example.org")] {
        let (reply, msk) = handshake(&core, created, supi).await;
        assert_eq!(reply["authResult"], "EAP_SUCCESS");
        assert_eq!(reply["supi"], supi);
        assert_eq!(reply["msk"], msk);
        assert_eq!(reply["pvsInfo"], json!([{"fqdnList": ["pvs.holder.example.org"]}]));
    }
    assert_no_context(go_on(&core, &link, &identity("again")).await);
}

#[tokio::test]
async fn a_server_speaks_only_for_its_own_realms() {
    let server = Server::bind().await;
    let core = start(&server).await;
    for (name, supi) in [
        ("alice", Some(ALICE)),
        ("alice@Branch.example.org", Some("nai-alice@Branch.example.org")),
        ("alice@example.org", None),
        ("alice@holder.example.org@example.org", None),
    ] {
        let accept = Packet::new(code::ACCESS_ACCEPT).with(attribute::USER_NAME, name.as_bytes());
        let container = pap("a", "b").encode();
        let (answer, _) = tokio::join!(tunnel(&core, &container), server.answer(&[], accept));
        let reply = body(answer, 201);
        assert_eq!(reply["supi"], supi.unwrap_or(ANONYMOUS));
        assert_eq!(octets(&reply["eapMessage"])[0], if supi.is_some() { 3 } else { 4 });
    }
}

#[tokio::test]
async fn an_inner_password_is_judged_at_once() {
    let core = Core::start("").await;
    for (password, supi, told) in [(Aaa::PASSWORD, ALICE, 3), ("wrong", ANONYMOUS, 4)] {
        let answer = tunnel(&core, &pap("alice", password).encode()).await;
        assert_no_context(go_on(&core, answer.header("location"), &identity("a")).await);
        let reply = body(answer, 201);
        assert_eq!(reply["supi"], supi);
        assert_eq!(octets(&reply["eapMessage"])[0], told);
    }
}

#[tokio::test]
async fn a_refusal_is_an_eap_failure_whatever_the_server_puts_in_it() {
    let server = Server::bind().await;
    let core = start(&server).await;
    let reject = Packet::new(code::ACCESS_REJECT).with_eap(&eap::verdict(Code::Success, 7));
    let sent = identity(&ALICE[4..]);
    let (answer, request) = tokio::join!(begin(&core, ALICE), server.answer(&sent, reject));
    assert_eq!(octets(&body(answer, 201)["eapMessage"]), [4, 7, 0, 4]);
    assert_eq!(request.packet.s_nssai(), None);
}

#[tokio::test]
async fn a_bad_request_names_its_fault() {
    let core = Core::start("").await;
    for supi in ["nai-alice@example.org", "imsi-001010000000001"] {
        begin(&core, supi).await.is_problem(404, Some("USER_NOT_FOUND"));
    }
    assert_invalid(core.post(PATH, json!({"supi": ALICE})).await, "/eapIdRsp");
    let unknown = pap("alice", "a").with(AvpCode::ietf(6), [0, 0, 0, 6]).encode();
    let long = pap("alice", &"a".repeat(129)).encode();
    for container in [&[1, 2, 3][..], &[], &unknown, &long, &pap("", "a").encode()] {
        assert_invalid(tunnel(&core, container).await, "/ttlsInnerMethodContainer");
    }

    let link = begin(&core, ALICE).await.header("location").to_owned();
    assert_invalid(go_on(&core, &link, &[2, 8, 0, 5, 13]).await, "/supi");
    let (_, id) = link.rsplit_once('/').unwrap();
    let of_a_slice = core.uri(&format!("{}/{id}", nssaa::PATH));
    assert_no_context(nssaa::go_on(&core, &of_a_slice, &[2, 8, 0, 5, 13]).await);
    let given_up = core.http.json("PUT", &link, json!({"supi": ALICE, "eapMessage": null})).await;
    assert_eq!(body(given_up, 200)["authResult"], "EAP_FAILURE");
}

#[tokio::test]
async fn a_malformed_or_silent_server_has_the_standard_s_cause() {
    let server = Server::bind().await;
    let core = start(&server).await;
    let sent = identity(&ALICE[4..]);
    let empty = Packet::new(code::ACCESS_CHALLENGE);
    let (answer, _) = tokio::join!(begin(&core, ALICE), server.answer(&sent, empty));
    answer.is_problem(504, Some("UPSTREAM_SERVER_ERROR"));
    let (answer, _) = tokio::join!(begin(&core, ALICE), server.answer(&sent, any_challenge()));
    assert_eq!(answer.status, 201);

    let core = Core::start("nssaaf.retransmit = '10ms'").await;
    begin(&core, "nai-silent@holder.example.org").await.is_problem(504, Some("TIMED_OUT_REQUEST"));
}
