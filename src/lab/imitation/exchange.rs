//! A request and its reply, as JSON that an imitation can change.

use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderValue, Method, StatusCode};
use serde_json::Value;

/// What sets one core's UDM and NRF apart.
pub(super) trait Imitation: Send + Sync + 'static {
    /// Changes a request before the simulators see it, or answers it in their place.
    fn intercept(&self, _request: &mut Request) -> Option<Reply> {
        None
    }

    /// Changes the simulators' reply into the one that the core would give.
    fn rewrite(&self, request: &Request, reply: &mut Reply);
}

/// The requests that some core treats in its own way.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Registration,
    Search,
    Token,
    /// A request for authentication data.
    Vector,
    /// The result of an authentication, sent to the UDM.
    Report,
    Other,
}

pub(super) struct Request {
    pub(super) method: Method,
    /// The path and the query.
    pub(super) path: String,
    pub(super) headers: HeaderMap,
    /// The body, or null if it is not JSON.
    pub(super) body: Value,
}

impl Request {
    pub(super) fn kind(&self) -> Kind {
        let last = self.path.rsplit('/').next().unwrap_or_default();
        match (self.service(), last) {
            ("nnrf-nfm", _) if self.method == Method::PUT => Kind::Registration,
            ("nnrf-disc", _) => Kind::Search,
            ("oauth2", _) => Kind::Token,
            ("nudm-ueau", "generate-auth-data") => Kind::Vector,
            ("nudm-ueau", "auth-events") => Kind::Report,
            _ => Kind::Other,
        }
    }

    pub(super) fn service(&self) -> &str {
        self.path.split('/').nth(1).unwrap_or_default()
    }

    /// The identity that a request to the UDM is about.
    pub(super) fn ue(&self) -> &str {
        self.path.split('/').nth(3).unwrap_or_default()
    }

    pub(super) fn resynchronises(&self) -> bool {
        self.body.get("resynchronizationInfo").is_some()
    }
}

pub(super) struct Reply {
    pub(super) status: StatusCode,
    pub(super) headers: HeaderMap,
    /// The body, or null if there is none.
    pub(super) body: Value,
}

impl Reply {
    pub(super) fn new(status: StatusCode, media: &'static str, body: Value) -> Self {
        let headers = HeaderMap::from_iter([(CONTENT_TYPE, HeaderValue::from_static(media))]);
        Self { status, headers, body }
    }

    pub(super) fn cause(&self) -> &str {
        self.body["cause"].as_str().unwrap_or_default()
    }

    /// Whether the UDM could not open a SUCI.
    pub(super) fn refuses_suci(&self) -> bool {
        matches!(
            self.cause(),
            "INVALID_HN_PUBLIC_KEY_IDENTIFIER"
                | "INVALID_SCHEME_OUTPUT"
                | "UNSUPPORTED_PROTECTION_SCHEME"
        )
    }

    /// The profiles of one NF type in a search result.
    pub(super) fn profiles(&mut self, nf_type: &str) -> impl Iterator<Item = &mut Value> {
        items(&mut self.body, "nfInstances").filter(move |profile| profile["nfType"] == nf_type)
    }
}

/// The items of a member that is a list.
pub(super) fn items<'a>(
    object: &'a mut Value,
    name: &str,
) -> impl Iterator<Item = &'a mut Value> + use<'a> {
    object.get_mut(name).and_then(Value::as_array_mut).into_iter().flatten()
}

pub(super) fn remove(object: &mut Value, name: &str) {
    if let Some(members) = object.as_object_mut() {
        members.remove(name);
    }
}

/// Puts a service's whole URL into its `apiPrefix`.
pub(super) fn prefix_with_url(service: &mut Value) {
    let end_point = &service["ipEndPoints"][0];
    let scheme = service["scheme"].as_str().unwrap_or_default();
    if let Some(host) = end_point["ipv4Address"].as_str() {
        service["apiPrefix"] = format!("{scheme}://{host}:{}", end_point["port"]).into();
    }
}
