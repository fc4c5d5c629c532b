//! What the generated clients stand on.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use bytes::Bytes;
use futures::FutureExt;
use http::header::{ACCEPT, CONTENT_TYPE, LOCATION};
use http::{HeaderMap, HeaderName, HeaderValue, StatusCode};
use tokio::time::Instant;

use super::api_root::split_uri;
use super::body::{JSON, PROBLEM_JSON, unencodable};
use super::pool::{Address, Pool};
use super::redact::redact;
use super::{ApiRoot, Body, Cause, Context, Model, Operation, Problem, Reply, Tls, form, headers};

/// How long a [`Client::new`] waits, unless the context says less.
const TIMEOUT: Duration = Duration::from_secs(10);

const USUAL_MEDIA: HeaderValue =
    HeaderValue::from_static("application/json,application/problem+json");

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
    pub(crate) fn new(operation: &'static Operation, variables: &[&str]) -> Result<Self, Problem> {
        // Escaping does not help these: a server would resolve them to another resource.
        if variables.iter().any(|value| matches!(*value, "" | "." | "..")) {
            return Err(Cause::InvalidMsgFormat.because("an identifier is empty, or only dots"));
        }

        let mut request = Self {
            operation,
            method: operation.method.clone(),
            path: operation.path(variables),
            headers: HeaderMap::with_capacity(3),
            body: Bytes::new(),
        };
        match operation.reply_media {
            [] | [JSON] => drop(request.headers.insert(ACCEPT, USUAL_MEDIA)),
            media => {
                let more = [JSON, PROBLEM_JSON].into_iter().filter(|more| !media.contains(more));
                let all: Vec<_> = media.iter().copied().chain(more).collect();
                request.set_header(ACCEPT, &all.join(","))?;
            }
        }
        Ok(request)
    }

    pub(crate) fn with_query(mut self, query: &impl Model) -> Result<Self, Problem> {
        self.path = format!("{}?{}", self.path, form::encode(query, form::Style::Query)?);
        Ok(self)
    }

    pub(crate) fn with_body<T: Body>(mut self, body: &T) -> Result<Self, Problem> {
        let payload = body.encode(self.operation.request_media.as_slice())?;
        if T::MULTIPART {
            self.set_header(ACCEPT, "application/json,multipart/related,application/problem+json")?;
        }
        self.headers.insert(CONTENT_TYPE, payload.media);
        self.body = payload.octets;
        Ok(self)
    }

    /// Sets a header, or fails if no header can carry the value.
    pub fn set_header(&mut self, name: HeaderName, value: &str) -> Result<(), Problem> {
        self.headers.insert(name, HeaderValue::from_str(value).map_err(unencodable)?);
        Ok(())
    }
}

/// A response, whatever its status.
#[derive(Clone)]
#[non_exhaustive]
pub struct Incoming {
    /// Its status.
    pub status: StatusCode,
    /// Its headers.
    pub headers: HeaderMap,
    /// Its body.
    pub body: Bytes,
    /// The URI that was asked, less any SCP; only a path if the SCP chose the target.
    pub uri: String,
    /// The root that was asked, or that of the SCP if it chose the target.
    pub(crate) peer: ApiRoot,
}

impl Incoming {
    /// A header, if it is there and is text.
    pub fn header(&self, name: &str) -> Option<&str> {
        headers::text_named(&self.headers, name)
    }

    /// The body as whatever JSON it is, or else null.
    pub(crate) fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.body).unwrap_or_default()
    }

    /// What the peer says of its error, made fit for the log.
    pub(crate) fn explanation(&self) -> String {
        let json = self.json();
        let words: Vec<_> = match json.as_object() {
            Some(members) => ["title", "detail", "error", "error_description"]
                .iter()
                .filter_map(|name| members.get(*name)?.as_str())
                .collect(),
            None => str::from_utf8(&self.body).into_iter().collect(),
        };
        redact(words.join(": ").trim())
    }

    /// `Location`, resolved against the URI that was asked.
    pub fn location(&self) -> Option<String> {
        let location = headers::text(&self.headers, &LOCATION)?;
        if location.contains("://") {
            return Some(location.to_owned());
        }
        let (root, path) = match split_uri(&self.uri) {
            Some((root, path)) => (root.to_string(), path),
            None => (String::new(), self.uri.clone()),
        };
        let directory = path.split('?').next()?.rsplit_once('/')?.0;
        Some(match location.starts_with('/') {
            true => format!("{root}{location}"),
            false => format!("{root}{directory}/{location}"),
        })
    }
}

/// Finds the peer for a request, and brings back its answer.
#[async_trait]
pub trait Transport: Send + Sync {
    /// Fails only if there is no answer; an error status is an answer.
    async fn send(&self, request: Outgoing, context: &Context) -> Result<Incoming, Problem>;
}

/// A way to a peer. Clones share their connections.
#[derive(Clone)]
pub struct Client(Arc<dyn Transport>);

impl Client {
    /// Calls the peer at `api_root`, following redirects, and waits at most 10 s. It speaks HTTP/2,
    /// or HTTP/1.1 if the peer has nothing else. `user_agent` starts with the caller's NF type.
    pub fn new(api_root: ApiRoot, user_agent: &str) -> Self {
        Self::with_tls(api_root, user_agent, None)
    }

    /// The same, with our own certificate and CAs for `https`.
    pub fn with_tls(api_root: ApiRoot, user_agent: &str, tls: Option<Tls>) -> Self {
        Self::over(Arc::new(Direct { api_root, pool: Pool::new(tls).speaking_as(user_agent) }))
    }

    /// Calls by HTTP/1.1 alone, as the AMFs of some cores do.
    #[cfg(feature = "lab")]
    pub(crate) fn by_http1(api_root: ApiRoot, user_agent: &str) -> Self {
        Self::over(Arc::new(Direct { api_root, pool: Pool::by_http1().speaking_as(user_agent) }))
    }

    /// Calls through a transport of the caller's own.
    pub fn over(transport: Arc<dyn Transport>) -> Self {
        Self(transport)
    }

    /// The transport, to wrap in another.
    pub fn transport(&self) -> Arc<dyn Transport> {
        self.0.clone()
    }

    /// No `async fn`, whose future would keep room for the request that it has passed on.
    pub(crate) fn call<'a, R: Reply>(
        &'a self,
        request: Outgoing,
        context: &'a Context,
    ) -> impl Future<Output = Result<R, Problem>> + use<'a, R> {
        let operation = request.operation;
        self.0.send(request, context).map(move |reply| decode(operation, reply?, context))
    }
}

fn decode<R: Reply>(
    operation: &Operation,
    reply: Incoming,
    context: &Context,
) -> Result<R, Problem> {
    if reply.status.is_client_error() || reply.status.is_server_error() {
        let note = describe_refusal(operation, &reply);
        return Err(Problem::from_peer(reply).with_note(note));
    }
    let fault = if reply.status.is_success() {
        match R::from_response(&reply, context.extent) {
            Ok(value) => {
                if let Some(receipt) = &context.receipt {
                    // A context that is used again keeps its first peer.
                    let _ = receipt.0.set(reply.peer);
                }
                return Ok(value);
            }
            Err(problem) => problem.reasons(),
        }
    } else {
        "this is neither a success nor an error".to_owned()
    };
    let note = format!("{}: {fault}", describe(operation, &reply));
    Err(Problem::malformed_reply(note).with_reply(reply))
}

/// Names the root alone, as a path may hold a SUPI.
fn describe(operation: &Operation, reply: &Incoming) -> String {
    let status = reply.status.as_u16();
    format!("{} answered {} {} with {status}", reply.peer, operation.api.name, operation.name)
}

#[cold]
fn describe_refusal(operation: &Operation, reply: &Incoming) -> String {
    let mut note = describe(operation, reply);
    if let Some(cause) = reply.json()["cause"].as_str() {
        note += &format!(" {}", redact(cause));
    }
    let explanation = reply.explanation();
    if !explanation.is_empty() {
        note += &format!(" ({explanation})");
    }
    if let Some(api_path) = reply.peer.api_path() {
        note += &format!("; leave {api_path} out of the peer's URL");
    } else if explanation.contains("HTTPS") && reply.peer.as_str().starts_with("http:") {
        note += "; the peer serves TLS, so its URL must start with https://";
    }
    note
}

struct Direct {
    api_root: ApiRoot,
    pool: Pool,
}

#[async_trait]
impl Transport for Direct {
    async fn send(&self, request: Outgoing, context: &Context) -> Result<Incoming, Problem> {
        let address = match context.uri() {
            Some(uri) => Address::parse(uri, request.operation.api)?,
            None => Address::under(Some(&self.api_root), &request),
        };
        let deadline = context.deadline_by(Instant::now() + TIMEOUT);
        self.pool.exchange(&request, address, deadline, |_| true).await
    }
}
