//! Fetching K_AF from an AAnF or a NEF, and caching it (TS 33.535 6.2, 6.3).

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use crate::generated::naanf_akma::Akma;
use crate::generated::nnef_akma::{AkmaAfKeyRequest, AkmaExposure};
use crate::keys::{AfId, Key};
use crate::sbi::{Cause, Context, Problem, time};

/// The most keys that are cached at once.
const MAX_CACHED: usize = 100_000;

/// K_AF, and what the core told the AF with it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ApplicationKey {
    /// The key that the AF shares with the UE.
    pub k_af: Key<32>,
    /// The time from which the key must no longer be used.
    pub expiry: SystemTime,
    /// The SUPI from an AAnF, or the GPSI from a NEF. An anonymous request gets neither.
    pub subscriber: Option<String>,
}

/// Fetches application keys, and keeps each until it expires.
pub struct Keys {
    source: Source,
    pub(super) fqdn: String,
    anonymous: bool,
    notification_uri: Option<String>,
    cache: Mutex<Cache>,
}

enum Source {
    Aanf(Arc<dyn Akma>),
    Nef(Arc<dyn AkmaExposure>),
}

/// An A-KID and a Ua* security protocol identifier, which together name a key.
type KeyId = (String, [u8; 5]);

#[derive(Default)]
struct Cache {
    keys: HashMap<KeyId, ApplicationKey>,
    /// How often an A-KID has been forgotten. A key that was on its way meanwhile is not kept.
    forgettings: u64,
}

impl Cache {
    /// Returns a key that is still valid, and forgets one that is not.
    fn get(&mut self, id: &KeyId, now: SystemTime) -> Option<ApplicationKey> {
        let key = self.keys.get(id)?;
        if now < key.expiry {
            return Some(key.clone());
        }
        self.keys.remove(id);
        None
    }

    fn insert(&mut self, id: KeyId, key: ApplicationKey, now: SystemTime) {
        if self.keys.len() >= MAX_CACHED {
            // A random half of the valid keys goes too, or a cache that is full of them would stay
            // full.
            self.keys.retain(|_, key| now < key.expiry && rand::random());
        }
        self.keys.insert(id, key);
    }
}

impl Keys {
    /// Fetches from the AAnF directly, as an AF inside the operator's network does.
    pub fn from_aanf(aanf: Arc<dyn Akma>, fqdn: &str) -> Self {
        Self::new(Source::Aanf(aanf), fqdn)
    }

    /// Fetches through the NEF, as an AF outside the operator's network does.
    pub fn from_nef(nef: Arc<dyn AkmaExposure>, fqdn: &str) -> Self {
        Self::new(Source::Nef(nef), fqdn)
    }

    fn new(source: Source, fqdn: &str) -> Self {
        Self {
            source,
            fqdn: fqdn.to_owned(),
            anonymous: false,
            notification_uri: None,
            cache: Mutex::default(),
        }
    }

    /// Asks not to be told who the subscriber is.
    pub fn anonymous(self) -> Self {
        Self { anonymous: true, ..self }
    }

    /// Asks to be told at this URI when a key must no longer be used, because its UE has roamed to
    /// where AKMA is not allowed. Pass the `aKId` that is posted there to [`Keys::forget`].
    pub fn notified_at(self, uri: impl Into<String>) -> Self {
        Self { notification_uri: Some(uri.into()), ..self }
    }

    /// Drops the keys of an A-KID, so that the next login asks the core again.
    pub fn forget(&self, a_kid: &str) {
        let mut cache = self.cache();
        cache.keys.retain(|(cached, _), _| cached != a_kid);
        cache.forgettings += 1;
    }

    /// The key for an A-KID and a Ua* protocol, or `None` if the core has no valid one, in which
    /// case the UE has to authenticate to the network again.
    pub async fn get(
        &self,
        a_kid: &str,
        protocol: [u8; 5],
    ) -> Result<Option<ApplicationKey>, Problem> {
        let id = (a_kid.to_owned(), protocol);
        if let Some(key) = self.cache().get(&id, SystemTime::now()) {
            return Ok(Some(key));
        }
        let forgettings = self.cache().forgettings;
        let Some(key) = self.fetch(a_kid, protocol).await? else { return Ok(None) };
        let now = SystemTime::now();
        if key.expiry <= now {
            return Ok(None);
        }
        let mut cache = self.cache();
        if cache.forgettings == forgettings {
            cache.insert(id, key.clone(), now);
        }
        Ok(Some(key))
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn fetch(
        &self,
        a_kid: &str,
        protocol: [u8; 5],
    ) -> Result<Option<ApplicationKey>, Problem> {
        let af_id = AfId { fqdn: self.fqdn.clone(), protocol };
        // RoamingRestriction is the AAnF's second feature, and the NEF's first. The AAnF's first
        // lets it give a GPSI.
        let features = if matches!(self.source, Source::Aanf(_)) { "3" } else { "1" };
        let request = AkmaAfKeyRequest {
            supp_feat: Some(features.to_owned()),
            notif_uri: self.notification_uri.clone(),
            anon_ind: self.anonymous.then_some(true),
            ..AkmaAfKeyRequest::new(a_kid.to_owned(), af_id.to_string())
        };
        let reply = match &self.source {
            Source::Aanf(aanf) => aanf.retrieve_application_key(request, &Context::default()).await,
            Source::Nef(nef) => nef.retrieve_key(request, &Context::default()).await,
        };
        let data = match reply {
            Ok(Some(data)) => data,
            Ok(None) => return Ok(None),
            Err(problem) if problem.is(Cause::KAkmaNotPresent) => return Ok(None),
            Err(problem) => return Err(problem),
        };
        let k_af = Key::from_hex(data.kaf.expose()).ok_or_else(unusable_key)?;
        let expiry = time::parse(&data.expiry).ok_or_else(unusable_key)?;
        Ok(Some(ApplicationKey { k_af, expiry, subscriber: data.supi.or(data.gpsi) }))
    }
}

fn unusable_key() -> Problem {
    Problem::malformed_reply("the key is not 64 hex digits, or its expiry is no time")
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, UNIX_EPOCH};

    use super::{ApplicationKey, Cache, Key};

    #[test]
    fn a_key_is_forgotten_at_its_expiry() {
        let id = ("a-kid".to_owned(), [0; 5]);
        let expiry = UNIX_EPOCH + Duration::from_secs(60);
        let key = ApplicationKey { k_af: Key::new([1; 32]), expiry, subscriber: None };
        let mut cache = Cache::default();
        cache.insert(id.clone(), key, UNIX_EPOCH);
        assert!(cache.get(&id, expiry - Duration::from_secs(1)).is_some());
        assert!(cache.get(&id, expiry).is_none());
        assert!(cache.keys.is_empty());
    }
}
