//! A RADIUS server over UDP: its address, and retransmission until it answers (RFC 5080 2.2).

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures::future::{join, join_all};
use tokio::sync::Notify;
use tokio::time::{sleep, timeout};

use super::backoff;
use super::dialogue::too_many_requests;
use super::health::Health;
use super::port::{Lease, Port, socket_towards};
use super::radius_request::{RadiusAnswer, RadiusRequest};
use crate::config::{self, HostPort};
use crate::radius::Hiding;
use crate::sbi::{Cause, Problem, Resolver, Secret};

/// A source port has 256 identifiers, so more ports are opened as they are needed.
const MAX_PORTS: usize = 32;

/// How often a name is resolved again, and how often while it does not resolve.
const DNS_REFRESH: Duration = Duration::from_secs(30);
const DNS_RETRY: Duration = Duration::from_secs(1);

pub(super) struct Udp {
    name: String,
    address: Mutex<Option<SocketAddr>>,
    resolver: Resolver,
    source: Option<IpAddr>,
    secret: Secret,
    retransmit: Duration,
    tries: u8,
    ports: Mutex<Vec<Port>>,
    has_new_port: Notify,
}

impl Udp {
    pub(super) fn new(HostPort(name): &HostPort, secret: Secret, config: &config::Nssaaf) -> Self {
        Self {
            name: name.clone(),
            address: Mutex::new(name.parse().ok()),
            resolver: Resolver::default(),
            source: config.source,
            secret,
            retransmit: config.retransmit.0,
            tries: config.tries.get(),
            ports: Mutex::default(),
            has_new_port: Notify::new(),
        }
    }

    /// Its address, as far as that is known.
    pub(super) fn address(&self) -> Option<SocketAddr> {
        *lock(&self.address)
    }

    /// The address that our requests to it come from.
    pub(super) fn source_address(&self) -> Option<IpAddr> {
        Some(socket_towards(self.address()?, self.source).ok()?.local_addr().ok()?.ip())
    }

    /// Hands each answer to its request. It never returns.
    pub(super) async fn keep_listening(&self) {
        join(self.keep_reading(), self.keep_resolving()).await;
    }

    async fn keep_reading(&self) {
        loop {
            let ports = lock(&self.ports).clone();
            let reading = join_all(ports.iter().map(|port| port.read(&self.secret)));
            tokio::select! {
                _ = reading, if !ports.is_empty() => {}
                () = self.has_new_port.notified() => {}
            }
        }
    }

    /// Follows the name for ever. The server's own requests are known by their address, so that
    /// must be current even while we send none.
    async fn keep_resolving(&self) {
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
        let found = self.resolver.resolve(&self.name).await?;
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

    /// Sends an Access-Request until a genuine answer comes. `None` if none does.
    pub(super) async fn exchange(
        &self,
        request: &RadiusRequest,
        health: &Health,
    ) -> Result<Option<RadiusAnswer>, Problem> {
        let address = match self.address() {
            // A server that has fallen silent may have moved.
            Some(known) if health.is_suspect() => self.resolve().await.unwrap_or(known),
            Some(known) => known,
            None => self.resolve().await.map_err(|error| self.unreachable(error))?,
        };
        let lease = self.lease(address)?;
        let authenticator = rand::random();
        let hiding =
            Hiding { secret: self.secret.expose().as_bytes(), authenticator: &authenticator };
        let datagram = request.encode(lease.identifier, hiding)?;

        let mut answer = lease.expect(authenticator);
        for wait in backoff::waits(self.retransmit, backoff::jitter).take(self.tries.into()) {
            lease.send(&datagram).await;
            if let Ok(answer) = timeout(wait, &mut answer).await {
                return Ok(answer.ok().map(|packet| RadiusAnswer::new(packet, hiding)));
            }
            // The AMF may give up before the last try, and its next request should fare better.
            health.suspect();
        }
        Ok(None)
    }

    fn unreachable(&self, error: io::Error) -> Problem {
        let problem = Cause::TargetNfNotReachable.because("the AAA server cannot be reached");
        problem.with_note(format!("{}: {error}", self.name))
    }

    fn lease(&self, address: SocketAddr) -> Result<Lease, Problem> {
        let mut ports = lock(&self.ports);
        loop {
            if let Some(lease) = ports.iter().find_map(Port::lease) {
                return Ok(lease);
            }
            if ports.len() == MAX_PORTS {
                return Err(too_many_requests());
            }
            let port = Port::open(address, self.source);
            ports.push(port.map_err(|error| self.unreachable(error))?);
            self.has_new_port.notify_one();
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
