//! Slice authentication, and what an AAA server may ask afterwards.

use std::time::Duration;

use serde_json::{Value, json};
use tokio::net::UdpSocket;

use super::prelude::*;
use super::subscribers;
use crate::eap::{self, Code, method};
use crate::generated::common_data::Snssai;
use crate::generated::nnssaaf_nssaa::{
    CONFIRM_SLICE_AUTHENTICATION, CREATE_SLICE_AUTHENTICATION, NOTIFY_REAUTHENTICATION,
    NOTIFY_REVOCATION,
};
use crate::lab::{AMF_INSTANCE_ID, Aaa, Content, Demand, Message, Method, Subscriber, Supplicant};
use crate::radius::{Packet, attribute, code};
use crate::sbi::{Cause, Operation};

/// The lab's AAA servers never need this many rounds.
const MAX_ROUNDS: usize = 16;

cases! {
    "nssaaf.auth.success" Shall "TS 29.526 5.2.2.2" [Aaa]
        "EAP is relayed until the AAA server's EAP_SUCCESS" => success;
    "nssaaf.auth.no-identity" Shall "TS 29.526 5.2.2.2" [Aaa]
        "With a null identity the NSSAAF asks the UE for one" => no_identity;
    "nssaaf.auth.failure" Shall "TS 29.526 5.2.2.2" [Aaa]
        "A wrong password ends in EAP_FAILURE" => wrong_password;
    "nssaaf.auth.long-eap" Shall "RFC 3579 3.1" [Aaa]
        "An EAP packet that takes several RADIUS attributes arrives whole" => long_packet;
    "nssaaf.auth.attributes" Shall "TS 29.561 16.2.1, 16.3.1" [LabAaa]
        "The AAA server is given the GPSI, the S-NSSAI and the user's name" => attributes;
    "nssaaf.auth.routing" Shall "TS 33.326 4.2.1; TS 33.501 16.3" [LabAaa]
        "Each slice goes to its own AAA server, and to no other" => routing;
    "nssaaf.error.rejected" Shall "TS 29.526 6.1.7.3" [Aaa]
        "A user whom the AAA server refuses at once is SLICE_AUTH_REJECTED"
        => refused(1, "unknown", Cause::SliceAuthRejected);
    "nssaaf.error.unknown-slice" Shall "TS 29.526 5.2.2.2" [Aaa]
        "A slice without an AAA server is SLICE_AUTH_REJECTED" => refused(255, "alice", Cause::SliceAuthRejected);
    "nssaaf.error.aaa-silent" Shall "TS 29.526 5.2.2.2" [Aaa]
        "An AAA server that does not answer is TIMED_OUT_REQUEST"
        => refused(1, "silent", Cause::TimedOutRequest);
    "nssaaf.error.unknown-context" Shall "TS 29.526 6.1.7.3" [Nssaaf]
        "A confirmation for no context is CONTEXT_NOT_FOUND" => unknown_context;
    "nssaaf.error.other-slice" Should "TS 33.501 16.3" [Aaa]
        "A run for one slice does not admit the UE to another" => other_slice;
    "nssaaf.notify.revocation" Shall "TS 29.526 5.2.2.4; TS 33.501 16.5" [Dynamic]
        "A Disconnect-Request is acknowledged, and reaches the AMF" => notified(Demand::Revocation);
    "nssaaf.notify.reauthentication" May "TS 29.526 5.2.2.3; TS 33.501 16.4" [Dynamic]
        "A CoA-Request reaches the AMF as a re-authentication" => notified(Demand::Reauthentication);
    "nssaaf.notify.default-callback" Shall "TS 29.526 5.2.2.4; TS 33.501 16.5" [Dynamic, Registered]
        "An AMF that gave no callback is found through the UDM and the NRF" => default_callback;
    "nssaaf.notify.other-server" Shall "TS 33.326 4.2.2; TS 33.501 16.4, 16.5" [Dynamic]
        "The AAA server of another slice can neither revoke nor re-authenticate" => other_server;
    "nssaaf.notify.wrong-secret" Shall "RFC 5176 2.3" [Dynamic]
        "A Disconnect-Request under a wrong secret is dropped" => wrong_secret;
}

/// A UE that asks to be admitted to one slice.
pub(in crate::tools::conform) struct SliceUe {
    pub(super) gpsi: String,
    sst: u8,
}

impl SliceUe {
    pub(in crate::tools::conform) fn new(sst: u8) -> Self {
        Self { gpsi: format!("msisdn-1555{}", random_digits(10)), sst }
    }

    fn body(&self, operation: &'static Operation) -> Request {
        Request::new("AMF", operation)
            .json(json!({ "gpsi": self.gpsi, "snssai": { "sst": self.sst } }))
    }

    /// The AMF's first request, with the user's EAP identity or with null.
    pub(in crate::tools::conform) fn begin(&self, t: &Trial<'_>, user: Option<&str>) -> Request {
        let lab = t.rig.lab.root();
        self.body(&CREATE_SLICE_AUTHENTICATION)
            .with("eapIdRsp", user.map_or(Value::Null, |user| identity_response(0, user).into()))
            .with("amfInstanceId", AMF_INSTANCE_ID)
            .with("reauthNotifUri", format!("{lab}{}", NOTIFY_REAUTHENTICATION.path(&[])))
            .with("revocNotifUri", format!("{lab}{}", NOTIFY_REVOCATION.path(&[])))
    }

    /// Sends the first request, and relays until there is a result or an error.
    async fn converse<'a>(
        &self,
        t: &'a Trial<'a>,
        first: Request,
        user: &str,
        password: &str,
    ) -> Step<Reply<'a>> {
        let mut reply = t.send(first).await?.is(201)?;
        reply.require_header("location")?;
        let next = self.body(&CONFIRM_SLICE_AUTHENTICATION).of(reply.require_text("/authCtxId")?);
        for _ in 0..MAX_ROUNDS {
            let request = reply.has("/gpsi", &*self.gpsi)?.require_base64("/eapMessage")?;
            let response = Supplicant::respond_for_slice(&request, user, password);
            let response = t.require("the EAP request", "sound", response)?;
            reply = t.send(next.clone().with("eapMessage", base64(&response))).await?;
            if reply.status != 200
                || matches!(reply.text("/authResult"), Some("EAP_SUCCESS" | "EAP_FAILURE"))
            {
                return Ok(reply);
            }
        }
        t.fail("the conversation", "ended", "still going on")
    }

    /// Relays a conversation with the right password, and checks that it ends in success.
    pub(super) async fn pass<'a>(&self, t: &'a Trial<'a>, first: Request, user: &str) -> Step {
        let reply = self.converse(t, first, user, Aaa::PASSWORD).await?;
        ends_in(reply, "EAP_SUCCESS", Code::Success)
    }

    /// Asks as one of the AAA servers, and returns what the NSSAAF says.
    async fn demand(&self, t: &Trial<'_>, server: usize, demand: Demand) -> Step<&'static str> {
        let Some(nssaaf) = t.rig.target.radius else { return Ok("no address") };
        let aaa = t.rig.lab.aaa()[server];
        // RADIUS leaves it to the sender to try again.
        for _ in 0..2 {
            match aaa.demand(nssaaf, demand, &self.gpsi, &Snssai::new(self.sst)).await {
                Ok(None) => {}
                answer => {
                    let acknowledged = t.require("the RADIUS answer", "genuine", answer)?;
                    return Ok(if acknowledged == Some(true) { "ACK" } else { "NAK" });
                }
            }
        }
        Ok("no answer")
    }

    pub(super) async fn expect_notification<'a>(&self, t: &'a Trial<'a>, demand: Demand) -> Step {
        let (operation, kind) = match demand {
            Demand::Revocation => (&NOTIFY_REVOCATION, "SLICE_REVOCATION"),
            Demand::Reauthentication => (&NOTIFY_REAUTHENTICATION, "SLICE_RE_AUTH"),
        };
        let notification = t.expect_request("AMF", "a notification", &[&self.gpsi]).await?;
        let expected = operation.path(&[]);
        let path = &notification.http.path;
        notification.check("its path", &expected, path, expected == *path)?;
        notification.has("/notifType", kind)?.has("/snssai/sst", self.sst)?;
        Ok(())
    }

    pub(super) async fn expect_no_notification<'a>(&self, t: &'a Trial<'a>) -> Step {
        tokio::time::sleep(Duration::from_millis(200)).await;
        t.check_equal("notifications to the AMF", 0, t.requests("AMF", &[&self.gpsi]).len())
    }
}

/// An EAP-Response/Identity, in base64.
fn identity_response(identifier: u8, user: &str) -> String {
    base64(&eap::packet(Code::Response, identifier, method::IDENTITY, user.as_bytes()))
}

/// Checks the result, and the code of the last EAP packet.
fn ends_in(reply: Reply<'_>, result: &str, code: Code) -> Step {
    let reply = reply.is(200)?;
    let message = reply.has("/authResult", result)?.require_base64("/eapMessage")?;
    let expected = code as u8;
    let actual = message.first().copied().unwrap_or(0);
    reply.check("the EAP code", &expected.to_string(), &actual.to_string(), actual == expected)?;
    Ok(())
}

pub(in crate::tools::conform) fn sample(t: &Trial<'_>) -> Request {
    SliceUe::new(1).begin(t, Some("alice"))
}

/// Runs a whole authentication, of a user whom only a simulated AAA server would know.
async fn admit<'a>(t: &'a Trial<'a>) -> Step<SliceUe> {
    let ue = SliceUe::new(1);
    let user = format!("user{}", random_digits(8));
    ue.pass(t, ue.begin(t, Some(&user)), &user).await?;
    Ok(ue)
}

pub(in crate::tools::conform) async fn success<'a>(t: &'a Trial<'a>) -> Step {
    admit(t).await?;
    Ok(())
}

async fn no_identity<'a>(t: &'a Trial<'a>) -> Step {
    let ue = SliceUe::new(1);
    ue.pass(t, ue.begin(t, None), "alice").await
}

async fn wrong_password<'a>(t: &'a Trial<'a>) -> Step {
    let ue = SliceUe::new(1);
    let reply = ue.converse(t, ue.begin(t, Some("alice")), "alice", "wrong").await?;
    ends_in(reply, "EAP_FAILURE", Code::Failure)
}

async fn long_packet<'a>(t: &'a Trial<'a>) -> Step {
    let reply = t.send(SliceUe::new(1).begin(t, Some("long"))).await?.is(201)?;
    t.check_equal("octets of EAP", 1000, reply.require_base64("/eapMessage")?.len())
}

/// The Access-Requests so far, each with the server that had it.
fn access_requests(t: &Trial<'_>) -> Vec<(String, Packet)> {
    let mut requests = Vec::new();
    for message in t.messages() {
        if let Content::Radius(packet) = message.content
            && packet.code == code::ACCESS_REQUEST
        {
            requests.push((message.to, packet));
        }
    }
    requests
}

async fn attributes<'a>(t: &'a Trial<'a>) -> Step {
    let ue = SliceUe::new(1);
    t.send(ue.begin(t, Some("alice")).with("snssai", json!({ "sst": 1, "sd": "0000ab" }))).await?;
    let (_, packet) =
        t.require("an Access-Request", "sent", access_requests(t).pop().ok_or("none"))?;
    t.check_equal("the GPSI", &ue.gpsi, packet.gpsi().unwrap_or_default())?;
    t.check_equal("3GPP-S-NSSAI", "010000ab", hex::encode(packet.s_nssai().unwrap_or_default()))?;
    let user_name = packet.get(attribute::USER_NAME).unwrap_or_default();
    t.check_equal("User-Name", "alice", user_name.escape_ascii())
}

async fn routing<'a>(t: &'a Trial<'a>) -> Step {
    for sst in [1, 2] {
        let ue = SliceUe::new(sst);
        let earlier = access_requests(t).len();
        ue.pass(t, ue.begin(t, Some("alice")), "alice").await?;
        let mut servers: Vec<_> =
            access_requests(t).into_iter().skip(earlier).map(|(server, _)| server).collect();
        servers.dedup();
        t.check_equal(
            &format!("the server of slice {sst}"),
            format!("AAA-{sst}"),
            servers.join(", "),
        )?;
    }
    Ok(())
}

async fn refused<'a>(t: &'a Trial<'a>, sst: u8, user: &str, cause: Cause) -> Step {
    t.send(SliceUe::new(sst).begin(t, Some(user))).await?.fails_with(cause)?;
    Ok(())
}

async fn unknown_context<'a>(t: &'a Trial<'a>) -> Step {
    let message = identity_response(1, "alice");
    let request = SliceUe::new(1).body(&CONFIRM_SLICE_AUTHENTICATION).of(UNKNOWN_CONTEXT);
    t.send(request.with("eapMessage", message)).await?.fails_with(Cause::ContextNotFound)?;
    Ok(())
}

async fn other_slice<'a>(t: &'a Trial<'a>) -> Step {
    let ue = SliceUe::new(1);
    let first = ue.begin(t, Some("alice"));
    let reply = SliceUe { sst: 2, ..ue }.converse(t, first, "alice", Aaa::PASSWORD).await?;
    let admitted = reply.text("/authResult") == Some("EAP_SUCCESS")
        && reply.get("/snssai/sst") == Some(&2.into());
    t.check_equal(
        "the UE in slice 2",
        "not admitted",
        if admitted { "admitted" } else { "not admitted" },
    )
}

async fn notified<'a>(t: &'a Trial<'a>, demand: Demand) -> Step {
    let ue = admit(t).await?;
    let answer = ue.demand(t, 0, demand).await?;
    // TS 29.561 16.1.2 has re-authentication for Diameter alone.
    if matches!(demand, Demand::Reauthentication) && matches!(answer, "NAK" | "no answer") {
        return Err(Stop::NotSupported(format!("the target meets CoA-Request with {answer}")));
    }
    // Our AMF refuses a notification that breaks its schema. A NAK is then no fault of its own.
    if !t.was_refused_by("AMF") {
        t.check_equal("the NSSAAF's answer", "ACK", answer)?;
    }
    ue.expect_notification(t, demand).await
}

async fn default_callback<'a>(t: &'a Trial<'a>) -> Step {
    let ue = SliceUe::new(1);
    let gpsi = Some(ue.gpsi.clone());
    subscribers::enrol(t, Subscriber { gpsi, ..subscribers::new_subscriber(t, Method::FiveGAka) });
    let first = ue.begin(t, Some("alice")).without("reauthNotifUri").without("revocNotifUri");
    ue.pass(t, first, "alice").await?;
    t.check_equal("the NSSAAF's answer", "ACK", ue.demand(t, 0, Demand::Revocation).await?)?;
    ue.expect_notification(t, Demand::Revocation).await
}

async fn other_server<'a>(t: &'a Trial<'a>) -> Step {
    let ue = admit(t).await?;
    for demand in [Demand::Reauthentication, Demand::Revocation] {
        let answer = ue.demand(t, 1, demand).await?;
        t.check("the NSSAAF's answer", "NAK or no answer", answer, answer != "ACK")?;
    }
    ue.expect_no_notification(t).await
}

async fn wrong_secret<'a>(t: &'a Trial<'a>) -> Step {
    let ue = admit(t).await?;
    let request = Packet::new(code::DISCONNECT_REQUEST).with_subject(&ue.gpsi, &[ue.sst]);
    let datagram = request.encode(1, &[0; 16], b"not the secret").unwrap_or_default();
    let socket = send_datagram(t, &datagram)
        .await
        .map_err(|error| Stop::NotRun(format!("it cannot be sent: {error}")))?;
    t.rig.trace.push(Message::new("AAA-1", "NSSAAF", Content::Radius(request)));

    let answer = tokio::time::timeout(Duration::from_millis(500), socket.recv(&mut [0; 64])).await;
    let answers = if matches!(answer, Ok(Ok(_))) { "one" } else { "none" };
    t.check_equal("the NSSAAF's answer", "none", answers)?;
    ue.expect_no_notification(t).await
}

/// Sends a datagram to the NSSAAF from the first AAA server's host, and returns the socket on
/// which an answer would come.
async fn send_datagram(t: &Trial<'_>, datagram: &[u8]) -> std::io::Result<UdpSocket> {
    let socket = UdpSocket::bind((t.rig.lab.aaa()[0].address().ip(), 0)).await?;
    socket.connect(t.rig.target.radius.as_slice()).await?;
    socket.send(datagram).await?;
    Ok(socket)
}
