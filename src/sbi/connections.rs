//! The HTTP/2 connections to peers.
//!
//! This uses h2, the crate under hyper, directly: the caller's own task writes its request and
//! reads the answer, where hyper's client would pass both through a channel and two more tasks.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::time::Duration;

use bytes::Bytes;
use h2::client::{ResponseFuture, SendRequest};
use http::{Request, Response};
use hyper_util::rt::TokioIo;
use tokio::sync::SetOnce;
use tokio::time::{sleep, timeout};

use super::connect::{self, Connector, Offer, explain};
use super::front::BoxError;
use super::io::{Chunks, Coalescing, Opening, Watched};

pub(super) const MAX_REPLY_OCTETS: usize = 2 * 1024 * 1024;
const MAX_HEADER_OCTETS: u32 = 32 * 1024;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// TS 29.500 5.2.6: up to two connections to a peer, and at most one PING a minute. A connection
/// that has carried nothing for as long is closed.
const PER_PEER: usize = 2;
const PING_INTERVAL: Duration = Duration::from_secs(60);
const PING_TIMEOUT: Duration = Duration::from_secs(5);

/// The streams that RFC 9113 6.5.2 asks a server to allow. Only past them is the second connection
/// used, as requests on one connection share their system calls.
const BUSY: usize = 100;

const SERVES_TLS: &str = "the peer serves TLS, so its URL must start with https://";

type Stream = Coalescing<Watched<TokioIo<connect::Stream>>>;
type Driver = h2::client::Connection<Stream>;

/// Why there is no answer.
#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error("{0}")]
    Other(String),
    /// The connection was closing, and nothing was sent on it.
    #[error(transparent)]
    Closed(h2::Error),
    #[error(transparent)]
    Stream(#[from] h2::Error),
    #[error("the answer is too long")]
    TooLong,
    /// The peer has not begun to speak HTTP/2, and so has not taken the request.
    #[error("the peer does not speak HTTP/2")]
    NotHttp2,
}

impl Failure {
    fn ends_connection(&self) -> bool {
        matches!(self, Self::Closed(_)) || matches!(self, Self::Stream(error) if !error.is_reset())
    }

    /// RFC 9113 8.7: after these a request may be sent again, whatever its method.
    fn was_never_processed(&self) -> bool {
        match self {
            Self::Closed(_) => true,
            Self::Stream(error) => {
                let refused = error.reason() == Some(h2::Reason::REFUSED_STREAM);
                error.is_remote() && (error.is_go_away() || refused)
            }
            Self::Other(_) | Self::TooLong | Self::NotHttp2 => false,
        }
    }
}

pub(super) struct Connections {
    connector: Connector,
    /// By the peer's origin.
    by_peer: Mutex<BTreeMap<String, Vec<Arc<Connection>>>>,
}

/// Each request under way holds one reference to it, and the table another.
#[derive(Default)]
struct Connection {
    sender: SetOnce<Result<SendRequest<Bytes>, String>>,
    used: AtomicBool,
    opening: Arc<OnceLock<Opening>>,
}

impl Connections {
    pub(super) fn new(connector: Connector) -> Arc<Self> {
        Arc::new(Self { connector, by_peer: Mutex::default() })
    }

    /// Sends what `head` makes, once more if the peer never took it up. Dropping the future resets
    /// the stream.
    pub(super) async fn exchange(
        self: &Arc<Self>,
        peer: &str,
        head: &impl Fn() -> Result<Request<()>, BoxError>,
        body: &Bytes,
    ) -> Result<Response<Bytes>, Failure> {
        let mut is_last = false;
        loop {
            let connection = self.choose(peer);
            let sender = connection.sender.wait().await.clone().map_err(Failure::Other)?;
            connection.used.store(true, Ordering::Relaxed);
            let head = head().map_err(|error| Failure::Other(error.to_string()))?;
            let result = match send(sender, head, body) {
                Ok(response) => read(response).await,
                Err(error) => Err(Failure::Closed(error)),
            };
            if result.as_ref().is_err_and(Failure::ends_connection) {
                self.forget(peer, &Arc::downgrade(&connection));
                match connection.opening.get() {
                    Some(Opening::Http2) => {}
                    Some(Opening::Tls) => return Err(Failure::Other(SERVES_TLS.to_owned())),
                    Some(Opening::Other) | None => return Err(Failure::NotHttp2),
                }
            }
            match result {
                Err(failure) if failure.was_never_processed() && !is_last => is_last = true,
                result => return result,
            }
        }
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<String, Vec<Arc<Connection>>>> {
        self.by_peer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn choose(self: &Arc<Self>, peer: &str) -> Arc<Connection> {
        let mut by_peer = self.lock();
        let open = by_peer.get(peer).map_or(&[][..], Vec::as_slice);
        let with_room = open.iter().find(|connection| Arc::strong_count(connection) <= BUSY);
        let least_busy = || open.iter().min_by_key(|connection| Arc::strong_count(connection));
        if let Some(found) = with_room.or_else(|| least_busy().filter(|_| open.len() == PER_PEER)) {
            return found.clone();
        }

        let connection = Arc::<Connection>::default();
        by_peer.entry(peer.to_owned()).or_default().push(connection.clone());
        drop(by_peer);
        self.open(peer.to_owned(), connection.clone());
        connection
    }

    /// Cold, or every request would pay for the stack that this takes.
    #[cold]
    fn open(self: &Arc<Self>, peer: String, opening: Arc<Connection>) {
        let this = Arc::downgrade(self);
        let handshake = handshake(peer.clone(), self.connector.clone(), opening.opening.clone());
        tokio::spawn(async move {
            let connection = Arc::downgrade(&opening);
            let forget = || this.upgrade().into_iter().for_each(|it| it.forget(&peer, &connection));
            match timeout(CONNECT_TIMEOUT, handshake).await.unwrap_or_else(|e| Err(e.into())) {
                Ok((sender, driver)) => {
                    let _ = opening.sender.set(Ok(sender));
                    drop(opening);
                    drive(driver, &connection, forget).await;
                    forget();
                }
                Err(error) => {
                    forget();
                    let _ = opening.sender.set(Err(explain(&*error)));
                }
            }
        });
    }

    fn forget(&self, peer: &str, connection: &Weak<Connection>) {
        let mut by_peer = self.lock();
        let Some(open) = by_peer.get_mut(peer) else { return };
        open.retain(|other| Arc::as_ptr(other) != connection.as_ptr());
        if open.is_empty() {
            by_peer.remove(peer);
        }
    }
}

fn send(
    mut sender: SendRequest<Bytes>,
    head: Request<()>,
    body: &Bytes,
) -> Result<ResponseFuture, h2::Error> {
    let (response, mut stream) = sender.send_request(head, body.is_empty())?;
    if !body.is_empty() {
        // If the stream has ended already, the response says how.
        let _ = stream.send_data(body.clone(), true);
    }
    Ok(response)
}

async fn read(response: ResponseFuture) -> Result<Response<Bytes>, Failure> {
    let (head, mut stream) = response.await?.into_parts();
    let mut body = Chunks::default();
    while let Some(chunk) = stream.data().await {
        let chunk = match chunk {
            // RFC 9113 8.1: the answer is whole, and the rest of the request is not wanted.
            Err(error) if error.reason() == Some(h2::Reason::NO_ERROR) && error.is_reset() => break,
            // The peer has begun to answer, so this must not pass for a refusal.
            Err(error) => return Err(Failure::Other(error.to_string())),
            Ok(chunk) => chunk,
        };
        let _ = stream.flow_control().release_capacity(chunk.len());
        body.add(chunk, MAX_REPLY_OCTETS).ok_or(Failure::TooLong)?;
    }
    Ok(Response::from_parts(head, body.join()))
}

async fn handshake(
    peer: String,
    connector: Connector,
    opening: Arc<OnceLock<Opening>>,
) -> Result<(SendRequest<Bytes>, Driver), BoxError> {
    let stream = connector.connect(peer.parse()?, Offer::Both).await?;
    let mut builder = h2::client::Builder::new();
    builder
        .enable_push(false)
        .initial_max_send_streams(BUSY)
        .initial_window_size(MAX_REPLY_OCTETS as u32)
        .initial_connection_window_size(2 * MAX_REPLY_OCTETS as u32)
        .max_header_list_size(MAX_HEADER_OCTETS);
    Ok(builder.handshake(Coalescing(Watched::new(TokioIo::new(stream), opening))).await?)
}

/// Does the connection's I/O until it closes or falls silent. It closes by itself once it is
/// forgotten and its last stream has ended.
async fn drive(mut driver: Driver, connection: &Weak<Connection>, forget: impl Fn()) {
    let Some(mut pings) = driver.ping_pong() else { return };
    let watch = async {
        loop {
            sleep(PING_INTERVAL).await;
            if connection.upgrade().is_some_and(|it| !it.used.swap(false, Ordering::Relaxed)) {
                forget();
            }
            if !matches!(timeout(PING_TIMEOUT, pings.ping(h2::Ping::opaque())).await, Ok(Ok(_))) {
                return;
            }
        }
    };
    tokio::select! {
        _ = driver => {}
        () = watch => {}
    }
}
