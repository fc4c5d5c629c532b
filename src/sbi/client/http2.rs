//! The HTTP/2 connections to peers.
//!
//! This uses h2, the crate under hyper, directly: the caller's own task writes its request and
//! reads the answer, where hyper's client would pass both through a channel and two more tasks.
//! With hyper's client an authentication takes 13% more instructions.
//!
//! Each connection has one task, which opens it, does its I/O and watches its health. Requests find
//! it in a table. Once it is taken out of that, it closes when its last stream has ended.
//!
//! A connection can die without a sign. If one answers nothing for a moment, new requests take a
//! second, to another of the peer's addresses if it has any. If a request is given up meanwhile, the
//! silent connection is taken out of the table.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::time::Duration;

use bytes::Bytes;
use h2::client::{ResponseFuture, SendRequest};
use h2::{Ping, PingPong};
use http::{Request, Response};
use hyper_util::rt::TokioIo;
use tokio::sync::{SetOnce, oneshot};
use tokio::time::{sleep, timeout};

use super::connect::{self, Connector, Offer};
use super::failure::{ConnectError, Failure, MAX_REPLY_OCTETS};
use super::liveness::Liveness;
use super::opening::{Opening, Watched};
use crate::sbi::io::{BoxError, Chunks, Coalescing};

const MAX_HEADER_OCTETS: u32 = 32 * 1024;

/// Callers choose where notifications go, so the number of peers in the table is bounded.
const MAX_PEERS: usize = 256;

/// A connection that has answered nothing for so long gets new requests only if there is no other.
const STALLED_AFTER: Duration = Duration::from_secs(1);

/// A request that is given up sooner than this says more about its caller than its connection.
const DEAD_AFTER: Duration = Duration::from_millis(100);

/// How long a connection that nothing uses any more has for its goodbye.
const CLOSING_TIME: Duration = Duration::from_secs(1);

/// TS 29.500 5.2.6 asks for two connections to a peer.
const CONNECTIONS_PER_PEER: usize = 2;

/// TS 29.500 5.2.6 allows one PING a minute. A connection that has carried nothing between two is
/// closed.
pub(super) const PING_INTERVAL: Duration = Duration::from_secs(60);
const PING_TIMEOUT: Duration = Duration::from_secs(5);

/// The streams that RFC 9113 6.5.2 asks a server to allow. Only past them is the second connection
/// used.
const STREAMS_PER_CONNECTION: usize = 100;

/// The future that does a connection's I/O.
type Driver = h2::client::Connection<Coalescing<Watched<TokioIo<connect::Stream>>>>;

/// The HTTP/2 connections to all peers.
pub(super) struct Http2 {
    connector: Connector,
    ping_interval: Duration,
    /// The connections that take new requests, by the origin of their peer.
    table: Mutex<BTreeMap<String, Vec<Arc<Connection>>>>,
}

/// Each request in flight holds one reference to its connection, and the table another, so the
/// number of references measures the load.
struct Connection {
    /// Is set when the handshake has ended, one way or the other.
    sender: SetOnce<Result<SendRequest<Bytes>, ConnectError>>,
    /// Whether a request has been sent since the last PING.
    was_used: AtomicBool,
    opening: Arc<OnceLock<Opening>>,
    address: OnceLock<SocketAddr>,
    liveness: Liveness,
    /// Dropping this tells the connection's task that nothing uses it any more.
    _in_use: oneshot::Sender<()>,
}

impl Connection {
    fn new(in_use: oneshot::Sender<()>) -> Arc<Self> {
        Arc::new(Self {
            sender: SetOnce::new(),
            was_used: AtomicBool::new(false),
            opening: Arc::default(),
            address: OnceLock::new(),
            liveness: Liveness::default(),
            _in_use: in_use,
        })
    }

    fn is_stalled(&self) -> bool {
        self.liveness.silence() >= STALLED_AFTER
    }
}

/// A request that waits for its answer. It is dropped when its deadline passes or its caller leaves.
struct Waiting<'a> {
    http2: &'a Http2,
    origin: &'a str,
    connection: &'a Arc<Connection>,
}

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        if self.connection.liveness.silence() >= DEAD_AFTER {
            self.http2.avoid_address_of(self.connection);
            self.http2.remove(self.origin, &Arc::downgrade(self.connection));
        }
    }
}

impl Http2 {
    pub(super) fn new(connector: Connector, ping_interval: Duration) -> Arc<Self> {
        Arc::new(Self { connector, ping_interval, table: Mutex::default() })
    }

    /// Sends the request that `head` makes, and again if the peer never took it up. Dropping
    /// the future resets the stream.
    pub(super) async fn exchange(
        self: &Arc<Self>,
        origin: &str,
        head: &impl Fn() -> Result<Request<()>, BoxError>,
        body: &Bytes,
    ) -> Result<Response<Bytes>, Failure> {
        // free5GC closes a connection that is idle for a millisecond, even a new one, so on a busy
        // machine a request can come too late several times in a row.
        const MAX_ATTEMPTS: usize = 16;
        for attempt in 1..MAX_ATTEMPTS {
            match self.attempt(origin, head, body).await {
                Err(failure)
                    if failure.was_never_processed()
                        && (attempt == 1 || failure.is_graceful_close()) => {}
                result => return result,
            }
        }
        self.attempt(origin, head, body).await
    }

    async fn attempt(
        self: &Arc<Self>,
        origin: &str,
        head: &impl Fn() -> Result<Request<()>, BoxError>,
        body: &Bytes,
    ) -> Result<Response<Bytes>, Failure> {
        let connection = self.choose(origin);
        let sender = connection.sender.wait().await.clone().map_err(Failure::Connect)?;
        connection.was_used.store(true, Ordering::Relaxed);
        let head = head().map_err(Failure::Unsendable)?;
        connection.liveness.note_request();
        let waiting = Waiting { http2: self, origin, connection: &connection };
        let result = match send(sender, head, body) {
            Ok(response) => read(response).await,
            Err(error) => Err(Failure::Closed(error)),
        };
        connection.liveness.note_answer();
        drop(waiting);
        if !result.as_ref().is_err_and(Failure::ends_connection) {
            return result;
        }
        self.remove(origin, &Arc::downgrade(&connection));
        match connection.opening.get() {
            Some(Opening::Http2) => result,
            Some(Opening::Tls) => Err(Failure::ServesTls),
            Some(Opening::Other) | None => Err(Failure::NotHttp2),
        }
    }

    /// The connection for a new request. It may be one that is only now being opened.
    fn choose(self: &Arc<Self>, origin: &str) -> Arc<Connection> {
        let mut table = self.table();
        if let Some(connection) = table.get(origin).and_then(|open| reusable(open)) {
            return connection.clone();
        }
        match table.get(origin) {
            Some(open) => {
                for stalled in open.iter().filter(|connection| connection.is_stalled()) {
                    self.avoid_address_of(stalled);
                }
            }
            None if table.len() >= MAX_PEERS => evict(&mut table),
            None => {}
        }
        let (in_use, unused) = oneshot::channel();
        let connection = Connection::new(in_use);
        table.entry(origin.to_owned()).or_default().push(connection.clone());
        drop(table);

        let registration = Registration {
            http2: Arc::downgrade(self),
            origin: origin.to_owned(),
            ping_interval: self.ping_interval,
            connection: Arc::downgrade(&connection),
        };
        tokio::spawn(run(connection.clone(), self.connector.clone(), registration, unused));
        connection
    }

    fn avoid_address_of(&self, connection: &Connection) {
        if let Some(address) = connection.address.get() {
            self.connector.avoid(*address);
        }
    }

    /// Gives a connection no more requests.
    fn remove(&self, origin: &str, connection: &Weak<Connection>) {
        let mut table = self.table();
        let Some(open) = table.get_mut(origin) else { return };
        open.retain(|other| Arc::as_ptr(other) != connection.as_ptr());
        if open.is_empty() {
            table.remove(origin);
        }
    }

    fn table(&self) -> MutexGuard<'_, BTreeMap<String, Vec<Arc<Connection>>>> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Makes room for a peer, at the cost of one that has never spoken, or else of the least busy. Its
/// requests under way go on.
fn evict(table: &mut BTreeMap<String, Vec<Arc<Connection>>>) {
    let least = table.iter().min_by_key(|(_, open)| {
        let has_spoken = open.iter().any(|connection| connection.opening.get().is_some());
        (has_spoken, open.iter().map(Arc::strong_count).sum::<usize>())
    });
    if let Some(origin) = least.map(|(origin, _)| origin.clone()) {
        table.remove(&origin);
    }
}

/// The first connection that answers and has room or, if no more may be opened, the best one.
fn reusable(open: &[Arc<Connection>]) -> Option<&Arc<Connection>> {
    let with_room = open.iter().find(|connection| {
        Arc::strong_count(connection) <= STREAMS_PER_CONNECTION && !connection.is_stalled()
    });
    if with_room.is_some() || open.len() < CONNECTIONS_PER_PEER {
        return with_room;
    }
    open.iter().min_by_key(|connection| (connection.is_stalled(), Arc::strong_count(connection)))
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
    let (head, mut stream) = response.await.map_err(Failure::Stream)?.into_parts();
    let mut body = Chunks::up_to(MAX_REPLY_OCTETS);
    while let Some(chunk) = stream.data().await {
        let chunk = match chunk {
            Ok(chunk) => chunk,
            // The answer is whole, and the rest of the request is not wanted (RFC 9113 8.1).
            Err(error) if error.reason() == Some(h2::Reason::NO_ERROR) && error.is_reset() => break,
            Err(error) => return Err(Failure::CutShort(error.into())),
        };
        // This fails only on a stream that has ended, which needs no more room.
        let _ = stream.flow_control().release_capacity(chunk.len());
        body.add(chunk)?;
    }
    Ok(Response::from_parts(head, body.join()))
}

/// A connection's entry in the table, as its task knows it. It keeps neither alive.
struct Registration {
    http2: Weak<Http2>,
    origin: String,
    ping_interval: Duration,
    connection: Weak<Connection>,
}

impl Registration {
    fn remove(&self) {
        if let Some(http2) = self.http2.upgrade() {
            http2.remove(&self.origin, &self.connection);
        }
    }

    /// Removes the connection unless it has been used since the last call.
    fn remove_if_idle(&self) {
        if let Some(connection) = self.connection.upgrade()
            && !connection.was_used.swap(false, Ordering::Relaxed)
        {
            self.remove();
        }
    }
}

/// The task of one connection. Only this sets the connection's sender, so that cannot fail.
async fn run(
    connection: Arc<Connection>,
    connector: Connector,
    registration: Registration,
    unused: oneshot::Receiver<()>,
) {
    match handshake(&registration.origin, connector, &connection).await {
        Ok((sender, driver)) => {
            let _ = connection.sender.set(Ok(sender));
            // The driver runs for as long as anything holds the sender.
            drop(connection);
            drive(driver, &registration, unused).await;
            registration.remove();
        }
        Err(error) => {
            // It is removed first, so that whoever is told of the failure can open another.
            registration.remove();
            let _ = connection.sender.set(Err(error.into()));
        }
    }
}

async fn handshake(
    origin: &str,
    connector: Connector,
    connection: &Connection,
) -> Result<(SendRequest<Bytes>, Driver), BoxError> {
    let (stream, address) = connector.connect(origin.parse()?, Offer::Both).await?;
    connection.address.get_or_init(|| address);
    let opening = connection.opening.clone();
    let mut builder = h2::client::Builder::new();
    builder
        .enable_push(false)
        .initial_max_send_streams(STREAMS_PER_CONNECTION)
        .initial_window_size(MAX_REPLY_OCTETS as u32)
        .initial_connection_window_size(2 * MAX_REPLY_OCTETS as u32)
        .max_header_list_size(MAX_HEADER_OCTETS);
    Ok(builder.handshake(Coalescing(Watched::new(TokioIo::new(stream), opening))).await?)
}

/// Does the connection's I/O until it closes, falls silent, or is left unused.
async fn drive(mut driver: Driver, registration: &Registration, unused: oneshot::Receiver<()>) {
    let Some(pings) = driver.ping_pong() else { return };
    let abandoned = async {
        let _ = unused.await;
        sleep(CLOSING_TIME).await;
    };
    tokio::select! {
        _ = driver => {}
        () = abandoned => {}
        () = until_silent(pings, registration) => {}
    }
}

/// Completes when a PING gets no answer.
async fn until_silent(mut pings: PingPong, registration: &Registration) {
    loop {
        sleep(registration.ping_interval).await;
        registration.remove_if_idle();
        let pong = timeout(PING_TIMEOUT, pings.ping(Ping::opaque())).await;
        if !matches!(pong, Ok(Ok(_))) {
            return;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The index of the connection that is chosen, given the requests in flight on each.
    fn chosen(loads: &[usize]) -> Option<usize> {
        let open: Vec<Arc<Connection>> =
            loads.iter().map(|_| Connection::new(oneshot::channel().0)).collect();
        let _requests: Vec<_> = open
            .iter()
            .zip(loads)
            .map(|(connection, load)| vec![connection.clone(); *load])
            .collect();
        let chosen = reusable(&open)?;
        open.iter().position(|connection| Arc::ptr_eq(connection, chosen))
    }

    #[test]
    fn a_peer_that_has_never_spoken_is_the_first_to_make_room() {
        let mut table = BTreeMap::new();
        for origin in ["healthy", "silent"] {
            table.insert(origin.to_owned(), vec![Connection::new(oneshot::channel().0)]);
        }
        table["healthy"][0].opening.set(Opening::Http2).unwrap();
        let _request = table["silent"][0].clone();
        evict(&mut table);
        assert_eq!(Vec::from_iter(table.keys()), ["healthy"]);
    }

    #[test]
    fn a_second_connection_is_used_only_when_the_first_is_full() {
        assert_eq!(chosen(&[99]), Some(0));
        assert_eq!(chosen(&[100]), None);
        assert_eq!(chosen(&[99, 0]), Some(0));
        assert_eq!(chosen(&[300, 200]), Some(1));
    }
}
