//! Finds the NF type of a consumer, which a token does not state.
//!
//! The sources are, in this order: the consumer's certificate, `[[access.consumer]]`, and its
//! profile at the NRF. `User-Agent` names a type too, but anyone can write that, so it counts only
//! against `[access.allow]`, and for a consumer about which nothing else can be proved either.

use std::fmt::Display;
use std::time::Duration;

use http::StatusCode;
use tokio::sync::OwnedMutexGuard;
use tokio::time::Instant;

use super::roaming::is_foreign;
use crate::config::{Home, KnownConsumer, Settings};
use crate::generated::nnrf_nf_management::{Client, NfManagement};
use crate::peers::Cache;
use crate::sbi::{Certificate, Consumer, Context, Need, Problem};

/// How long the NRF's answer about an instance is used before it is asked again.
const TYPE_LIFETIME: Duration = Duration::from_secs(300);
/// How long we wait for the NRF when there is an older answer to fall back on, or none is needed.
const REFRESH_TIMEOUT: Duration = Duration::from_secs(1);
/// How long a type that is not needed stays unknown after the NRF has not told it.
const RETRY_INTERVAL: Duration = Duration::from_secs(30);

/// The only member of a profile that has to be valid.
const NF_TYPE: &[Need] = &[Need::checked("nfType")];

/// What came of last asking the NRF for the type of an instance.
#[derive(Default)]
enum Lookup {
    #[default]
    Unknown,
    Found {
        nf_type: String,
        at: Instant,
    },
    NotRegistered {
        at: Instant,
    },
    Failed {
        at: Instant,
    },
}

/// The sources of NF types, with a cache of the NRF's answers.
pub(super) struct ConsumerTypes {
    home: Home,
    configured: Vec<KnownConsumer>,
    /// The instance ids in `[[aanf.af]]`.
    afs: Vec<String>,
    nrf: Option<Client>,
    /// The lookups, by NF instance id.
    lookups: Cache<String, Lookup>,
}

impl ConsumerTypes {
    pub(super) fn new(settings: &Settings, nrf: Option<Client>) -> Self {
        let afs = settings.aanf.af.iter().filter_map(|af| af.instance_id.as_ref());
        Self {
            home: settings.network.clone(),
            configured: settings.access.consumer.clone(),
            afs: afs.map(|id| id.0.clone()).collect(),
            nrf,
            lookups: Cache::default(),
        }
    }

    /// The types of a certificate's holder, as far as they are known without asking the NRF.
    pub(super) fn of_certificate(&self, certificate: &Certificate) -> Vec<String> {
        if !certificate.nf_types.is_empty() {
            return certificate.nf_types.clone();
        }
        certificate.instance_ids.iter().filter_map(|id| self.configured(id)).collect()
    }

    /// The types that the consumer's own certificate or the configuration gives it.
    pub(super) fn stated(&self, own: Option<&Certificate>, consumer: &Consumer) -> Vec<String> {
        let mut nf_types = own.map(|it| self.of_certificate(it)).unwrap_or_default();
        if nf_types.is_empty() {
            nf_types.extend(consumer.instance_id.as_ref().and_then(|id| self.configured(id)));
        }
        nf_types
    }

    /// Whether the operator has named the consumer as an AF, whatever else it is.
    pub(super) fn is_listed_af(&self, consumer: &Consumer) -> bool {
        consumer.instance_id.as_ref().is_some_and(|id| self.afs.contains(id))
    }

    /// The type in the consumer's profile. It is an error if the NRF cannot say.
    pub(super) async fn registered(&self, context: &Context) -> Result<Option<String>, Problem> {
        let Some((nrf, instance_id)) = self.registry_of(&context.consumer) else { return Ok(None) };
        let arrived = Instant::now();
        let last = self.lookups.slot(instance_id.to_owned()).lock_owned().await;
        // Requests that have waited behind a failure do not each wait for one of their own.
        if matches!(*last, Lookup::Failed { at } if at > arrived) {
            return Err(nrf_failed("it has just failed"));
        }
        self.refresh(last, nrf, instance_id, None).await
    }

    /// Like [`Self::registered`], for a request that can do without the answer. An NRF that is
    /// down delays such requests little and seldom.
    pub(super) async fn registered_if_at_hand(&self, context: &Context) -> Option<String> {
        let (nrf, instance_id) = self.registry_of(&context.consumer)?;
        let last = self.lookups.slot(instance_id.to_owned()).lock_owned().await;
        if let Lookup::NotRegistered { at } | Lookup::Failed { at } = *last
            && at.elapsed() < RETRY_INTERVAL
        {
            return None;
        }
        self.refresh(last, nrf, instance_id, Some(REFRESH_TIMEOUT)).await.unwrap_or_default()
    }

    /// A type that the NRF has told outlasts a flood of unknown ids in the cache.
    async fn refresh(
        &self,
        last: OwnedMutexGuard<Lookup>,
        nrf: &Client,
        instance_id: &str,
        timeout: Option<Duration>,
    ) -> Result<Option<String>, Problem> {
        let nf_type = refresh(last, nrf, instance_id, timeout).await?;
        if nf_type.is_some() {
            self.lookups.prove(&instance_id.to_owned());
        }
        Ok(nf_type)
    }

    /// The NRF that may have the consumer's profile, and its id there. A roaming one has none.
    fn registry_of<'a>(&'a self, consumer: &'a Consumer) -> Option<(&'a Client, &'a str)> {
        if consumer.network.as_ref().is_some_and(|network| is_foreign(&self.home, network)) {
            return None;
        }
        self.nrf.as_ref().zip(consumer.instance_id.as_deref())
    }

    fn configured(&self, instance_id: &str) -> Option<String> {
        let known = self.configured.iter().find(|known| known.instance_id.0 == instance_id)?;
        Some(known.nf_type.to_uppercase())
    }
}

/// Asks the NRF, unless its last answer is fresh.
///
/// The question is asked in a task and with a deadline of its own. Otherwise a consumer could keep
/// its type unknown by allowing its request too little time, or by cancelling it.
async fn refresh(
    mut last: OwnedMutexGuard<Lookup>,
    nrf: &Client,
    instance_id: &str,
    timeout: Option<Duration>,
) -> Result<Option<String>, Problem> {
    if let Lookup::Found { nf_type, at } = &*last
        && at.elapsed() < TYPE_LIFETIME
    {
        return Ok(Some(nf_type.clone()));
    }
    let nrf = nrf.clone();
    let instance_id = instance_id.to_owned();
    let task = tokio::spawn(async move { last.ask(&nrf, &instance_id, timeout).await });
    task.await.map_err(nrf_failed)?
}

impl Lookup {
    /// Asks the NRF, and keeps what comes of it. While it is down, its last answer stands.
    async fn ask(
        &mut self,
        nrf: &Client,
        instance_id: &str,
        timeout: Option<Duration>,
    ) -> Result<Option<String>, Problem> {
        let stale = match self {
            Self::Found { nf_type, .. } => Some(nf_type.clone()),
            _ => None,
        };
        let mut context = Context::default().needing(NF_TYPE);
        if let Some(timeout) = timeout.or(stale.is_some().then_some(REFRESH_TIMEOUT)) {
            context = context.within(timeout);
        }
        let found = match nrf.get_nf_instance(instance_id, &context).await {
            Ok(profile) => Some(profile.nf_type.as_str().to_ascii_uppercase()),
            Err(problem) if problem.status() == StatusCode::NOT_FOUND => None,
            Err(_) if stale.is_some() => stale,
            Err(problem) => {
                *self = Self::Failed { at: Instant::now() };
                return Err(nrf_failed(problem));
            }
        };
        *self = match &found {
            Some(nf_type) => Self::Found { nf_type: nf_type.clone(), at: Instant::now() },
            None => Self::NotRegistered { at: Instant::now() },
        };
        Ok(found)
    }
}

/// The NF type with which `User-Agent` begins (TS 29.500 5.2.2.2).
pub(super) fn type_in_user_agent(context: &Context) -> Option<&str> {
    context.header("user-agent")?.split(['-', ' ', '/']).next()
}

fn nrf_failed(reason: impl Display) -> Problem {
    Problem::unreachable(format!("the NRF does not tell the consumer's type: {reason}"))
}
