//! Takes messages through a generated server and a generated client at once.
//!
//! The methods of the server are those of the client, so the pair is a relay that decodes each
//! message into Rust values and encodes it again. Both ends are played from the files here, so a
//! part that the server or the client drops, or writes in another way, does not arrive.

use std::convert::Infallible;
use std::sync::{Arc, Mutex};

use auth5g::codegen::OperationReport;
use bytes::Bytes;
use http::{HeaderMap, Request, Response};
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::server::conn::http2;
use hyper::service::service_fn;
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::{TokioExecutor, TokioIo};
use percent_encoding::percent_decode_str;
use serde_json::Value;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

use super::openapi::{items, members};
use super::parts::{self, Body, Pair, check_pairs};
use super::release::{is_success, successes};
use super::values::{Fullness, Maker};

/// How many exchanges each operation gets, unless it has more forms of request or reply than that.
const ROUNDS: usize = 3;

/// These headers are about one hop or about the encoding of the body, so a relay does not pass
/// them on. OpenAPI 3.0.3 has a parameter that is named like one of the first three ignored.
const OF_ONE_HOP: [&str; 6] = [
    "accept",
    "authorization",
    "content-type",
    "accept-encoding",
    "content-encoding",
    "content-length",
];

/// The consumer and the producer on either side of the relay.
pub struct Wire {
    /// The producer's apiRoot.
    pub upstream: String,
    runtime: Runtime,
    consumer: Client<HttpConnector, Full<Bytes>>,
    producer: Arc<Mutex<Producer>>,
}

#[derive(Default)]
struct Producer {
    reply: Message,
    seen: Option<Message>,
}

/// A request or a reply.
#[derive(Clone, Default)]
struct Message {
    /// The method, or the status.
    start: String,
    /// The segments of the path, which are not percent-encoded.
    path: Vec<String>,
    query: Vec<Pair>,
    headers: Vec<Pair>,
    body: Body,
}

/// One entry of a `content`, or no body.
type Form<'a> = Option<(&'a String, &'a Value)>;

impl Wire {
    pub fn new() -> Self {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let upstream = format!("http://{}", listener.local_addr().unwrap());
        let producer = Arc::default();
        runtime.spawn(produce(listener, Arc::clone(&producer)));
        let mut connector = HttpConnector::new();
        connector.set_nodelay(true);
        let consumer = Client::builder(TokioExecutor::new()).http2_only(true).build(connector);
        Self { upstream, runtime, consumer, producer }
    }

    /// Sends each form of request, and has each form of success answered, through the relay at
    /// `root`.
    pub fn check(
        &self,
        root: &str,
        operation: &OperationReport,
        source: &Value,
        maker: &mut Maker<'_>,
    ) -> Result<(), String> {
        let content = &source["requestBody"]["content"];
        let mut requests = forms(content);
        if source["requestBody"]["required"] != true && content.is_object() {
            requests.push(None);
        }
        let mut replies = Vec::new();
        for (status, reply) in successes(source) {
            let reply = maker.release.resolve(reply);
            replies.extend(forms(&reply["content"]).into_iter().map(|form| (status, reply, form)));
        }
        if replies.is_empty() {
            return Err("the file lists no success".into());
        }

        for round in 0..ROUNDS.max(requests.len()).max(replies.len()) {
            maker.fullness = Fullness::of_round(round);
            let request =
                Message::request(operation, source, requests[round % requests.len()], maker)?;
            let (status, described, form) = replies[round % replies.len()];
            let reply = Message::reply(status, described, form, maker)?;
            let (seen, answer) = self.exchange(root, &request, &reply)?;
            request.check("request", &seen, content)?;
            reply.check("reply", &answer, &described["content"])?;
        }
        Ok(())
    }

    /// Returns the request as the producer got it, and the reply as the consumer did.
    fn exchange(
        &self,
        root: &str,
        request: &Message,
        reply: &Message,
    ) -> Result<(Message, Message), String> {
        *self.producer.lock().unwrap() = Producer { reply: reply.clone(), seen: None };
        let path: Vec<_> = request.path.iter().map(|segment| parts::escaped(segment)).collect();
        let mut uri = format!("{root}{}", path.join("/"));
        if !request.query.is_empty() {
            uri += &format!("?{}", parts::to_form(&request.query));
        }
        let mut outgoing = Request::new(Full::new(request.body.octets.clone()));
        *outgoing.method_mut() = request.start.parse().unwrap();
        *outgoing.uri_mut() = uri.parse().unwrap();
        *outgoing.headers_mut() = request.header_map();

        let answer = self.runtime.block_on(async {
            let answer =
                self.consumer.request(outgoing).await.map_err(|error| error.to_string())?;
            let (head, body) = answer.into_parts();
            Ok::<_, String>(Message::received(head.status.as_str(), &head.headers, body).await)
        })?;
        let seen = self.producer.lock().unwrap().seen.take();
        let said = String::from_utf8_lossy(&answer.body.octets);
        match seen {
            None => Err(format!("a valid request is refused with {} {said:.400}", answer.start)),
            Some(_) if !is_success(&answer.start) => {
                Err(format!("a valid reply {} becomes {} {said:.400}", reply.start, answer.start))
            }
            Some(seen) => Ok((seen, answer)),
        }
    }
}

fn forms(content: &Value) -> Vec<Form<'_>> {
    let forms: Vec<_> = members(content).map(Some).collect();
    if forms.is_empty() { vec![None] } else { forms }
}

async fn produce(listener: TcpListener, producer: Arc<Mutex<Producer>>) {
    loop {
        let (socket, _) = listener.accept().await.unwrap();
        socket.set_nodelay(true).unwrap();
        let producer = producer.clone();
        let service = service_fn(move |request| answer(request, producer.clone()));
        tokio::spawn(
            http2::Builder::new(TokioExecutor::new())
                .serve_connection(TokioIo::new(socket), service),
        );
    }
}

async fn answer(
    request: Request<Incoming>,
    producer: Arc<Mutex<Producer>>,
) -> Result<Response<Full<Bytes>>, Infallible> {
    let (head, body) = request.into_parts();
    let mut seen = Message::received(head.method.as_str(), &head.headers, body).await;
    let segments = head.uri.path().split('/');
    seen.path = segments
        .map(|segment| percent_decode_str(segment).decode_utf8_lossy().into_owned())
        .collect();
    seen.query = parts::from_form(head.uri.query().unwrap_or_default().as_bytes());

    let mut producer = producer.lock().unwrap();
    producer.seen = Some(seen);
    let mut response = Response::new(Full::new(producer.reply.body.octets.clone()));
    *response.status_mut() = producer.reply.start.parse().unwrap();
    *response.headers_mut() = producer.reply.header_map();
    Ok(response)
}

impl Message {
    fn request(
        operation: &OperationReport,
        source: &Value,
        form: Form<'_>,
        maker: &mut Maker<'_>,
    ) -> Result<Self, String> {
        maker.without = "readOnly";
        let path = operation.route.split('/').map(str::to_owned).collect();
        let mut request = Self { start: operation.method.clone(), path, ..Self::default() };
        for parameter in items(&source["parameters"]) {
            let name = parameter["name"].as_str().unwrap_or_default();
            match parameter["in"].as_str() {
                Some("header") => request.add_header(name, parameter, maker)?,
                Some("path") => {
                    let (_, text) = parts::pairs(name, parameter, maker)?.remove(0);
                    for segment in &mut request.path {
                        *segment = segment.replace(&format!("{{{name}}}"), &text);
                    }
                }
                _ if parameter["required"] != true && !maker.wants_optional() => {}
                Some("cookie") => {
                    let cookie = parts::to_form(&parts::pairs(name, parameter, maker)?);
                    request.headers.push(("cookie".to_owned(), cookie));
                }
                _ => request.query.extend(parts::pairs(name, parameter, maker)?),
            }
        }
        // Some files leave a variable of the path undescribed.
        for (segment, template) in request.path.iter_mut().zip(operation.route.split('/')) {
            if segment == template {
                segment.retain(|c| !"{}".contains(c));
            }
        }
        request.with_body(form, maker)
    }

    fn reply(
        status: &str,
        source: &Value,
        form: Form<'_>,
        maker: &mut Maker<'_>,
    ) -> Result<Self, String> {
        maker.without = "writeOnly";
        let mut reply = Self { start: status.replace('X', "0"), ..Self::default() };
        for (name, header) in members(&source["headers"]) {
            reply.add_header(name, maker.release.resolve(header), maker)?;
        }
        reply.with_body(form.filter(|_| !["204", "205", "304"].contains(&status)), maker)
    }

    fn add_header(
        &mut self,
        name: &str,
        header: &Value,
        maker: &mut Maker<'_>,
    ) -> Result<(), String> {
        let name = name.to_lowercase();
        if name == "location" {
            self.headers.push((name, "http://producer.invalid/things/1".to_owned()));
        } else if !OF_ONE_HOP.contains(&&*name)
            && (header["required"] == true || maker.wants_optional())
        {
            self.headers.extend(parts::pairs(&name, header, maker)?);
        }
        Ok(())
    }

    fn with_body(mut self, form: Form<'_>, maker: &mut Maker<'_>) -> Result<Self, String> {
        if let Some((media, content)) = form {
            self.body = Body::make(media, content, maker)?;
        }
        Ok(self)
    }

    async fn received(start: &str, headers: &HeaderMap, body: Incoming) -> Self {
        let text =
            |value: &http::HeaderValue| String::from_utf8_lossy(value.as_bytes()).into_owned();
        let media = headers.get("content-type").map(text).unwrap_or_default();
        Self {
            start: start.to_owned(),
            headers: headers.iter().map(|(name, value)| (name.to_string(), text(value))).collect(),
            body: Body { media, octets: body.collect().await.unwrap().to_bytes() },
            ..Self::default()
        }
    }

    fn header_map(&self) -> HeaderMap {
        let media = ("content-type".to_owned(), self.body.media.clone());
        let headers =
            self.headers.iter().chain([&media].into_iter().filter(|(_, media)| !media.is_empty()));
        headers
            .map(|(name, text)| (name.parse::<http::HeaderName>().unwrap(), text.parse().unwrap()))
            .collect()
    }

    /// Checks that all of this message has arrived. `content` lists the media types of its body.
    fn check(&self, what: &str, arrived: &Self, content: &Value) -> Result<(), String> {
        if self.start != arrived.start {
            return Err(format!("the {what} was {} and is {}", self.start, arrived.start));
        }
        let [sent_path, arrived_path] = [self, arrived].map(|message| {
            Vec::from_iter(message.path.iter().map(|segment| (String::new(), segment.clone())))
        });
        check_pairs("path", &sent_path, &arrived_path)?;
        check_pairs("query parameter", &self.query, &arrived.query)?;
        check_pairs("query parameter", &arrived.query, &self.query)?;
        check_pairs(&format!("{what} header"), &self.headers, &arrived.headers)?;
        self.body.check(&format!("{what} body"), &arrived.body, content)
    }
}
