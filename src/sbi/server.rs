//! Accepts connections: HTTP/2 with prior knowledge or ALPN, and HTTP/1.1 for tools.

use std::convert::Infallible;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use http::HeaderValue;
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::admission::Admission;
use super::certificate::Certificate;
use super::io::Coalescing;
use super::request::{Arrival, Connection, Listener};
use super::{ApiRoot, Front, Operation, Router, Tls, http2};

/// How many connections past the limit are held for a moment to be told 503, and for how long.
const SURPLUS_CONNECTIONS: usize = 128;
const SURPLUS_TIME: Duration = Duration::from_secs(1);

pub(super) const MAX_HEADER_OCTETS: usize = 32 * 1024;

trait Io: AsyncRead + AsyncWrite + Unpin + Send + 'static {}

impl<T: AsyncRead + AsyncWrite + Unpin + Send + 'static> Io for T {}

/// What one listener takes on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Open connections.
    pub connections: usize,
    /// Concurrent streams on one HTTP/2 connection.
    pub streams: u32,
    /// Requests under way on all connections.
    pub requests: usize,
    /// Octets in the body of a request.
    pub body: usize,
    /// The time for a TLS handshake, for the first request to begin, and for a body to arrive.
    pub read_timeout: Duration,
    /// A connection on which no request begins for this long is closed.
    pub idle_timeout: Duration,
    /// The time that requests get to finish once their connection is to close.
    pub grace: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            connections: 512,
            streams: 1024,
            requests: 4096,
            body: 128 * 1024,
            read_timeout: Duration::from_secs(10),
            idle_timeout: Duration::from_secs(300),
            grace: Duration::from_secs(10),
        }
    }
}

/// Serves a [`Router`].
#[derive(Clone)]
pub struct Server {
    pub(super) router: Router,
    pub(super) limits: Limits,
    pub(super) api_root: Option<ApiRoot>,
    tls: Option<Tls>,
    front: Option<Front>,
    names: Vec<(&'static str, HeaderValue)>,
    /// The lab turns HTTP/2 off to behave as some cores do.
    pub(crate) speaks_http2: bool,
}

impl Server {
    /// A cleartext server with the default limits.
    pub fn new(router: Router) -> Self {
        Self {
            router,
            limits: Limits::default(),
            api_root: None,
            tls: None,
            front: None,
            names: Vec::new(),
            speaks_http2: true,
        }
    }

    /// Sets the limits.
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Serves over TLS, if the settings hold a certificate.
    pub fn with_tls(self, tls: Tls) -> Self {
        Self { tls: Some(tls), ..self }
    }

    /// Puts tower layers in front.
    pub fn with_front(self, front: Front) -> Self {
        Self { front: Some(front), ..self }
    }

    /// Starts every link with this root, instead of the one that each request came by.
    pub fn with_api_root(self, api_root: ApiRoot) -> Self {
        Self { api_root: Some(api_root), ..self }
    }

    /// Signs the errors of this NF type's APIs with a `Server` header (TS 29.500 6.10.8.2).
    pub fn with_instance(mut self, nf_type: &'static str, instance_id: &str) -> Self {
        self.names
            .extend(format!("{nf_type}-{instance_id}").try_into().map(|name| (nf_type, name)));
        self
    }

    pub(super) fn name_for(&self, operation: Option<&Operation>) -> Option<HeaderValue> {
        let own = self
            .names
            .iter()
            .find(|(nf_type, _)| operation.is_some_and(|o| o.api.producer == *nf_type));
        own.or(self.names.first()).map(|(_, name)| name.clone())
    }

    /// Serves until `shutdown` completes, then sends GOAWAY and lets the requests under way finish.
    pub async fn serve(self, socket: TcpListener, shutdown: impl Future<Output = ()>) {
        let regular = Arc::new(Semaphore::new(self.limits.connections));
        let surplus = Arc::new(Semaphore::new(SURPLUS_CONNECTIONS));
        let listener =
            Arc::new(Listener { admission: Admission::new(self.limits.requests), server: self });
        let (tasks, closing) = (TaskTracker::new(), CancellationToken::new());
        // Connections end with the listener, even if it is dropped.
        let _close = closing.drop_guard_ref();
        let mut shutdown = pin!(shutdown);
        loop {
            let accepted = tokio::select! {
                accepted = socket.accept() => accepted,
                () = &mut shutdown => break,
            };
            let (stream, remote, local) =
                match accepted.and_then(|(s, remote)| Ok((s.local_addr()?, s, remote))) {
                    Ok((local, stream, remote)) => (stream, remote, local),
                    Err(error) => {
                        // Most likely out of file descriptors, which trying again at once would not mend.
                        tracing::error!(%error, "cannot accept a connection");
                        sleep(Duration::from_millis(100)).await;
                        continue;
                    }
                };
            let (permit, is_surplus) = match regular.clone().try_acquire_owned() {
                Ok(permit) => (Ok(permit), false),
                Err(_) => (surplus.clone().try_acquire_owned(), true),
            };
            let Ok(permit) = permit else { continue };
            let connection = Connection {
                listener: listener.clone(),
                local,
                remote,
                tls: false,
                certificate: None,
                surplus: is_surplus,
                requests_seen: AtomicU64::new(0),
            };
            let closing = closing.clone();
            tasks.spawn(async move {
                let open = metrics::gauge!("auth5g_connections");
                open.increment(1);
                connection.run(stream, closing).await;
                open.decrement(1);
                drop(permit);
            });
        }
        drop(socket);
        closing.cancel();
        tasks.close();
        tasks.wait().await;
    }
}

impl Connection {
    /// The time for the handshake, and again for the first request.
    fn patience(&self) -> Duration {
        if self.surplus { SURPLUS_TIME } else { self.listener.server.limits.read_timeout }
    }

    async fn run(mut self, stream: TcpStream, closing: CancellationToken) {
        let _ = stream.set_nodelay(true);
        let Some(config) = self.listener.server.tls.as_ref().and_then(Tls::server) else {
            let this = Arc::new(self);
            let mut ending = pin!(this.ending(closing));
            // A preface that comes in pieces is left to hyper, which tells the versions apart too.
            let mut start = [0; 4];
            tokio::select! {
                _ = stream.peek(&mut start) => {}
                () = &mut ending => return,
            }
            return this.speak(&start == b"PRI ", stream, ending).await;
        };
        let handshake = timeout(self.patience(), TlsAcceptor::from(config).accept(stream));
        match closing.run_until_cancelled(handshake).await.map(|done| done?) {
            Some(Ok(stream)) => {
                let leaf = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
                self.certificate =
                    leaf.map(|leaf| Arc::new(Certificate::read(leaf).unwrap_or_default()));
                self.tls = true;
                let is_http2 = stream.get_ref().1.alpn_protocol() == Some(b"h2");
                let this = Arc::new(self);
                this.speak(is_http2, stream, pin!(this.ending(closing))).await;
            }
            Some(Err(error)) => {
                metrics::counter!("auth5g_tls_refusals_total").increment(1);
                tracing::warn!(target: "auth5g::security", event = "tls_refused", peer = %self.remote, %error);
            }
            None => {}
        }
    }

    /// A `Front` takes hyper's requests, so hyper serves it in either version.
    async fn speak(self: &Arc<Self>, is_http2: bool, io: impl Io, ending: Pin<&mut impl Future>) {
        let server = &self.listener.server;
        match is_http2 && server.speaks_http2 && server.front.is_none() {
            true => self.speak_by_h2(Coalescing(io), ending).await,
            false => self.speak_by_hyper(Coalescing(io), ending).await,
        }
    }

    async fn speak_by_h2(self: &Arc<Self>, io: impl Io, mut ending: Pin<&mut impl Future>) {
        let mut streams = tokio::select! {
            handshake = http2::handshake(io, &self.listener.server.limits) => match handshake {
                Ok(streams) => streams,
                Err(_) => return,
            },
            _ = &mut ending => return,
        };
        tokio::select! {
            () = http2::accept(&mut streams, self) => return,
            _ = ending => {}
        }
        streams.graceful_shutdown();
        let _ = timeout(self.grace(), http2::accept(&mut streams, self)).await;
    }

    async fn speak_by_hyper(self: &Arc<Self>, io: impl Io, ending: Pin<&mut impl Future>) {
        let limits = &self.listener.server.limits;
        let mut builder = auto::Builder::new(TokioExecutor::new());
        builder
            .http1()
            .timer(TokioTimer::new())
            .header_read_timeout(limits.read_timeout)
            .max_buf_size(MAX_HEADER_OCTETS);
        builder
            .http2()
            .max_concurrent_streams(limits.streams)
            .max_header_list_size(MAX_HEADER_OCTETS as u32);
        if !self.listener.server.speaks_http2 {
            builder = builder.http1_only();
        }

        let service = service_fn(|request| {
            self.note_request();
            let this = self.clone();
            // Boxed, as hyper and tokio move it several times before it runs.
            Box::pin(async move {
                Ok::<_, Infallible>(match &this.listener.server.front {
                    Some(front) => front.answer(this.clone(), request).await,
                    None => this.answer(Arrival::of(request, &this)).await,
                })
            })
        });
        let mut connection = pin!(builder.serve_connection(TokioIo::new(io), service));
        tokio::select! {
            _ = &mut connection => return,
            _ = ending => {}
        }
        connection.as_mut().graceful_shutdown();
        let _ = timeout(self.grace(), connection).await;
    }

    /// The time from GOAWAY to closing.
    fn grace(&self) -> Duration {
        let busy = !self.surplus && self.requests_seen.load(Ordering::Relaxed) > 0;
        if busy { self.listener.server.limits.grace } else { SURPLUS_TIME }
    }

    /// Completes when the connection is to close.
    async fn ending(&self, closing: CancellationToken) {
        closing.run_until_cancelled(self.unused()).await;
    }

    /// Completes once a whole period passes in which no request begins.
    async fn unused(&self) {
        let (mut period, mut seen) = (self.patience(), 0);
        loop {
            sleep(period).await;
            let now_seen = self.requests_seen.load(Ordering::Relaxed);
            if now_seen == seen || self.surplus {
                return;
            }
            (period, seen) = (self.listener.server.limits.idle_timeout, now_seen);
        }
    }
}
