//! One source port towards an AAA server, and the requests that wait on it.

use std::collections::{HashMap, VecDeque};
use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::net::UdpSocket;
use tokio::sync::oneshot;
use tokio_util::task::AbortOnDropHandle;

use crate::radius::{MAX_PACKET, Packet, Received, code};
use crate::sbi::Secret;

/// Dropping this stops the task that reads the socket.
pub(super) struct Port {
    shared: Arc<Shared>,
    _reader: AbortOnDropHandle<()>,
}

struct Shared {
    socket: UdpSocket,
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

/// A socket on a free port, with the source address that the system uses for this server.
pub(super) fn socket_towards(server: SocketAddr) -> io::Result<std::net::UdpSocket> {
    let any: IpAddr = match server {
        SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let socket = std::net::UdpSocket::bind((any, 0))?;
    socket.connect(server)?;
    Ok(socket)
}

impl Port {
    pub(super) fn open(server: SocketAddr, secret: Secret) -> io::Result<Self> {
        let socket = socket_towards(server)?;
        socket.set_nonblocking(true)?;
        let identifiers = Identifiers { free: (0..=u8::MAX).collect(), waiting: HashMap::new() };
        let shared = Arc::new(Shared {
            socket: UdpSocket::from_std(socket)?,
            identifiers: Mutex::new(identifiers),
        });
        let reader = tokio::spawn(shared.clone().read(server, secret));
        Ok(Self { shared, _reader: AbortOnDropHandle::new(reader) })
    }

    /// Returns `None` if every identifier is in use.
    pub(super) fn lease(&self) -> Option<Lease> {
        let identifier = self.shared.identifiers().free.pop_front()?;
        Some(Lease { shared: self.shared.clone(), identifier })
    }
}

impl Shared {
    async fn read(self: Arc<Self>, server: SocketAddr, secret: Secret) {
        let mut buffer = vec![0; MAX_PACKET];
        loop {
            if let Ok(length) = self.socket.recv(&mut buffer).await {
                self.hand_over(&buffer[..length], server, &secret);
            }
        }
    }

    fn hand_over(&self, datagram: &[u8], server: SocketAddr, secret: &Secret) {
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
                event = "radius_dropped", peer = %server,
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
