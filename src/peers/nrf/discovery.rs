//! Asks the NRF for instances, and keeps its answers (TS 29.510 5.3.2.2).
//!
//! An answer stands for its validity period, or until the NRF notifies us of a change. Past that
//! it is refreshed in the background, and is still used while the NRF is slow or down.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::OwnedMutexGuard;
use tokio::time::{Instant, timeout};

use crate::config::Core;
use crate::generated::nnrf_nf_discovery::{
    Client, NfDiscovery, NfProfile, SearchNfInstancesQuery, SearchResult,
};
use crate::generated::nnrf_nf_management::NotificationType;
use crate::ids::Network;
use crate::peers::requester::{plmn_id, snpn_id};
use crate::peers::selection::{Candidates, Choice, Factors, Instance, PROFILE, services};
use crate::peers::{Cache, Recognition, Requester};
use crate::sbi::{Abatement, Api, ApiRoot, Context, Need, Problem, Selection};

/// How long an instance that has failed is chosen last.
const SUSPICION: Duration = Duration::from_secs(10);
/// For an NRF that gives no validity period, in seconds.
const DEFAULT_VALIDITY: i64 = 60;
/// The request that finds a list stale waits at most this long for a new one.
const STALE_WAIT: Duration = Duration::from_millis(100);
/// After a search has failed, the stale list is used for this long before the next.
const STALE_REUSE: Duration = Duration::from_secs(5);
/// While all listed instances fail, the NRF is asked for others at most this often.
const REPLACEMENT_INTERVAL: Duration = Duration::from_secs(1);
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

type Slot = tokio::sync::Mutex<Option<Answer>>;

struct Answer {
    instances: Vec<Instance>,
    /// When the search that gave these instances was sent.
    listed: Instant,
    /// When the NRF last answered or failed to, and the count of notifications before that search.
    checked: Instant,
    notifications: u64,
    valid_for: Duration,
    /// When a search last ended that was made because the listed instances had failed.
    replacement_sought: Option<Instant>,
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
#[derive(Clone, Copy)]
pub(in crate::peers) struct Demand<'a> {
    pub(in crate::peers) api: &'static Api,
    pub(in crate::peers) selection: &'a Selection,
    /// Knows the load that the instances have reported.
    pub(in crate::peers) abatement: &'a Abatement,
    pub(in crate::peers) tried: &'a [ApiRoot],
    pub(in crate::peers) started: Instant,
    pub(in crate::peers) deadline: Instant,
    pub(in crate::peers) may_search: bool,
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
                let oldest = news.departures.values().min().copied();
                news.departures.retain(|_, left| Some(*left) > oldest);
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
        self: &Arc<Self>,
        demand: Demand<'_>,
    ) -> Result<Choice, Problem> {
        let Demand { api, selection, .. } = demand;
        let mut factors = Factors::of(api, selection, &self.requester.home);
        let mut lookup = self.resolve(&factors, &demand).await?;
        // Only the NRF knows the members of a group that lists no ranges (TS 29.510 6.1.6.2.7).
        if lookup.spans_groups
            && factors.name_ue(selection)
            && let Ok(narrower) = self.resolve(&factors, &demand).await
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

    fn answers(&self, factors: &Factors) -> &Answers {
        if factors.names_ue() { &self.by_ue } else { &self.shared }
    }

    async fn resolve(
        self: &Arc<Self>,
        factors: &Factors,
        demand: &Demand<'_>,
    ) -> Result<Lookup, Problem> {
        let answers = self.answers(factors);
        let slot = answers.found.slot(factors.clone());
        let cached = self.look_up(slot.lock().await.as_ref(), demand);
        if cached.is_current || !demand.may_search {
            return Ok(cached);
        }

        // One search runs at a time. Only the requests that have nowhere to go wait for its end.
        let asking = answers.asking.slot(factors.clone());
        if cached.best.is_some() {
            let Ok(turn) = asking.try_lock_owned() else { return Ok(cached) };
            let refresh = self.clone().refresh(demand.api, factors.clone(), slot.clone(), turn);
            let time_left = demand.deadline.saturating_duration_since(Instant::now());
            // The search goes on if the wait ends first.
            let _ = timeout(STALE_WAIT.min(time_left / 4), tokio::spawn(refresh)).await;
            return Ok(self.look_up(slot.lock().await.as_ref(), demand));
        }
        let _turn = asking.lock().await;
        let cached = self.look_up(slot.lock().await.as_ref(), demand);
        if cached.is_current {
            return Ok(cached);
        }

        let result = self.update(demand.api, factors, &slot).await;
        let mut answer = slot.lock().await;
        if let Some(answer) = answer.as_mut().filter(|_| !demand.tried.is_empty()) {
            answer.replacement_sought = Some(Instant::now());
        }
        result.map_err(|problem| {
            let service = demand.api.name;
            Problem::unreachable(format!("discovery of {service} failed: {}", problem.reasons()))
        })?;
        Ok(self.look_up(answer.as_ref(), demand))
    }

    async fn refresh(
        self: Arc<Self>,
        api: &'static Api,
        factors: Factors,
        slot: Arc<Slot>,
        _turn: OwnedMutexGuard<()>,
    ) {
        let notifications = self.news().notifications;
        let Err(problem) = self.update(api, &factors, &slot).await else { return };
        tracing::warn!(service = api.name, %problem, "discovery failed; keeping the last result");
        if let Some(stale) = slot.lock().await.as_mut() {
            stale.checked = Instant::now();
            stale.notifications = notifications;
            stale.valid_for = STALE_REUSE;
        }
    }

    /// Asks the NRF, and puts its answer into `slot`.
    async fn update(
        &self,
        api: &'static Api,
        factors: &Factors,
        slot: &Slot,
    ) -> Result<(), Problem> {
        let notifications = self.news().notifications;
        let answer = self.search(api, factors, notifications).await?;
        if !answer.instances.is_empty() {
            self.answers(factors).found.prove(factors);
        }
        *slot.lock().await = Some(answer);
        Ok(())
    }

    fn look_up(&self, answer: Option<&Answer>, demand: &Demand<'_>) -> Lookup {
        let Some(answer) = answer else { return Lookup::default() };
        let candidates =
            Candidates::among(&answer.instances, demand.selection, &self.requester.home);
        let news = self.news();
        let best = candidates.best(demand.tried, demand.abatement, |instance, root| {
            news.departures.get(&instance.id).is_some_and(|left| *left >= answer.listed)
                || news.suspects.get(root).is_some_and(|since| since.elapsed() < SUSPICION)
        });
        let is_valid = best.is_some()
            && answer.notifications == news.notifications
            && answer.checked.elapsed() < answer.valid_for;
        let is_in_vain = best.is_none()
            && !demand.tried.is_empty()
            && answer.replacement_sought.is_some_and(|at| at.elapsed() < REPLACEMENT_INTERVAL);
        Lookup {
            best,
            spans_groups: candidates.span_groups(),
            is_current: is_valid || is_in_vain || answer.checked >= demand.started,
        }
    }

    async fn search(
        &self,
        api: &'static Api,
        factors: &Factors,
        notifications: u64,
    ) -> Result<Answer, Problem> {
        let has_placeholders = self.recognition.named().is_some_and(Core::has_placeholder_profiles);
        let query = if has_placeholders {
            Factors::query_for(api.producer, &self.requester)
        } else {
            factors.query(&self.requester)
        };
        let listed = Instant::now();
        let SearchResult { nf_instances, validity_period, .. } =
            self.nrf.search_nf_instances(query, &Context::default().needing(SEARCH_RESULT)).await?;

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
        Ok(Answer {
            instances,
            listed,
            checked: Instant::now(),
            notifications,
            valid_for,
            replacement_sought: None,
        })
    }

    /// The profiles of a type that a search finds, once `narrow` has changed it. None is cached.
    pub(super) async fn profiles(
        &self,
        nf_type: &str,
        narrow: impl FnOnce(SearchNfInstancesQuery) -> SearchNfInstancesQuery,
        context: &Context,
    ) -> Result<Vec<NfProfile>, Problem> {
        let query = narrow(Factors::query_for(nf_type, &self.requester));
        let context = context.onward().needing(SEARCH_RESULT);
        Ok(self.nrf.search_nf_instances(query, &context).await?.nf_instances)
    }

    /// Where an AMF takes notifications of a type that it did not subscribe to (TS 29.526 5.2.2.3.1).
    pub(crate) async fn amf_callback(
        &self,
        instance_id: &str,
        network: Option<&Network>,
        kind: &NotificationType,
    ) -> Result<Option<String>, Problem> {
        let home = &self.requester.home;
        let abroad =
            network.filter(|network| home.is_named() && !home.networks().contains(network));
        let query = SearchNfInstancesQuery {
            target_plmn_list: abroad.filter(|it| it.nid.is_none()).map(|it| vec![plmn_id(it)]),
            requester_plmn_list: abroad.and(self.requester.plmns()),
            target_snpn: abroad.filter(|it| it.nid.is_some()).map(snpn_id),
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
        Ok(subscription.map(|subscription| {
            let from_abroad =
                subscription.inter_plmn_callback_uri.as_ref().filter(|_| abroad.is_some());
            from_abroad.unwrap_or(&subscription.callback_uri).clone()
        }))
    }
}

fn lists_no_services(profile: &NfProfile) -> bool {
    services(profile).next().is_none()
}
