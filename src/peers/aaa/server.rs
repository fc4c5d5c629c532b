//! One AAA server: its address, and retransmission until it answers.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::{Instant, sleep, timeout};

use super::backoff;
use super::coverage::Coverage;
use super::port::{Lease, Port, socket_towards};
use crate::config::{self, HostPort};
use crate::keys::Key;
use crate::radius::{Hiding, Packet};
use crate::sbi::{Cause, Problem, Resolver, Secret};

/// A source port has 256 identifiers, so more ports are opened as they are needed.
const MAX_PORTS: usize = 32;

/// How long a server that has been silent is tried last.
const SUSPICION: Duration = Duration::from_secs(30);

/// How often a name is resolved again, and how often while it does not resolve.
const DNS_REFRESH: Duration = Duration::from_secs(30);
const DNS_RETRY: Duration = Duration::from_secs(1);

/// A genuine answer, with the key that was hidden in it.
pub(crate) struct RadiusAnswer {
    pub(crate) packet: Packet,
    pub(crate) msk: Option<Key<64>>,
}

pub(crate) struct RadiusServer {
    /// Its address or host name, with the port, as it is configured.
    pub(crate) name: String,
    address: Mutex<Option<SocketAddr>>,
    resolver: Resolver,
    pub(crate) coverage: Coverage,
    pub(crate) secret: Secret,
    retransmit: Duration,
    tries: u8,
    ports: Mutex<Vec<Port>>,
    silent_since: Mutex<Option<Instant>>,
}

impl RadiusServer {
    /// One for each configured address, in the order in which they are to be tried.
    pub(crate) fn all_in(config: &config::Nssaaf) -> Vec<Self> {
        let mut servers = Vec::new();
        for aaa in &config.aaa {
            let Some(secret) = &aaa.secret else { continue };
            for HostPort(name) in &aaa.radius.0 {
                servers.push(Self {
                    name: name.clone(),
                    address: Mutex::new(name.parse().ok()),
                    resolver: Resolver::default(),
                    coverage: Coverage::of(aaa),
                    secret: secret.clone(),
                    retransmit: config.retransmit.0,
                    tries: config.tries.get(),
                    ports: Mutex::default(),
                    silent_since: Mutex::default(),
                });
            }
        }
        servers
    }

    /// Its address, as far as that is known.
    pub(crate) fn address(&self) -> Option<SocketAddr> {
        *lock(&self.address)
    }

    /// The address that our requests to it come from.
    pub(crate) fn source_address(&self) -> Option<IpAddr> {
        Some(socket_towards(self.address()?).ok()?.local_addr().ok()?.ip())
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

    pub(crate) fn is_suspect(&self) -> bool {
        lock(&self.silent_since).is_some_and(|since| since.elapsed() < SUSPICION)
    }

    /// Sends an Access-Request until a genuine answer comes. `None` if none does.
    pub(crate) async fn exchange(
        &self,
        request: &Packet,
        password: Option<&[u8]>,
    ) -> Result<Option<RadiusAnswer>, Problem> {
        let address = match self.address() {
            // A server that has fallen silent may have moved.
            Some(known) if self.is_suspect() => self.resolve().await.unwrap_or(known),
            Some(known) => known,
            None => self.resolve().await.map_err(|error| self.unreachable(error))?,
        };
        let lease = self.lease(address)?;
        let authenticator = rand::random();
        let secret = self.secret.expose().as_bytes();
        let hiding = Hiding { secret, authenticator: &authenticator };
        let with_password = password.map(|it| request.clone().with_password(it, hiding));
        let request = with_password.as_ref().unwrap_or(request);
        let Some(datagram) = request.encode(lease.identifier, &authenticator, secret) else {
            let detail = "the GPSI, the EAP identity or the EAP message is too long for RADIUS";
            return Err(Cause::MandatoryIeIncorrect.because(detail));
        };

        let started = Instant::now();
        let answer = self.transmit(&lease, &datagram, authenticator).await;
        *lock(&self.silent_since) = answer.is_none().then(Instant::now);
        let result = if answer.is_some() { "answered" } else { "timeout" };
        metrics::counter!("auth5g_peer_requests_total", "service" => "radius", "result" => result)
            .increment(1);
        metrics::histogram!("auth5g_peer_seconds", "service" => "radius").record(started.elapsed());
        Ok(answer.map(|packet| RadiusAnswer { msk: packet.msk(hiding), packet }))
    }

    async fn transmit(
        &self,
        lease: &Lease,
        datagram: &[u8],
        authenticator: [u8; 16],
    ) -> Option<Packet> {
        let mut answer = lease.expect(authenticator);
        for wait in backoff::waits(self.retransmit, backoff::jitter).take(self.tries.into()) {
            lease.send(datagram).await;
            if let Ok(answer) = timeout(wait, &mut answer).await {
                return answer.ok();
            }
            // The AMF may give up before the last try, and its next request should fare better.
            *lock(&self.silent_since) = Some(Instant::now());
        }
        None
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
                return Err(Problem::congestion(
                    "too many requests are waiting for the AAA server",
                ));
            }
            let port = Port::open(address, self.secret.clone());
            ports.push(port.map_err(|error| self.unreachable(error))?);
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
