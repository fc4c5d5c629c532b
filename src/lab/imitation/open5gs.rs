//! The UDM and the NRF of Open5GS 2.8.0. Their errors have a title, and no cause.

use std::collections::HashMap;
use std::sync::Mutex;

use http::header::{LOCATION, SERVER};
use http::{HeaderValue, StatusCode};
use serde_json::{Value, json};

use super::exchange::{Imitation, Kind, Reply, Request, items, remove};
use crate::lab::lock::lock;
use crate::lab::udm::Udm;

#[derive(Default)]
pub(super) struct Open5gs {
    /// The latest RAND of each SUPI, which is the only one that may be resynchronised.
    rands: Mutex<HashMap<String, Value>>,
}

impl Imitation for Open5gs {
    fn intercept(&self, request: &mut Request) -> Option<Reply> {
        match request.kind() {
            Kind::Report if request.body["success"] == false => {
                Some(error(StatusCode::BAD_REQUEST, "No success", request))
            }
            Kind::Vector if request.resynchronises() => {
                let supi = Udm::reveal(request.ue()).ok()?;
                let rand = &request.body["resynchronizationInfo"]["rand"];
                let is_latest = lock(&self.rands).get(&supi) == Some(rand);
                (!is_latest).then(|| error(StatusCode::BAD_REQUEST, "Invalid RAND", request))
            }
            Kind::Token => Some(error(StatusCode::BAD_REQUEST, "Invalid API name", request)),
            _ => None,
        }
    }

    fn rewrite(&self, request: &Request, reply: &mut Reply) {
        match request.kind() {
            Kind::Registration if reply.status.is_success() => {
                if let Ok(path) = request.path.parse() {
                    reply.headers.insert(LOCATION, path);
                }
                forget_unknown_parts(&mut reply.body);
            }
            Kind::Search => items(&mut reply.body, "nfInstances").for_each(forget_unknown_parts),
            Kind::Vector => self.rewrite_vector(request, reply),
            _ => {}
        }
        reply.headers.insert(SERVER, HeaderValue::from_static("Open5GS v2.8.0"));
    }
}

impl Open5gs {
    fn rewrite_vector(&self, request: &Request, reply: &mut Reply) {
        if reply.cause() == "USER_NOT_FOUND" {
            let supi = Udm::reveal(request.ue()).unwrap_or_default();
            let title = format!("[{}] HTTP response error [404]", request.ue());
            *reply = error(StatusCode::NOT_FOUND, &title, request);
            reply.body["instance"] = format!("/subscription-data/{supi}").into();
        } else if reply.refuses_suci() {
            *reply = error(StatusCode::NOT_FOUND, "Not found", request);
        } else if reply.cause() == "AUTHENTICATION_REJECTED" && request.resynchronises() {
            *reply = error(StatusCode::UNAUTHORIZED, "Re-sync MAC failed", request);
        } else if reply.status.is_success() && reply.body["authType"] != "5G_AKA" {
            *reply = error(StatusCode::FORBIDDEN, "Not supported Auth Method", request);
        } else if let Some(supi) = reply.body["supi"].as_str() {
            let rand = reply.body["authenticationVector"]["rand"].clone();
            lock(&self.rands).insert(supi.to_owned(), rand);
        }
    }
}

fn error(status: StatusCode, title: &str, request: &Request) -> Reply {
    let resource: Vec<_> = request.path.split('/').skip(3).take(2).collect();
    let body = json!({
        "title": title,
        "status": status.as_u16(),
        "detail": request.ue(),
        "instance": format!("/{}", resource.join("/")),
    });
    Reply::new(status, "application/problem+json", body)
}

/// Removes what Open5GS's NRF does not keep of a profile. This can leave `nfServices` empty, which
/// the schema forbids.
fn forget_unknown_parts(profile: &mut Value) {
    remove(profile, "ausfInfo");
    if let Some(Value::Array(services)) = profile.get_mut("nfServices") {
        services.retain(|service| service["serviceName"] != "nnef-authentication");
    }
}
