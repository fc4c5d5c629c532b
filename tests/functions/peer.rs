//! A peer over HTTP/2 that says what a test tells it to, and keeps what it was sent.

use std::convert::Infallible;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use http::{HeaderMap, Request, Response};
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::server::conn::http2;
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tokio_util::task::AbortOnDropHandle;

use crate::common::eventually;

#[derive(Clone, Debug)]
pub struct Seen {
    pub method: String,
    /// With its query.
    pub path: String,
    pub headers: HeaderMap,
    pub body: Bytes,
}

/// `None` is silence.
pub type Reply = Option<Response<Full<Bytes>>>;

type Script = Box<dyn FnMut(&Seen) -> Reply + Send>;

pub struct Peer {
    pub root: String,
    state: Arc<Mutex<(Script, Vec<Seen>)>>,
    _task: AbortOnDropHandle<()>,
}

impl Peer {
    pub async fn start(script: impl FnMut(&Seen) -> Reply + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let root = format!("http://{}", listener.local_addr().unwrap());
        let state = Arc::new(Mutex::new((Box::new(script) as Script, Vec::new())));
        let shared = state.clone();
        let task = tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                stream.set_nodelay(true).unwrap();
                let shared = shared.clone();
                let service = service_fn(move |request| answer(shared.clone(), request));
                let server = http2::Builder::new(TokioExecutor::new());
                tokio::spawn(server.serve_connection(TokioIo::new(stream), service));
            }
        });
        Self { root, state, _task: AbortOnDropHandle::new(task) }
    }

    /// One that takes every notification.
    pub async fn listening() -> Self {
        Self::start(|_| status(204)).await
    }

    pub fn script(&self, script: impl FnMut(&Seen) -> Reply + Send + 'static) {
        self.state.lock().unwrap().0 = Box::new(script);
    }

    /// The requests since the last call.
    pub fn take(&self) -> Vec<Seen> {
        std::mem::take(&mut self.state.lock().unwrap().1)
    }

    /// The next request, once it has come.
    pub async fn next(&self) -> Seen {
        eventually("the peer was called", async || {
            let seen = &mut self.state.lock().unwrap().1;
            (!seen.is_empty()).then(|| seen.remove(0))
        })
        .await
    }
}

async fn answer(
    state: Arc<Mutex<(Script, Vec<Seen>)>>,
    request: Request<Incoming>,
) -> Result<Response<Full<Bytes>>, Infallible> {
    let (head, body) = request.into_parts();
    let seen = Seen {
        method: head.method.to_string(),
        path: head.uri.path_and_query().unwrap().to_string(),
        headers: head.headers,
        body: body.collect().await.unwrap_or_default().to_bytes(),
    };
    let reply = {
        let (script, log) = &mut *state.lock().unwrap();
        log.push(seen.clone());
        script(&seen)
    };
    match reply {
        Some(reply) => Ok(reply),
        None => std::future::pending().await,
    }
}

impl Seen {
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }
}

pub fn reply(status: u16, headers: &[(&str, &str)], body: impl Into<Bytes>) -> Reply {
    let response = Response::builder().status(status);
    let response = headers.iter().fold(response, |response, (k, v)| response.header(*k, *v));
    Some(response.body(Full::new(body.into())).unwrap())
}

pub fn status(status: u16) -> Reply {
    reply(status, &[], "")
}

pub fn ok(body: &Value) -> Reply {
    reply(200, &[("content-type", "application/json")], body.to_string())
}

pub fn problem(status: u16, cause: &str) -> Reply {
    let body = json!({"status": status, "cause": cause}).to_string();
    reply(status, &[("content-type", "application/problem+json")], body)
}

pub fn redirect(status: u16, location: &str) -> Reply {
    reply(status, &[("location", location)], "")
}
