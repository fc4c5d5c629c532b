//! The EAP-TLS handshakes that this process has under way, and the certificates for them.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use rustls::ServerConfig;
use rustls::server::danger::ClientCertVerifier;
use rustls::server::{NoServerSessionStorage, ResolvesServerCert};
use tokio::time::Instant;

use crate::config::{self, Settings};
use crate::eap::tls::{Server, SubscriberVerifier};
use crate::eap::{SessionKeys, Step};
use crate::ids::Supi;
use crate::sbi::{self, Cause, Problem, Reloading, TlsError};
use crate::state::{Clock, Generation, RunId};
use crate::store::Tag;

pub(super) struct Handshakes {
    config: config::EapTls,
    credentials: Reloading<Credentials>,
    /// Each is under the name of its run, so that a UE's new handshake ends its old one.
    under_way: Mutex<HashMap<String, Handshake>>,
    limit: usize,
    lifetime: Duration,
}

struct Credentials {
    ours: Arc<dyn ResolvesServerCert>,
    theirs: Arc<dyn ClientCertVerifier>,
}

struct Handshake {
    tag: Tag,
    generation: Generation,
    server: Box<Server>,
    /// The response that has completed it, with the keys. That may come again if the UDM fails.
    success: Option<(Vec<u8>, SessionKeys)>,
    expires: Instant,
}

impl Handshake {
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
}

impl Handshakes {
    /// Returns `None` if EAP-TLS is not configured.
    pub(super) fn load(settings: &Settings) -> Result<Option<Self>, TlsError> {
        let config = settings.ausf.eap_tls.clone();
        let config::EapTls { certificate: Some(chain), key: Some(key), ca: Some(ca), crls, .. } =
            config.clone()
        else {
            return Ok(None);
        };
        let files = [&chain, &key, &ca].into_iter().chain(&crls).cloned().collect();
        let load = move || {
            Ok(Credentials {
                ours: sbi::certified_key(&chain, &key)?,
                theirs: sbi::client_verifier(&ca, &crls)?,
            })
        };
        Ok(Some(Self {
            config,
            credentials: Reloading::new(files, load)?,
            under_way: Mutex::default(),
            limit: settings.limits.tls_runs,
            lifetime: settings.limits.run_lifetime.0,
        }))
    }

    /// Begins a handshake, and returns the EAP-TLS Start packet.
    pub(super) fn start(
        &self,
        id: &RunId,
        generation: Generation,
        clock: &Clock,
        supi: &Supi,
    ) -> Result<Vec<u8>, Problem> {
        let started = self
            .server_config(supi)
            .and_then(|config| Server::start(rand::random(), config, self.config.max_packet));
        let (server, request) =
            started.map_err(|error| Cause::SystemFailure.because("TLS failed").with_note(error))?;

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
        let server = Box::new(server);
        let expires = now + self.lifetime;
        let handshake = Handshake { tag: id.tag, generation, server, success: None, expires };
        handshakes.insert(id.name(), handshake);
        Ok(request)
    }

    /// Returns the identifier of the last Request, and the next step if there is a response.
    pub(super) fn step(
        &self,
        id: &RunId,
        response: Option<&[u8]>,
    ) -> Result<(u8, Option<Step>), Problem> {
        // It is taken out, so that no other handshake waits for this one's signatures.
        let mut handshake = self.take(id).ok_or_else(RunId::unknown)?;
        let identifier = handshake.server.identifier();
        let step = response.map(|response| handshake.step(response));
        handshake.expires = Instant::now() + self.lifetime;
        self.under_way().entry(id.name()).or_insert(handshake);
        Ok((identifier, step))
    }

    /// Frees the room of a run that has ended.
    pub(super) fn end(&self, id: &RunId) {
        self.take(id);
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

    fn server_config(&self, supi: &Supi) -> Result<Arc<ServerConfig>, rustls::Error> {
        let credentials = self.credentials.current();
        let fields = self.config.identity_fields.clone();
        let verifier = SubscriberVerifier {
            chain: credentials.theirs.clone(),
            supi: supi.clone().into(),
            fields,
        };
        let mut config = ServerConfig::builder_with_provider(sbi::provider())
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(Arc::new(verifier))
            .with_cert_resolver(credentials.ours.clone());
        // A resumed session would skip the check of the certificate against the SUPI and the CRLs.
        config.session_storage = Arc::new(NoServerSessionStorage {});
        config.send_tls13_tickets = 0;
        Ok(Arc::new(config))
    }
}
