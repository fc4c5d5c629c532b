//! Disconnect-Request and CoA-Request (RFC 5176).

use std::net::Ipv6Addr;

use auth5g::radius::{Packet, attribute, code};
use md5::{Digest, Md5};

use crate::calls::Core;
use crate::common::Peer;
use crate::nssaa::GPSI;
use crate::nssaa_notify::{AMFS, SECRET, Sender, admit, reauthentication, revocation};

const INSTANCE_ID: &str = "b0000000-0000-4000-8000-000000000001";
const FILTER_ID: u8 = 11;
const AUTHORIZE_ONLY: [u8; 4] = [0, 0, 0, 17];

/// An NSSAAF that has admitted the UE, and the AMF that it would notify.
struct Rig {
    core: Core,
    sender: Sender,
    amf: Peer,
}

impl Rig {
    async fn start() -> Self {
        let core =
            Core::start(&format!("[nssaaf]\ntries = 60\ninstance_id = '{INSTANCE_ID}'")).await;
        let sender = Sender::to(&core).await;
        let amf = admit(&core, AMFS[0]).await;
        Self { core, sender, amf }
    }

    async fn ask(&self, request: Packet) -> Result<(), u32> {
        self.sender.ask(1, &request, SECRET).await
    }

    /// Asserts that no request so far has ended the admission or reached the AMF.
    async fn assert_nothing_happened(self) {
        assert_eq!(self.sender.ask(2, &reauthentication(), SECRET).await, Ok(()));
        assert_eq!(self.amf.next().await.json()["notifType"], "SLICE_RE_AUTH");
        self.core.node.shutdown().await;
        assert!(self.amf.take().is_empty());
    }
}

/// Gives a request that has been tampered with its right length and Request Authenticator.
fn reseal(mut datagram: Vec<u8>) -> Vec<u8> {
    let length = datagram.len() as u16;
    datagram[2..4].copy_from_slice(&length.to_be_bytes());
    datagram[4..20].fill(0);
    let digest = Md5::digest([&datagram, SECRET.as_bytes()].concat());
    datagram[4..20].copy_from_slice(&digest);
    datagram
}

fn encode(request: &Packet) -> Vec<u8> {
    request.encode(9, &[0; 16], SECRET.as_bytes()).unwrap()
}

#[tokio::test]
async fn an_attribute_that_we_cannot_honour_refuses_the_request() {
    let rig = Rig::start().await;
    for request in [revocation, reauthentication] {
        for (kind, value, cause) in [
            (FILTER_ID, &b"gold"[..], 401),
            (attribute::SESSION_TIMEOUT, &[0, 0, 0, 60], 401),
            (attribute::TERMINATION_ACTION, &[0, 0, 0, 1], 401),
            (attribute::EAP_MESSAGE, &[4, 1, 0, 4], 401),
            // This Acct-Session-Id names a session that we do not have.
            (44, b"1", 503),
            // These are another vendor's attribute, and 3GPP-IMSI.
            (attribute::VENDOR_SPECIFIC, &[0, 0, 0, 9, 1, 3, b'a'], 401),
            (attribute::VENDOR_SPECIFIC, &[0, 0, 0x28, 0xaf, 1, 3, b'1'], 401),
            (attribute::VENDOR_SPECIFIC, &[0, 0, 0x28, 0xaf, 200, 9], 407),
            // These name a second UE and a second slice.
            (attribute::CALLING_STATION_ID, b"15550100002", 404),
            (attribute::VENDOR_SPECIFIC, &[0, 0, 0x28, 0xaf, 28, 5, b'a', b'@', b'b'], 404),
            (attribute::VENDOR_SPECIFIC, &[0, 0, 0x28, 0xaf, 200, 3, 2], 404),
        ] {
            assert_eq!(rig.ask(request().with(kind, value)).await, Err(cause), "{kind} {value:?}");
        }
        let no_slice = Packet::new(request().code).with_subject(GPSI, &[1, 2]);
        assert_eq!(rig.ask(no_slice).await, Err(407));
    }
    assert_eq!(rig.ask(revocation().with(attribute::STATE, b"a")).await, Err(401));
    let twice = reauthentication().with(attribute::STATE, b"a").with(attribute::STATE, b"b");
    assert_eq!(rig.ask(twice).await, Err(404));
    rig.assert_nothing_happened().await;
}

#[tokio::test]
async fn no_service_type_is_acknowledged() {
    let rig = Rig::start().await;
    for service in [AUTHORIZE_ONLY, [0, 0, 0, 2]] {
        let coa = reauthentication().with(attribute::SERVICE_TYPE, &service);
        assert_eq!(rig.ask(coa.clone()).await, Err(405));
        assert_eq!(rig.ask(coa.with(attribute::STATE, b"a")).await, Err(405));
        assert_eq!(rig.ask(revocation().with(attribute::SERVICE_TYPE, &service)).await, Err(401));
    }
    rig.assert_nothing_happened().await;
}

#[tokio::test]
async fn a_request_for_another_nas_is_refused() {
    let rig = Rig::start().await;
    let ours = |request: Packet| {
        request.with(attribute::NAS_IDENTIFIER, format!("NSSAAF-{INSTANCE_ID}").as_bytes())
    };
    let elsewhere = Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, 1).octets();
    for (request, cause) in [
        (revocation().with(attribute::NAS_IDENTIFIER, b"another"), 403),
        (ours(revocation()).with(attribute::NAS_IP_ADDRESS, &[192, 0, 2, 1]), 403),
        (reauthentication().with(attribute::NAS_IPV6_ADDRESS, &elsewhere), 403),
        (revocation().with(attribute::NAS_IP_ADDRESS, &[127]), 407),
    ] {
        assert_eq!(rig.ask(request).await, Err(cause));
    }
    let request = ours(reauthentication()).with(attribute::NAS_IP_ADDRESS, &[127, 0, 0, 1]);
    assert_eq!(rig.ask(request).await, Ok(()));
    assert_eq!(rig.amf.next().await.json()["notifType"], "SLICE_RE_AUTH");
}

#[tokio::test]
async fn a_request_that_matches_no_session_is_refused() {
    let rig = Rig::start().await;
    for code in [code::DISCONNECT_REQUEST, code::COA_REQUEST] {
        let stranger = Packet::new(code).with_subject("msisdn-15550199999", &[1]);
        assert_eq!(rig.ask(stranger).await, Err(503));
    }
    rig.assert_nothing_happened().await;
}

#[tokio::test]
async fn state_and_proxy_state_come_back_unchanged() {
    let rig = Rig::start().await;
    let request = reauthentication()
        .with(attribute::PROXY_STATE, b"second\0")
        .with(attribute::STATE, b"\xffstate")
        .with(attribute::PROXY_STATE, b"first");
    for (request, code) in [(request.clone(), 44), (request.with(FILTER_ID, b"gold"), 45)] {
        let sent = rig.sender.send(1, &request, SECRET).await;
        let answer = rig.sender.answer_to(&sent, SECRET).await;
        assert_eq!(answer.code, code);
        for kind in [attribute::STATE, attribute::PROXY_STATE] {
            assert!(answer.all(kind).eq(request.all(kind)));
        }
    }
}

#[tokio::test]
async fn a_malformed_request_is_dropped_and_padding_is_ignored() {
    let rig = Rig::start().await;
    let whole = encode(&revocation());
    let mut wrong_signature = whole.clone();
    wrong_signature[22] ^= 1;
    let mut wrong_authenticator = whole.clone();
    wrong_authenticator[4] ^= 1;
    for datagram in [
        whole[..whole.len() - 1].to_vec(),
        reseal(wrong_signature),
        wrong_authenticator,
        encode(&Packet::new(41).with_subject(GPSI, &[1])),
        encode(&Packet::new(99).with_subject(GPSI, &[1])),
    ] {
        rig.sender.0.send(&datagram).await.unwrap();
    }
    // The first answer is to this request, which also lacks a Message-Authenticator.
    let signed = encode(&revocation().with(FILTER_ID, b"gold"));
    let padded = [reseal([&signed[..20], &signed[38..]].concat()), vec![0xff; 7]].concat();
    rig.sender.0.send(&padded).await.unwrap();
    assert_eq!(rig.sender.answer_to(&padded, SECRET).await.code, 42);
    rig.assert_nothing_happened().await;
}
