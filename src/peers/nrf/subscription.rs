//! Hears from the NRF when a peer comes, changes or leaves (TS 29.510 5.2.2.5 to 5.2.2.7).
//!
//! A notification carries no token, so nothing in it is believed. It only makes us ask the NRF
//! again, and meanwhile avoid an instance that is said to have left.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use async_trait::async_trait;
use futures::future::join_all;
use http::StatusCode;
use tokio::time::sleep;

use super::discovery::Discovery;
use crate::generated::nnrf_nf_management::{
    Client, NOTIFY_NF_STATUS, NfManagement, NfManagementCallbacks, NfTypeCond, NotificationData,
    NotificationEventType, SubscriptionData,
};
use crate::peers::Requester;
use crate::sbi::{ApiRoot, Context, Need, Problem, time};

/// What we ask for, so that a subscription does not long outlive a process that crashes.
const VALIDITY: Duration = Duration::from_secs(3600);
const SHORTEST_RENEWAL: Duration = Duration::from_secs(1);
const RETRY_PAUSE: Duration = Duration::from_secs(5);

const SUBSCRIPTION: &[Need] = &[Need::if_valid("subscriptionId"), Need::if_valid("validityTime")];

/// One function's subscriptions: one for each type of peer that it discovers.
pub(super) struct Subscriptions {
    nrf: Client,
    requester: Arc<Requester>,
    discovery: Arc<Discovery>,
    all: Vec<Subscription>,
}

struct Subscription {
    nf_type: &'static str,
    id: Option<String>,
}

impl Subscriptions {
    pub(super) fn new(nrf: Client, requester: Arc<Requester>, discovery: Arc<Discovery>) -> Self {
        let types = discovery.sought_types().into_iter();
        let all = types.map(|nf_type| Subscription { nf_type, id: None }).collect();
        Self { nrf, requester, discovery, all }
    }

    /// Subscribes, and does so anew before a subscription expires. It never returns.
    pub(super) async fn keep<T>(&mut self, root: &ApiRoot) -> T {
        let mut has_warned = false;
        loop {
            let mut pause = VALIDITY;
            for index in 0..self.all.len() {
                match self.renew(index, root).await {
                    Ok(validity) => pause = pause.min(validity * 3 / 4),
                    Err(problem) => {
                        if !std::mem::replace(&mut has_warned, true) {
                            let nf_type = self.requester.nf_type;
                            tracing::warn!(nf_type, %problem, "the NRF will not tell us when a peer leaves");
                        }
                        if may_pass(&problem) {
                            pause = pause.min(RETRY_PAUSE);
                        }
                    }
                }
            }
            sleep(pause.max(SHORTEST_RENEWAL)).await;
        }
    }

    /// Returns how long the new subscription lasts. The old one ends only once that stands.
    async fn renew(&mut self, index: usize, root: &ApiRoot) -> Result<Duration, Problem> {
        let request = self.request(self.all[index].nf_type, root);
        let context = Context::default().needing(SUBSCRIPTION);
        let (id, expiry) = match self.nrf.create_subscription(request, &context).await {
            Ok(created) => {
                let in_location = created.location.rsplit('/').next().map(str::to_owned);
                (created.body.subscription_id.or(in_location), created.body.validity_time)
            }
            Err(problem) => {
                // Any 2xx is success, also one with no `Location` or no body.
                let Some(reply) = problem.reply().filter(|reply| reply.status.is_success()) else {
                    return Err(problem);
                };
                let member = |name| reply.json()[name].as_str().map(str::to_owned);
                (member("subscriptionId"), member("validityTime"))
            }
        };
        let old = std::mem::replace(&mut self.all[index].id, id);
        if let Some(old) = old.filter(|old| self.all[index].id.as_ref() != Some(old)) {
            // Whatever changed while the NRF had forgotten us has not been notified.
            if !self.remove(&old, &Context::default()).await {
                self.discovery.note_change(None);
            }
        }
        let expiry = expiry.as_deref().and_then(time::parse);
        Ok(expiry
            .map_or(VALIDITY, |at| at.duration_since(SystemTime::now()).unwrap_or(RETRY_PAUSE)))
    }

    fn request(&self, nf_type: &str, root: &ApiRoot) -> SubscriptionData {
        let requester = &self.requester;
        SubscriptionData {
            subscr_cond: Some(NfTypeCond::new(nf_type.into())),
            validity_time: Some(time::format(SystemTime::now() + VALIDITY)),
            req_nf_instance_id: Some(requester.instance_id.clone()),
            req_nf_type: Some(requester.nf_type.into()),
            req_nf_fqdn: requester.fqdn.clone(),
            req_snssais: requester.slices(),
            req_snpn_list: requester.snpns(),
            ..SubscriptionData::new(format!("{root}{}", NOTIFY_NF_STATUS.path(&[])))
        }
    }

    /// Returns whether the NRF still had the subscription.
    async fn remove(&self, id: &str, context: &Context) -> bool {
        let result = self.nrf.remove_subscription(id, context).await;
        result.inspect_err(|problem| tracing::debug!(%problem, "could not unsubscribe")).is_ok()
    }

    pub(super) async fn end(&self, context: &Context) {
        let ids = self.all.iter().filter_map(|subscription| subscription.id.as_ref());
        join_all(ids.map(|id| self.remove(id, context))).await;
    }
}

/// Whether the NRF may take the same request in a moment.
fn may_pass(problem: &Problem) -> bool {
    let status = problem.status();
    (status.is_server_error() && status != StatusCode::NOT_IMPLEMENTED)
        || status == StatusCode::TOO_MANY_REQUESTS
}

/// Takes the NRF's notifications for all the functions of a process.
pub(crate) struct StatusListener(pub(crate) Vec<Arc<Discovery>>);

#[async_trait]
impl NfManagementCallbacks for StatusListener {
    async fn notify_nf_status(&self, data: NotificationData, _: &Context) -> Result<(), Problem> {
        let instance_id = data.nf_instance_uri.trim_end_matches('/').rsplit('/').next();
        let departed = instance_id.filter(|id| {
            data.event == NotificationEventType::NfDeregistered && uuid::Uuid::try_parse(id).is_ok()
        });
        if let Some(instance_id) = departed {
            tracing::info!(instance_id, "the NRF says that a peer has left");
        }
        for discovery in &self.0 {
            discovery.note_change(departed);
        }
        Ok(())
    }
}
