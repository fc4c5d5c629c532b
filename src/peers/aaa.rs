//! The RADIUS client of one AAA server (RFC 2865, RFC 5080 2.2).

use std::collections::{HashMap, VecDeque};
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::net::{UdpSocket, lookup_host};
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::task::AbortOnDropHandle;

use crate::config::HostPort;
use crate::identity::Slice;
use crate::radius::{MAX_PACKET, Packet, Received};
use crate::sbi::{Cause, Problem, Secret};

/// A source port has 256 identifiers, so more ports are opened as they are needed.
const MAX_PORTS: usize = 32;

/// How long a server that has been silent is tried last.
const SUSPICION: Duration = Duration::from_secs(30);

/// How often a name is resolved again, and how often while it does not resolve.
const DNS_REFRESH: Duration = Duration::from_secs(30);
const DNS_RETRY: Duration = Duration::from_secs(1);

pub(crate) struct AaaServer {
    /// As it is configured: an address or a name, with the port.
    pub(crate) name: String,
    address: Mutex<Option<SocketAddr>>,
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
        HostPort(name): HostPort,
        slices: Vec<Slice>,
        secret: Secret,
        retransmit: Duration,
        tries: u8,
    ) -> Self {
        Self {
            address: Mutex::new(name.parse().ok()),
            name,
            slices,
            secret,
            retransmit,
            tries,
            ports: Mutex::default(),
            silent_since: Mutex::default(),
        }
    }

    /// Its address, as far as that is known.
    pub(crate) fn address(&self) -> Option<SocketAddr> {
        *lock(&self.address)
    }

    /// Follows the name for ever. The server's own requests are known by their address, so that
    /// must be current even while we send none.
    pub(crate) async fn keep_resolving(&self) {
        if self.name.parse::<SocketAddr>().is_ok() {
            return;
        }
        let mut has_warned = false;
        loop {
            let result = self.resolve().await;
            if let Err(error) = &result
                && !has_warned
            {
                tracing::warn!(server = self.name, %error, "an AAA server's name does not resolve");
            }
            has_warned = result.is_err();
            sleep(if result.is_ok() { DNS_REFRESH } else { DNS_RETRY }).await;
        }
    }

    /// An address that the name still has is kept, as runs under way are bound to it.
    async fn resolve(&self) -> io::Result<SocketAddr> {
        let found: Vec<_> =
            timeout(self.retransmit.max(DNS_RETRY), lookup_host(&self.name)).await??.collect();
        let mut address = lock(&self.address);
        if let Some(current) = address.filter(|current| found.contains(current)) {
            return Ok(current);
        }
        let new =
            found.into_iter().min_by_key(SocketAddr::is_ipv6).ok_or(io::ErrorKind::NotFound)?;
        *address = Some(new);
        lock(&self.ports).clear();
        Ok(new)
    }

    pub(crate) fn is_suspect(&self) -> bool {
        lock(&self.silent_since).is_some_and(|since| since.elapsed() < SUSPICION)
    }

    /// Sends an Access-Request until a genuine answer comes. `None` if none does.
    pub(crate) async fn exchange(&self, request: &Packet) -> Result<Option<Packet>, Problem> {
        let address = match self.address() {
            // A server that has fallen silent may have moved.
            Some(known) if self.is_suspect() => self.resolve().await.unwrap_or(known),
            Some(known) => known,
            None => self.resolve().await.map_err(|error| self.unreachable(error))?,
        };
        let lease = self.lease(address)?;
        let authenticator = rand::random();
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

    fn unreachable(&self, error: io::Error) -> Problem {
        let problem = Cause::TargetNfNotReachable.because("the AAA server cannot be reached");
        problem.with_note(format!("{}: {error}", self.name))
    }

    fn lease(&self, address: SocketAddr) -> Result<Lease, Problem> {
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
            let port = Arc::new(Port::open(address).map_err(|error| self.unreachable(error))?);
            let reader = tokio::spawn(port.clone().read(address, self.secret.clone()));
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
