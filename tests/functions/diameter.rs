//! Diameter, towards peers whose every message the test handles (RFC 6733, TS 29.561 17).

use auth5g::diameter::dictionary::{avp, command};
use auth5g::diameter::{AvpCode, Avps, Identity, Message};
use auth5g::eap::{self, Code};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::timeout;

use crate::calls::*;
use crate::common::{Act, Answer, PATIENCE, Peer, eventually};
use crate::nssaa::{GPSI, PATH, begin, go_on, identity, subject};

const RESPONSE: [u8; 5] = [2, 8, 0, 5, 99];

struct Server {
    listener: TcpListener,
    identity: Identity,
}

struct Connection {
    stream: TcpStream,
    identity: Identity,
}

fn named(host: &str) -> Identity {
    Identity { host: format!("{host}.example.org"), realm: "example.org".into() }
}

impl Server {
    async fn bind(host: &str) -> Self {
        Self { listener: TcpListener::bind("127.0.0.1:0").await.unwrap(), identity: named(host) }
    }

    async fn accept(&self) -> Connection {
        self.accept_with(2001).await
    }

    async fn accept_with(&self, code: u32) -> Connection {
        let (stream, _) = timeout(PATIENCE, self.listener.accept()).await.unwrap().unwrap();
        let mut connection = Connection { stream, identity: self.identity.clone() };
        connection
            .answer(command::CAPABILITIES_EXCHANGE, code, |avps| {
                avps.with_capabilities([127, 0, 0, 1].into())
            })
            .await;
        connection
    }
}

impl Connection {
    async fn receive(&mut self) -> Message {
        let start = timeout(PATIENCE, self.stream.read_u32()).await.unwrap().unwrap().to_be_bytes();
        let mut octets = start.to_vec();
        octets.resize(Message::length(start).unwrap(), 0);
        self.stream.read_exact(&mut octets[4..]).await.unwrap();
        Message::parse(&octets).unwrap()
    }

    async fn send(&mut self, message: &Message) {
        self.stream.write_all(&message.encode().unwrap()).await.unwrap();
    }

    /// Answers the next request, which must have this command, and returns it.
    async fn answer(
        &mut self,
        command: u32,
        code: u32,
        more: impl FnOnce(Avps) -> Avps,
    ) -> Message {
        let request = self.receive().await;
        assert_eq!((request.command, request.is_request()), (command, true));
        let answer = self.identity.answer(&request, code, more);
        self.send(&answer).await;
        request
    }

    async fn challenge(&mut self) -> Message {
        let request = eap::packet(Code::Request, 8, 99, b"?");
        let more = |avps: Avps| {
            avps.with(avp::EAP_PAYLOAD, request).with(avp::STATE, "a").with(avp::STATE, "b")
        };
        self.answer(command::DIAMETER_EAP, 1001, more).await
    }

    async fn ask(&mut self, command: u32, avps: Avps) -> Message {
        self.send(&Message::request(5, command, avps)).await;
        let answer = self.receive().await;
        assert_eq!((answer.command, answer.is_request()), (command, false));
        answer
    }

    async fn demand(&mut self, command: u32, host: &str, session: &[u8]) -> Option<u32> {
        self.ask(command, named(host).origin(Some(session))).await.result_code()
    }

    async fn is_closed(&mut self) -> bool {
        !matches!(timeout(PATIENCE, self.stream.read(&mut [0])).await.unwrap(), Ok(1))
    }
}

async fn start(servers: &[&Server], more: &str) -> Core {
    let addresses: Vec<_> =
        servers.iter().map(|it| it.listener.local_addr().unwrap().to_string()).collect();
    let patience = if more.contains("retransmit") { "" } else { "nssaaf.retransmit = '60s'" };
    Core::start(&format!(
        "server.nf = ['nssaaf']\nlab.enabled = false\nnssaaf.watchdog = '1h'\n{patience}\n{more}\n\
         [[nssaaf.aaa]]\nslices = ['1-010203']\ndiameter = {addresses:?}\n\
         destination_realm = 'example.org'"
    ))
    .await
}

async fn begin_for(core: &Core, amf: &Peer) -> Answer {
    let more = json!({
        "eapIdRsp": base64(&identity("alice")),
        "reauthNotifUri": format!("{}/again", amf.root),
        "revocNotifUri": format!("{}/revoked", amf.root),
    });
    core.post(PATH, with(subject(GPSI), more)).await
}

/// Takes a UE through two rounds. Returns the last reply and the Session-Id.
async fn authenticate(
    core: &Core,
    connection: &mut Connection,
    amf: &Peer,
    code: u32,
    more: impl FnOnce(Avps) -> Avps,
) -> (Value, Vec<u8>) {
    let (created, first) = tokio::join!(begin_for(core, amf), connection.challenge());
    let (answer, last) = tokio::join!(
        go_on(core, created.header("location"), &RESPONSE),
        connection.answer(command::DIAMETER_EAP, code, more),
    );
    let session = first.avps.get(avp::SESSION_ID).unwrap();
    assert_eq!(last.avps.get(avp::SESSION_ID), Some(session));
    assert_eq!(first.avps.get(avp::DESTINATION_HOST), None);
    assert_eq!(last.avps.text(avp::DESTINATION_HOST), Some(&*connection.identity.host));
    assert_eq!(last.avps.all(avp::STATE).collect::<Vec<_>>(), [b"a", b"b"]);
    (body(answer, 200), session.to_vec())
}

async fn admit(core: &Core, connection: &mut Connection, amf: &Peer) -> Vec<u8> {
    let (reply, session) = authenticate(core, connection, amf, 2001, |avps| avps).await;
    assert_eq!(reply["authResult"], "EAP_SUCCESS");
    session
}

async fn assert_terminated(connection: &mut Connection, session: &[u8], cause: u32) {
    let request = connection.answer(command::SESSION_TERMINATION, 2001, |avps| avps).await;
    assert_eq!(request.avps.get(avp::SESSION_ID), Some(session));
    assert_eq!(request.avps.integer(avp::TERMINATION_CAUSE), Some(cause));
}

#[tokio::test]
async fn a_session_survives_a_restart_and_ends_after_an_asr() {
    let server = Server::bind("aaa").await;
    let amf = Peer::always(Act::status(204)).await;
    let folder = TempDir::new().unwrap();
    let store = format!("store.url = 'file:{}'", folder.path().display());
    let core = start(&[&server], &store).await;
    let mut connection = server.accept().await;
    let session = admit(&core, &mut connection, &amf).await;
    let (_, farewell) = tokio::join!(core.node.shutdown(), connection.receive());
    assert_eq!(farewell.command, command::DISCONNECT_PEER);

    let core = start(&[&server], &store).await;
    let mut connection = server.accept().await;
    assert_eq!(connection.demand(command::RE_AUTH, "aaa", &session).await, Some(2001));
    assert_eq!(amf.next().await.path, "/again");
    assert_eq!(admit(&core, &mut connection, &amf).await, session);

    assert_eq!(connection.demand(command::ABORT_SESSION, "aaa", &session).await, Some(2001));
    assert_eq!(amf.next().await.path, "/revoked");
    assert_terminated(&mut connection, &session, 4).await;
    assert_eq!(connection.demand(command::RE_AUTH, "aaa", &session).await, Some(5002));
    assert_ne!(admit(&core, &mut connection, &amf).await, session);
}

#[tokio::test]
async fn a_session_ends_when_it_is_displaced_refused_or_over() {
    let server = Server::bind("aaa").await;
    let core = start(&[&server], "").await;
    let mut connection = server.accept().await;
    let mut admitted = Vec::new();
    for _ in 0..3 {
        let amf = Peer::always(Act::status(204)).await;
        admitted.push((admit(&core, &mut connection, &amf).await, amf));
    }
    assert_terminated(&mut connection, &admitted[0].0, 1).await;

    let (session, amf) = &admitted[1];
    let (reply, _) = authenticate(&core, &mut connection, amf, 4001, |avps| avps).await;
    assert_eq!(reply["authResult"], "EAP_FAILURE");
    assert_terminated(&mut connection, session, 4).await;

    let (session, amf) = &admitted[2];
    let lifetime = |avps: Avps| avps.with_integer(avp::AUTHORIZATION_LIFETIME, 1);
    authenticate(&core, &mut connection, amf, 2001, lifetime).await;
    assert_eq!(amf.next().await.path, "/again");
    authenticate(&core, &mut connection, amf, 2001, |avps| {
        avps.with_integer(avp::SESSION_TIMEOUT, 1)
    })
    .await;
    assert_eq!(amf.next().await.path, "/revoked");
    assert_terminated(&mut connection, session, 4).await;
}

#[tokio::test]
async fn a_request_that_cannot_be_honoured_says_why() {
    let server = Server::bind("aaa").await;
    let amf = Peer::always(Act::status(204)).await;
    let core = start(&[&server], "").await;
    let mut connection = server.accept().await;
    let session = admit(&core, &mut connection, &amf).await;
    assert_eq!(connection.demand(command::ABORT_SESSION, "other", &session).await, Some(5003));
    assert_eq!(connection.demand(command::ABORT_SESSION, "aaa", b"unknown").await, Some(5002));
    assert_eq!(connection.demand(271, "aaa", &session).await, Some(3001));
    let foreign = named("aaa").origin(Some(&session)).with(AvpCode { vendor: 9, code: 1 }, "?");
    for (avps, code) in [(foreign, 5001), (named("aaa").origin(None), 5005)] {
        let answer =
            connection.ask(command::ABORT_SESSION, avps.with(avp::PROXY_INFO, "back")).await;
        assert_eq!(answer.result_code(), Some(code));
        assert!(answer.avps.get(avp::FAILED_AVP).is_some());
        assert_eq!(answer.avps.text(avp::PROXY_INFO), Some("back"));
    }
    assert!(amf.take().is_empty());
}

#[tokio::test]
async fn a_request_fails_over_and_its_session_stays_with_the_second_server() {
    let servers = [Server::bind("first").await, Server::bind("second").await];
    let core = start(&[&servers[0], &servers[1]], "").await;
    let mut first = servers[0].accept().await;
    let mut second = servers[1].accept().await;
    for connection in [&mut first, &mut second] {
        connection.ask(command::DEVICE_WATCHDOG, named("any").origin(None)).await;
    }
    let alice = identity("alice");

    let (created, _, sent_on) = tokio::join!(
        begin(&core, GPSI, &alice),
        first.answer(command::DIAMETER_EAP, 3004, |avps| avps),
        second.challenge(),
    );
    assert!(!sent_on.is_retransmitted());
    let (answer, _) =
        tokio::join!(go_on(&core, created.header("location"), &RESPONSE), second.challenge());
    assert_eq!(answer.status, 200);

    let hang_up = async move { first.receive().await };
    let (created, lost, repeated) =
        tokio::join!(begin(&core, GPSI, &alice), hang_up, second.challenge());
    assert_eq!(created.status, 201);
    assert!(repeated.is_retransmitted() && repeated.end_to_end == lost.end_to_end);
}

#[tokio::test]
async fn a_bad_answer_fails_only_its_own_authentication() {
    let server = Server::bind("aaa").await;
    let core = start(&[&server], "").await;
    let mut connection = server.accept().await;
    let alice = identity("alice");
    for (code, status, cause) in [
        (1001, 502, "INBOUND_SERVER_ERROR"),
        (5012, 502, "INBOUND_SERVER_ERROR"),
        (3002, 504, "TARGET_NF_NOT_REACHABLE"),
        (5003, 403, "SLICE_AUTH_REJECTED"),
    ] {
        let bare = connection.answer(command::DIAMETER_EAP, code, |avps| avps);
        let (answer, _) = tokio::join!(begin(&core, GPSI, &alice), bare);
        answer.is_problem(status, Some(cause));
    }
    let request = eap::packet(Code::Request, 7, 99, b"again");
    let reissue = |avps: Avps| avps.with(avp::EAP_REISSUED_PAYLOAD, &request);
    let (answer, _) = tokio::join!(
        begin(&core, GPSI, &alice),
        connection.answer(command::DIAMETER_EAP, 1001, reissue)
    );
    assert_eq!(octets(&body(answer, 201)["eapMessage"]), request);
}

#[tokio::test]
async fn a_silent_server_is_504() {
    let server = Server::bind("aaa").await;
    let core = start(&[&server], "nssaaf.retransmit = '20ms'").await;
    let _connection = server.accept().await;
    begin(&core, GPSI, &identity("alice")).await.is_problem(504, Some("TIMED_OUT_REQUEST"));
}

#[tokio::test]
async fn a_lost_connection_serves_again_after_three_watchdog_answers() {
    let server = Server::bind("aaa").await;
    let core = start(&[&server], "").await;
    assert!(server.accept_with(3010).await.is_closed().await);
    let mut connection = server.accept().await;
    connection.stream.write_all(&[1, 0xff, 0xff, 0xfc]).await.unwrap();
    assert!(connection.is_closed().await);

    let mut connection = server.accept().await;
    for _ in 0..3 {
        connection.answer(command::DEVICE_WATCHDOG, 2001, |avps| avps).await;
    }
    let alice = identity("alice");
    let served = eventually("it served", async || {
        (begin(&core, GPSI, &alice).await.status == 201).then_some(())
    });
    tokio::join!(served, connection.challenge());

    let leaving = named("aaa").origin(None).with_integer(avp::DISCONNECT_CAUSE, 0);
    assert_eq!(connection.ask(command::DISCONNECT_PEER, leaving).await.result_code(), Some(2001));
    assert!(connection.is_closed().await);
}

#[test]
fn settings_that_cannot_work_are_refused() {
    let diameter =
        "[[nssaaf.aaa]]\nslices = ['1']\ndiameter = 'a:1'\ndestination_realm = 'a.org'\n";
    assert!(diameter.parse::<auth5g::Config>().is_ok());
    for (toml, complaint) in [
        (diameter.replace("destination_realm", "#"), "needs destination_realm"),
        (diameter.replace("diameter", "radsec"), "all of certificate, key and ca"),
        (format!("{diameter}radius = 'a:1'"), "one of radius, radsec and diameter"),
        (format!("{diameter}secret = 'a'"), "takes no secret"),
        (format!("{diameter}ca = 'a'"), "all of certificate, key and ca"),
        (format!("{diameter}senders = ['192.0.2.1']"), "take domain names"),
        (diameter.repeat(2), "in only one"),
        ("nssaaf.watchdog = '5s'".into(), "at least 6s"),
    ] {
        let error = toml.parse::<auth5g::Config>().err().unwrap().to_string();
        assert!(error.contains(complaint), "{error}");
    }
}
