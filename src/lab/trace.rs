//! A record of who sent what to whom, for call-flow ladders and for checks.

// Only the command reads a trace.
#![cfg_attr(not(feature = "cli"), allow(dead_code))]

use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use bytes::Bytes;
use http::{HeaderMap, Request, Response, StatusCode};
use http_body_util::{BodyExt, Full, Limited};
use tower::ServiceExt;

use super::lock;
use crate::radius::{self, Packet};
use crate::sbi::{
    Client, Context, Endpoint, Front, Incoming, Outgoing, Problem, Transport, split_uri,
};

const MAX_BODY: usize = 1 << 20;
const MAX_REGISTRATIONS: usize = 64;

/// The messages so far. Clones share them.
#[derive(Clone, Default)]
pub(crate) struct Trace(Arc<Mutex<Record>>);

#[derive(Default)]
struct Record {
    messages: Vec<Message>,
    registrations: Vec<Http>,
}

#[derive(Clone)]
pub(crate) struct Message {
    pub(crate) from: String,
    pub(crate) to: String,
    pub(crate) content: Content,
}

#[derive(Clone)]
pub(crate) enum Content {
    Request(Http),
    /// Its method and path are those of the request.
    Response(StatusCode, Http),
    Radius(Packet),
    /// What one party did, or what passed between two outside the APIs.
    Note(String),
}

#[derive(Clone)]
pub(crate) struct Http {
    pub(crate) method: http::Method,
    pub(crate) path: String,
    pub(crate) headers: HeaderMap,
    pub(crate) body: Bytes,
}

impl Http {
    pub(crate) fn header(&self, name: &str) -> &str {
        self.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
    }
}

impl Message {
    pub(crate) fn new(from: &str, to: &str, content: Content) -> Self {
        Self { from: from.to_owned(), to: to.to_owned(), content }
    }

    pub(super) fn radius(from: &str, to: &str, packet: &Packet) -> Self {
        Self::new(from, to, Content::Radius(packet.clone()))
    }

    /// What stands on its arrow.
    pub(crate) fn label(&self) -> String {
        match &self.content {
            Content::Request(http) => {
                let last = http.path.split('?').next().unwrap_or_default().rsplit('/');
                let is_name = |segment: &&str| {
                    segment.len() < 32
                        && segment.bytes().filter(u8::is_ascii_digit).count() < 2
                        && segment.len() > 2
                };
                format!("{} {}", http.method, last.into_iter().find(is_name).unwrap_or_default())
            }
            Content::Response(status, http) => {
                let json: serde_json::Value =
                    serde_json::from_slice(&http.body).unwrap_or_default();
                let gist = ["/cause", "/error/cause", "/authResult", "/authType"]
                    .iter()
                    .find_map(|pointer| json.pointer(pointer)?.as_str());
                format!(
                    "{} {}",
                    status.as_u16(),
                    gist.or(status.canonical_reason()).unwrap_or_default()
                )
            }
            Content::Radius(packet) => radius::code::name(packet.code).to_owned(),
            Content::Note(text) => text.clone(),
        }
    }
}

impl Trace {
    /// Returns its number, from 1.
    pub(crate) fn push(&self, message: Message) -> usize {
        let messages = &mut lock(&self.0).messages;
        messages.push(message);
        messages.len()
    }

    pub(crate) fn len(&self) -> usize {
        lock(&self.0).messages.len()
    }

    /// The latest profiles that the NRF was sent, the oldest first.
    pub(crate) fn registrations(&self) -> Vec<Http> {
        lock(&self.0).registrations.clone()
    }

    pub(crate) fn note(&self, from: &str, to: &str, text: impl Into<String>) {
        self.push(Message::new(from, to, Content::Note(text.into())));
    }

    pub(crate) fn messages(&self) -> Vec<Message> {
        lock(&self.0).messages.clone()
    }

    pub(crate) fn take(&self) -> Vec<Message> {
        std::mem::take(&mut lock(&self.0).messages)
    }

    /// A client that records its calls as those of `caller`.
    pub(crate) fn client(&self, caller: &'static str, inner: &Client) -> Client {
        Client::over(Arc::new(Recorder { trace: self.clone(), caller, inner: inner.transport() }))
    }

    /// Records what the neighbours are asked, whether or not they can make sense of it.
    pub(super) fn front(self) -> Front {
        Front::new(|endpoint| {
            tower::service_fn(move |request| self.clone().pass(endpoint, request))
        })
    }

    async fn pass(
        self,
        endpoint: Endpoint,
        request: Request<hyper::body::Incoming>,
    ) -> Result<Response<Full<Bytes>>, Box<dyn std::error::Error + Send + Sync>> {
        let (head, body) = request.into_parts();
        let body = Limited::new(body, MAX_BODY).collect().await?.to_bytes();
        let path = head.uri.path_and_query().map(ToString::to_string).unwrap_or_default();
        let asked = Http { method: head.method.clone(), path, headers: head.headers.clone(), body };
        let answering = endpoint.oneshot(Request::from_parts(head, Full::new(asked.body.clone())));
        // Registration and heartbeats belong to no flow.
        if asked.path.starts_with("/nnrf-nfm") {
            if asked.method == http::Method::PUT {
                self.register(asked);
            }
            return Ok(answering.await?);
        }

        let (caller, callee) = (caller(&asked), callee(&asked.path));
        self.push(Message::new(caller, callee, Content::Request(asked.clone())));
        let (head, body) = answering.await?.into_parts();
        let body = body.collect().await?.to_bytes();
        let answer = Http { headers: head.headers.clone(), body: body.clone(), ..asked };
        self.push(Message::new(callee, caller, Content::Response(head.status, answer)));
        Ok(Response::from_parts(head, Full::new(body)))
    }

    fn register(&self, request: Http) {
        let registrations = &mut lock(&self.0).registrations;
        if registrations.len() == MAX_REGISTRATIONS {
            registrations.remove(0);
        }
        registrations.push(request);
    }
}

/// Each party once, from the UE's side to the home network's.
pub(crate) fn in_order<'a>(parties: impl Iterator<Item = &'a String>) -> Vec<String> {
    const ORDER: [&str; 11] =
        ["UE", "AMF", "SMF", "NSWOF", "AUSF", "NSSAAF", "AF", "NEF", "AANF", "UDM", "NRF"];
    let place = |name: &str| ORDER.iter().position(|known| *known == name).unwrap_or(ORDER.len());
    let mut parties: Vec<_> = parties.cloned().collect();
    parties.sort_by_key(|name| (place(name), name.clone()));
    parties.dedup();
    parties
}

fn caller(request: &Http) -> &'static str {
    let named = ["AUSF", "NSSAAF", "NEF", "AANF"]
        .into_iter()
        .find(|name| request.header("user-agent").starts_with(name));
    named.unwrap_or(match request.path.split(['/', '-']).nth(1) {
        Some("nnssaaf") => "NSSAAF",
        Some("naf" | "nnef") => "NEF",
        _ => "AUSF",
    })
}

fn callee(path: &str) -> &'static str {
    match path.split('/').nth(1).unwrap_or_default() {
        api if api.starts_with("nudm") => "UDM",
        api if api.starts_with("nnrf") || api == "oauth2" => "NRF",
        api if api.starts_with("naf") => "USS",
        _ => "AMF",
    }
}

struct Recorder {
    trace: Trace,
    caller: &'static str,
    inner: Arc<dyn Transport>,
}

#[async_trait]
impl Transport for Recorder {
    async fn send(&self, request: Outgoing, context: &Context) -> Result<Incoming, Problem> {
        // The USS's notifications are the callbacks of an API that it produces itself.
        let callee =
            if request.operation.api.callback { "NEF" } else { request.operation.api.producer };
        let path = context
            .uri()
            .and_then(split_uri)
            .map_or_else(|| request.path.clone(), |(_, path)| path);
        let asked = Http {
            method: request.method.clone(),
            path,
            headers: request.headers.clone(),
            body: request.body.clone(),
        };
        self.trace.push(Message::new(self.caller, callee, Content::Request(asked.clone())));
        let reply = self.inner.send(request, context).await?;
        let answer = Http { headers: reply.headers.clone(), body: reply.body.clone(), ..asked };
        self.trace.push(Message::new(callee, self.caller, Content::Response(reply.status, answer)));
        Ok(reply)
    }
}
