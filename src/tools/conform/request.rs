//! Requests as plain JSON, so that they can be wrong in any way, and owe nothing to the generated
//! models that our own functions use.

use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderName, HeaderValue, Method};
use serde_json::{Value, json};

use super::any_json::AnyJson;
use crate::lab::{AMF_INSTANCE_ID, NRF_INSTANCE_ID};
use crate::sbi::{Body, Operation, Part, Pool, Related, time};

const JSON: &str = "application/json";

/// A request to the target, built up by chained calls.
#[derive(Clone)]
pub(super) struct Request {
    /// The NF type that we play.
    pub(super) from: &'static str,
    pub(super) operation: &'static Operation,
    pub(super) method: Method,
    /// The path after the apiRoot, as the OpenAPI files have it.
    pub(super) path: String,
    /// A URI that the target gave, which is called in place of `path`.
    pub(super) link: Option<String>,
    pub(super) headers: HeaderMap,
    /// The JSON that the body was last made from.
    pub(super) json: Value,
    pub(super) body: Bytes,
    pub(super) token: Token,
    /// Connections to use in place of the rig's.
    pub(super) pool: Option<Pool>,
}

/// The access token that a request carries.
#[derive(Clone)]
pub(super) enum Token {
    /// Whichever token the target requires, if any.
    Valid,
    /// No token, even if the target requires one.
    Omitted,
    /// This token, which a case has made.
    Chosen(String),
}

impl Request {
    pub(super) fn new(from: &'static str, operation: &'static Operation) -> Self {
        Self {
            from,
            operation,
            method: operation.method.clone(),
            path: operation.path(&["-"]),
            link: None,
            headers: HeaderMap::new(),
            json: Value::Null,
            body: Bytes::new(),
            token: Token::Valid,
            pool: None,
        }
    }

    /// Sets the NF type that we play.
    pub(super) fn by(self, from: &'static str) -> Self {
        Self { from, ..self }
    }

    pub(super) fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    pub(super) fn path(self, path: String) -> Self {
        Self { path, ..self }
    }

    /// Fills in the variable of the path.
    pub(super) fn of(self, variable: &str) -> Self {
        Self { path: self.operation.path(&[variable]), ..self }
    }

    /// Sends the request to a URI that the target gave.
    pub(super) fn at(self, link: &str) -> Self {
        Self { link: Some(link.to_owned()), ..self }
    }

    pub(super) fn json(self, json: Value) -> Self {
        let body = json.to_string();
        Self { json, ..self.body(JSON, body) }
    }

    /// Sets a member of the JSON body.
    pub(super) fn with(self, name: &str, value: impl Into<Value>) -> Self {
        let mut members = self.json.as_object().cloned().unwrap_or_default();
        members.insert(name.to_owned(), value.into());
        self.json(members.into())
    }

    /// Removes a member of the JSON body.
    pub(super) fn without(self, name: &str) -> Self {
        let mut members = self.json.as_object().cloned().unwrap_or_default();
        members.remove(name);
        self.json(members.into())
    }

    /// Puts text in front of the members of the JSON body.
    pub(super) fn with_raw_members(self, members: &str) -> Self {
        let text = self.json.to_string().replacen('{', &format!("{{{members},"), 1);
        self.body(JSON, text)
    }

    /// Makes the JSON body the root of a multipart one.
    pub(super) fn with_part(mut self, id: &str, octets: &[u8]) -> Self {
        let media = "application/octet-stream".to_owned();
        let octets = octets.to_vec().into();
        let parts = vec![Part { id: id.to_owned(), media, octets }];
        let related = Related { json: AnyJson(self.json.clone()), parts };
        if let Ok(payload) = related.encode(&[JSON]) {
            self.headers.insert(CONTENT_TYPE, payload.media);
            self.body = payload.octets;
        }
        self
    }

    pub(super) fn body(self, media: &str, body: impl Into<Bytes>) -> Self {
        Self { body: body.into(), ..self.header(CONTENT_TYPE, media) }
    }

    /// Replaces a header. A value that no header can hold only removes it.
    pub(super) fn header(mut self, name: HeaderName, value: &str) -> Self {
        self.headers.remove(&name);
        if let Ok(value) = HeaderValue::from_str(value) {
            self.headers.insert(name, value);
        }
        self
    }

    pub(super) fn token(self, token: String) -> Self {
        Self { token: Token::Chosen(token), ..self }
    }

    pub(super) fn without_token(self) -> Self {
        Self { token: Token::Omitted, ..self }
    }

    /// Sends the request on connections of its own.
    pub(super) fn over(self, pool: Pool) -> Self {
        Self { pool: Some(pool), ..self }
    }

    /// The function that is asked. The UDM's events are for the AAnF, and any other callback that
    /// we call is the NEF's.
    pub(super) fn to(&self) -> &'static str {
        match self.operation.api {
            api if !api.callback => api.producer,
            api if api.name == "nudm-ee" => "AANF",
            _ => "NEF",
        }
    }

    /// The claims of a token that is good for this request.
    pub(super) fn claims(&self) -> Value {
        json!({
            "iss": NRF_INSTANCE_ID,
            "sub": AMF_INSTANCE_ID,
            "aud": self.to(),
            "scope": self.operation.api.name,
            "exp": time::unix().as_secs() + 3600,
        })
    }
}
