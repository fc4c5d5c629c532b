//! One connection, from the TLS handshake to GOAWAY.
//!
//! hyper speaks both versions of HTTP, and tells them apart by the first octets. A loop of our own
//! on h2, the crate under hyper, would save only 1% of the instructions of an authentication
//! (253,200 against 255,600), and could not give tower layers the requests that they take.

use std::convert::Infallible;
use std::io::ErrorKind::{ConnectionReset, UnexpectedEof};
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use futures::FutureExt;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use hyper_util::server::conn::auto;
use rustls::ServerConfig;
use rustls::server::Acceptor;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tokio_rustls::LazyConfigAcceptor;
use tokio_rustls::server::TlsStream;
use tokio_util::sync::CancellationToken;

use super::front::Front;
use super::limits::{Limits, MAX_HEADER_OCTETS};
use super::pipeline::Channel;
use super::streams::Streams;
use super::unsent::WriteDeadline;
use crate::sbi::io::Coalescing;
use crate::sbi::tls::{Certificate, Tls};

/// hyper's own refusal of a head has no body, so it reads more than the pipeline accepts.
const MAX_READ_HEADER_OCTETS: usize = 2 * MAX_HEADER_OCTETS;

/// How many requests a client may have cancelled before we have seen them, if its streams are
/// fewer. They pile up while the process is held up, and h2's default of 20 then ends the connection.
const MIN_UNSEEN_RESETS: usize = 1024;

/// The time that a connection past the limit gets for each step, and an unused one for closing.
const BRIEF_TIMEOUT: Duration = Duration::from_secs(1);

/// While the server closes, this is how long a new connection gets for its first request, and how
/// long any other may be quiet. A client that does not read an idle socket, as libcurl does not,
/// never answers GOAWAY, and a successor that waits for our store keeps all other clients waiting.
const CLOSING_PATIENCE: Duration = Duration::from_millis(500);
const CLOSING_POLL: Duration = Duration::from_millis(10);

/// Is told of each client whose handshake has failed.
pub(super) type OnTlsRefusal = fn(SocketAddr, &std::io::Error);

/// What stands between a listener's socket and its pipeline.
pub(super) struct Protocols {
    pub(super) tls: Option<Tls>,
    pub(super) on_tls_refusal: OnTlsRefusal,
    pub(super) front: Option<Front>,
    pub(super) speaks_http2: bool,
    pub(super) kept_requests: usize,
}

/// Serves a connection until the client closes it, it falls idle, or `closing` is cancelled.
pub(super) async fn serve(
    stream: TcpStream,
    mut channel: Channel,
    protocols: &Protocols,
    closing: &CancellationToken,
) {
    // This fails only if the connection is gone already, which the first read will show.
    let _ = stream.set_nodelay(true);
    let stream = WriteDeadline::new(stream, channel.limits().read_timeout);
    let Some(config) = protocols.tls.as_ref().and_then(Tls::server) else {
        return serve_http(stream, channel, protocols, closing).await;
    };
    let handshake = accept_tls(stream, config, &mut channel, protocols.on_tls_refusal);
    let stream = tokio::select! {
        stream = handshake => stream,
        () = closing.cancelled().then(|()| sleep(CLOSING_PATIENCE)) => None,
    };
    if let Some(stream) = stream {
        serve_http(stream, channel, protocols, closing).await;
    }
}

/// Does the TLS handshake, and notes in `channel` whom the client's certificate names.
async fn accept_tls(
    stream: WriteDeadline<TcpStream>,
    config: Arc<ServerConfig>,
    channel: &mut Channel,
    on_refusal: OnTlsRefusal,
) -> Option<TlsStream<WriteDeadline<TcpStream>>> {
    let deadline = Instant::now() + opening_timeout(channel);
    let hello = LazyConfigAcceptor::new(Acceptor::default(), stream);
    let handshake = match timeout_at(deadline, hello).await.ok()? {
        Ok(hello) => timeout_at(deadline, hello.into_stream(config)).await.ok()?,
        // Load balancers and Kubernetes test a port by connecting and leaving.
        Err(error) if matches!(error.kind(), UnexpectedEof | ConnectionReset) => return None,
        Err(error) => Err(error),
    };
    let stream = match handshake {
        Ok(stream) => stream,
        Err(error) => {
            metrics::counter!("auth5g_tls_refusals_total").increment(1);
            tracing::warn!(target: "auth5g::security", event = "tls_refused", peer = %channel.remote, %error);
            on_refusal(channel.remote, &error);
            return None;
        }
    };
    let (_, session) = stream.get_ref();
    if let Some([leaf, ..]) = session.peer_certificates() {
        channel.certificate = Some(Arc::new(Certificate::read(leaf).unwrap_or_default()));
    }
    channel.is_tls = true;
    Some(stream)
}

async fn serve_http(
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    channel: Channel,
    protocols: &Protocols,
    closing: &CancellationToken,
) {
    let streams = Streams::keeping(protocols.kept_requests);
    let builder = http_builder(channel.limits(), protocols.speaks_http2, streams.clone());
    streams.run(converse(builder, stream, channel, protocols, closing)).await;
}

async fn converse(
    builder: auto::Builder<Streams>,
    stream: impl AsyncRead + AsyncWrite + Unpin + Send + 'static,
    channel: Channel,
    protocols: &Protocols,
    closing: &CancellationToken,
) {
    let channel = Arc::new(channel);
    let requests_seen = AtomicU64::new(0);
    let service = service_fn(|request| {
        requests_seen.fetch_add(1, Ordering::Relaxed);
        let response = match &protocols.front {
            Some(front) => front.answer(channel.clone(), request),
            None => channel.clone().answer(request),
        };
        let unsent = channel.unsent.clone();
        response.map(move |response| Ok::<_, Infallible>(unsent.count(response)))
    });

    let mut connection = pin!(builder.serve_connection(TokioIo::new(Coalescing(stream)), service));
    tokio::select! {
        _ = &mut connection => return,
        () = channel.unsent.until_overdue(channel.limits().read_timeout) => {
            tracing::warn!(peer = %channel.remote, "closing a connection whose answers are not read");
            return;
        }
        () = closing.cancelled().then(|()| until_first_request(&requests_seen)) => {}
        () = until_idle(&channel, &requests_seen) => {}
    }

    connection.as_mut().graceful_shutdown();
    let has_served = !channel.is_surplus && requests_seen.load(Ordering::Relaxed) > 0;
    let grace = if has_served { channel.limits().grace } else { BRIEF_TIMEOUT };
    // However this ends, nothing is left to do but to close the socket.
    tokio::select! {
        _ = timeout(grace, connection) => {}
        () = closing.cancelled().then(|()| until_quiet(&channel, &requests_seen)) => {}
    }
}

/// hyper drops a connection on which it has not yet seen a request, though that may be on its way.
async fn until_first_request(requests_seen: &AtomicU64) {
    let deadline = Instant::now() + CLOSING_PATIENCE;
    while requests_seen.load(Ordering::Relaxed) == 0 && Instant::now() < deadline {
        sleep(CLOSING_POLL).await;
    }
}

async fn until_quiet(channel: &Channel, requests_seen: &AtomicU64) {
    let mut seen_before = 0;
    let mut last_activity = Instant::now();
    while last_activity.elapsed() < CLOSING_PATIENCE {
        sleep(CLOSING_POLL).await;
        let seen = requests_seen.load(Ordering::Relaxed);
        if seen != seen_before || !channel.unsent.is_unused() {
            last_activity = Instant::now();
        }
        seen_before = seen;
    }
}

fn http_builder(limits: &Limits, speaks_http2: bool, streams: Streams) -> auto::Builder<Streams> {
    let mut builder = auto::Builder::new(streams);
    // hyper's time for a head would run while the connection is idle too. `until_idle` does its job.
    builder.http1().header_read_timeout(None).max_buf_size(MAX_READ_HEADER_OCTETS);
    builder
        .http2()
        .max_concurrent_streams(limits.streams)
        .max_pending_accept_reset_streams(MIN_UNSEEN_RESETS.max(limits.streams as usize))
        .max_header_list_size(MAX_READ_HEADER_OCTETS as u32);
    if speaks_http2 { builder } else { builder.http1_only() }
}

/// The time for the TLS handshake, and again for the first request to begin.
fn opening_timeout(channel: &Channel) -> Duration {
    if channel.is_surplus { BRIEF_TIMEOUT } else { channel.limits().read_timeout }
}

/// Completes once a whole period passes in which no request begins. A connection past the limit
/// gets only its first period.
async fn until_idle(channel: &Channel, requests_seen: &AtomicU64) {
    sleep(opening_timeout(channel)).await;
    let mut seen_before = 0;
    loop {
        let seen = requests_seen.load(Ordering::Relaxed);
        if seen == seen_before || channel.is_surplus {
            return;
        }
        seen_before = seen;
        sleep(channel.limits().idle_timeout).await;
    }
}
