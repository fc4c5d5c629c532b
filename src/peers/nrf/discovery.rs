//! Asks the NRF for instances, and keeps its answers (TS 29.510 5.3.2.2).
//!
//! An answer stands for its validity period, or until the NRF notifies us of a change. Past that
//! it is still used while the NRF is down.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::time::Instant;

use crate::config::Core;
use crate::generated::nnrf_nf_discovery::{
    Client, NfDiscovery, NfProfile, SearchNfInstancesQuery, SearchResult,
};
use crate::generated::nnrf_nf_management::NotificationType;
use crate::peers::selection::{Candidates, Choice, Factors, Instance, PROFILE, services};
use crate::peers::{Cache, Recognition, Requester};
use crate::sbi::{Api, ApiRoot, Context, Need, Problem, Selection};

/// How long an instance that has failed is chosen last.
const SUSPICION: Duration = Duration::from_secs(10);
/// For an NRF that gives no validity period, in seconds.
const DEFAULT_VALIDITY: i64 = 60;
/// With a stale list to fall back on, a silent NRF gets this long, and then a rest.
const STALE_WAIT: Duration = Duration::from_secs(1);
const STALE_REUSE: Duration = Duration::from_secs(5);
/// Notifications name the instances that have left, so the number of those is bounded.
const MAX_DEPARTURES: usize = 1024;

const SEARCH_RESULT: &[Need] =
    &[Need::if_valid("validityPeriod"), Need::if_valid("nfInstances").of_which(PROFILE)];

pub(crate) struct Discovery {
    nrf: Client,
    nrf_root: Option<ApiRoot>,
    requester: Arc<Requester>,
    recognition: Arc<Recognition>,
    shared: Answers,
    /// Answers about one UE are kept apart, so that they never push out those that serve all.
    by_ue: Answers,
    news: Mutex<News>,
}

#[derive(Default)]
struct Answers {
    found: Cache<Factors, Option<Answer>>,
    /// Held while the NRF is asked, which `found` never is.
    asking: Cache<Factors, ()>,
}

struct Answer {
    instances: Vec<Instance>,
    /// When the search that gave these instances was sent.
    listed: Instant,
    /// When the NRF last answered or failed to, and the count of notifications before that search.
    checked: Instant,
    notifications: u64,
    valid_for: Duration,
}

/// What has been learnt outside searches.
#[derive(Default)]
struct News {
    sought_types: BTreeSet<&'static str>,
    notifications: u64,
    /// When each NF instance deregistered.
    departures: HashMap<String, Instant>,
    /// When each address failed.
    suspects: HashMap<ApiRoot, Instant>,
}

/// One request's need for an instance.
struct Demand<'a> {
    api: &'static Api,
    selection: &'a Selection,
    tried: &'a [ApiRoot],
    started: Instant,
}

/// What an answer has for a [`Demand`].
#[derive(Default)]
struct Lookup {
    best: Option<Choice>,
    spans_groups: bool,
    is_current: bool,
}

impl Discovery {
    pub(in crate::peers) fn new(
        nrf: Client,
        nrf_root: Option<ApiRoot>,
        requester: Arc<Requester>,
        recognition: Arc<Recognition>,
    ) -> Self {
        Self {
            nrf,
            nrf_root,
            requester,
            recognition,
            shared: Answers::default(),
            by_ue: Answers::default(),
            news: Mutex::default(),
        }
    }

    fn news(&self) -> MutexGuard<'_, News> {
        self.news.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes that producers of `api` will be sought, so that their type is subscribed to.
    pub(in crate::peers) fn will_seek(&self, api: &'static Api) {
        self.news().sought_types.insert(api.producer);
    }

    pub(super) fn sought_types(&self) -> BTreeSet<&'static str> {
        self.news().sought_types.clone()
    }

    /// Makes every answer stale. Until the NRF lists it again, `departed` is chosen last.
    pub(super) fn note_change(&self, departed: Option<&str>) {
        let mut news = self.news();
        news.notifications += 1;
        if let Some(instance_id) = departed {
            if news.departures.len() >= MAX_DEPARTURES {
                news.departures.clear();
            }
            news.departures.insert(instance_id.to_lowercase(), Instant::now());
        }
    }

    pub(in crate::peers) fn suspect(&self, root: ApiRoot) {
        let suspects = &mut self.news().suspects;
        suspects.retain(|_, since| since.elapsed() < SUSPICION);
        suspects.insert(root, Instant::now());
    }

    /// The best instance that has not been tried. If the cached list has none, the NRF is asked
    /// again, unless it has been asked since the request `started`.
    pub(in crate::peers) async fn choose(
        &self,
        api: &'static Api,
        selection: &Selection,
        tried: &[ApiRoot],
        started: Instant,
    ) -> Result<Choice, Problem> {
        let demand = Demand { api, selection, tried, started };
        let mut factors = Factors::of(api, selection, &self.requester.home);
        let mut lookup = self.resolve(&self.shared, &factors, &demand).await?;
        // Only the NRF knows the members of a group that lists no ranges (TS 29.510 6.1.6.2.7).
        if lookup.spans_groups
            && factors.name_ue(selection)
            && let Ok(narrower) = self.resolve(&self.by_ue, &factors, &demand).await
            && narrower.best.is_some()
        {
            lookup = narrower;
        }
        lookup.best.ok_or_else(|| {
            let nrf = self.nrf_root.as_ref().map_or("the NRF", ApiRoot::as_str);
            let Api { producer, name, .. } = api;
            Problem::unreachable(format!("{nrf} lists no working {producer} that offers {name}"))
        })
    }

    async fn resolve(
        &self,
        answers: &Answers,
        factors: &Factors,
        demand: &Demand<'_>,
    ) -> Result<Lookup, Problem> {
        let slot = answers.found.slot(factors.clone());
        let cached = self.look_up(slot.lock().await.as_ref(), demand);
        if cached.is_current {
            return Ok(cached);
        }

        // One request asks. Of the others, only those wait that have nowhere to go.
        let asking = answers.asking.slot(factors.clone());
        let _turn = match asking.try_lock() {
            Ok(turn) => turn,
            Err(_) if cached.best.is_some() => return Ok(cached),
            Err(_) => asking.lock().await,
        };
        let cached = self.look_up(slot.lock().await.as_ref(), demand);
        if cached.is_current {
            return Ok(cached);
        }

        let context = match cached.best {
            Some(_) => Context::default().within(STALE_WAIT),
            None => Context::default(),
        };
        let notifications = self.news().notifications;
        let result = self.search(demand.api, factors, notifications, context).await;
        let mut slot = slot.lock().await;
        match (result, slot.as_mut()) {
            (Ok(answer), _) => Ok(self.look_up(Some(slot.insert(answer)), demand)),
            (Err(problem), Some(stale)) if cached.best.is_some() => {
                let service = demand.api.name;
                tracing::warn!(service, %problem, "discovery failed; keeping the last result");
                stale.checked = Instant::now();
                stale.notifications = notifications;
                stale.valid_for = STALE_REUSE;
                Ok(cached)
            }
            (Err(problem), _) => {
                let note =
                    format!("discovery of {} failed: {}", demand.api.name, problem.reasons());
                Err(Problem::unreachable(note))
            }
        }
    }

    fn look_up(&self, answer: Option<&Answer>, demand: &Demand<'_>) -> Lookup {
        let Some(answer) = answer else { return Lookup::default() };
        let candidates =
            Candidates::among(&answer.instances, demand.selection, &self.requester.home);
        let news = self.news();
        let best = candidates.best(demand.tried, |instance, root| {
            news.departures.get(&instance.id).is_some_and(|left| *left >= answer.listed)
                || news.suspects.get(root).is_some_and(|since| since.elapsed() < SUSPICION)
        });
        let is_valid = best.is_some()
            && answer.notifications == news.notifications
            && answer.checked.elapsed() < answer.valid_for;
        Lookup {
            best,
            spans_groups: candidates.span_groups(),
            is_current: is_valid || answer.checked >= demand.started,
        }
    }

    async fn search(
        &self,
        api: &'static Api,
        factors: &Factors,
        notifications: u64,
        context: Context,
    ) -> Result<Answer, Problem> {
        let has_placeholders = self.recognition.named().is_some_and(Core::has_placeholder_profiles);
        let query = if has_placeholders {
            Factors::query_for(api.producer, &self.requester)
        } else {
            factors.query(&self.requester)
        };
        let listed = Instant::now();
        let SearchResult { nf_instances, validity_period, .. } =
            self.nrf.search_nf_instances(query, &context.needing(SEARCH_RESULT)).await?;

        let mut instances = Vec::new();
        for profile in &nf_instances {
            if has_placeholders {
                instances.extend(Instance::all_in_placeholder(
                    profile,
                    api,
                    self.nrf_root.as_ref(),
                ));
            } else {
                instances.extend(Instance::all_in(profile, api));
            }
        }
        if instances.is_empty() && nf_instances.iter().any(lists_no_services) {
            let evidence = "a profile lists no services, as those of OpenAirInterface may not";
            self.recognition.suggest(Core::Oai, evidence);
        }
        let seconds = validity_period.unwrap_or(DEFAULT_VALIDITY).clamp(0, 86_400);
        let valid_for = Duration::from_secs(seconds as u64);
        Ok(Answer { instances, listed, checked: Instant::now(), notifications, valid_for })
    }

    /// Where an AMF takes notifications of a type that it did not subscribe to (TS 29.526 5.2.2.3.1).
    pub(crate) async fn amf_callback(
        &self,
        instance_id: &str,
        kind: &NotificationType,
    ) -> Result<Option<String>, Problem> {
        let query = SearchNfInstancesQuery {
            target_nf_instance_id: Some(instance_id.to_owned()),
            ..Factors::query_for("AMF", &self.requester)
        };
        let context = Context::default().needing(SEARCH_RESULT);
        let found = self.nrf.search_nf_instances(query, &context).await?.nf_instances;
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

fn lists_no_services(profile: &NfProfile) -> bool {
    services(profile).next().is_none()
}
