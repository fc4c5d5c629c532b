//! A request that a client is about to send.

use bytes::Bytes;
use http::header::{ACCEPT, CONTENT_TYPE, COOKIE};
use http::{HeaderMap, HeaderName, HeaderValue};
use serde_json::Value;

use super::body::Body;
use super::cause::Cause;
use super::model::Model;
use super::operation::{Operation, is_segment};
use super::parameters;
use super::problem::Problem;

/// A request, before it is known where it goes.
#[derive(Clone)]
#[non_exhaustive]
pub struct Outgoing {
    /// What is asked.
    pub operation: &'static Operation,
    /// The method, which is that of the operation.
    pub method: http::Method,
    /// The path and query after the apiRoot.
    pub path: String,
    /// The headers so far.
    pub headers: HeaderMap,
    /// The body, which may be empty.
    pub body: Bytes,
}

impl Outgoing {
    /// Sets a header, or fails if no header can carry the value.
    pub fn set_header(&mut self, name: HeaderName, value: &str) -> Result<(), Problem> {
        self.headers.insert(name, HeaderValue::from_str(value).map_err(Problem::unencodable)?);
        Ok(())
    }

    /// A link or a callback URI with what this request adds to it, if it adds anything.
    pub(in crate::sbi) fn complete(&self, uri: &str) -> Option<String> {
        let suffix = self.operation.uri_suffix;
        if suffix.is_empty() && self.operation.query.is_empty() {
            return None;
        }
        let (resource, given) = uri.split_once('?').unwrap_or((uri, ""));
        let resource = if suffix.is_empty() { resource } else { resource.trim_end_matches('/') };
        let own = self.path.split_once('?').map_or("", |(_, query)| query);
        let query = Vec::from_iter([given, own].into_iter().filter(|query| !query.is_empty()));
        let mark = if query.is_empty() { "" } else { "?" };
        Some(format!("{resource}{suffix}{mark}{}", query.join("&")))
    }
}

/// How generated code builds a request.
#[doc(hidden)]
impl Outgoing {
    /// A request without query or body. `variables` fill the operation's path, in order.
    pub fn new(operation: &'static Operation, variables: &[&str]) -> Result<Self, Problem> {
        if !variables.iter().all(|value| is_segment(value)) {
            return Err(unusable_identifier());
        }
        Self::at(operation, operation.path(variables))
    }

    /// The same, where not all of the variables are strings.
    pub fn typed(operation: &'static Operation, variables: &[Value]) -> Result<Self, Problem> {
        Self::at(operation, operation.typed_path(variables).ok_or_else(unusable_identifier)?)
    }

    fn at(operation: &'static Operation, path: String) -> Result<Self, Problem> {
        let method = operation.method.clone();
        let mut request =
            Self { operation, method, path, headers: HeaderMap::new(), body: Bytes::new() };
        request.set_header(ACCEPT, operation.accept)?;
        Ok(request)
    }

    pub fn with_query(mut self, query: &impl Model) -> Result<Self, Problem> {
        let pairs = parameters::write_pairs(query, self.operation.query)?;
        if !pairs.is_empty() {
            self.path = format!("{}?{}", self.path, pairs.join("&"));
        }
        Ok(self)
    }

    pub fn with_headers(mut self, headers: &impl Model) -> Result<Self, Problem> {
        parameters::write_headers(headers, self.operation.headers, &mut self.headers)?;
        Ok(self)
    }

    pub fn with_cookies(mut self, cookies: &impl Model) -> Result<Self, Problem> {
        let pairs = parameters::write_pairs(cookies, self.operation.cookies)?;
        if !pairs.is_empty() {
            self.set_header(COOKIE, &pairs.join("; "))?;
        }
        Ok(self)
    }

    pub fn with_body(mut self, body: &impl Body) -> Result<Self, Problem> {
        let payload = body.write(&self.operation.request)?;
        self.headers.insert(CONTENT_TYPE, payload.media);
        self.body = payload.octets;
        Ok(self)
    }

    pub fn with_optional_body(self, body: &Option<impl Body>) -> Result<Self, Problem> {
        match body {
            Some(body) => self.with_body(body),
            None => Ok(self),
        }
    }
}

fn unusable_identifier() -> Problem {
    Cause::InvalidMsgFormat.because("an identifier is empty, or only dots")
}
