//! Finds the NF type of a consumer, which a token does not state.
//!
//! The sources are, in this order: the consumer's certificate, `[[access.consumer]]`, and its
//! profile at the NRF. `User-Agent` names a type too, but anyone can write that, so it counts only
//! for a consumer about which nothing else can be proved either.

use std::fmt::Display;
use std::time::Duration;

use http::StatusCode;
use tokio::time::Instant;

use super::roaming::is_foreign;
use crate::config::{Home, KnownConsumer, Settings};
use crate::generated::nnrf_nf_management::{Client, NfManagement};
use crate::peers::Cache;
use crate::sbi::{Certificate, Context, Need, Problem};

/// How long the NRF's answer about an instance is used before it is asked again.
const TYPE_LIFETIME: Duration = Duration::from_secs(300);
/// How long we wait for the NRF when there is an older answer to fall back on.
const REFRESH_TIMEOUT: Duration = Duration::from_secs(1);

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
    Failed {
        at: Instant,
    },
}

/// The sources of NF types, with a cache of the NRF's answers.
pub(super) struct ConsumerTypes {
    home: Home,
    configured: Vec<KnownConsumer>,
    nrf: Option<Client>,
    /// The lookups, by NF instance id.
    lookups: Cache<String, Lookup>,
}

impl ConsumerTypes {
    pub(super) fn new(settings: &Settings, nrf: Option<Client>) -> Self {
        Self {
            home: settings.network.clone(),
            configured: settings.access.consumer.clone(),
            nrf,
            lookups: Cache::default(),
        }
    }

    /// The type of a certificate's holder, if it is known without asking the NRF.
    pub(super) fn of_certificate(&self, certificate: &Certificate) -> Option<String> {
        certificate.nf_type.clone().or_else(|| self.configured(certificate.instance_id.as_ref()?))
    }

    /// The type of a request's consumer. It is an error if the NRF has to say, and cannot.
    pub(super) async fn of_consumer(&self, context: &Context) -> Result<Option<String>, Problem> {
        let consumer = &context.consumer;
        if !consumer.authenticated {
            return Ok(type_in_user_agent(context).map(str::to_owned));
        }
        if let Some(nf_type) = &consumer.nf_type {
            return Ok(Some(nf_type.clone()));
        }
        let Some(instance_id) = &consumer.instance_id else { return Ok(None) };
        if let Some(nf_type) = self.configured(instance_id) {
            return Ok(Some(nf_type));
        }
        // Our NRF has no profile of a roaming consumer.
        let is_roaming = consumer.network.as_ref().is_some_and(|it| is_foreign(&self.home, it));
        match &self.nrf {
            Some(nrf) if !is_roaming => self.look_up(nrf, instance_id, context).await,
            _ => Ok(None),
        }
    }

    fn configured(&self, instance_id: &str) -> Option<String> {
        let known = self.configured.iter().find(|known| known.instance_id.0 == instance_id)?;
        Some(known.nf_type.to_uppercase())
    }

    /// Asks the NRF, unless its last answer is fresh. While it is down, that answer stands.
    async fn look_up(
        &self,
        nrf: &Client,
        instance_id: &str,
        context: &Context,
    ) -> Result<Option<String>, Problem> {
        let arrived = Instant::now();
        let slot = self.lookups.slot(instance_id.to_owned());
        let mut last = slot.lock().await;
        let stale = match &*last {
            Lookup::Found { nf_type, at } if at.elapsed() < TYPE_LIFETIME => {
                return Ok(Some(nf_type.clone()));
            }
            // Requests that have waited behind a failure do not each wait for one of their own.
            Lookup::Failed { at } if *at > arrived => return Err(nrf_failed("it has just failed")),
            Lookup::Found { nf_type, .. } => Some(nf_type.clone()),
            Lookup::Failed { .. } | Lookup::Unknown => None,
        };

        let mut onward = context.onward().needing(NF_TYPE);
        if stale.is_some() {
            onward = onward.within(REFRESH_TIMEOUT);
        }
        let found = match nrf.get_nf_instance(instance_id, &onward).await {
            Ok(profile) => Some(profile.nf_type.as_str().to_owned()),
            Err(problem) if problem.status() == StatusCode::NOT_FOUND => None,
            Err(_) if stale.is_some() => stale,
            Err(problem) => {
                *last = Lookup::Failed { at: Instant::now() };
                return Err(nrf_failed(problem));
            }
        };
        *last = match &found {
            Some(nf_type) => Lookup::Found { nf_type: nf_type.clone(), at: Instant::now() },
            None => Lookup::Unknown,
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
