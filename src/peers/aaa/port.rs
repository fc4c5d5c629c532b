//! One source port towards an AAA server, and the requests that wait on it.

use std::collections::{HashMap, VecDeque};
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::net::UdpSocket;
use tokio::sync::oneshot;

use crate::radius::{MAX_PACKET, Packet, Received, code};
use crate::sbi::Secret;

#[derive(Clone)]
pub(super) struct Port {
    shared: Arc<Shared>,
}

struct Shared {
    socket: UdpSocket,
    server: SocketAddr,
    identifiers: Mutex<Identifiers>,
}

struct Identifiers {
    /// The longest unused comes first, so that a late answer meets no new request.
    free: VecDeque<u8>,
    waiting: HashMap<u8, Waiting>,
}

struct Waiting {
    authenticator: [u8; 16],
    answer: oneshot::Sender<Packet>,
}

/// An identifier in use. Dropping it, as an abandoned request does, frees it.
pub(super) struct Lease {
    shared: Arc<Shared>,
    pub(super) identifier: u8,
}

/// A socket on a free port, at `source` or else at the address that the system chooses.
pub(super) fn socket_towards(
    server: SocketAddr,
    source: Option<IpAddr>,
) -> io::Result<std::net::UdpSocket> {
    let any: IpAddr = match server {
        SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let source = source.filter(|source| source.is_ipv4() == server.is_ipv4());
    let socket = std::net::UdpSocket::bind((source.unwrap_or(any), 0))?;
    socket.connect(server)?;
    Ok(socket)
}

impl Port {
    pub(super) fn open(server: SocketAddr, source: Option<IpAddr>) -> io::Result<Self> {
        let socket = socket_towards(server, source)?;
        socket.set_nonblocking(true)?;
        let identifiers = Identifiers { free: (0..=u8::MAX).collect(), waiting: HashMap::new() };
        let shared = Arc::new(Shared {
            socket: UdpSocket::from_std(socket)?,
            server,
            identifiers: Mutex::new(identifiers),
        });
        Ok(Self { shared })
    }

    /// Hands each answer to its request, for ever. Cancelling this loses none.
    pub(super) async fn read(&self, secret: &Secret) {
        let mut buffer = vec![0; MAX_PACKET];
        loop {
            if let Ok(length) = self.shared.socket.recv(&mut buffer).await {
                self.shared.hand_over(&buffer[..length], secret);
            }
        }
    }

    /// Returns `None` if every identifier is in use.
    pub(super) fn lease(&self) -> Option<Lease> {
        let identifier = self.shared.identifiers().free.pop_front()?;
        Some(Lease { shared: self.shared.clone(), identifier })
    }
}

impl Shared {
    fn hand_over(&self, datagram: &[u8], secret: &Secret) {
        let Some(received) = Received::parse(datagram) else { return };
        if !code::answers_access_request(received.code) {
            return;
        }
        let waiting = &mut self.identifiers().waiting;
        let Some(request) = waiting.get(&received.identifier) else { return };
        let secret = secret.expose().as_bytes();
        let Some(packet) = received.verify_response(&request.authenticator, secret) else {
            tracing::warn!(
                target: "auth5g::security",
                event = "radius_dropped", peer = %self.server,
                "an answer has a wrong authenticator or no Message-Authenticator; do the secrets match?",
            );
            return;
        };
        if let Some(request) = waiting.remove(&received.identifier) {
            // The request may just have been abandoned.
            let _ = request.answer.send(packet);
        }
    }

    fn identifiers(&self) -> MutexGuard<'_, Identifiers> {
        self.identifiers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Lease {
    /// Begins to wait for the genuine answer to the request with this authenticator.
    pub(super) fn expect(&self, authenticator: [u8; 16]) -> oneshot::Receiver<Packet> {
        let (answer, receiver) = oneshot::channel();
        self.shared
            .identifiers()
            .waiting
            .insert(self.identifier, Waiting { authenticator, answer });
        receiver
    }

    pub(super) async fn send(&self, datagram: &[u8]) {
        // An error here is the ICMP reply to an earlier datagram, and is silence like any other.
        let _ = self.shared.socket.send(datagram).await;
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let mut identifiers = self.shared.identifiers();
        identifiers.waiting.remove(&self.identifier);
        identifiers.free.push_back(self.identifier);
    }
}
