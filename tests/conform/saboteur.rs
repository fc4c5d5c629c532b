//! Makes a sound server faulty, by changing what it is sent, what it answers, and what it sends on.
//!
//! It stands in front of the server, and in a relay between the server and the lab. The command
//! names each case in `User-Agent`, which says whose fault is at work.

use std::collections::HashMap;
use std::error::Error;
use std::sync::{Arc, Mutex};

use auth5g::sbi::{Endpoint, Front};
use bytes::Bytes;
use http::{HeaderMap, HeaderValue, Request, Response};
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use serde_json::Value;
use tower::ServiceExt;

use crate::common::Http;

/// The `case` of a fault that is at work all the time.
pub const EVERY_CASE: &str = "*";

pub struct Fault {
    pub case: &'static str,
    /// What the reason of the failure must say.
    pub symptom: &'static str,
    pub edits: Vec<Edit>,
}

pub enum Edit {
    /// Changes each request that has this text in its method and path. If that gives the request
    /// a status, it is the answer.
    Ask(&'static str, Change),
    /// Changes the answer to each such request.
    Answer(&'static str, Change),
    /// Changes registrations, which belong to no case.
    Profile(Change),
    Config(fn(String) -> String),
}

pub type Change = Box<dyn FnMut(&mut Message) + Send>;

#[derive(Clone, Default)]
pub struct Message {
    pub method: String,
    pub path: String,
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Bytes,
    /// What has passed in this case so far, the request to an answer included.
    pub earlier: Vec<Value>,
    /// A token that the server has accepted for this API.
    pub good_token: Option<HeaderValue>,
}

impl Message {
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_default()
    }

    pub fn set(&mut self, name: &str, value: impl Into<Value>) {
        self.rewrite(|json| json[name] = value.into());
    }

    pub fn rewrite(&mut self, change: impl FnOnce(&mut Value)) {
        let mut json = self.json();
        change(&mut json);
        self.body = json.to_string().into();
    }

    pub fn replace(&mut self, old: &str, new: &str) {
        let old = regex::bytes::Regex::new(&regex::escape(old)).unwrap();
        self.body = old.replace_all(&self.body, new.as_bytes()).into_owned().into();
    }

    /// The first value at this pointer in the case so far.
    pub fn recall(&self, pointer: &str) -> Value {
        self.earlier.iter().find_map(|json| json.pointer(pointer)).cloned().unwrap_or_default()
    }
}

pub struct Saboteur {
    state: Mutex<State>,
    lab_root: String,
    relay_root: String,
    http: Http,
}

#[derive(Default)]
struct State {
    faults: Vec<Fault>,
    case: String,
    earlier: Vec<Value>,
    tokens: HashMap<String, HeaderValue>,
}

impl Saboteur {
    pub fn new(faults: Vec<Fault>, lab_root: &str, relay_root: &str) -> Arc<Self> {
        let state = Mutex::new(State { faults, ..State::default() });
        let lab_root = lab_root.to_owned();
        let relay_root = relay_root.to_owned();
        Arc::new(Self { state, lab_root, relay_root, http: Http::default() })
    }

    pub fn case(&self) -> String {
        self.state.lock().unwrap().case.clone()
    }

    pub fn configure(&self, toml: String) -> String {
        let state = self.state.lock().unwrap();
        state.faults.iter().flat_map(|fault| &fault.edits).fold(toml, |toml, edit| match edit {
            Edit::Config(change) => change(toml),
            _ => toml,
        })
    }

    pub fn front(self: &Arc<Self>) -> Front {
        let this = self.clone();
        Front::new(|server| {
            tower::service_fn(move |request| this.clone().pass(request, Some(server)))
        })
    }

    pub fn relay(self: &Arc<Self>) -> Front {
        let this = self.clone();
        Front::new(|_| tower::service_fn(move |request| this.clone().pass(request, None)))
    }

    async fn pass(
        self: Arc<Self>,
        request: Request<Incoming>,
        server: Option<Endpoint>,
    ) -> Result<Response<Full<Bytes>>, Box<dyn Error + Send + Sync>> {
        let (mut head, body) = request.into_parts();
        let mut message = Message {
            method: head.method.to_string(),
            path: head.uri.path_and_query().unwrap().to_string(),
            headers: head.headers.clone(),
            body: body.collect().await?.to_bytes(),
            ..Message::default()
        };
        message.headers.remove("content-length");
        if server.is_some() {
            self.observe(&mut message);
        }
        self.tamper(&mut message);

        if message.status == 0 {
            let Message { method, path, headers, body, .. } = message.clone();
            let (status, headers, body) = match server {
                Some(server) => {
                    let mut uri = head.uri.into_parts();
                    uri.path_and_query = Some(path.parse()?);
                    (head.method, head.uri, head.headers) =
                        (method.parse()?, uri.try_into()?, headers);
                    let answer = server.oneshot(Request::from_parts(head, Full::new(body))).await?;
                    let (head, body) = answer.into_parts();
                    (head.status.as_u16(), head.headers, body.collect().await?.to_bytes())
                }
                None => self.forward(&message).await?,
            };
            message = Message { status, headers, body, ..message };
            self.tamper(&mut message);
        }
        message.headers.remove("content-length");
        let mut response =
            Response::builder().status(message.status).body(Full::new(message.body))?;
        *response.headers_mut() = message.headers;
        Ok(response)
    }

    /// Learns the case and the tokens that work, and has callbacks come through the relay.
    fn observe(&self, request: &mut Message) {
        let state = &mut *self.state.lock().unwrap();
        let case = request.headers["user-agent"].to_str().unwrap().rsplit(' ').next().unwrap();
        if state.case != case {
            (state.case, state.earlier) = (case.to_owned(), Vec::new());
        }
        let api = request.path.split('/').nth(1).unwrap().to_owned();
        if let Some(token) = request.headers.get("authorization").filter(|_| case == "probe") {
            state.tokens.insert(api.clone(), token.clone());
        }
        request.good_token = state.tokens.get(&api).cloned();
        if request.body.len() < 1 << 16 {
            request.replace(&format!("{}/n", self.lab_root), &format!("{}/n", self.relay_root));
        }
    }

    fn tamper(&self, message: &mut Message) {
        let State { faults, case, earlier, .. } = &mut *self.state.lock().unwrap();
        let line = format!("{} {}", message.method, message.path);
        let is_answer = message.status != 0;
        message.earlier.clone_from(earlier);
        if message.body.len() < 1 << 16 {
            earlier.push(message.json());
        }
        for fault in faults {
            let is_at_work = fault.case == case || fault.case == EVERY_CASE;
            let is_due = |text: &str| is_at_work && line.contains(text);
            for edit in &mut fault.edits {
                match edit {
                    Edit::Ask(text, change) if !is_answer && is_due(text) => change(message),
                    Edit::Answer(text, change) if is_answer && is_due(text) => change(message),
                    Edit::Profile(change) if !is_answer && line.starts_with("PUT /nnrf-nfm") => {
                        change(message)
                    }
                    _ => {}
                }
            }
        }
    }

    /// `Forwarded` makes the lab's links lead back through the relay.
    async fn forward(&self, request: &Message) -> std::io::Result<(u16, HeaderMap, Bytes)> {
        // The server starts before the lab does.
        tokio::net::TcpStream::connect(self.lab_root.trim_start_matches("http://")).await?;
        let forwarded = self.relay_root.replace("http://", "host=");
        let headers =
            request.headers.iter().map(|(name, value)| (name.as_str(), value.to_str().unwrap()));
        let headers: Vec<_> = headers.chain([("forwarded", &*forwarded)]).collect();
        let uri = format!("{}{}", self.lab_root, request.path);
        let answer = self.http.send(&request.method, &uri, &headers, request.body.clone()).await;
        Ok((answer.status, answer.headers, answer.body))
    }
}
