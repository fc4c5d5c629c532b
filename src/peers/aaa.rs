//! The RADIUS client of one AAA server (RFC 2865, RFC 5080 2.2).

use std::collections::{HashMap, VecDeque};
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::net::UdpSocket;
use tokio::sync::oneshot;
use tokio::time::{Instant, timeout};
use tokio_util::task::AbortOnDropHandle;

use crate::identity::Slice;
use crate::radius::{MAX_PACKET, Packet, Received};
use crate::sbi::{Cause, Problem, Secret};

/// A source port has 256 identifiers, so more ports are opened as they are needed.
const MAX_PORTS: usize = 32;

/// How long a server that has been silent is tried last.
const SUSPICION: Duration = Duration::from_secs(30);

pub(crate) struct AaaServer {
    pub(crate) address: SocketAddr,
    pub(crate) slices: Vec<Slice>,
    pub(crate) secret: Secret,
    retransmit: Duration,
    tries: u8,
    ports: Mutex<Vec<(Arc<Port>, AbortOnDropHandle<()>)>>,
    silent_since: Mutex<Option<Instant>>,
}

struct Port {
    socket: UdpSocket,
    identifiers: Mutex<Identifiers>,
}

struct Identifiers {
    /// The longest unused first, so that a late answer meets no new request.
    free: VecDeque<u8>,
    waiting: HashMap<u8, ([u8; 16], oneshot::Sender<Packet>)>,
}

/// An identifier in use. Dropping it, as an abandoned request does, frees it.
struct Lease {
    port: Arc<Port>,
    identifier: u8,
}

impl AaaServer {
    pub(crate) fn new(
        address: SocketAddr,
        slices: Vec<Slice>,
        secret: Secret,
        retransmit: Duration,
        tries: u8,
    ) -> Self {
        Self {
            address,
            slices,
            secret,
            retransmit,
            tries,
            ports: Mutex::default(),
            silent_since: Mutex::default(),
        }
    }

    pub(crate) fn is_suspect(&self) -> bool {
        lock(&self.silent_since).is_some_and(|since| since.elapsed() < SUSPICION)
    }

    /// Sends an Access-Request until a genuine answer comes. `None` if none does.
    pub(crate) async fn exchange(&self, request: &Packet) -> Result<Option<Packet>, Problem> {
        let (lease, authenticator) = (self.lease()?, rand::random());
        let datagram =
            (request.encode(lease.identifier, &authenticator, self.secret.expose().as_bytes()))
                .ok_or_else(|| {
                    Cause::MandatoryIeIncorrect
                        .because("the GPSI or the EAP message is too long for RADIUS")
                })?;
        let (sender, mut answer) = oneshot::channel();
        lock(&lease.port.identifiers).waiting.insert(lease.identifier, (authenticator, sender));

        let (started, mut result) = (Instant::now(), None);
        for _ in 0..self.tries {
            // An error here is the ICMP reply to an earlier datagram, and is silence like any other.
            let _ = lease.port.socket.send(&datagram).await;
            if let Ok(answer) = timeout(self.retransmit, &mut answer).await {
                result = answer.ok();
                break;
            }
        }
        *lock(&self.silent_since) = result.is_none().then(Instant::now);
        let outcome = if result.is_some() { "answered" } else { "timeout" };
        metrics::counter!("auth5g_peer_requests_total", "service" => "radius", "result" => outcome)
            .increment(1);
        metrics::histogram!("auth5g_peer_seconds", "service" => "radius").record(started.elapsed());
        Ok(result)
    }

    fn lease(&self) -> Result<Lease, Problem> {
        let mut ports = lock(&self.ports);
        loop {
            let free = |(port, _): &(Arc<Port>, _)| {
                Some(Lease {
                    identifier: lock(&port.identifiers).free.pop_front()?,
                    port: port.clone(),
                })
            };
            if let Some(lease) = ports.iter().find_map(free) {
                return Ok(lease);
            }
            if ports.len() == MAX_PORTS {
                return Err(Problem::congestion(
                    "too many requests are waiting for the AAA server",
                ));
            }
            let failed = |error| {
                Cause::NetworkFailure.because("the AAA server cannot be reached").with_note(error)
            };
            let port = Arc::new(Port::open(self.address).map_err(failed)?);
            let reader = tokio::spawn(port.clone().read(self.address, self.secret.clone()));
            ports.push((port, AbortOnDropHandle::new(reader)));
        }
    }
}

impl Port {
    fn open(server: SocketAddr) -> io::Result<Self> {
        let any: IpAddr = if server.is_ipv4() {
            Ipv4Addr::UNSPECIFIED.into()
        } else {
            Ipv6Addr::UNSPECIFIED.into()
        };
        let socket = std::net::UdpSocket::bind((any, 0))?;
        socket.connect(server)?;
        socket.set_nonblocking(true)?;
        let identifiers = Identifiers { free: (0..=u8::MAX).collect(), waiting: HashMap::new() };
        Ok(Self { socket: UdpSocket::from_std(socket)?, identifiers: Mutex::new(identifiers) })
    }

    async fn read(self: Arc<Self>, server: SocketAddr, secret: Secret) {
        let mut buffer = vec![0; MAX_PACKET];
        loop {
            let Ok(length) = self.socket.recv(&mut buffer).await else { continue };
            let Some(received) = Received::parse(&buffer[..length]) else { continue };
            let waiting = &mut lock(&self.identifiers).waiting;
            let Some((authenticator, _)) = waiting.get(&received.identifier) else { continue };
            match received.verify_response(authenticator, secret.expose().as_bytes()) {
                Some(packet) => drop(
                    waiting.remove(&received.identifier).map(|(_, sender)| sender.send(packet)),
                ),
                None => tracing::warn!(
                    target: "auth5g::security",
                    event = "radius_dropped", peer = %server,
                    "an answer has a wrong authenticator or no Message-Authenticator; do the secrets match?",
                ),
            }
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut identifiers = lock(&self.port.identifiers);
        identifiers.waiting.remove(&self.identifier);
        identifiers.free.push_back(self.identifier);
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
