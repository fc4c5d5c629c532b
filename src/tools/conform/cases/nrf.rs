//! What the target tells the NRF about itself.

use std::time::Duration;

use serde_json::Value;
use tokio::time::{Instant, sleep};

use super::prelude::*;
use super::samples::sample_requests;
use crate::lab::{Content, Http, Message};

cases! {
    "nrf.profile" Shall "TS 29.510 5.2.2.2" [Registered]
        "Each function registers a valid profile, with its service and an address" => profiles;
}

/// The members of a profile that say where a function is. It must have at least one.
const ADDRESS_MEMBERS: [&str; 3] = ["fqdn", "ipv4Addresses", "ipv6Addresses"];

/// The request with which a function registered, and the profile in it.
pub(super) struct Registration {
    http: Http,
    pub(super) profile: Value,
}

/// The latest registration of a type of function.
pub(super) fn registration(t: &Trial<'_>, nf_type: &str) -> Option<Registration> {
    for http in t.rig.trace.registrations().into_iter().rev() {
        if let Ok(profile) = serde_json::from_slice::<Value>(&http.body)
            && profile["nfType"] == nf_type
        {
            return Some(Registration { http, profile });
        }
    }
    None
}

/// Waits for all functions to register, and returns whether any has.
pub(in crate::tools::conform) async fn await_profiles(t: &Trial<'_>) -> bool {
    let nf_types: Vec<_> = sample_requests(t).iter().map(Request::to).collect();
    let deadline = Instant::now() + t.rig.plan.wait;
    loop {
        let registered = nf_types.iter().filter_map(|nf_type| registration(t, nf_type)).count();
        if registered == nf_types.len() || Instant::now() >= deadline {
            return registered > 0;
        }
        sleep(Duration::from_millis(50)).await;
    }
}

async fn profiles<'a>(t: &'a Trial<'a>) -> Step {
    for request in sample_requests(t) {
        let nf_type = request.to();
        let Some(Registration { http, profile }) = registration(t, nf_type) else {
            return t.fail(&format!("the registration of the {nf_type}"), "sent", "none");
        };
        let id = http.path.rsplit('/').next().unwrap_or_default().to_owned();
        // The registration came before the case. Adding it to the call flow has it validated too.
        t.rig.trace.push(Message::new(nf_type, "NRF", Content::Request(http)));
        t.check_equal("/nfInstanceId", id, profile["nfInstanceId"].as_str().unwrap_or_default())?;

        let address = ADDRESS_MEMBERS.into_iter().find(|name| profile.get(name).is_some());
        t.require("an FQDN or an address", "given", address.ok_or("none"))?;

        let service = request.operation.api.name;
        let names = service_names(&profile);
        let actual = format!("[{}]", names.join(", "));
        t.check("the services", service, actual, names.contains(&service))?;
    }
    Ok(())
}

/// Whether a function has registered a service with one of the features 1 to 4, which the last
/// digit of `supportedFeatures` stands for (TS 29.571 5.2.2).
pub(super) fn registers_feature(t: &Trial<'_>, nf_type: &str, service: &str, number: u32) -> bool {
    let Some(Registration { profile, .. }) = registration(t, nf_type) else { return false };
    services(&profile)
        .filter(|entry| entry["serviceName"] == service)
        .filter_map(|entry| entry["supportedFeatures"].as_str()?.chars().last()?.to_digit(16))
        .any(|features| features & (1 << (number - 1)) != 0)
}

fn service_names(profile: &Value) -> Vec<&str> {
    services(profile).filter_map(|service| service["serviceName"].as_str()).collect()
}

/// The services of a profile, which may have them as a list or as a map.
fn services(profile: &Value) -> impl Iterator<Item = &Value> {
    let listed = profile["nfServices"].as_array().into_iter().flatten();
    let mapped = profile["nfServiceList"].as_object().into_iter().flat_map(|map| map.values());
    listed.chain(mapped)
}
