//! The UAS-NF's subscription at the AMF, and what it makes of the rest of a USS's answer.

use std::time::SystemTime;

use serde_json::json;

use super::nef::Uav;
use super::prelude::*;
use crate::generated::namf_event_exposure::{
    CREATE_AMF_SUBSCRIPTION, DELETE_AMF_SUBSCRIPTION, NOTIFY_AMF_EVENTS,
};
use crate::lab::Uss;
use crate::sbi::time;
use crate::tools::conform::seen::Seen;

cases! {
    "nef.uas.session-limits" Shall "TS 29.256 6.1.6.2.4; TS 29.255 4.2.2.2" [Uss]
        "The USS's session AMBR and profile index reach the SMF" => session_limits;
    "nef.uas.unknown-result" Should "TS 29.256 5.2.2.2; TS 29.500 5.2.7.2" [Uss]
        "A result that the API does not have is a fault of the USS, and no verdict" => unknown_result;
    "nef.events.subscribe" Shall "TS 23.256 5.2.2.2" [LabUss, Registered]
        "After a success the UAS-NF subscribes to the UAV's reachability" => subscribe;
    "nef.events.after-failure" Shall "TS 23.256 5.2.2.2" [LabUss, Registered]
        "After a failed re-authentication it unsubscribes" => after_failure;
    "nef.events.after-revocation" Shall "TS 23.256 5.2.7" [LabUss, Registered]
        "After a revocation it unsubscribes" => after_revocation;
    "nef.events.new-amf" Shall "TS 29.518 6.2.6.2.5; TS 23.256 5.2.7" [LabUss, Registered]
        "After a change of AMF it uses the subscription's new URI" => new_amf;
}

async fn session_limits<'a>(t: &'a Trial<'a>) -> Step {
    let uav = Uav::ending_in("limited");
    let request = uav.request(t).with("nfType", "SMF").with("dnn", "uas").by("SMF");
    let reply = t.send(request).await?.is(200)?;
    if reply.get("/authSessAmbr").is_none() && reply.get("/authProfIndex").is_none() {
        return Err(not_offered(&reply, "the optional limits of a session"));
    }
    reply.has("/authSessAmbr/uplink", Uss::AMBR)?.has("/authSessAmbr/downlink", Uss::AMBR)?;
    reply.has("/authProfIndex", Uss::PROFILE_INDEX)?;
    Ok(())
}

async fn unknown_result<'a>(t: &'a Trial<'a>) -> Step {
    t.send(Uav::ending_in("garbled").request(t)).await?.among(&[500, 502, 504])?;
    Ok(())
}

/// Has a UAV authorised. Returns the subscription that follows, and the USS's revocation.
async fn subscribed<'a>(t: &'a Trial<'a>, uav: &Uav) -> Step<(Seen<'a>, Request)> {
    let path = CREATE_AMF_SUBSCRIPTION.path(&[]);
    if CREATE_AMF_SUBSCRIPTION.is_absent || !t.rig.release.validator.has_operation("POST", &path) {
        return Err(Stop::NotSupported("these OpenAPI files have no Namf_EventExposure".into()));
    }
    let (_, revocation) = uav.authorise(t, "REVOKE").await?;
    let request = t.expect_request("AMF", "a subscription", &[&path, &uav.gpsi]).await?;
    t.settle().await;
    Ok((request, revocation))
}

async fn expect_removal<'a>(t: &'a Trial<'a>, id: &str) -> Step {
    let line = format!("DELETE {}/{id}", CREATE_AMF_SUBSCRIPTION.path(&[]));
    t.expect_request("AMF", "the end of the subscription", &[&line]).await?;
    Ok(())
}

async fn subscribe<'a>(t: &'a Trial<'a>) -> Step {
    let (request, _) = subscribed(t, &Uav::new()).await?;
    let events = request.get("/subscription/eventList").map(ToString::to_string);
    let events = events.unwrap_or_default();
    let wanted = "REACHABILITY_REPORT";
    request.check("/subscription/eventList", wanted, &events, events.contains(wanted))?;
    Ok(())
}

async fn after_failure<'a>(t: &'a Trial<'a>) -> Step {
    let uav = Uav::new();
    subscribed(t, &uav).await?;
    t.send(super::nef::with_payload(uav.request(t), b"forged")).await?.is(403)?;
    expect_removal(t, "").await
}

async fn after_revocation<'a>(t: &'a Trial<'a>) -> Step {
    let (_, revocation) = subscribed(t, &Uav::new()).await?;
    t.send(revocation).await?.is(204)?;
    expect_removal(t, "").await
}

/// The lab has one AMF, which here plays its own successor.
async fn new_amf<'a>(t: &'a Trial<'a>) -> Step {
    let (request, revocation) = subscribed(t, &Uav::new()).await?;
    let Some(uri) = request.text("/subscription/subsChangeNotifyUri") else {
        return Err(Stop::NotSupported("the target does not ask to hear of a new AMF".into()));
    };
    let mut member = "subsChangeNotifyCorrelationId";
    if request.text(&format!("/subscription/{member}")).is_none() {
        member = "notifyCorrelationId";
    }
    let correlation_id = request.require_text(&format!("/subscription/{member}"))?;
    let id = format!("moved{}", random_digits(10));
    let report = json!({
        "type": "SUBSCRIPTION_ID_CHANGE",
        "state": { "active": true },
        "timeStamp": time::format(SystemTime::now()),
        "subscriptionId": format!("{}{}", t.rig.lab.root(), DELETE_AMF_SUBSCRIPTION.path(&[&id])),
    });
    let notice = Request::new("AMF", &NOTIFY_AMF_EVENTS).at(uri);
    t.send(notice.with(member, correlation_id).with("reportList", json!([report])))
        .await?
        .is(204)?;
    t.send(revocation).await?.is(204)?;
    expect_removal(t, &id).await
}
