//! A request that a client is about to send.

use bytes::Bytes;
use http::header::{ACCEPT, CONTENT_TYPE};
use http::{HeaderMap, HeaderName, HeaderValue};

use super::body::Body;
use super::cause::Cause;
use super::form;
use super::media::{JSON, PROBLEM_JSON, RELATED};
use super::model::Model;
use super::operation::Operation;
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
    /// A request without query or body. `variables` fill the operation's path, in order.
    #[doc(hidden)]
    pub fn new(operation: &'static Operation, variables: &[&str]) -> Result<Self, Problem> {
        // Escaping does not help these: a server would resolve them to another resource.
        if variables.iter().any(|value| matches!(*value, "" | "." | "..")) {
            return Err(Cause::InvalidMsgFormat.because("an identifier is empty, or only dots"));
        }

        let mut request = Self {
            operation,
            method: operation.method.clone(),
            path: operation.path(variables),
            headers: HeaderMap::new(),
            body: Bytes::new(),
        };
        request.set_header(ACCEPT, &acceptable_media(operation))?;
        Ok(request)
    }

    #[doc(hidden)]
    pub fn with_query(mut self, query: &impl Model) -> Result<Self, Problem> {
        self.path = format!("{}?{}", self.path, form::encode(query, form::Style::Query)?);
        Ok(self)
    }

    #[doc(hidden)]
    pub fn with_body<T: Body>(mut self, body: &T) -> Result<Self, Problem> {
        let payload = body.encode(self.operation.request_media.as_slice())?;
        if T::MULTIPART {
            self.set_header(ACCEPT, &[JSON, RELATED, PROBLEM_JSON].join(","))?;
        }
        self.headers.insert(CONTENT_TYPE, payload.media);
        self.body = payload.octets;
        Ok(self)
    }

    /// Sets a header, or fails if no header can carry the value.
    pub fn set_header(&mut self, name: HeaderName, value: &str) -> Result<(), Problem> {
        self.headers.insert(name, HeaderValue::from_str(value).map_err(Problem::unencodable)?);
        Ok(())
    }
}

/// The value of `Accept`: the media types of the operation's replies, then those of any error.
fn acceptable_media(operation: &Operation) -> String {
    let mut all = operation.reply_media.to_vec();
    for media in [JSON, PROBLEM_JSON] {
        if !all.contains(&media) {
            all.push(media);
        }
    }
    all.join(",")
}
