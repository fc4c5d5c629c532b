//! The way of one request: route, shed, authorise, read, handle, and measure.

use std::net::SocketAddr;
use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::task::Poll;
use std::time::Duration;

use bytes::Bytes;
use futures::FutureExt;
use http::header::{CONNECTION, SERVER};
use http::{HeaderValue, Method, Request, StatusCode};
use http_body_util::BodyExt;
use hyper::body::Body;
use tokio::time::{Instant, timeout, timeout_at};

use super::admission::Admission;
use super::body::Response;
use super::certificate::Certificate;
use super::context::Head;
use super::front::BoxError;
use super::headers::{self, MAX_RSP_TIME, SENDER_TIMESTAMP};
use super::io::Chunks;
use super::meter::Meter;
use super::router::Route;
use super::template::Template;
use super::{Call, Cause, Consumer, Context, Operation, Problem, Server, time};

/// `3gpp-Sbi-Max-Rsp-Time` has at most five digits. A request that seems to be older than
/// that was not under way so long: one of the two clocks is wrong.
const LONGEST_WAIT: Duration = Duration::from_millis(99_999);

/// hyper's, or what a tower layer has put in its place.
pub(super) trait RequestBody: Body<Data = Bytes, Error: Into<BoxError>> + Unpin {}

impl<B: Body<Data = Bytes, Error: Into<BoxError>> + Unpin> RequestBody for B {}

/// What the requests of one listener share.
pub(super) struct Listener {
    pub(super) server: Server,
    pub(super) admission: Admission,
}

/// What the requests of one connection share.
pub(super) struct Connection {
    pub(super) listener: Arc<Listener>,
    pub(super) local: SocketAddr,
    pub(super) remote: SocketAddr,
    pub(super) tls: bool,
    pub(super) certificate: Option<Arc<Certificate>>,
    /// Accepted past the limit, only to be told so.
    pub(super) surplus: bool,
    pub(super) requests_seen: AtomicU64,
}

/// A request in few octets, as it is moved from one future into the next.
pub(super) struct Arrival<B> {
    head: Arc<Head>,
    body: B,
    at: Instant,
}

impl<B> Arrival<B> {
    pub(super) fn of(request: Request<B>, connection: &Connection) -> Self {
        let (head, body) = request.into_parts();
        let configured = connection.listener.server.api_root.clone();
        let head = Arc::new(Head {
            method: head.method,
            uri: head.uri,
            version: head.version,
            headers: head.headers,
            local: connection.local,
            tls: connection.tls,
            api_root: configured.map(OnceLock::from).unwrap_or_default(),
        });
        Self { head, body, at: Instant::now() }
    }
}

impl Connection {
    pub(super) fn note_request(&self) {
        self.requests_seen.fetch_add(1, Ordering::Relaxed);
    }

    pub(super) async fn answer(&self, mut request: Arrival<impl RequestBody>) -> Response {
        let server = &self.listener.server;
        let (route, result) = match server
            .router
            .find(&request.head.method, request.head.uri.path())
        {
            Ok((route, template)) => (Some(route), self.serve(route, template, &mut request).await),
            Err(problem) => (None, Err(problem)),
        };
        self.record(route, &result, request.at);
        if result.is_err() {
            discard(&mut request.body).await;
        }
        let mut response = self.conclude(route, result);
        if request.head.method == Method::HEAD {
            *response.body_mut() = Default::default();
        }
        response
    }

    /// The answer to a request that needs no closer look, as it begins a run in an overload.
    pub(super) fn shed<B>(&self, request: &Request<B>) -> Option<Response> {
        let Listener { server, admission } = &*self.listener;
        if !admission.is_shedding() {
            return None;
        }
        let (route, _) = server.router.find(request.method(), request.uri().path()).ok()?;
        (!route.continues_run).then(|| {
            let refusal = Err(admission.refuse());
            self.record(Some(route), &refusal, Instant::now());
            self.conclude(Some(route), refusal)
        })
    }

    fn conclude(&self, route: Option<&Route>, result: Result<Response, Problem>) -> Response {
        let (server, operation) = (&self.listener.server, route.map(|route| route.operation));
        let mut response = result.unwrap_or_else(|problem| {
            let mut response = problem.into_response();
            response.headers_mut().extend(server.name_for(operation).map(|name| (SERVER, name)));
            response
        });
        if let Some(operation) = operation {
            let layers = server.router.layers.iter().rev();
            layers.for_each(|layer| layer.after(operation, response.status()));
        }
        if self.surplus {
            response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
        }
        response
    }

    async fn serve(
        &self,
        route: &Route,
        template: &Template,
        request: &mut Arrival<impl RequestBody>,
    ) -> Result<Response, Problem> {
        if self.surplus {
            return Err(Problem::congestion("too many connections"));
        }
        let _room = self.listener.admission.admit(route.continues_run).await?;
        // Boxed only now, so that a request which is refused, or still waits, is small.
        Box::pin(self.work(route, template, request)).await
    }

    async fn work(
        &self,
        route: &Route,
        template: &Template,
        Arrival { head, body, at }: &mut Arrival<impl RequestBody>,
    ) -> Result<Response, Problem> {
        let (operation, now) = (route.operation, Instant::now());
        let deadline = time_left(head, now - *at).map(|left| now + left);
        let work = pin!(async {
            let mut context = self.context(head, deadline);
            for layer in &self.listener.server.router.layers {
                layer.before(operation, &mut context).await?;
            }
            let variables = route.variables(template, head.uri.path())?;
            head.uri.query().map_or(Ok(()), |query| refuse_unknown_query(operation, query))?;
            let body = self.read(body).await?;
            let handling = (route.handler)(Call { operation, variables, body, context });
            let panicked = |_| Err(Cause::SystemFailure.because("the handler failed"));
            AssertUnwindSafe(handling).catch_unwind().await.unwrap_or_else(panicked)
        });
        let too_late = || Cause::TimedOutRequest.because("3gpp-Sbi-Max-Rsp-Time has passed");
        match deadline {
            None => work.await,
            Some(deadline) if deadline <= now => Err(too_late()),
            Some(deadline) => match timeout_at(deadline, work).await {
                Ok(Err(_)) if deadline <= Instant::now() => Err(too_late()),
                Ok(result) => result,
                Err(_) => Err(too_late()),
            },
        }
    }

    fn context(&self, head: &Arc<Head>, deadline: Option<Instant>) -> Context {
        let consumer = Consumer {
            address: Some(self.remote),
            certificate: self.certificate.clone(),
            ..Consumer::default()
        };
        Context { head: Some(head.clone()), deadline, consumer, ..Context::default() }
    }

    async fn read(&self, body: &mut impl RequestBody) -> Result<Bytes, Problem> {
        let limits = &self.listener.server.limits;
        let too_large = || {
            Problem::new(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("a body may have {} octets", limits.body),
            )
        };
        if body.size_hint().lower() > limits.body as u64 {
            return Err(too_large());
        }
        let read = pin!(async {
            let mut chunks = Chunks::default();
            while let Some(frame) = body.frame().await {
                let frame = frame.map_err(|error| {
                    Cause::InvalidMsgFormat
                        .because("the body was cut short")
                        .with_note(error.into())
                })?;
                let chunk = frame.into_data().unwrap_or_default();
                chunks.add(chunk, limits.body).ok_or_else(too_large)?;
            }
            Ok(chunks.join())
        });
        let too_slow = || Problem::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly");
        within(limits.read_timeout, read).await.ok_or_else(too_slow)?
    }

    fn record(&self, route: Option<&Route>, result: &Result<Response, Problem>, arrived: Instant) {
        let (service, name, meter) = match route {
            Some(Route { operation, meter, .. }) => (operation.api.name, operation.name, &**meter),
            None => ("", "", &Meter::default()),
        };
        let status = result.as_ref().map_or_else(Problem::status, Response::status);
        // A peer can make up causes, and each would be a new time series.
        let cause = result.as_ref().err().and_then(|problem| Cause::named(problem.cause()?));
        let is_congestion = cause == Some(Cause::NfCongestion);
        let series = || {
            metrics::counter!(
                "auth5g_requests_total",
                "service" => service,
                "operation" => name,
                "status" => status.as_str().to_owned(),
                "cause" => cause.map_or("", Cause::as_str),
            )
        };
        match is_congestion && status == StatusCode::SERVICE_UNAVAILABLE {
            true => meter.count_congestion(series),
            false => meter.count(Some(status), series),
        }
        meter.time(arrived, || {
            metrics::histogram!("auth5g_request_seconds", "service" => service, "operation" => name)
        });

        let peer = self.remote;
        match result {
            Err(problem) if is_congestion => log_congestion(problem),
            Err(problem) if status.is_client_error() => tracing::warn!(
                target: "auth5g::security",
                event = "request_refused", operation = name, %peer, status = status.as_u16(), %problem,
            ),
            Err(problem) if status.is_server_error() => {
                tracing::error!(operation = name, %peer, %problem, "request failed")
            }
            _ => {
                tracing::debug!(
                    operation = name, %peer, status = status.as_u16(), took = ?arrived.elapsed(),
                    "answered",
                )
            }
        }
    }
}

/// TS 29.500 6.11.2.
fn time_left(head: &Head, since_arrival: Duration) -> Option<Duration> {
    let header = |name| headers::text(&head.headers, name);
    let wait = Duration::from_millis(header(&MAX_RSP_TIME)?.trim().parse().ok()?);
    let sent = header(&SENDER_TIMESTAMP).and_then(time::parse_sender_timestamp);
    let age = sent.and_then(|sent| sent.elapsed().ok()).filter(|age| *age <= LONGEST_WAIT);
    Some(wait.min(LONGEST_WAIT).saturating_sub(age.unwrap_or(since_arrival)))
}

/// A time limit that costs no timer when the work is done at once, as reading a body mostly is.
async fn within<F: Future + Unpin>(limit: Duration, mut work: F) -> Option<F::Output> {
    if let Poll::Ready(output) = futures::poll!(&mut work) {
        return Some(output);
    }
    Box::pin(timeout(limit, work)).await.ok()
}

/// TS 29.500 5.2.9. In these APIs only GET has query parameters.
fn refuse_unknown_query(operation: &Operation, query: &str) -> Result<(), Problem> {
    match form_urlencoded::parse(query.as_bytes()).next() {
        Some((name, _)) if operation.method != Method::GET => {
            Err(Cause::InvalidQueryParam.at(format!("query: {name}"), "is not known"))
        }
        _ => Ok(()),
    }
}

/// Lets a refused sender finish, briefly and without keeping anything. Many clients report a
/// stream that is reset under them as a transport error, and never show the answer.
pub(super) async fn discard(body: &mut impl RequestBody) {
    let drain = pin!(async { while let Some(Ok(_)) = body.frame().await {} });
    within(Duration::from_millis(100), drain).await;
}

/// Once a second: a line for each shed request would add to the load.
fn log_congestion(problem: &Problem) {
    static LOGGED: AtomicU64 = AtomicU64::new(0);
    let second = time::unix().as_secs();
    if LOGGED.swap(second, Ordering::Relaxed) != second {
        tracing::warn!(target: "auth5g::security", event = "overload", %problem);
    }
}
