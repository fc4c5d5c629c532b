//! The UAS-NF: a UAV's authorisation by its USS, and what the USS may ask afterwards.

use serde_json::json;

use super::prelude::*;
use crate::generated::naf_authentication::NOTIFY_UAS_NF;
use crate::generated::nnef_authentication::{AUTHENTICATE_UAV, NOTIFY_UAV};
use crate::lab::{UAV_ID_PREFIX, USS_ADDRESS, Uss};
use crate::sbi::Cause;

const PAYLOAD: &str = "/authContainer/0/authMsgPayload";

cases! {
    "nef.uas.success" Shall "TS 29.256 5.2.2.2" [Uss]
        "The USS's consent is AUTH_SUCCESS, with a correlation id" => success;
    "nef.uas.rounds" Shall "TS 29.256 5.2.2.2; TS 29.500 5.4" [Uss]
        "Binary payloads pass both ways, over two rounds" => rounds;
    "nef.uas.request" Shall "TS 29.255 4.2.2.2" [LabUss]
        "The USS is given the UAV's identities, its payload and a callback" => request;
    "nef.uas.smf" Shall "TS 23.256 5.2.3.2" [LabUss]
        "An SMF's request brings the UAV's address and PEI to the USS" => session;
    "nef.uas.by-uav-id" Shall "TS 23.256 4.4.2" [Uss]
        "Without an address, the USS is found by the UAV ID" => by_uav_id;
    "nef.uas.refused" Shall "TS 29.256 5.2.2.2, 6.1.7.3" [Uss]
        "The USS's refusal is AUTHENTICATION_FAILURE, with its word on resources" => refused;
    "nef.uas.uss-silent" Shall "TS 29.256 5.2.2.2, 6.1.7.3" [Uss]
        "A USS that does not answer is PEER_NOT_RESPONDING" => silent;
    "nef.notify.reauthentication" Shall "TS 29.256 5.2.2.3" [LabUss]
        "The USS's call for re-authentication reaches the AMF" => notified("REAUTHENTICATE", "REAUTH");
    "nef.notify.update" Shall "TS 29.256 5.2.2.3" [LabUss]
        "The USS's new authorisation data reaches the AMF" => notified("REAUTHORIZE", "UPDATEAUTH");
    "nef.notify.revocation" Shall "TS 29.256 5.2.2.3" [LabUss]
        "The USS's revocation reaches the AMF" => notified("REVOKE", "REVOKE");
    "nef.notify.revoked" Shall "TS 29.256 5.2.2.3; TS 23.256 5.2.7" [LabUss]
        "A revocation removes the UAV's context" => revoked;
    "nef.notify.other-uav" Shall "TS 23.256 5.2.7" [LabUss]
        "A notification about a UAV that was never authorised is refused" => other_uav;
}

pub(super) struct Uav {
    pub(super) gpsi: String,
    id: String,
}

impl Uav {
    pub(super) fn new() -> Self {
        let number = random_digits(10);
        Self {
            gpsi: format!("extid-uav{number}@example.org"),
            id: format!("{UAV_ID_PREFIX}{number}"),
        }
    }

    /// A UAV that the lab's USS treats in the way that this word stands for.
    pub(super) fn ending_in(word: &str) -> Self {
        Self { id: format!("{UAV_ID_PREFIX}{word}"), ..Self::new() }
    }

    /// The AMF's request without a payload, to which the lab's USS consents at once.
    pub(super) fn request(&self, t: &Trial<'_>) -> Request {
        Request::new("AMF", &AUTHENTICATE_UAV).json(json!({
            "gpsi": self.gpsi,
            "serviceLevelId": self.id,
            "nfType": "AMF",
            "authServerAddress": USS_ADDRESS,
            "authNotificationURI": format!("{}{}", t.rig.lab.root(), NOTIFY_UAV.path(&[])),
        }))
    }

    /// Checks that the reply authorises this UAV, and returns the correlation id.
    fn expect_authorised(&self, reply: Reply<'_>) -> Step<String> {
        let reply = reply.is(200)?;
        // Later editions move the result into the container.
        let within = "/authContainer/0/authResult";
        let result = if reply.get("/authResult").is_none() && reply.get(within).is_some() {
            within
        } else {
            "/authResult"
        };
        reply.has("/gpsi", &*self.gpsi)?.has(result, "AUTH_SUCCESS")?;
        Ok(reply.require_text("/notifyCorrId")?.to_owned())
    }

    /// Has the UAV authorised. Returns the AMF's correlation id, and a notification of this kind
    /// that the USS can now send.
    pub(super) async fn authorise<'a>(
        &self,
        t: &'a Trial<'a>,
        kind: &str,
    ) -> Step<(String, Request)> {
        let correlation_id = self.expect_authorised(t.send(self.request(t)).await?)?;
        let asked = t.expect_request("USS", "the request", &[&self.gpsi]).await?;
        let notification =
            Request::new("USS", &NOTIFY_UAS_NF).at(asked.require_text("/notifyUri")?).json(json!({
                "gpsi": self.gpsi,
                "serviceLevelId": self.id,
                "notifyCorrId": asked.require_text("/notifyCorrId")?,
                "notifyType": kind,
            }));
        Ok((correlation_id, notification))
    }
}

/// Adds a UUAA payload, whose type is 1 (TS 24.501 9.11.2.15).
pub(super) fn with_payload(request: Request, payload: &[u8]) -> Request {
    let container =
        json!([{ "authMsgType": base64(&[1]), "authMsgPayload": { "contentId": "uav" } }]);
    request.with("authContainer", container).with_part("uav", payload)
}

pub(in crate::tools::conform) fn sample(t: &Trial<'_>) -> Request {
    Uav::new().request(t)
}

async fn success<'a>(t: &'a Trial<'a>) -> Step {
    let uav = Uav::new();
    uav.expect_authorised(t.send(uav.request(t)).await?)?;
    Ok(())
}

pub(in crate::tools::conform) async fn rounds<'a>(t: &'a Trial<'a>) -> Step {
    let uav = Uav::new();
    let challenge = Uss::challenge(&uav.gpsi);
    let reply = t.send(with_payload(uav.request(t), Uss::HELLO)).await?.is(200)?;
    reply.has("/serviceLevelId", &*uav.id)?.lacks(&["/authResult"])?;
    reply.has_part(PAYLOAD, &challenge)?;
    let next = with_payload(uav.request(t).without("authServerAddress"), &Uss::answer(&challenge));
    uav.expect_authorised(t.send(next).await?)?;
    Ok(())
}

async fn request<'a>(t: &'a Trial<'a>) -> Step {
    let uav = Uav::new();
    t.send(with_payload(uav.request(t), Uss::HELLO)).await?.is(200)?;
    let asked = t.expect_request("USS", "the request", &[&uav.gpsi]).await?;
    asked.has("/serviceLevelId", uav.id)?.has("/authContainer/0/authMsgType", "UUAA")?;
    asked.has_part(PAYLOAD, Uss::HELLO)?.require_text("/notifyUri")?;
    asked.require_text("/notifyCorrId")?;
    Ok(())
}

async fn session<'a>(t: &'a Trial<'a>) -> Step {
    let uav = Uav::new();
    let address = json!({ "ipv4Addr": "198.51.100.7" });
    let pei = "imei-490154203237518";
    let request = uav.request(t).with("nfType", "SMF").with("ipAddr", address.clone());
    let request = request.with("pei", pei).with("dnn", "uas").with("sNssai", json!({ "sst": 1 }));
    uav.expect_authorised(t.send(request.by("SMF")).await?)?;
    let asked = t.expect_request("USS", "the request", &[&uav.gpsi]).await?;
    asked.has("/ipAddr", address)?.has("/pei", pei)?;
    Ok(())
}

async fn by_uav_id<'a>(t: &'a Trial<'a>) -> Step {
    let uav = Uav::new();
    uav.expect_authorised(t.send(uav.request(t).without("authServerAddress")).await?)?;
    Ok(())
}

/// The indication about resources is due in a re-authentication.
async fn refused<'a>(t: &'a Trial<'a>) -> Step {
    let uav = Uav::new();
    uav.expect_authorised(t.send(uav.request(t)).await?)?;
    let reply = t.send(with_payload(uav.request(t), b"forged")).await?;
    reply.fails_with(Cause::AuthenticationFailure)?.has("/uasResourceRelease", true)?;
    Ok(())
}

async fn silent<'a>(t: &'a Trial<'a>) -> Step {
    let uav = Uav::ending_in("silent");
    t.send(uav.request(t)).await?.fails_with(Cause::PeerNotResponding)?;
    Ok(())
}

async fn notified<'a>(t: &'a Trial<'a>, uss_type: &str, amf_type: &str) -> Step {
    let uav = Uav::new();
    let (correlation_id, notification) = uav.authorise(t, uss_type).await?;
    t.send(notification).await?.is(204)?;
    let passed_on =
        t.expect_request("AMF", "a notification", &[&NOTIFY_UAV.path(&[]), &uav.gpsi]).await?;
    passed_on.has("/notifType", amf_type)?.has("/serviceLevelId", uav.id)?;
    passed_on.has("/notifyCorrId", correlation_id)?;
    Ok(())
}

async fn revoked<'a>(t: &'a Trial<'a>) -> Step {
    let uav = Uav::new();
    let (_, notification) = uav.authorise(t, "REVOKE").await?;
    t.send(notification.clone()).await?.is(204)?;
    t.expect_request("AMF", "a notification", &[&NOTIFY_UAV.path(&[]), &uav.gpsi]).await?;
    t.settle().await;
    t.send(notification.with("notifyType", "REAUTHENTICATE")).await?.among(&[400, 403, 404])?;
    Ok(())
}

async fn other_uav<'a>(t: &'a Trial<'a>) -> Step {
    let (_, notification) = Uav::new().authorise(t, "REVOKE").await?;
    let notification =
        notification.with("gpsi", Uav::new().gpsi).with("notifyCorrId", random_digits(20));
    t.send(notification).await?.among(&[400, 403, 404])?;
    Ok(())
}
