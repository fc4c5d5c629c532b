//! Slice authentication at a server that speaks Diameter, and what that may ask afterwards.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::nssaaf::SliceUe;
use super::prelude::*;
use crate::diameter::dictionary::{avp, result, value};
use crate::lab::{Demand, DiameterAaa};

/// How long the target has to connect to a server that has only just started, or to send an STR.
const PATIENCE: Duration = Duration::from_secs(35);

const POLL: Duration = Duration::from_millis(100);

cases! {
    "nssaaf.diameter.success" Shall "TS 29.561 17.2.1, 17.6.1" [Diameter]
        "EAP is relayed in DER, with the GPSI and the S-NSSAI" => success;
    "nssaaf.diameter.reauthentication" Shall "TS 29.561 17.2.3; TS 29.526 5.2.2.3" [Diameter]
        "A RAR is answered with success, and reaches the AMF" => reauthentication;
    "nssaaf.diameter.revocation" Shall "TS 29.561 17.2.1, 17.2.2; TS 29.526 5.2.2.4" [Diameter]
        "An ASR is answered with success, reaches the AMF, and is followed by an STR" => revocation;
    "nssaaf.diameter.other-server" Shall "TS 29.561 17.2.2, 17.2.3" [Diameter]
        "A RAR or ASR from another Origin-Host is DIAMETER_AUTHORIZATION_REJECTED" => other_server;
}

/// Returns whether the slice's requests reach the lab's server.
pub(in crate::tools::conform) async fn probe<'a>(t: &'a Trial<'a>) -> Step<bool> {
    let deadline = Instant::now() + PATIENCE;
    loop {
        let reply = t.send(SliceUe::new(DiameterAaa::SST).begin(t, Some("probe"))).await?;
        let has_arrived = t.messages().iter().any(|message| message.to == DiameterAaa::NAME);
        if has_arrived || reply.status != 504 || Instant::now() > deadline {
            return Ok(has_arrived);
        }
        sleep(5 * POLL).await;
    }
}

async fn admit<'a>(t: &'a Trial<'a>) -> Step<SliceUe> {
    let ue = SliceUe::new(DiameterAaa::SST);
    ue.pass(t, ue.begin(t, Some("alice")), "alice").await?;
    Ok(ue)
}

async fn expect_answer(
    t: &Trial<'_>,
    ue: &SliceUe,
    demand: Demand,
    sender: Option<&str>,
    code: u32,
) -> Step {
    let answer = t.rig.lab.diameter.demand(demand, &ue.gpsi, sender).await;
    t.check_equal("Result-Code", code, t.require("the NSSAAF's answer", "sent", answer)?)
}

async fn success<'a>(t: &'a Trial<'a>) -> Step {
    let ue = admit(t).await?;
    let request = t.rig.lab.diameter.request_of(&ue.gpsi).ok_or("none");
    let request = t.require("a DER with the GPSI", "sent", request)?;
    let slice = hex::encode(request.get(avp::S_NSSAI).unwrap_or_default());
    t.check_equal("3GPP-S-NSSAI", hex::encode([DiameterAaa::SST]), slice)?;
    let kind = request.integer(avp::AUTH_REQUEST_TYPE).unwrap_or_default();
    t.check_equal("Auth-Request-Type", value::AUTHORIZE_AUTHENTICATE, kind)
}

async fn reauthentication<'a>(t: &'a Trial<'a>) -> Step {
    let ue = admit(t).await?;
    expect_answer(t, &ue, Demand::Reauthentication, None, result::SUCCESS).await?;
    ue.expect_notification(t, Demand::Reauthentication).await
}

async fn revocation<'a>(t: &'a Trial<'a>) -> Step {
    let ue = admit(t).await?;
    expect_answer(t, &ue, Demand::Revocation, None, result::SUCCESS).await?;
    let deadline = Instant::now() + PATIENCE;
    while t.rig.lab.diameter.has_session_of(&ue.gpsi) {
        if Instant::now() > deadline {
            return t.fail("an STR", "sent", "none");
        }
        sleep(POLL).await;
    }
    ue.expect_notification(t, Demand::Revocation).await
}

async fn other_server<'a>(t: &'a Trial<'a>) -> Step {
    let ue = admit(t).await?;
    let stranger = Some("stranger.example.org");
    for demand in [Demand::Reauthentication, Demand::Revocation] {
        expect_answer(t, &ue, demand, stranger, result::AUTHORIZATION_REJECTED).await?;
    }
    ue.expect_no_notification(t).await
}
