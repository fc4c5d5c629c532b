//! What the target tells the NRF about itself.

use std::time::Duration;

use serde_json::Value;
use tokio::time::{Instant, sleep};

use super::sbi::samples;
use super::*;
use crate::lab::{Content, Http, Message};

cases! {
    "nrf.profile" Shall "TS 29.510 5.2.2.2" [Registered]
        "Each function registers a valid profile, with its service and an address" => profiles;
}

/// The latest registration of a type of function.
pub(super) fn registration(t: &Trial<'_>, nf_type: &str) -> Option<(Http, Value)> {
    let parsed = |http: Http| Some((serde_json::from_slice::<Value>(&http.body).ok()?, http));
    let mut all = t.rig.trace.registrations().into_iter().filter_map(parsed);
    all.rfind(|(profile, _)| profile["nfType"] == nf_type).map(|(profile, http)| (http, profile))
}

/// Waits for the functions to register, and returns whether any has.
pub(in crate::tools::conform) async fn await_profiles(t: &Trial<'_>) -> bool {
    let functions: Vec<_> = samples(t).iter().map(|sample| sample.request.to()).collect();
    let is_known = |nf_type: &&str| registration(t, nf_type).is_some();
    let deadline = Instant::now() + t.rig.plan.wait;
    while !functions.iter().all(is_known) && Instant::now() < deadline {
        sleep(Duration::from_millis(50)).await;
    }
    functions.iter().any(is_known)
}

async fn profiles<'a>(t: &'a Trial<'a>) -> Step {
    for request in samples(t).into_iter().map(|sample| sample.request) {
        let Some((http, profile)) = registration(t, request.to()) else { continue };
        let id = http.path.rsplit('/').next().unwrap_or_default().to_owned();
        t.rig.trace.push(Message::new(request.to(), "NRF", Content::Request(http)));
        t.same("/nfInstanceId", id, profile["nfInstanceId"].as_str().unwrap_or_default())?;

        let addresses = ["fqdn", "ipv4Addresses", "ipv6Addresses"];
        let address = addresses.into_iter().find(|name| profile.get(name).is_some());
        t.require("an FQDN or an address", "given", address.ok_or("none"))?;

        let listed = profile["nfServices"].as_array().into_iter().flatten();
        let mapped = profile["nfServiceList"].as_object().into_iter().flat_map(|map| map.values());
        let names: Vec<_> =
            listed.chain(mapped).filter_map(|s| s["serviceName"].as_str()).collect();
        let service = request.operation.api.name;
        t.check(
            "the services",
            service,
            format!("[{}]", names.join(", ")),
            names.contains(&service),
        )?;
    }
    Ok(())
}
