//! The optional features of AKMA: a GPSI in place of the SUPI, and roaming restriction.

use std::time::SystemTime;

use serde_json::{Value, json};

use super::aanf::{Anchor, PSK, af};
use super::prelude::*;
use crate::generated::naanf_akma::{NOTIFY_SERVICE_DISABLED, RETRIEVE_APPLICATION_KEY};
use crate::generated::nnef_akma::RETRIEVE_KEY;
use crate::generated::nudm_ee::NOTIFY_UDM_EVENTS;
use crate::sbi::{Cause, Operation, time};

cases! {
    "aanf.gpsi.register" Shall "TS 29.535 5.1.6.2.2, 5.1.8" [Af, LabUdm]
        "With AKMA_GPSI_Support, a key can be registered under a GPSI" => by_gpsi;
    "aanf.roaming.denied" Shall "TS 29.535 4.2.2.3.2" [Af]
        "No key is given for a UE that roams where AKMA is not allowed"
        => denied(&RETRIEVE_APPLICATION_KEY);
    "aanf.roaming.disabled" Shall "TS 29.535 4.2.2.5" [Af]
        "An AF that has a key is told when the UE goes there" => disabled(&RETRIEVE_APPLICATION_KEY);
    "nef.akma.roaming-denied" Shall "TS 29.522 4.4.23.2" [Af, Exposure]
        "The AAnF's ROAMING_AKMA_SERVICE_DENIED is passed on" => denied(&RETRIEVE_KEY);
    "nef.akma.disabled" Shall "TS 29.522 4.4.23.3" [Af, Exposure]
        "An outside AF is told when AKMA is disabled" => disabled(&RETRIEVE_KEY);
}

/// Whether a reply's `suppFeat` has the feature with this bit.
fn agrees(reply: &Reply<'_>, bit: u32) -> bool {
    let last = reply.text("/suppFeat").and_then(|bits| bits.chars().last()?.to_digit(16));
    last.is_some_and(|bits| bits & bit != 0)
}

async fn by_gpsi<'a>(t: &'a Trial<'a>) -> Step {
    let reply = t.send(Anchor::new(t).registration().with("suppFeat", "1")).await?.is(200)?;
    if !agrees(&reply, 1) {
        return Err(not_offered(&reply, "AKMA_GPSI_Support"));
    }
    let anchor = Anchor::new(t);
    let gpsi = t.rig.lab.udm().subscriber(&anchor.supi).and_then(|subscriber| subscriber.gpsi);
    let registration = anchor.registration().without("supi").with("gpsi", gpsi);
    t.send(registration.with("suppFeat", "1")).await?.is(200)?;
    let af = af(t, PSK);
    anchor.expect_key(t, anchor.retrieval(&RETRIEVE_APPLICATION_KEY, &af), &af).await?;
    Ok(())
}

fn retrieval(t: &Trial<'_>, anchor: &Anchor, operation: &'static Operation) -> Request {
    anchor.retrieval(operation, &af(t, PSK)).with("suppFeat", "3")
}

/// Has the UDM report the UE in a test network that is not its home. The case ends if the target
/// has not subscribed to that, as its policy then allows AKMA everywhere.
async fn roam<'a>(t: &'a Trial<'a>, anchor: &Anchor) -> Step {
    t.settle().await;
    let Some(subscription) = t.requests("UDM", &[&anchor.supi, "ROAMING_STATUS"]).pop() else {
        let why = "the target does not ask the lab's UDM whether the UE is roaming";
        return Err(Stop::NotSupported(why.into()));
    };
    let events = subscription.get("/monitoringConfigurations").and_then(Value::as_object);
    let reference = events.into_iter().flatten().find_map(|(reference, event)| {
        reference.parse::<u64>().ok().filter(|_| event["eventType"] == "ROAMING_STATUS")
    });
    let reference = t.require("the reference id", "a number", reference.ok_or("none"))?;
    let report = json!([{
        "referenceId": reference,
        "eventType": "ROAMING_STATUS",
        "report": { "roaming": true, "newServingPlmn": { "mcc": "999", "mnc": "98" } },
        "timeStamp": time::format(SystemTime::now()),
    }]);
    let uri = subscription.require_text("/callbackReference")?;
    t.send(Request::new("UDM", &NOTIFY_UDM_EVENTS).at(uri).json(report)).await?.is(204)?;
    Ok(())
}

async fn denied<'a>(t: &'a Trial<'a>, operation: &'static Operation) -> Step {
    let anchor = Anchor::new(t).register(t).await?;
    let request = retrieval(t, &anchor, operation);
    t.send(request.clone()).await?.is(200)?;
    roam(t, &anchor).await?;
    t.send(request).await?.fails_with(Cause::RoamingAkmaServiceDenied)?.lacks(&["/kaf"])?;
    Ok(())
}

async fn disabled<'a>(t: &'a Trial<'a>, operation: &'static Operation) -> Step {
    let anchor = Anchor::new(t).register(t).await?;
    let uri = format!("{}{}", t.rig.lab.root(), NOTIFY_SERVICE_DISABLED.path(&[]));
    let reply = t.send(retrieval(t, &anchor, operation).with("notifUri", uri)).await?;
    if reply.status == 400 {
        let why = "the target takes no notifUri at the lab's address; allow that for the AF";
        return Err(Stop::NotRun(why.into()));
    }
    let reply = reply.is(200)?;
    // RoamingRestriction is the NEF's first feature, and the AAnF's second.
    if !agrees(&reply, if *operation == RETRIEVE_KEY { 1 } else { 2 }) {
        return Err(not_offered(&reply, "RoamingRestriction"));
    }
    roam(t, &anchor).await?;
    t.expect_request("AF", "a notification", &[]).await?.has("/aKId", anchor.a_kid)?;
    Ok(())
}
