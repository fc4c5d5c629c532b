//! What the neighbours do about events: the AMF's and the UDM's subscriptions, and the AF that
//! hears when AKMA is disabled.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use async_trait::async_trait;
use http::StatusCode;

use super::error::Error;
use super::lock::lock;
use crate::generated::common_data::PlmnId;
use crate::generated::naanf_akma::{self, AkmaCallbacks};
use crate::generated::namf_event_exposure::{
    self as namf, AmfCreateEventSubscription, AmfCreatedEventSubscription, AmfEventSubscription,
    AmfEvents,
};
use crate::generated::nnef_akma::ServiceDisableNotif;
use crate::generated::nudm_ee::{
    self, CreatedEeSubscription, EeSubscription, EventType, MonitoringReport, RoamingStatusReport,
    UdmEvents, UdmEventsCallbacks,
};
use crate::sbi::{Client, Context, Created, Problem, Router, some_if_any, time};

/// Past this many entries of one kind, one is dropped for each that is new.
const CAPACITY: usize = 1024;

/// The subscriptions by their ids. Every UE is at home until [`Events::roam`] says otherwise, and
/// that is not remembered.
#[derive(Default)]
pub(crate) struct Events {
    at_amf: Mutex<BTreeMap<String, AmfEventSubscription>>,
    /// Each has the identity of its UE.
    at_udm: Mutex<BTreeMap<String, (String, EeSubscription)>>,
    /// The A-KIDs that the AF has been told to stop using.
    disabled: Mutex<BTreeMap<String, ()>>,
}

impl Events {
    pub(super) fn routes(self: &Arc<Self>) -> Router {
        namf::routes(self.clone())
            .merge(nudm_ee::routes(self.clone()))
            .merge(naanf_akma::callback_routes(self.clone()))
    }

    /// Whether the AMF has a subscription to the events of a UE.
    pub(crate) fn is_watched(&self, gpsi: &str) -> bool {
        lock(&self.at_amf).values().any(|it| it.gpsi.as_deref() == Some(gpsi))
    }

    pub(crate) fn is_disabled(&self, a_kid: &str) -> bool {
        lock(&self.disabled).contains_key(a_kid)
    }

    /// Has the UDM report that a UE has registered in another network, or with `None` at home.
    pub(crate) async fn roam(
        &self,
        client: Client,
        supi: &str,
        visited: Option<PlmnId>,
    ) -> Result<(), Error> {
        let subscriptions: Vec<_> = lock(&self.at_udm).values().cloned().collect();
        let client = nudm_ee::CallbackClient(client);
        for (_, subscription) in subscriptions.iter().filter(|(ue, _)| ue == supi) {
            let context = Context::default().at(&subscription.callback_reference);
            client.notify_udm_events(reports(subscription, visited.as_ref()), &context).await?;
        }
        Ok(())
    }
}

/// A report for each roaming status that a subscription asks for.
fn reports(subscription: &EeSubscription, visited: Option<&PlmnId>) -> Vec<MonitoringReport> {
    let plmn = visited.cloned().unwrap_or_else(|| PlmnId::new("001".into(), "01".into()));
    let mut reports = Vec::new();
    for (reference, wanted) in &subscription.monitoring_configurations {
        if let (Ok(reference), EventType::RoamingStatus) = (reference.parse(), &wanted.event_type) {
            let now = time::format(SystemTime::now());
            reports.push(MonitoringReport {
                report: Some(RoamingStatusReport::new(plmn.clone(), visited.is_some())),
                ..MonitoringReport::new(EventType::RoamingStatus, reference, now)
            });
        }
    }
    reports
}

fn keep<T>(entries: &Mutex<BTreeMap<String, T>>, key: String, value: T) {
    let mut entries = lock(entries);
    if entries.len() >= CAPACITY {
        entries.pop_first();
    }
    entries.insert(key, value);
}

fn new_id() -> String {
    format!("{:08x}", rand::random::<u32>())
}

fn remove<T>(subscriptions: &Mutex<BTreeMap<String, T>>, id: &str) -> Result<(), Problem> {
    match lock(subscriptions).remove(id) {
        Some(_) => Ok(()),
        None => Err(Problem::new(StatusCode::NOT_FOUND, "there is no such subscription")),
    }
}

#[async_trait]
impl AmfEvents for Events {
    async fn create_amf_subscription(
        &self,
        request: AmfCreateEventSubscription,
        context: &Context,
    ) -> Result<Created<AmfCreatedEventSubscription>, Problem> {
        let id = new_id();
        let location = context.link(&namf::DELETE_AMF_SUBSCRIPTION, &[&id]);
        keep(&self.at_amf, id, request.subscription.clone());
        let body = AmfCreatedEventSubscription::new(request.subscription, location.clone());
        Ok(Created { location, body })
    }

    async fn delete_amf_subscription(&self, id: &str, _: &Context) -> Result<(), Problem> {
        remove(&self.at_amf, id)
    }
}

#[async_trait]
impl UdmEvents for Events {
    async fn create_ee_subscription(
        &self,
        ue: &str,
        subscription: EeSubscription,
        context: &Context,
    ) -> Result<Created<CreatedEeSubscription>, Problem> {
        let id = new_id();
        let location = context.link(&nudm_ee::DELETE_EE_SUBSCRIPTION, &[ue, &id]);
        keep(&self.at_udm, id, (ue.to_owned(), subscription.clone()));
        let event_reports = some_if_any(reports(&subscription, None));
        let body =
            CreatedEeSubscription { event_reports, ..CreatedEeSubscription::new(subscription) };
        Ok(Created { location, body })
    }

    async fn delete_ee_subscription(&self, _: &str, id: &str, _: &Context) -> Result<(), Problem> {
        remove(&self.at_udm, id)
    }
}

#[async_trait]
impl AkmaCallbacks for Events {
    async fn notify_service_disabled(
        &self,
        notice: ServiceDisableNotif,
        _: &Context,
    ) -> Result<(), Problem> {
        keep(&self.disabled, notice.a_k_id, ());
        Ok(())
    }
}
