//! The TLS connections of EAP-TLS and EAP-TTLS that this process has under way.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rustls::server::NoClientAuth;
use tokio::time::Instant;
use tokio_util::task::task_tracker::TaskTrackerToken;

use super::certificates::Certificates;
use super::reaction::Reaction;
use super::records::Identity;
use crate::config::Settings;
use crate::eap::tls::{self, SubscriberVerifier};
use crate::eap::{Packet, SessionKeys, Step, ttls};
use crate::ids::Supi;
use crate::sbi::{Cause, Problem, TlsError};
use crate::state::{Clock, Generation, Pinned, RunId};
use crate::store::Tag;

pub(super) struct Handshakes {
    pub(super) certificates: Arc<Certificates>,
    max_packet: usize,
    /// Each is under the name of its run, so that a UE's new handshake ends its old one.
    under_way: Mutex<HashMap<String, Handshake>>,
    limit: usize,
    lifetime: Duration,
    pub(super) pinned: Pinned,
}

struct Handshake {
    tag: Tag,
    generation: Generation,
    server: Server,
    expires: Instant,
    _pin: TaskTrackerToken,
}

enum Server {
    Tls(Box<Mutual>),
    Ttls(Box<ttls::Server>),
}

/// EAP-TLS, in which the UE has a certificate too.
struct Mutual {
    server: tls::Server,
    verifier: Arc<SubscriberVerifier>,
    /// The response that has completed it, with the keys. That may come again if the UDM fails.
    success: Option<(Vec<u8>, SessionKeys)>,
}

impl Mutual {
    fn react(&mut self, response: Option<&[u8]>) -> Reaction {
        let identifier = self.server.identifier();
        let Some(response) = response else { return Reaction::given_up(identifier) };
        let step = self.step(response);
        let identity = self.success.as_ref().and_then(|_| self.identity());
        Reaction { identifier, step, identity }
    }

    fn step(&mut self, response: &[u8]) -> Step {
        match &self.success {
            Some((last, keys)) if last == response => return Step::Success(keys.clone()),
            Some(_) => return Step::Discard,
            None => {}
        }
        let step = self.server.step(response);
        if let Step::Success(keys) = &step {
            self.success = Some((response.to_vec(), keys.clone()));
        }
        step
    }

    fn identity(&self) -> Option<Identity> {
        let supi = self.verifier.subscriber_in(self.server.peer_certificate()?)?;
        Some(Identity { supi: Supi::parse(supi).ok()?, pvs_info: None })
    }
}

impl Handshakes {
    /// Returns `None` if no certificate is configured.
    pub(super) fn load(settings: &Settings, pinned: Pinned) -> Result<Option<Self>, TlsError> {
        let config = &settings.ausf.eap_tls;
        Ok(Certificates::load(config)?.map(|certificates| Self {
            certificates: Arc::new(certificates),
            max_packet: config.max_packet,
            under_way: Mutex::default(),
            limit: settings.limits.tls_runs,
            lifetime: settings.limits.run_lifetime.0,
            pinned,
        }))
    }

    /// Begins a handshake, and returns the EAP-TLS Start packet.
    pub(super) fn start_tls(
        &self,
        id: &RunId,
        generation: Generation,
        clock: &Clock,
        supi: &Supi,
    ) -> Result<Vec<u8>, Problem> {
        let verifier = self.certificates.verifier(supi);
        let config = self.certificates.server_config(verifier.clone()).map_err(tls_failure)?;
        let (server, request) =
            tls::Server::start(first_identifier(generation), config, self.max_packet)
                .map_err(tls_failure)?;
        let mutual = Mutual { server, verifier, success: None };
        self.insert(id, generation, clock, Server::Tls(Box::new(mutual)))?;
        Ok(request)
    }

    /// Begins a tunnel, and returns the EAP-TTLS Start packet.
    pub(super) fn start_ttls(
        &self,
        id: &RunId,
        generation: Generation,
        clock: &Clock,
    ) -> Result<Vec<u8>, Problem> {
        let config =
            self.certificates.server_config(Arc::new(NoClientAuth)).map_err(tls_failure)?;
        let (server, request) =
            ttls::Server::start(first_identifier(generation), config, self.max_packet)
                .map_err(tls_failure)?;
        self.insert(id, generation, clock, Server::Ttls(Box::new(server)))?;
        Ok(request)
    }

    /// Whether a response is to the Start packet of a handshake that this process does not have.
    /// The process before it has then sent that packet, which holds nothing that cannot be made again.
    pub(super) fn lacks_start(&self, id: &RunId, generation: Generation, response: &[u8]) -> bool {
        Packet::parse(response).is_some_and(|it| it.identifier == first_identifier(generation))
            && !self.under_way().contains_key(&id.name())
    }

    /// Gives the AMF's message to a run of EAP-TLS.
    pub(super) fn react(&self, id: &RunId, response: Option<&[u8]>) -> Result<Reaction, Problem> {
        self.work_on(id, |server| match server {
            Server::Tls(mutual) => Some(mutual.react(response)),
            Server::Ttls(_) => None,
        })
    }

    /// Works on the tunnel of a run of EAP-TTLS.
    pub(super) fn with_tunnel<T>(
        &self,
        id: &RunId,
        work: impl FnOnce(&mut ttls::Server) -> T,
    ) -> Result<T, Problem> {
        self.work_on(id, |server| match server {
            Server::Ttls(tunnel) => Some(work(tunnel)),
            Server::Tls(_) => None,
        })
    }

    /// Frees the room of a run that has ended.
    pub(super) fn end(&self, id: &RunId) {
        self.take(id);
    }

    fn insert(
        &self,
        id: &RunId,
        generation: Generation,
        clock: &Clock,
        server: Server,
    ) -> Result<(), Problem> {
        let now = Instant::now();
        let mut handshakes = self.under_way();
        handshakes.retain(|_, handshake| handshake.expires > now);
        match handshakes.get(&id.name()) {
            Some(other) if clock.is_newer(other.generation, generation) => {
                return Err(RunId::overtaken());
            }
            None if handshakes.len() >= self.limit => {
                return Err(Problem::congestion("too many EAP-TLS runs are in progress"));
            }
            _ => {}
        }
        let expires = now + self.lifetime;
        let _pin = self.pinned.token();
        handshakes.insert(id.name(), Handshake { tag: id.tag, generation, server, expires, _pin });
        Ok(())
    }

    fn work_on<T>(
        &self,
        id: &RunId,
        work: impl FnOnce(&mut Server) -> Option<T>,
    ) -> Result<T, Problem> {
        // It is taken out, so that no other handshake waits for this one's signatures.
        let mut handshake = self.take(id).ok_or_else(RunId::unknown)?;
        let result = work(&mut handshake.server);
        handshake.expires = Instant::now() + self.lifetime;
        self.under_way().entry(id.name()).or_insert(handshake);
        result.ok_or_else(RunId::unknown)
    }

    fn take(&self, id: &RunId) -> Option<Handshake> {
        match self.under_way().entry(id.name()) {
            Entry::Occupied(found) if found.get().tag == id.tag => Some(found.remove()),
            _ => None,
        }
    }

    fn under_way(&self) -> MutexGuard<'_, HashMap<String, Handshake>> {
        self.under_way.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn first_identifier(generation: Generation) -> u8 {
    generation.time().as_micros() as u8
}

pub(super) fn tls_failure(error: rustls::Error) -> Problem {
    Cause::SystemFailure.because("TLS failed").with_note(error)
}
