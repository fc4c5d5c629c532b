//! The NRF's registration and discovery (TS 29.510 5.2 and 5.3).

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::{Duration, SystemTime};

use async_trait::async_trait;
use http::StatusCode;

use crate::config::Settings;
use crate::generated::common_data::PatchItem;
use crate::generated::nnrf_nf_discovery::{NfDiscovery, SearchNfInstancesQuery, SearchResult};
use crate::generated::nnrf_nf_management::{
    CallbackClient, DefaultNotificationSubscription, GET_NF_INSTANCE, NfManagement,
    NfManagementCallbacks, NfProfile, NotificationData, NotificationEventType, NotificationType,
    REGISTER_NF_INSTANCE, REMOVE_SUBSCRIPTION, ServiceName, SubscriptionData,
};
use crate::generated::nnssaaf_nssaa::{NOTIFY_REAUTHENTICATION, NOTIFY_REVOCATION};
use crate::generated::{
    namf_event_exposure, npanf_prose_key, nudm_ee, nudm_sdm, nudm_ueau, nudm_uecm,
};
use crate::lab::error::nrf_failure;
use crate::lab::lock::lock;
use crate::lab::names::{AMF_INSTANCE_ID, PANF_INSTANCE_ID, UDM_INSTANCE_ID};
use crate::peers::{Offer, Profile, Requester};
use crate::sbi::{ApiRoot, Client, Context, Created, CreatedOr, Problem, Tls, split_uri, time};

/// The time between heartbeats, in seconds.
const HEARTBEAT: i64 = 10;
/// How long a search result may be cached, in seconds.
const VALIDITY: i64 = 30;
const SUBSCRIPTION_LIFETIME: Duration = Duration::from_secs(86_400);
/// Past this many profiles, or subscriptions, one is dropped for each that is new.
const CAPACITY: usize = 1024;

/// The instances that have registered, and the subscriptions to their status.
pub(super) struct Registry {
    /// The TLS settings for a notification to an `https` URI.
    tls: Tls,
    registered: Mutex<BTreeMap<String, NfProfile>>,
    subscriptions: Mutex<BTreeMap<String, SubscriptionData>>,
}

impl Registry {
    pub(super) fn new(tls: Tls) -> Self {
        Self { tls, registered: Mutex::default(), subscriptions: Mutex::default() }
    }

    /// The profiles of the lab's neighbours, under the root that the caller used, and of all the
    /// instances that have registered.
    fn profiles(&self, context: &Context) -> Result<Vec<NfProfile>, Problem> {
        let root = context.root().parse().map_err(nrf_failure)?;
        let mut profiles =
            vec![udm_profile(&root), panf_profile(&root), amf_profile(&root, context)];
        profiles.extend(lock(&self.registered).values().cloned());
        Ok(profiles)
    }

    /// Tells the subscribers to a type that an instance has left. Each is tried once.
    fn announce_departure(&self, profile: &NfProfile, context: &Context) {
        let uri = context.link(&GET_NF_INSTANCE, &[&profile.nf_instance_id]);
        let data = NotificationData::new(NotificationEventType::NfDeregistered, uri);
        for subscription in lock(&self.subscriptions).values() {
            if subscription.subscr_cond.as_ref().is_none_or(|it| it.nf_type == profile.nf_type) {
                self.notify(&subscription.nf_status_notification_uri, data.clone());
            }
        }
    }

    /// Sends a notification in the background.
    fn notify(&self, callback: &str, data: NotificationData) {
        let Some((root, _)) = split_uri(callback) else { return };
        let client = CallbackClient(Client::with_tls(root, "NRF", Some(self.tls.clone())));
        let context = Context::default().at(callback);
        tokio::spawn(async move { client.notify_nf_status(data, &context).await });
    }
}

#[async_trait]
impl NfManagement for Registry {
    async fn register_nf_instance(
        &self,
        id: &str,
        profile: NfProfile,
        context: &Context,
    ) -> Result<CreatedOr<NfProfile, NfProfile>, Problem> {
        let body = NfProfile { heart_beat_timer: Some(HEARTBEAT), ..profile };
        let replaced = insert_bounded(&mut lock(&self.registered), id.to_owned(), body.clone());
        if replaced.is_some() {
            return Ok(CreatedOr::Ok(body));
        }
        let location = context.link(&REGISTER_NF_INSTANCE, &[id]);
        Ok(CreatedOr::Created(Created { location, body }))
    }

    async fn get_nf_instance(&self, id: &str, context: &Context) -> Result<NfProfile, Problem> {
        let mut profiles = self.profiles(context)?.into_iter();
        profiles.find(|profile| profile.nf_instance_id == id).ok_or_else(not_registered)
    }

    /// Takes every update for a heartbeat.
    async fn update_nf_instance(
        &self,
        id: &str,
        _: Vec<PatchItem>,
        _: &Context,
    ) -> Result<Option<NfProfile>, Problem> {
        if !lock(&self.registered).contains_key(id) {
            return Err(not_registered());
        }
        Ok(None)
    }

    async fn deregister_nf_instance(&self, id: &str, context: &Context) -> Result<(), Problem> {
        let profile = lock(&self.registered).remove(id).ok_or_else(not_registered)?;
        self.announce_departure(&profile, context);
        Ok(())
    }

    /// Accepts any subscription, but notifies only of departures.
    async fn create_subscription(
        &self,
        mut body: SubscriptionData,
        context: &Context,
    ) -> Result<Created<SubscriptionData>, Problem> {
        let id = format!("{:032x}", rand::random::<u128>());
        body.subscription_id = Some(id.clone());
        body.validity_time = Some(time::format(SystemTime::now() + SUBSCRIPTION_LIFETIME));
        let location = context.link(&REMOVE_SUBSCRIPTION, &[&id]);
        insert_bounded(&mut lock(&self.subscriptions), id, body.clone());
        Ok(Created { location, body })
    }

    async fn remove_subscription(&self, id: &str, _: &Context) -> Result<(), Problem> {
        match lock(&self.subscriptions).remove(id) {
            Some(_) => Ok(()),
            None => Err(Problem::new(StatusCode::NOT_FOUND, "there is no such subscription")),
        }
    }
}

#[async_trait]
impl NfDiscovery for Registry {
    async fn search_nf_instances(
        &self,
        query: SearchNfInstancesQuery,
        context: &Context,
    ) -> Result<SearchResult, Problem> {
        let mut profiles = self.profiles(context)?;
        profiles.retain(|profile| matches_query(profile, &query));
        // Each of the two APIs has its own type for a profile, but they are the same on the wire.
        let json = serde_json::to_vec(&profiles).map_err(nrf_failure)?;
        let found = serde_json::from_slice(&json).map_err(nrf_failure)?;
        Ok(SearchResult { validity_period: Some(VALIDITY), ..SearchResult::new(found) })
    }
}

/// Inserts a value, after dropping another if the map is full. Returns the value that it replaces.
fn insert_bounded<T>(map: &mut BTreeMap<String, T>, id: String, value: T) -> Option<T> {
    if map.len() == CAPACITY && !map.contains_key(&id) {
        map.pop_first();
    }
    map.insert(id, value)
}

fn not_registered() -> Problem {
    Problem::new(StatusCode::NOT_FOUND, "no such instance is registered")
}

fn matches_query(profile: &NfProfile, query: &SearchNfInstancesQuery) -> bool {
    profile.nf_type == query.target_nf_type
        && query.service_names.as_ref().is_none_or(|names| offers_any(profile, names))
        && query.routing_indicator.as_ref().is_none_or(|wanted| serves_indicator(profile, wanted))
        && query.target_nf_instance_id.as_ref().is_none_or(|id| *id == profile.nf_instance_id)
}

fn offers_any(profile: &NfProfile, names: &[ServiceName]) -> bool {
    profile.nf_services.iter().flatten().any(|service| names.contains(&service.service_name))
}

/// Whether a profile serves a routing indicator. One that lists none serves them all.
fn serves_indicator(profile: &NfProfile, wanted: &str) -> bool {
    let of_ausf = profile.ausf_info.iter().map(|info| &info.routing_indicators);
    let of_aanf = profile.aanf_info_list.iter().flatten().map(|(_, info)| &info.routing_indicators);
    let listed: Vec<_> = of_ausf.chain(of_aanf).flatten().flatten().collect();
    listed.is_empty() || listed.iter().any(|indicator| *indicator == wanted)
}

fn udm_profile(root: &ApiRoot) -> NfProfile {
    let apis = [&nudm_ueau::API, &nudm_uecm::API, &nudm_sdm::API, &nudm_ee::API];
    let offers = apis.map(|api| Offer { api, features: None });
    neighbour_profile("UDM", UDM_INSTANCE_ID, &offers, root)
}

fn panf_profile(root: &ApiRoot) -> NfProfile {
    let offer = Offer { api: &npanf_prose_key::API, features: None };
    neighbour_profile("PANF", PANF_INSTANCE_ID, &[offer], root)
}

/// The AMF offers its events, and its profile says where it takes notifications by default.
fn amf_profile(root: &ApiRoot, context: &Context) -> NfProfile {
    let callbacks = [
        (&NOTIFY_REAUTHENTICATION, NotificationType::NssaaReauthNotification),
        (&NOTIFY_REVOCATION, NotificationType::NssaaRevocNotification),
    ];
    let subscriptions = callbacks.map(|(operation, kind)| {
        DefaultNotificationSubscription::new(context.link(operation, &[]), kind)
    });
    NfProfile {
        default_notification_subscriptions: Some(subscriptions.into()),
        ..neighbour_profile(
            "AMF",
            AMF_INSTANCE_ID,
            &[Offer { api: &namf_event_exposure::API, features: None }],
            root,
        )
    }
}

/// A profile that names no PLMN, so that it serves whichever the functions are in.
fn neighbour_profile(
    nf_type: &'static str,
    id: &str,
    offers: &[Offer],
    root: &ApiRoot,
) -> NfProfile {
    let settings = Settings::default();
    let requester = Requester::new(&settings, None, nf_type, id.to_owned());
    NfProfile { plmn_list: None, ..Profile::new(&settings, &requester, offers).at(root, None) }
}
