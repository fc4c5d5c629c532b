//! An HTTP/2 server that records what it is sent, and acts as the test says.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use auth5g::lab::Lab;
use bytes::Bytes;
use http::{HeaderMap, Request, Response};
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::server::conn::http2;
use hyper_util::rt::{TokioExecutor, TokioIo};
use serde_json::{Value, json};
use tokio::net::{TcpListener, TcpSocket};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use super::{Http, eventually};

pub struct Peer {
    pub root: String,
    shared: Arc<Shared>,
    _server: JoinSet<()>,
}

type Script = Box<dyn FnMut(&Seen) -> Act + Send>;

struct Shared {
    address: SocketAddr,
    script: Mutex<Script>,
    seen: Mutex<Vec<Seen>>,
    http: Http,
}

#[derive(Clone, Debug)]
pub struct Seen {
    pub method: String,
    /// With the query.
    pub path: String,
    pub headers: HeaderMap,
    pub body: Bytes,
    /// The sender's end of the connection.
    pub from: SocketAddr,
    /// Cancelled once the request is answered, or its sender has given it up.
    pub over: CancellationToken,
}

#[derive(Clone)]
pub enum Act {
    Reply(u16, Vec<(&'static str, String)>, Bytes),
    /// Has the server at this root answer in our name.
    Proxy(String),
    /// Passes the request on to this root, as an SCP does.
    Relay(String),
    /// Waits for the token first.
    After(CancellationToken, Box<Act>),
    Silence,
    HangUp,
}

impl Act {
    pub fn reply(status: u16, headers: &[(&'static str, &str)], body: impl Into<Bytes>) -> Self {
        let headers = headers.iter().map(|(name, value)| (*name, value.to_string()));
        Self::Reply(status, headers.collect(), body.into())
    }

    pub fn status(status: u16) -> Self {
        Self::reply(status, &[], "")
    }

    pub fn json(status: u16, body: Value) -> Self {
        let media = if status < 400 { "application/json" } else { "application/problem+json" };
        Self::reply(status, &[("content-type", media)], body.to_string())
    }

    pub fn ok(body: &Value) -> Self {
        Self::json(200, body.clone())
    }

    pub fn redirect(status: u16, location: &str) -> Self {
        Self::status(status).header("location", location)
    }

    pub fn problem(status: u16, cause: &str) -> Self {
        Self::json(status, json!({ "status": status, "cause": cause }))
    }

    pub fn proxy(lab: &Lab) -> Self {
        Self::Proxy(lab.root().to_string())
    }

    pub fn header(mut self, name: &'static str, value: impl Into<String>) -> Self {
        let Self::Reply(_, headers, _) = &mut self else { panic!("only a reply has headers") };
        headers.push((name, value.into()));
        self
    }

    pub fn after(self, gate: &CancellationToken) -> Self {
        Self::After(gate.clone(), Box::new(self))
    }

    /// What an NRF does about registration, with a heartbeat every second.
    pub fn registry(seen: &Seen) -> Self {
        match &*seen.method {
            "PUT" => {
                let mut profile = seen.json();
                profile["heartBeatTimer"] = 1.into();
                Self::json(201, profile).header("location", &*seen.path)
            }
            "GET" => Self::status(404),
            _ => Self::status(204),
        }
    }
}

impl Peer {
    pub async fn new(script: impl FnMut(&Seen) -> Act + Send + 'static) -> Self {
        let socket = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = socket.local_addr().unwrap();
        let script = Mutex::new(Box::new(script) as Script);
        let shared =
            Arc::new(Shared { address, script, seen: Mutex::default(), http: Http::default() });
        let mut server = JoinSet::new();
        server.spawn(shared.clone().serve(socket));
        Self { root: format!("http://{address}"), shared, _server: server }
    }

    pub async fn always(act: Act) -> Self {
        Self::new(move |_| act.clone()).await
    }

    pub fn follows(&self, script: impl FnMut(&Seen) -> Act + Send + 'static) {
        *self.shared.script.lock().unwrap() = Box::new(script);
    }

    pub fn now_always(&self, act: Act) {
        self.follows(move |_| act.clone());
    }

    /// The requests so far that have `text` in their "METHOD path".
    pub fn seen(&self, text: &str) -> Vec<Seen> {
        self.shared.seen.lock().unwrap().iter().filter(|seen| seen.is(text)).cloned().collect()
    }

    /// Waits for at least `count` of those.
    pub async fn sees(&self, count: usize, text: &str) -> Vec<Seen> {
        let enough = async || Some(self.seen(text)).filter(|seen| seen.len() >= count);
        eventually(&format!("a peer saw {count} of {text:?}"), enough).await
    }

    /// The requests so far, which it then forgets.
    pub fn take(&self) -> Vec<Seen> {
        std::mem::take(&mut self.shared.seen.lock().unwrap())
    }

    /// The oldest request, once there is one, which it then forgets.
    pub async fn next(&self) -> Seen {
        self.sees(1, "").await;
        self.shared.seen.lock().unwrap().remove(0)
    }
}

impl Shared {
    async fn serve(self: Arc<Self>, socket: TcpListener) {
        let mut connections = JoinSet::new();
        while let Ok((stream, from)) = socket.accept().await {
            stream.set_nodelay(true).unwrap();
            let hang_up = CancellationToken::new();
            let this = self.clone();
            let token = hang_up.clone();
            let service = hyper::service::service_fn(move |request| {
                this.clone().answer(request, from, token.clone())
            });
            let connection = http2::Builder::new(TokioExecutor::new())
                .serve_connection(TokioIo::new(stream), service);
            connections.spawn(hang_up.run_until_cancelled_owned(connection));
        }
    }

    async fn answer(
        self: Arc<Self>,
        request: Request<Incoming>,
        from: SocketAddr,
        hang_up: CancellationToken,
    ) -> Result<Response<Full<Bytes>>, hyper::Error> {
        let (head, body) = request.into_parts();
        let seen = Seen {
            method: head.method.to_string(),
            path: head.uri.path_and_query().unwrap().to_string(),
            headers: head.headers,
            body: body.collect().await?.to_bytes(),
            from,
            over: CancellationToken::new(),
        };
        let _over = seen.over.clone().drop_guard();
        let mut act = self.script.lock().unwrap()(&seen);
        self.seen.lock().unwrap().push(seen.clone());
        loop {
            match act {
                Act::Reply(status, headers, body) => {
                    let reply = Response::builder().status(status);
                    let reply = headers.into_iter().fold(reply, |reply, (k, v)| reply.header(k, v));
                    return Ok(reply.body(body.into()).unwrap());
                }
                Act::Proxy(root) => return Ok(self.pass(&seen, &root, Some(self.address)).await),
                Act::Relay(root) => return Ok(self.pass(&seen, &root, None).await),
                Act::After(gate, next) => {
                    gate.cancelled().await;
                    act = *next;
                }
                Act::Silence => std::future::pending().await,
                Act::HangUp => {
                    hang_up.cancel();
                    act = Act::Silence;
                }
            }
        }
    }

    async fn pass(
        &self,
        seen: &Seen,
        root: &str,
        as_host: Option<SocketAddr>,
    ) -> Response<Full<Bytes>> {
        let host = as_host.map(|address| address.to_string());
        let headers = seen.headers.iter().map(|(k, v)| (k.as_str(), v.to_str().unwrap()));
        let headers: Vec<_> =
            headers.chain(host.as_deref().map(|host| ("x-forwarded-host", host))).collect();
        let uri = format!("{root}{}", seen.path);
        let answer = self.http.try_send(&seen.method, &uri, &headers, seen.body.clone()).await;
        let Ok(answer) = answer else {
            return Response::builder().status(504).body(Full::default()).unwrap();
        };
        let mut reply = Response::builder().status(answer.status).body(answer.body.into()).unwrap();
        *reply.headers_mut() = answer.headers;
        reply
    }
}

impl Seen {
    pub fn is(&self, text: &str) -> bool {
        format!("{} {}", self.method, self.path).contains(text)
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        Some(self.headers.get(name)?.to_str().unwrap())
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    /// A parameter of the query, or else of a form.
    pub fn parameter(&self, name: &str) -> Option<String> {
        let form = self.path.split_once('?').map_or(&self.body[..], |(_, query)| query.as_bytes());
        form_urlencoded::parse(form).find(|(found, _)| found == name).map(|(_, value)| value.into())
    }
}

/// A port that refuses connections, and that nobody else can take meanwhile.
pub struct DeadPort {
    pub root: String,
    _bound: TcpSocket,
}

impl DeadPort {
    pub fn new() -> Self {
        let socket = TcpSocket::new_v4().unwrap();
        socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
        Self { root: format!("http://{}", socket.local_addr().unwrap()), _bound: socket }
    }
}
