//! The application function's side of AKMA (TS 33.535 6.2, 6.3 and Annex B): fetching K_AF,
//! HTTP Digest with it, and its use as a TLS pre-shared key.

mod digest;
pub mod psk;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

pub use self::digest::{Digest, DigestError};
use crate::generated::naanf_akma::Akma;
use crate::generated::nnef_akma::{AkmaAfKeyRequest, AkmaExposure};
use crate::keys::{AfId, Key};
use crate::sbi::{Cause, Context, Problem, time};

const MAX_CACHED: usize = 100_000;

/// K_AF, and what the core told the AF with it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ApplicationKey {
    /// The key that the AF shares with the UE.
    pub k_af: Key<32>,
    /// When it must no longer be used.
    pub expiry: SystemTime,
    /// The SUPI from an AAnF, or the GPSI from a NEF. An anonymous request gets neither.
    pub subscriber: Option<String>,
}

/// Fetches application keys, and keeps each until it expires.
pub struct Keys {
    source: Source,
    fqdn: String,
    anonymous: bool,
    cache: Mutex<HashMap<(String, [u8; 5]), ApplicationKey>>,
}

enum Source {
    Aanf(Arc<dyn Akma>),
    Nef(Arc<dyn AkmaExposure>),
}

impl Keys {
    /// For an AF inside the operator's network.
    pub fn from_aanf(aanf: Arc<dyn Akma>, fqdn: &str) -> Self {
        Self::new(Source::Aanf(aanf), fqdn)
    }

    /// For an AF outside it.
    pub fn from_nef(nef: Arc<dyn AkmaExposure>, fqdn: &str) -> Self {
        Self::new(Source::Nef(nef), fqdn)
    }

    fn new(source: Source, fqdn: &str) -> Self {
        Self { source, fqdn: fqdn.to_owned(), anonymous: false, cache: Mutex::default() }
    }

    /// Asks not to be told who the subscriber is.
    pub fn anonymous(self) -> Self {
        Self { anonymous: true, ..self }
    }

    /// The key for an A-KID and a Ua* protocol, or `None` if the core has no valid one, in which
    /// case the UE has to authenticate to the network again.
    pub async fn get(
        &self,
        a_kid: &str,
        protocol: [u8; 5],
    ) -> Result<Option<ApplicationKey>, Problem> {
        let (name, cache) = ((a_kid.to_owned(), protocol), || {
            self.cache.lock().unwrap_or_else(PoisonError::into_inner)
        });
        let is_valid = |key: &ApplicationKey| key.expiry > SystemTime::now();
        if let Some(key) = cache().get(&name).filter(|key| is_valid(key)) {
            return Ok(Some(key.clone()));
        }
        cache().remove(&name);
        let Some(key) = self.fetch(a_kid, protocol).await?.filter(is_valid) else {
            return Ok(None);
        };
        let mut cache = cache();
        if cache.len() >= MAX_CACHED {
            // A random half, so that a full cache is not swept on every call.
            cache.retain(|_, key| is_valid(key) && rand::random());
        }
        cache.insert(name, key.clone());
        Ok(Some(key))
    }

    async fn fetch(
        &self,
        a_kid: &str,
        protocol: [u8; 5],
    ) -> Result<Option<ApplicationKey>, Problem> {
        let af_id = AfId { fqdn: self.fqdn.clone(), protocol };
        let request = AkmaAfKeyRequest {
            anon_ind: self.anonymous.then_some(true),
            ..AkmaAfKeyRequest::new(a_kid.to_owned(), af_id.to_string())
        };
        let reply = match &self.source {
            Source::Aanf(aanf) => aanf.retrieve_application_key(request, &Context::default()).await,
            Source::Nef(nef) => nef.retrieve_key(request, &Context::default()).await,
        };
        let data = match reply {
            Err(problem) if problem.is(Cause::KAkmaNotPresent) => None,
            reply => reply?,
        };
        let Some(data) = data else { return Ok(None) };
        let unusable =
            || Problem::malformed_reply("the key is not 64 hex digits, or its expiry is no time");
        let (k_af, expiry) =
            Key::from_hex(data.kaf.expose()).zip(time::parse(&data.expiry)).ok_or_else(unusable)?;
        Ok(Some(ApplicationKey { k_af, expiry, subscriber: data.supi.or(data.gpsi) }))
    }
}
