//! Slice authentication, and the RADIUS that it becomes (TS 29.526 5.2.2.2, TS 29.561 16).

use std::collections::{HashMap, HashSet};
use std::net::SocketAddr;

use auth5g::eap::{self, Code, method};
use auth5g::generated::common_data::Snssai;
use auth5g::lab::{Aaa, Error};
use auth5g::radius::{MAX_PACKET, Packet, Received, attribute, code};
use futures::future::join_all;
use md5::{Digest, Md5};
use serde_json::{Value, json};
use tokio::net::UdpSocket;

use crate::calls::*;
use crate::common::{Answer, PATIENCE};

pub const PATH: &str = "/nnssaaf-nssaa/v1/slice-authentications";
pub const GPSI: &str = "msisdn-15550100001";
pub const SECRET: &str = "shared";

/// An AAA server whose every datagram the test handles.
pub struct Server(UdpSocket);

pub struct Request {
    pub datagram: Vec<u8>,
    from: SocketAddr,
    pub packet: Packet,
}

impl Server {
    pub async fn bind() -> Self {
        Self(UdpSocket::bind("127.0.0.1:0").await.unwrap())
    }

    pub fn address(&self) -> SocketAddr {
        self.0.local_addr().unwrap()
    }

    pub async fn receive(&self) -> Request {
        let mut datagram = vec![0; MAX_PACKET];
        let received = tokio::time::timeout(PATIENCE, self.0.recv_from(&mut datagram));
        let (length, from) = received.await.expect("no Access-Request came").unwrap();
        datagram.truncate(length);
        let packet = Received::parse(&datagram).unwrap().verify_request(SECRET.as_bytes()).unwrap();
        Request { datagram, from, packet }
    }

    pub async fn send(&self, request: &Request, datagram: &[u8]) {
        self.0.send_to(datagram, request.from).await.unwrap();
    }

    /// Answers the next request that has this EAP in it, and returns it.
    pub async fn answer(&self, eap: &[u8], answer: Packet) -> Request {
        loop {
            let request = self.receive().await;
            if request.packet.eap() == eap {
                self.send(&request, &request.sign(&answer, SECRET)).await;
                return request;
            }
        }
    }
}

impl Request {
    pub fn sign(&self, answer: &Packet, secret: &str) -> Vec<u8> {
        let asked = Received::parse(&self.datagram).unwrap();
        answer.encode(asked.identifier, &asked.authenticator, secret.as_bytes()).unwrap()
    }
}

/// An NSSAAF alone, with these servers for slice 1-010203.
pub async fn start(servers: &[&Server], retransmit: &str, tries: u8) -> Core {
    let addresses: Vec<_> = servers.iter().map(|s| s.address().to_string()).collect();
    Core::start(&format!(
        "server.nf = ['nssaaf']\nlab.enabled = false\n\
         [nssaaf]\nlisten = '127.0.0.1:0'\nretransmit = '{retransmit}'\ntries = {tries}\n\
         [[nssaaf.aaa]]\nslices = ['1-010203']\nradius = {addresses:?}\nsecret = '{SECRET}'"
    ))
    .await
}

pub fn subject(gpsi: &str) -> Value {
    json!({"gpsi": gpsi, "snssai": {"sst": 1, "sd": "010203"}})
}

pub fn identity(name: &str) -> Vec<u8> {
    eap::packet(Code::Response, 7, method::IDENTITY, name.as_bytes())
}

pub fn challenge(state: &str, request: &[u8]) -> Packet {
    Packet::new(code::ACCESS_CHALLENGE).with(attribute::STATE, state.as_bytes()).with_eap(request)
}

pub fn any_challenge() -> Packet {
    challenge("state", &eap::packet(Code::Request, 8, 99, b"?"))
}

pub async fn begin(core: &Core, gpsi: &str, identity: &[u8]) -> Answer {
    core.post(PATH, with(subject(gpsi), json!({"eapIdRsp": base64(identity)}))).await
}

pub async fn go_on(core: &Core, link: &str, response: &[u8]) -> Answer {
    core.http.json("PUT", link, with(subject(GPSI), json!({"eapMessage": base64(response)}))).await
}

/// Takes a run through its first round, and returns its link.
pub async fn challenged(core: &Core, server: &Server) -> String {
    let alice = identity("alice");
    let (answer, _) =
        tokio::join!(begin(core, GPSI, &alice), server.answer(&alice, any_challenge()));
    assert_eq!(answer.status, 201, "{answer:?}");
    answer.header("location").to_owned()
}

#[tokio::test]
async fn the_first_request_has_the_attributes_of_ts_29_561() {
    let server = Server::bind().await;
    let core = start(&[&server], "60s", 1).await;
    for (gpsi, on_the_wire) in
        [(GPSI, "1f0d3135353530313030303031"), ("extid-a@b", "1a0b000028af1c05614062")]
    {
        let alice = identity("alice");
        let (_, request) =
            tokio::join!(begin(&core, gpsi, &alice), server.answer(&alice, any_challenge()));
        let datagram = hex::encode(&request.datagram);
        assert!(datagram.contains(on_the_wire) && datagram.contains("1a0c000028afc806010102"));
        assert_eq!(request.datagram[20], attribute::MESSAGE_AUTHENTICATOR);
        assert_eq!(request.packet.get(attribute::USER_NAME), Some(&b"alice"[..]));
        assert!(request.packet.get(attribute::NAS_IDENTIFIER).is_some());
        assert_eq!(request.packet.get(attribute::STATE), None);
    }
}

#[tokio::test]
async fn any_method_passes_unchanged_for_any_number_of_rounds() {
    let server = Server::bind().await;
    let core = start(&[&server], "60s", 1).await;
    let link = challenged(&core, &server).await;
    let mut state = "state".to_owned();
    for round in 8..40 {
        let data = vec![round; 1000 + usize::from(round)];
        let response = eap::packet(Code::Response, round, 99, &data);
        let request = eap::packet(Code::Request, round + 1, 99, &data);
        let next = challenge(&round.to_string(), &request);
        let (answer, relayed) =
            tokio::join!(go_on(&core, &link, &response), server.answer(&response, next));
        assert_eq!(body(answer, 200), with(subject(GPSI), json!({"eapMessage": base64(&request)})));
        assert_eq!(relayed.packet.get(attribute::STATE), Some(state.as_bytes()));
        assert_eq!(relayed.packet.get(attribute::USER_NAME), Some(&b"alice"[..]));
        state = round.to_string();
    }
}

#[tokio::test]
async fn the_radius_code_decides_and_not_the_eap_in_it() {
    let server = Server::bind().await;
    let core = start(&[&server], "60s", 1).await;
    for (code, inside, result) in [
        (code::ACCESS_ACCEPT, Code::Failure, "EAP_SUCCESS"),
        (code::ACCESS_REJECT, Code::Success, "EAP_FAILURE"),
    ] {
        let link = challenged(&core, &server).await;
        let response = [2, 8, 0, 5, 99];
        let verdict = Packet::new(code).with_eap(&eap::verdict(inside, 8));
        let (answer, _) =
            tokio::join!(go_on(&core, &link, &response), server.answer(&response, verdict));
        let expected =
            json!({"authResult": result, "eapMessage": base64(&eap::verdict(inside, 8))});
        assert_eq!(body(answer, 200), with(subject(GPSI), expected));
        assert_no_context(go_on(&core, &link, &response).await);
    }
}

#[tokio::test]
async fn a_server_may_accept_the_bare_identity() {
    let server = Server::bind().await;
    let alice = identity("alice");
    let core = start(&[&server], "60s", 1).await;
    let accept = Packet::new(code::ACCESS_ACCEPT);
    let (answer, _) = tokio::join!(begin(&core, GPSI, &alice), server.answer(&alice, accept));
    assert_eq!(octets(&body(answer, 201)["eapMessage"]), eap::verdict(Code::Success, 7));
}

#[tokio::test]
async fn a_forged_or_unsigned_answer_is_dropped() {
    let server = Server::bind().await;
    let core = start(&[&server], "60s", 1).await;
    let link = challenged(&core, &server).await;
    let forge = async {
        let request = server.receive().await;
        let accept = Packet::new(code::ACCESS_ACCEPT);
        // A right Response Authenticator, which is all that CVE-2024-3596 can forge.
        let sealed = |attributes: &[u8]| {
            let head = [code::ACCESS_ACCEPT, request.datagram[1], 0, 20 + attributes.len() as u8];
            let signed = [&head, &request.datagram[4..20], attributes, SECRET.as_bytes()].concat();
            [&head, &Md5::digest(signed)[..], attributes].concat()
        };
        let wrong_signature = sealed(&[&[80, 18][..], &[0; 16]].concat());
        for forged in [sealed(&[]), wrong_signature, request.sign(&accept, "guess"), vec![2]] {
            server.send(&request, &forged).await;
        }
        server.send(&request, &request.sign(&Packet::new(code::ACCESS_REJECT), SECRET)).await;
    };
    let (answer, ()) = tokio::join!(go_on(&core, &link, &[2, 8, 0, 5, 99]), forge);
    assert_eq!(body(answer, 200)["authResult"], "EAP_FAILURE");
}

#[tokio::test]
async fn a_request_is_repeated_unchanged_until_it_is_answered() {
    let server = Server::bind().await;
    let core = start(&[&server], "200ms", 255).await;
    let alice = identity("alice");
    let lossy = async { (server.receive().await, server.answer(&alice, any_challenge()).await) };
    let (answer, (lost, repeated)) = tokio::join!(begin(&core, GPSI, &alice), lossy);
    assert_eq!(answer.status, 201);
    assert_eq!((lost.from, lost.datagram), (repeated.from, repeated.datagram));
}

#[tokio::test]
async fn a_silent_server_is_504() {
    let server = Server::bind().await;
    let core = start(&[&server], "20ms", 2).await;
    begin(&core, GPSI, &identity("alice")).await.is_problem(504, Some("TIMED_OUT_REQUEST"));
    drop(server);
    begin(&core, GPSI, &identity("alice")).await.is_problem(504, Some("TIMED_OUT_REQUEST"));
}

#[tokio::test]
async fn a_run_fails_over_to_the_second_server_and_stays_there() {
    let silent = Server::bind().await;
    let second = Server::bind().await;
    let core = start(&[&silent, &second], "3s", 1).await;
    let link = challenged(&core, &second).await;
    assert_eq!(silent.receive().await.packet.eap(), identity("alice"));

    let response = [2, 8, 0, 5, 99];
    let accept = Packet::new(code::ACCESS_ACCEPT);
    go_on(&core, &link, &response).await.is_problem(504, Some("TIMED_OUT_REQUEST"));
    second.receive().await;
    let (answer, _) =
        tokio::join!(go_on(&core, &link, &response), second.answer(&response, accept));
    assert_eq!(body(answer, 200)["authResult"], "EAP_SUCCESS");

    // Nor does the next UE wait for the server that was silent.
    challenged(&core, &second).await;
    assert!(silent.0.try_recv(&mut [0; MAX_PACKET]).is_err());
}

#[tokio::test(flavor = "multi_thread")]
async fn more_than_256_requests_are_in_flight_at_once() {
    const UES: usize = 300;
    let server = Server::bind().await;
    let core = start(&[&server], "1s", 120).await;
    // Several connections, as one has a limit on its streams.
    let amfs: Vec<_> = (0..10).map(|_| crate::common::Http::default()).collect();
    let ask = async |number: usize| {
        let gpsi = format!("msisdn-{number:08}");
        let info = with(subject(&gpsi), json!({"eapIdRsp": base64(&identity(&gpsi))}));
        let run = body(amfs[number % 10].json("POST", &core.uri(PATH), info).await, 201);
        assert_eq!(&octets(&run["eapMessage"])[5..], gpsi.as_bytes());
    };
    let hold_back_and_echo = async {
        let mut held = HashMap::new();
        while held.len() < UES {
            let request = server.receive().await;
            held.insert(request.packet.gpsi(), request);
        }
        let places: HashSet<_> = held.values().map(|held| (held.from, held.datagram[1])).collect();
        assert_eq!(places.len(), UES);
        loop {
            let request = server.receive().await;
            let echo = eap::packet(Code::Request, 8, 99, request.packet.gpsi().unwrap().as_bytes());
            server.send(&request, &request.sign(&challenge("state", &echo), SECRET)).await;
        }
    };
    tokio::select! {
        _ = join_all((0..UES).map(ask)) => {}
        () = hold_back_and_echo => {}
    }
}

#[tokio::test]
async fn a_bad_round_is_refused_and_the_run_survives_it() {
    let server = Server::bind().await;
    let core = start(&[&server], "60s", 1).await;
    for not_an_identity in [&[2, 7][..], &[2, 7, 0, 9, 1], &[1, 7, 0, 5, 1], &[2, 7, 0, 5, 4]] {
        assert_invalid(begin(&core, GPSI, not_an_identity).await, "/eapIdRsp");
    }
    let link = challenged(&core, &server).await;
    let response = [2, 8, 0, 5, 99];
    let round = with(subject(GPSI), json!({"eapMessage": base64(&response)}));
    for (change, pointer) in [
        (json!({"gpsi": "msisdn-15550100002"}), "/gpsi"),
        (json!({"snssai": {"sst": 1}}), "/snssai"),
        (json!({"eapMessage": base64(&[2, 8])}), "/eapMessage"),
        (json!({"eapMessage": base64(&[3, 8, 0, 4])}), "/eapMessage"),
    ] {
        assert_invalid(core.http.json("PUT", &link, with(round.clone(), change)).await, pointer);
    }
    let too_long = eap::packet(Code::Response, 8, 99, &[0; 5000]);
    go_on(&core, &link, &too_long).await.is_problem(400, Some("MANDATORY_IE_INCORRECT"));
    let empty = Packet::new(code::ACCESS_CHALLENGE);
    let (answer, _) = tokio::join!(go_on(&core, &link, &response), server.answer(&response, empty));
    answer.is_problem(502, Some("INBOUND_SERVER_ERROR"));

    let given_up = core.http.json("PUT", &link, with(round, json!({"eapMessage": null}))).await;
    assert_eq!(body(given_up, 200)["authResult"], "EAP_FAILURE");
    assert_no_context(go_on(&core, &link, &response).await);
}

#[tokio::test]
async fn a_slow_round_does_not_displace_a_newer_run() {
    let server = Server::bind().await;
    let core = start(&[&server], "60s", 1).await;
    let old = challenged(&core, &server).await;
    let response = [2, 8, 0, 5, 99];
    let (late, new) = tokio::join!(go_on(&core, &old, &response), async {
        let waiting = server.receive().await;
        let new = challenged(&core, &server).await;
        server.send(&waiting, &waiting.sign(&any_challenge(), SECRET)).await;
        new
    });
    assert_no_context(late);
    let (answer, _) =
        tokio::join!(go_on(&core, &new, &response), server.answer(&response, any_challenge()));
    assert_eq!(answer.status, 200);
}

#[tokio::test]
async fn the_labs_servers_accept_and_reject_whoever_asks_for_the_identity() {
    let core = Core::start("nssaaf.tries = 60").await;
    let amf = core.amf();
    for (sst, ask) in [(1, false), (2, true)] {
        let attempt =
            |user, password| amf.authenticate_slice(GPSI, Snssai::new(sst), (user, password), ask);
        attempt("alice", Aaa::PASSWORD).await.unwrap();
        attempt("long", Aaa::PASSWORD).await.unwrap();
        assert!(matches!(attempt("alice", "a guess").await, Err(Error::Rejected)));
    }
}

#[tokio::test]
async fn a_slice_without_a_server_or_an_unknown_user_is_403() {
    let core = Core::start("nssaaf.tries = 60").await;
    for (sst, user) in [(9, "alice"), (1, "unknown")] {
        let info =
            json!({"gpsi": GPSI, "snssai": {"sst": sst}, "eapIdRsp": base64(&identity(user))});
        core.post(PATH, info).await.is_problem(403, Some("SLICE_AUTH_REJECTED"));
    }
}

#[tokio::test]
async fn runs_are_bounded_and_unknown_ones_are_404() {
    let core = Core::start("limits.runs = 1").await;
    let info = |gpsi| json!({"gpsi": gpsi, "snssai": {"sst": 1}, "eapIdRsp": null});
    let run = body(core.post(PATH, info(GPSI)).await, 201);
    assert_eq!(octets(&run["eapMessage"])[2..], [0, 5, method::IDENTITY]);
    assert_congested(core.post(PATH, info("msisdn-15550100002")).await);

    let id = text(&run["authCtxId"]);
    for other in ["1", &format!("00000000{}", &id[8..])] {
        assert_no_context(
            go_on(&core, &core.uri(&format!("{PATH}/{other}")), &identity("a")).await,
        );
    }
    let of_the_ausf = core.uri(&format!("{AUTHENTICATIONS}/{id}/5g-aka-confirmation"));
    assert_no_context(core.confirm(&of_the_ausf, Value::Null).await);
}
