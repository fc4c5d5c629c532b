//! Who may make demands when the server is behind a proxy, and how they name a session (RFC 5176).

use auth5g::radius::{Packet, attribute, code};
use serde_json::json;

use crate::calls::*;
use crate::common::{Act, Peer};
use crate::nssaa::{GPSI, PATH, SECRET, Server, identity, subject};
use crate::nssaa_notify::Sender;

/// Returns the node, the AMF that has had the UE admitted, and the Acct-Session-Id.
async fn admitted(more: &str) -> (Core, Peer, Vec<u8>) {
    let server = Server::bind().await;
    let core = Core::start(&format!(
        "server.nf = ['nssaaf']\nlab.enabled = false\n\
         [nssaaf]\nlisten = '127.0.0.1:0'\nretransmit = '60s'\n\
         [[nssaaf.aaa]]\nslices = ['2', '1-010203']\nradius = '{}'\nsecret = '{SECRET}'\n{more}",
        server.address(),
    ))
    .await;
    let amf = Peer::always(Act::status(204)).await;
    let alice = identity("alice");
    let info = with(subject(GPSI), json!({"eapIdRsp": base64(&alice), "revocNotifUri": amf.root}));
    let (_, request) = tokio::join!(
        core.post(PATH, info),
        server.answer(&alice, Packet::new(code::ACCESS_ACCEPT))
    );
    (core, amf, request.packet.get(attribute::ACCT_SESSION_ID).unwrap().to_vec())
}

fn without_slice() -> Packet {
    Packet::new(code::DISCONNECT_REQUEST).with(attribute::CALLING_STATION_ID, b"15550100001")
}

#[tokio::test]
async fn a_request_without_a_slice_is_about_all_those_of_its_sender() {
    let (core, amf, _) = admitted("").await;
    let sender = Sender::to(&core).await;
    assert_eq!(sender.ask(1, &without_slice(), SECRET).await, Ok(()));
    assert_eq!(amf.next().await.json()["snssai"], subject(GPSI)["snssai"]);
}

#[tokio::test]
async fn an_acct_session_id_must_be_that_of_the_admission() {
    let (core, _amf, id) = admitted("").await;
    let sender = Sender::to(&core).await;
    let naming = |id: &[u8]| without_slice().with(attribute::ACCT_SESSION_ID, id);
    assert_eq!(sender.ask(1, &naming(b"another"), SECRET).await, Err(503));
    assert_eq!(sender.ask(2, &naming(&id), SECRET).await, Ok(()));
}

#[tokio::test]
async fn a_named_sender_takes_the_place_of_the_server() {
    // The second entry only makes the test's own address known.
    let other =
        format!("[[nssaaf.aaa]]\nslices = ['3']\nradius = '127.0.0.1:9'\nsecret = '{SECRET}'");
    let revocation = Packet::new(code::DISCONNECT_REQUEST).with_subject(GPSI, &[1, 1, 2, 3]);
    let (core, _amf, _) = admitted(&format!("senders = ['127.0.0.2']\n{other}")).await;
    assert_eq!(Sender::to(&core).await.ask(1, &revocation, SECRET).await, Err(501));

    let own = "senders = ['127.0.0.1']\nsender_secret = 'of the tenant'";
    let (core, amf, _) = admitted(&format!("{own}\n{other}")).await;
    let sender = Sender::to(&core).await;
    assert_eq!(sender.ask(1, &revocation, SECRET).await, Err(501));
    assert_eq!(sender.ask(2, &revocation, "of the tenant").await, Ok(()));
    amf.next().await;
}

/// Only Linux has every address of 127/8 without being told.
#[cfg(target_os = "linux")]
#[tokio::test]
async fn requests_come_from_the_source_that_is_set() {
    let server = tokio::net::UdpSocket::bind("127.0.0.1:0").await.unwrap();
    let core = Core::start(&format!(
        "server.nf = ['nssaaf']\nlab.enabled = false\n\
         [nssaaf]\nlisten = '127.0.0.1:0'\nretransmit = '10ms'\nsource = '127.0.0.7'\n\
         [[nssaaf.aaa]]\nslices = ['1-010203']\nradius = '{}'\nsecret = '{SECRET}'",
        server.local_addr().unwrap(),
    ))
    .await;
    assert_eq!(crate::nssaa::begin(&core, GPSI, &identity("alice")).await.status, 504);
    let (_, from) = server.recv_from(&mut [0; 512]).await.unwrap();
    assert_eq!(from.ip().to_string(), "127.0.0.7");
}
