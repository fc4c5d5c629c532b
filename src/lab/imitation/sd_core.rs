//! The UDM and the NRF of SD-Core, as of August 2026.

use http::StatusCode;
use http::header::LOCATION;
use serde_json::{Value, json};

use super::exchange::{Imitation, Kind, Reply, Request, items, prefix_with_url};

pub(super) struct SdCore;

impl Imitation for SdCore {
    fn rewrite(&self, request: &Request, reply: &mut Reply) {
        match request.kind() {
            Kind::Registration if reply.status.is_success() => capitalise_names(&mut reply.body),
            Kind::Search => reply.profiles("UDM").for_each(name_by_host),
            Kind::Vector
                if reply.cause() == "AUTHENTICATION_REJECTED" && request.resynchronises() =>
            {
                *reply = refusal("MODIFY_NOT_ALLOWED");
            }
            Kind::Vector if reply.cause() == "USER_NOT_FOUND" || reply.refuses_suci() => {
                *reply = refusal("AUTHENTICATION_REJECTED");
            }
            Kind::Report if reply.status.is_success() => {
                reply.headers.remove(LOCATION);
                reply.body = Value::Null;
            }
            _ => {}
        }
    }
}

fn refusal(cause: &str) -> Reply {
    Reply::new(StatusCode::FORBIDDEN, "application/json", json!({ "status": 403, "cause": cause }))
}

/// Gives the members the names of their Go fields, as SD-Core's NRF does in this one reply.
fn capitalise_names(profile: &mut Value) {
    let Value::Object(members) = profile.take() else { return };
    let capitalised = members.into_iter().map(|(name, value)| {
        let (first, rest) = name.split_at_checked(1).unwrap_or(("", &name));
        (first.to_uppercase() + rest, value)
    });
    *profile = Value::from_iter(capitalised);
}

/// Puts a host name where an address belongs, as SD-Core's UDM does in a cluster.
fn name_by_host(udm: &mut Value) {
    udm["udmInfo"] = json!({ "groupId": "" });
    for service in items(udm, "nfServices") {
        for end_point in items(service, "ipEndPoints") {
            if end_point["ipv4Address"] == "127.0.0.1" {
                end_point["ipv4Address"] = "localhost".into();
            }
        }
        prefix_with_url(service);
    }
}
