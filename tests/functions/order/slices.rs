//! Admissions to slices, and their revocation (TS 29.526 5.2.2, TS 29.561 16.2.2).

use auth5g::lab::Notification;
use auth5g::radius::{Packet, attribute, code};
use serde_json::json;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::{assert_pending, cancel, send_again};
use crate::calls::*;
use crate::common::{Act, Answer, PATIENCE, Peer};
use crate::nssaa::{self, GPSI, PATH, Server, identity, subject};
use crate::nssaa_notify::{
    AMFS, SECRET, Sender, admit, notice, reauthentication, revocation, start,
};

/// An NSSAAF alone, whose AAA server and AMF are the test's.
struct Rig {
    core: Core,
    server: Server,
    amf: Peer,
    sender: Sender,
}

impl Rig {
    async fn start() -> Self {
        let server = Server::bind().await;
        let core = nssaa::start(&[&server], "60s", 1).await;
        let sender = Sender::to(&core).await;
        Self { core, server, amf: Peer::always(Act::status(204)).await, sender }
    }

    async fn begin(&self, name: &str) -> Answer {
        let more = json!({
            "eapIdRsp": base64(&identity(name)),
            "reauthNotifUri": format!("{}/reauth", self.amf.root),
            "revocNotifUri": format!("{}/revoke", self.amf.root),
        });
        self.core.post(PATH, with(subject(GPSI), more)).await
    }

    async fn admit(&self, accept: Packet) {
        let alice = identity("alice");
        let (answer, _) = tokio::join!(self.begin("alice"), self.server.answer(&alice, accept));
        assert_eq!(answer.status, 201, "{answer:?}");
    }

    async fn demand(&self, identifier: u8, code: u8) -> Result<(), u32> {
        let request = Packet::new(code).with_subject(GPSI, &[1, 1, 2, 3]);
        self.sender.ask(identifier, &request, nssaa::SECRET).await
    }

    async fn revoke(&self, identifier: u8) -> Result<(), u32> {
        self.demand(identifier, code::DISCONNECT_REQUEST).await
    }
}

fn accept() -> Packet {
    Packet::new(code::ACCESS_ACCEPT)
}

#[tokio::test]
async fn a_notification_names_the_supi() {
    let (core, sender) = start().await;
    let amf = admit(&core, AMFS[0]).await;
    assert_eq!(sender.ask(1, &reauthentication(), SECRET).await, Ok(()));
    assert_eq!(amf.next().await.json(), notice("SLICE_RE_AUTH"));
}

#[tokio::test]
async fn a_revocation_follows_the_ue_whatever_its_old_amf_says() {
    for act in [Act::status(404), Act::status(204), Act::status(503), Act::HangUp] {
        let (core, sender) = start().await;
        let old = admit(&core, AMFS[0]).await;
        old.now_always(act);
        assert_eq!(sender.ask(1, &revocation(), SECRET).await, Ok(()));
        let told = timeout(PATIENCE, core.lab().notification()).await.unwrap();
        assert!(matches!(told, Notification::SliceRevocation(_)), "{told:?}");
    }
}

#[tokio::test]
async fn a_revocation_that_is_refused_gets_a_nak_and_can_be_made_again() {
    for status in [400, 404] {
        let rig = Rig::start().await;
        rig.admit(accept()).await;
        rig.amf.now_always(Act::status(status));
        // An ACK that has stopped waiting for the AMF says only that the revocation is stored.
        let mut identifier = 1;
        while rig.revoke(identifier).await.is_ok() {
            identifier += 1;
            assert!(identifier < 20, "the refusal was never reported");
        }
        rig.amf.now_always(Act::status(204));
        let before = rig.amf.seen("/revoke").len();
        assert_eq!(rig.revoke(100).await, Ok(()));
        rig.amf.sees(before + 1, "/revoke").await;
    }
}

#[tokio::test]
async fn a_revocation_that_waits_is_not_sent_after_a_newer_admission() {
    let rig = Rig::start().await;
    rig.admit(accept()).await;
    rig.amf.now_always(Act::status(503));
    assert_eq!(rig.revoke(1).await, Ok(()));
    rig.amf.sees(1, "/revoke").await;
    rig.admit(accept()).await;
    let before = rig.amf.seen("/revoke").len();

    // This goes through the same queue, so the revocation would be sent before it.
    rig.amf.now_always(Act::status(204));
    assert_eq!(rig.demand(2, code::COA_REQUEST).await, Ok(()));
    rig.amf.sees(1, "/reauth").await;
    assert_eq!(rig.amf.seen("/revoke").len(), before);
}

#[tokio::test]
async fn an_admission_is_not_answered_while_a_revocation_is_on_its_way() {
    let rig = Rig::start().await;
    rig.admit(accept()).await;
    let gate = CancellationToken::new();
    rig.amf.now_always(Act::status(204).after(&gate));
    assert_eq!(rig.revoke(1).await, Ok(()));
    rig.amf.sees(1, "/revoke").await;
    let mut admission = Box::pin(rig.admit(accept()));
    assert_pending(&mut admission).await;
    gate.cancel();
    admission.await;
}

#[tokio::test]
async fn an_accept_gives_way_to_a_newer_revocation_or_reject() {
    for is_revoked in [true, false] {
        let rig = Rig::start().await;
        rig.admit(accept()).await;
        let (late, ()) = tokio::join!(rig.begin("alice"), async {
            let held = rig.server.receive().await;
            if is_revoked {
                assert_eq!(rig.revoke(1).await, Ok(()));
            } else {
                let bob = identity("bob");
                let reject = rig.server.answer(&bob, Packet::new(code::ACCESS_REJECT));
                assert_eq!(tokio::join!(rig.begin("bob"), reject).0.status, 403);
            }
            rig.server.send(&held, &held.sign(&accept(), nssaa::SECRET)).await;
        });
        assert_no_context(late);
    }
}

#[tokio::test]
async fn a_round_that_was_cancelled_is_relayed_once_and_answered_when_it_is_sent_again() {
    let rig = Rig::start().await;
    let link = nssaa::challenged(&rig.core, &rig.server).await;
    let round = with(subject(GPSI), json!({"eapMessage": base64(&[2, 8, 0, 5, 99])}));
    let held = cancel(rig.core.http.json("PUT", &link, round.clone()), rig.server.receive()).await;
    // The connection is in order, so the server has seen the reset once it answers this.
    assert_eq!(rig.core.post(PATH, json!({})).await.status, 400);
    rig.server.send(&held, &held.sign(&accept(), nssaa::SECRET)).await;
    let again = send_again(&rig.core, "PUT", &link, &round).await;
    assert_eq!(body(again, 200)["authResult"], "EAP_SUCCESS");
}

#[tokio::test]
async fn a_session_timeout_ends_or_renews_the_admission() {
    const SESSION_TIMEOUT: u8 = 27;
    const TERMINATION_ACTION: u8 = 29;
    let cases = [(0u32, "/revoke"), (1, "/reauth")].map(async |(action, path)| {
        let rig = Rig::start().await;
        let limited = accept().with(SESSION_TIMEOUT, &1u32.to_be_bytes());
        rig.admit(limited.with(TERMINATION_ACTION, &action.to_be_bytes())).await;
        assert_eq!(rig.amf.next().await.path, path);
    });
    futures::future::join_all(cases).await;
}

#[tokio::test]
async fn a_user_name_must_be_that_of_the_admission() {
    let rig = Rig::start().await;
    rig.admit(accept().with(attribute::USER_NAME, b"inner")).await;
    for (identifier, name, expected) in
        [(1, "bob", Err(503)), (2, "alice", Ok(())), (3, "inner", Ok(()))]
    {
        let request = Packet::new(code::COA_REQUEST).with_subject(GPSI, &[1, 1, 2, 3]);
        let request = request.with(attribute::USER_NAME, name.as_bytes());
        assert_eq!(rig.sender.ask(identifier, &request, nssaa::SECRET).await, expected);
    }
}
