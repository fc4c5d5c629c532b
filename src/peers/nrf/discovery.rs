//! Finds and chooses instances (TS 29.510 5.3.2.2, TS 23.501 6.3).

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use super::Cache;
use crate::generated::common_data::UriScheme;
use crate::generated::nnrf_nf_discovery::{
    Client, NfDiscovery, NfProfile, NfService, SearchNfInstancesQuery,
};
use crate::generated::nnrf_nf_management::{NfServiceStatus, NfStatus, NotificationType};
use crate::sbi::{Api, ApiRoot, Context, Problem, Selection};

/// How long an instance that has failed is chosen last.
const SUSPICION: Duration = Duration::from_secs(10);
/// For an NRF that gives no validity period.
const DEFAULT_VALIDITY: i64 = 60;
/// With a stale list to fall back on, a silent NRF gets this long, and then a rest.
const STALE_WAIT: Duration = Duration::from_secs(1);
const STALE_REUSE: Duration = Duration::from_secs(5);

pub(crate) struct Discovery {
    nrf: Client,
    nf_type: &'static str,
    instance_id: String,
    found: Cache<(&'static str, Selection), Option<Found>>,
    /// Held while the NRF is asked, which `found` never is.
    asking: Cache<(&'static str, Selection), ()>,
    suspects: Mutex<HashMap<ApiRoot, Instant>>,
}

struct Found {
    instances: Vec<Instance>,
    asked: Instant,
    valid_for: Duration,
}

struct Instance {
    root: ApiRoot,
    priority: u16,
    capacity: u16,
}

impl Discovery {
    pub(super) fn new(nrf: Client, nf_type: &'static str, instance_id: String) -> Self {
        Self {
            nrf,
            nf_type,
            instance_id,
            found: Cache::default(),
            asking: Cache::default(),
            suspects: Mutex::default(),
        }
    }

    /// The best instance that has not been tried. If the cached list has none, the NRF is asked
    /// again, unless it has been asked since the request `started`.
    pub(super) async fn choose(
        &self,
        api: &'static Api,
        selection: &Selection,
        tried: &[ApiRoot],
        started: Instant,
    ) -> Result<ApiRoot, Problem> {
        let key = (api.name, selection.clone());
        let slot = self.found.slot(key.clone());
        let cached = |found: &Option<Found>| {
            let Some(found) = found else { return (None, false) };
            let best = self.best(&found.instances, tried);
            let is_valid = best.is_some() && found.asked.elapsed() < found.valid_for;
            (best, is_valid || found.asked >= started)
        };
        let none = || {
            Problem::unreachable(format!(
                "the NRF knows no working {} that offers {}",
                api.producer, api.name
            ))
        };
        let (known, is_current) = cached(&*slot.lock().await);
        if is_current {
            return known.ok_or_else(none);
        }

        // One request asks. Of the others, only those wait that have nowhere to go.
        let asking = self.asking.slot(key);
        let _turn = match (asking.try_lock(), known) {
            (Ok(turn), _) => turn,
            (Err(_), Some(stale)) => return Ok(stale),
            (Err(_), None) => asking.lock().await,
        };
        let (known, is_current) = cached(&*slot.lock().await);
        if is_current {
            return known.ok_or_else(none);
        }

        let context = match known {
            Some(_) => Context::default().within(STALE_WAIT),
            None => Context::default(),
        };
        let result = self.search(api, selection, &context).await;
        let mut slot = slot.lock().await;
        match (result, slot.as_mut().zip(known)) {
            (Ok(found), _) => self.best(&slot.insert(found).instances, tried).ok_or_else(none),
            (Err(problem), Some((stale, known))) => {
                tracing::warn!(service = api.name, %problem, "discovery failed; keeping the last result");
                (stale.asked, stale.valid_for) = (Instant::now(), STALE_REUSE);
                Ok(known)
            }
            (Err(problem), None) => {
                Err(Problem::unreachable(format!("discovery of {} failed: {problem}", api.name)))
            }
        }
    }

    pub(super) fn suspect(&self, root: ApiRoot) {
        let mut suspects = self.suspects.lock().unwrap_or_else(PoisonError::into_inner);
        suspects.retain(|_, since| since.elapsed() < SUSPICION);
        suspects.insert(root, Instant::now());
    }

    /// The lowest priority value wins, and capacity weights a draw among equals.
    fn best(&self, instances: &[Instance], tried: &[ApiRoot]) -> Option<ApiRoot> {
        let suspects = self.suspects.lock().unwrap_or_else(PoisonError::into_inner);
        let ranked =
            instances.iter().filter(|instance| !tried.contains(&instance.root)).map(|instance| {
                let suspect =
                    suspects.get(&instance.root).is_some_and(|since| since.elapsed() < SUSPICION);
                // The least of exponential draws falls to each in proportion to its rate.
                let draw = -rand::random::<f64>().ln() / f64::from(instance.capacity);
                ((suspect, instance.priority), draw, instance)
            });
        ranked
            .min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))
            .map(|(_, _, best)| best.root.clone())
    }

    fn query(&self, target: &str) -> SearchNfInstancesQuery {
        SearchNfInstancesQuery {
            requester_nf_instance_id: Some(self.instance_id.clone()),
            ..SearchNfInstancesQuery::new(self.nf_type.into(), target.into())
        }
    }

    async fn search(
        &self,
        api: &'static Api,
        selection: &Selection,
        context: &Context,
    ) -> Result<Found, Problem> {
        let query = SearchNfInstancesQuery {
            service_names: Some(vec![api.name.into()]),
            routing_indicator: selection.routing_indicator.clone(),
            group_id_list: selection.group_id.clone().map(|group| vec![group]),
            ..self.query(api.producer)
        };
        let result = self.nrf.search_nf_instances(query, context).await?;
        let registered =
            result.nf_instances.iter().filter(|profile| profile.nf_status == NfStatus::Registered);
        let instances = registered.flat_map(|profile| {
            let offers = |service: &&NfService| {
                service.service_name.as_str() == api.name
                    && service.nf_service_status == NfServiceStatus::Registered
            };
            services(profile).filter(offers).flat_map(|service| instances(profile, service))
        });
        let seconds = result.validity_period.unwrap_or(DEFAULT_VALIDITY).clamp(0, 86_400);
        Ok(Found {
            instances: instances.collect(),
            asked: Instant::now(),
            valid_for: Duration::from_secs(seconds as u64),
        })
    }

    /// Where an AMF takes notifications of a type that it did not subscribe to (TS 29.526 5.2.2.3.1).
    pub(crate) async fn amf_callback(
        &self,
        instance_id: &str,
        kind: &NotificationType,
    ) -> Result<Option<String>, Problem> {
        let query = SearchNfInstancesQuery {
            target_nf_instance_id: Some(instance_id.to_owned()),
            ..self.query("AMF")
        };
        let found = self.nrf.search_nf_instances(query, &Context::default()).await?.nf_instances;
        let amf =
            found.iter().filter(|profile| profile.nf_instance_id.eq_ignore_ascii_case(instance_id));
        let lists = amf.flat_map(|profile| {
            let of_services =
                services(profile).map(|service| &service.default_notification_subscriptions);
            of_services.chain([&profile.default_notification_subscriptions])
        });
        let subscription =
            lists.flatten().flatten().find(|subscription| subscription.notification_type == *kind);
        Ok(subscription.map(|subscription| subscription.callback_uri.clone()))
    }
}

fn services(profile: &NfProfile) -> impl Iterator<Item = &NfService> {
    let deprecated =
        profile.nf_services.iter().filter(|_| profile.nf_service_list.is_none()).flatten();
    profile.nf_service_list.iter().flat_map(|list| list.values()).chain(deprecated)
}

/// One for each end point (TS 29.510 6.2.6.2.4).
fn instances(profile: &NfProfile, service: &NfService) -> Vec<Instance> {
    let bracketed = |address: &String| format!("[{address}]");
    let fqdn = service.fqdn.clone().or(profile.fqdn.clone());
    let of_profile = (profile.ipv4_addresses.iter().flatten().cloned())
        .chain(profile.ipv6_addresses.iter().flatten().map(bracketed))
        .next();
    // free5GC puts its whole root here.
    let prefix =
        service.api_prefix.as_deref().filter(|prefix| !prefix.contains("://")).unwrap_or_default();

    let unlisted = [Default::default()];
    let instance = |end: &crate::generated::nnrf_nf_management::IpEndPoint| {
        let ip = end.ipv4_address.clone().or(end.ipv6_address.as_ref().map(bracketed));
        // A certificate is for a name; without TLS an address spares a DNS look-up.
        let host = match service.scheme {
            UriScheme::Https => fqdn.clone().or(ip).or(of_profile.clone())?,
            _ => ip.or(service.fqdn.clone()).or(of_profile.clone()).or(fqdn.clone())?,
        };
        let port = end.port.map(|port| format!(":{port}")).unwrap_or_default();
        Some(Instance {
            root: format!(
                "{}://{host}{port}/{}",
                service.scheme.as_str(),
                prefix.trim_matches('/')
            )
            .parse()
            .ok()?,
            priority: service.priority.or(profile.priority).unwrap_or(u16::MAX),
            capacity: service.capacity.or(profile.capacity).unwrap_or(100),
        })
    };
    service.ip_end_points.as_deref().unwrap_or(&unlisted).iter().filter_map(instance).collect()
}
