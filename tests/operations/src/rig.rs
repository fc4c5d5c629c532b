//! A server of the made-up API, a client that keeps what it sent, and plain HTTP/1.1.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use async_trait::async_trait;
use auth5g::sbi::{
    self, ApiRoot, Binary, Cause, Context, Created, Incoming, Outgoing, Part, Problem, Related,
    Server, Transport, WithHeaders,
};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::generated::nxyz_things::*;

/// Keeps the arguments of `search`, and answers the rest by what it is given. It lacks `rename`.
#[derive(Default)]
pub struct Things {
    pub searched: Mutex<Option<Search>>,
    pub notified_at: Mutex<String>,
}

pub type Search = (i64, Slice, Names, SearchQuery, SearchHeaders, SearchCookies);

#[async_trait]
impl NxyzThings for Things {
    async fn search(
        &self,
        number: i64,
        slice: Slice,
        tags: Names,
        query: SearchQuery,
        headers: SearchHeaders,
        cookies: SearchCookies,
        _: &Context,
    ) -> Result<SearchReply, Problem> {
        let is_known = headers.if_none_match.is_some();
        *self.searched.lock().unwrap() = Some((number, slice, tags, query, headers, cookies));
        if is_known {
            return Ok(SearchReply::NotModified);
        }
        let headers = SearchReply200Headers::new("\"1\"".to_owned());
        Ok(SearchReply::Ok(WithHeaders { headers, body: Vec::new() }))
    }

    async fn create(&self, body: Related<Thing>, _: &Context) -> Result<CreateReply, Problem> {
        let location = "http://things.invalid/a".to_owned();
        match body.json.name.as_str() {
            "new" => Ok(CreateReply::Created(Created { location, body: body.json })),
            "later" => Ok(CreateReply::Accepted),
            "old" => {
                let headers = CreateReply303Headers::new(location);
                Ok(CreateReply::SeeOther(WithHeaders { headers, body: () }))
            }
            _ => Err(Problem::new(403.try_into().unwrap(), "no").with_related(&body)),
        }
    }

    async fn patch_things_id(
        &self,
        _: &str,
        _: PatchThingsIdQuery,
        body: Option<PatchThingsIdRequestBody>,
        _: &Context,
    ) -> Result<Option<i64>, Problem> {
        Ok(body.map(|body| match body {
            PatchThingsIdRequestBody::JsonPatchJson(changes) => changes.len() as i64,
            PatchThingsIdRequestBody::MergePatchJson(_) => -1,
        }))
    }

    async fn store(&self, id: &str, body: Binary, _: &Context) -> Result<Related<Thing>, Problem> {
        if body.octets.is_empty() {
            return Err(Problem::from(Cause::InvalidMsgFormat).with_binary(body));
        }
        let part = Part { id: "block".to_owned(), media: body.media, octets: body.octets };
        Ok(Related { json: Thing::new(id.to_owned()), parts: vec![part] })
    }
}

#[async_trait]
impl NxyzThingsCallbacks for Things {
    async fn on_update(&self, _: Names, context: &Context) -> Result<(), Problem> {
        *self.notified_at.lock().unwrap() = context.path().to_owned();
        Ok(())
    }
}

pub struct Rig {
    pub things: Arc<Things>,
    pub client: Client,
    pub address: SocketAddr,
    tap: Arc<Tap>,
}

struct Tap {
    inner: Arc<dyn Transport>,
    last: Mutex<Option<Outgoing>>,
}

#[async_trait]
impl Transport for Tap {
    async fn send(&self, request: Outgoing, context: &Context) -> Result<Incoming, Problem> {
        *self.last.lock().unwrap() = Some(request.clone());
        self.inner.send(request, context).await
    }
}

impl Rig {
    pub async fn start() -> Self {
        let things = Arc::new(Things::default());
        let socket = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = socket.local_addr().unwrap();
        let router = routes(things.clone()).merge(callback_routes(things.clone()));
        tokio::spawn(Server::new(router).serve(socket, std::future::pending()));
        let inner = sbi::Client::new(ApiRoot::of_socket(address, false), "AF").transport();
        let tap = Arc::new(Tap { inner, last: Mutex::default() });
        Self { things, client: Client(sbi::Client::over(tap.clone())), address, tap }
    }

    /// The last request of the client.
    pub fn sent(&self) -> Outgoing {
        self.tap.last.lock().unwrap().clone().unwrap()
    }

    /// Sends `METHOD /path`, with a header line unless that is empty, and returns the whole reply.
    pub async fn raw(&self, route: &str, header: &str, body: &str) -> String {
        let (method, path) = route.split_once(' ').unwrap();
        let header = if header.is_empty() { String::new() } else { format!("{header}\r\n") };
        let request = format!(
            "{method} /nxyz-things/v1{path} HTTP/1.1\r\nHost: a\r\nConnection: close\r\n{header}\
             Content-Length: {}\r\n\r\n{body}",
            body.len()
        );
        let mut stream = TcpStream::connect(self.address).await.unwrap();
        stream.write_all(request.as_bytes()).await.unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).await.unwrap();
        reply
    }
}
