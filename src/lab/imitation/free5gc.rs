//! The UDM and the NRF of free5GC v4.2.3, with OAuth2 on, as it is by default.

use std::sync::Arc;

use http::StatusCode;
use http::header::{AUTHORIZATION, LOCATION};
use serde_json::{Value, json};

use super::exchange::{Imitation, Kind, Reply, Request, items, prefix_with_url, remove};
use crate::lab::nrf::TokenIssuer;

/// The members that free5GC writes in every vector, as empty strings if the method has none.
const VECTOR_MEMBERS: [&str; 5] = ["xres", "ckPrime", "ikPrime", "xresStar", "kausf"];

/// The imitation, with the issuer of the tokens that it demands.
pub(super) struct Free5gc(pub(super) Arc<TokenIssuer>);

impl Imitation for Free5gc {
    fn intercept(&self, request: &mut Request) -> Option<Reply> {
        if matches!(request.kind(), Kind::Registration | Kind::Token) {
            return None;
        }
        let header = request.headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok());
        let token = header.and_then(|header| header.strip_prefix("Bearer "));
        if token.is_some_and(|token| self.0.has_granted(token, request.service())) {
            return None;
        }
        Some(reply(StatusCode::UNAUTHORIZED, json!({ "error": "verify OAuth parse" })))
    }

    fn rewrite(&self, request: &Request, answer: &mut Reply) {
        if !answer.status.is_success() {
            *answer = refusal(request, answer);
            return;
        }
        match request.kind() {
            Kind::Registration => {
                remove(&mut answer.body, "heartBeatTimer");
                answer.body["customInfo"] = json!({ "oauth2": true });
            }
            Kind::Search => {
                for udm in answer.profiles("UDM") {
                    udm["udmInfo"] = json!({});
                    items(udm, "nfServices").for_each(prefix_with_url);
                }
            }
            Kind::Vector => {
                if let Some(Value::Object(vector)) = answer.body.get_mut("authenticationVector") {
                    for name in VECTOR_MEMBERS {
                        vector.entry(name).or_insert("".into());
                    }
                }
            }
            Kind::Report => {
                answer.headers.remove(LOCATION);
                answer.body = json!({});
            }
            Kind::Token | Kind::Other => {}
        }
    }
}

/// The error that free5GC gives in place of a standard one.
fn refusal(request: &Request, standard: &Reply) -> Reply {
    let body = match standard.cause() {
        "USER_NOT_FOUND" => {
            json!({ "title": "Data not found", "status": 404, "cause": "DATA_NOT_FOUND" })
        }
        // The real detail has the MAC-S that was expected. Any 64 bits will do in its place.
        cause @ "AUTHENTICATION_REJECTED" if request.resynchronises() => {
            let [expected, given]: [u64; 2] = rand::random();
            let detail = format!("XMAC-S[{expected:016x}] not match MAC-S[{given:016x}]");
            json!({ "status": 403, "detail": detail, "cause": cause })
        }
        _ => standard.body.clone(),
    };
    reply(standard.status, body)
}

/// free5GC labels even its errors as plain JSON.
fn reply(status: StatusCode, body: Value) -> Reply {
    Reply::new(status, "application/json", body)
}
