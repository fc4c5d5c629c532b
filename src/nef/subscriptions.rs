//! Subscribes at a UAV's AMF after a success, and unsubscribes after a failure or a revocation
//! (TS 23.256 5.2.2.2 step 7, 5.2.7 step 5).
//!
//! Both are deliveries, so no answer waits for the AMF. A subscription that is lost to us, because
//! the AMF's reply was or because we crashed, has a correlation id that no record knows, and
//! `mobility` answers its notifications with 404.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use http::StatusCode;
use serde::{Deserialize, Serialize};

use super::authorisations::Authorisations;
use super::records::{Authorisation, Subscription};
use crate::generated::namf_event_exposure::{
    self as namf, AmfCreateEventSubscription, AmfEvent, AmfEventMode, AmfEventSubscription,
    AmfEventTrigger, AmfEventType, AmfEvents, ReachabilityFilter,
};
use crate::peers::{Discovery, OwnRoot};
use crate::sbi::{ApiRoot, Context, Origin, Problem, authority_of, check_callback, split_uri};
use crate::state::{Attempt, Courier, Delivery, Generation, Outbox, name_of};
use crate::store::Table;

/// An AMF that has been down for this long no longer serves the UAV.
const PATIENCE: Duration = Duration::from_secs(3600);

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Task {
    Subscribe {
        /// The name of the authorisation.
        authorisation: String,
        /// Where the AMF takes notifications about the UAV.
        callback: String,
        /// The AMF's NF instance id, if its certificate or token has told that.
        amf: Option<String>,
    },
    Unsubscribe {
        uri: String,
    },
}

/// Where the tasks are posted. Without an outbox the UAS-NF makes no subscriptions.
#[derive(Clone)]
pub(super) struct Subscriptions(pub(super) Option<Outbox<Subscriber>>);

impl Subscriptions {
    /// Has the authorisation that the run of this generation has granted get a subscription.
    pub(super) async fn begin(
        &self,
        name: &str,
        run: Generation,
        callback: &str,
        amf: Option<String>,
    ) -> Result<(), Problem> {
        let callback = callback.to_owned();
        self.post(name, run, Task::Subscribe { authorisation: name.to_owned(), callback, amf })
            .await
    }

    /// Deletes a subscription that has been taken out of its authorisation.
    pub(super) async fn end(
        &self,
        subscription: Option<Subscription>,
        generation: Generation,
    ) -> Result<(), Problem> {
        let Some((queue, task)) = subscription.and_then(|it| it.uri).map(removal) else {
            return Ok(());
        };
        self.post(&queue, generation, task).await
    }

    async fn post(&self, queue: &str, generation: Generation, task: Task) -> Result<(), Problem> {
        if let Some(outbox) = &self.0 {
            outbox.post(queue, generation, task, Duration::ZERO).await?;
        }
        Ok(())
    }
}

/// A removal has a queue of its own, so that a dead AMF does not hold up its successor.
pub(super) fn removal(uri: String) -> (String, Task) {
    (name_of(&uri), Task::Unsubscribe { uri })
}

pub(super) struct Subscriber {
    pub(super) amfs: Arc<dyn AmfEvents>,
    pub(super) discovery: Option<Arc<Discovery>>,
    pub(super) authorisations: Arc<Authorisations>,
    /// Where an AMF reaches us.
    pub(super) root: OwnRoot,
    pub(super) instance_id: String,
}

#[async_trait]
impl Courier for Subscriber {
    type Message = Task;

    const TABLE: Table = Table::UAV_EVENT_OUTBOX;
    const KIND: &str = "uav_subscription";

    fn peer(task: &Task) -> &str {
        match task {
            Task::Subscribe { callback: uri, .. } | Task::Unsubscribe { uri } => authority_of(uri),
        }
    }

    fn supersedes(_: &Task, _: &Task) -> bool {
        true
    }

    fn patience(&self) -> Duration {
        PATIENCE
    }

    async fn deliver(&self, attempt: &mut Attempt<Task>) -> Result<Delivery, Problem> {
        match attempt.message.clone() {
            Task::Subscribe { authorisation, callback, amf } => {
                self.subscribe(&authorisation, &callback, amf.as_deref(), attempt).await
            }
            Task::Unsubscribe { uri } => {
                let context = attempt.context.onward().at(uri);
                match self.amfs.delete_amf_subscription("-", &context).await {
                    Err(problem) if problem.status() == StatusCode::NOT_FOUND => {
                        Ok(Delivery::Taken)
                    }
                    answer => Delivery::of(answer),
                }
            }
        }
    }
}

impl Subscriber {
    async fn subscribe(
        &self,
        name: &str,
        callback: &str,
        amf: Option<&str>,
        attempt: &mut Attempt<Task>,
    ) -> Result<Delivery, Problem> {
        let run = attempt.generation;
        let clock = self.authorisations.clock();
        let is_due = |it: &Authorisation| {
            it.callback == callback && !it.is_subscribed() && !it.right.is_denied_since(run, clock)
        };
        let Some(authorisation) = self.authorisations.get(name).await?.filter(is_due) else {
            return Ok(Delivery::Superseded);
        };
        let Some(root) = self.locate(callback, amf, &attempt.context).await? else {
            tracing::debug!(amf = authority_of(callback), "the NRF lists no namf-evts for an AMF");
            return Ok(Delivery::Superseded);
        };

        // The id is stored first, as the AMF may use it before its reply has been read.
        let Some(new) = self.authorisations.new_subscription(&authorisation) else {
            return Ok(Delivery::Superseded);
        };
        let replace =
            |it: &mut Authorisation| is_due(it).then(|| it.subscription.replace(new.clone()));
        let Some(old) = self.authorisations.amend(name, replace).await? else {
            return Ok(Delivery::Superseded);
        };
        attempt.forwarded.extend(old.and_then(|old| old.uri).map(removal));

        let uri = match self.create(&root, &authorisation, &new, &attempt.context).await {
            Ok(uri) => uri,
            // Each further attempt would leave another subscription that cannot be deleted.
            Err(problem) if problem.origin() == Origin::MalformedReply => {
                return Ok(Delivery::Refused(problem));
            }
            Err(problem) => return Delivery::of(Err(problem)),
        };
        let note = |it: &mut Authorisation| {
            let current = it.subscription.as_mut().filter(|it| it.has_id(&new.correlation_id))?;
            // A change of AMF may have brought a later URI already.
            current.uri.get_or_insert_with(|| uri.clone());
            Some(())
        };
        if self.authorisations.amend(name, note).await?.is_none() {
            attempt.forwarded.push(removal(uri));
        }
        Ok(Delivery::Taken)
    }

    /// Where an AMF serves Namf_EventExposure. Without an NRF that is taken to be where it takes
    /// notifications.
    async fn locate(
        &self,
        callback: &str,
        amf: Option<&str>,
        context: &Context,
    ) -> Result<Option<ApiRoot>, Problem> {
        let Some((origin, _)) = split_uri(callback) else { return Ok(None) };
        match &self.discovery {
            Some(discovery) => discovery.locate(&namf::API, amf, &origin, context).await,
            None => Ok(Some(origin)),
        }
    }

    /// Returns the URI of the new subscription.
    async fn create(
        &self,
        amf: &ApiRoot,
        authorisation: &Authorisation,
        subscription: &Subscription,
        context: &Context,
    ) -> Result<String, Problem> {
        let own = format!("{}{}", self.root.get().await, namf::NOTIFY_AMF_EVENTS.path(&[]));
        let id = &subscription.correlation_id;
        let event = AmfEvent {
            reachability_filter: Some(ReachabilityFilter::UeReachabilityStatusChange),
            ..AmfEvent::new(AmfEventType::ReachabilityReport)
        };
        let request = AmfCreateEventSubscription::new(AmfEventSubscription {
            subs_change_notify_uri: Some(own.clone()),
            subs_change_notify_correlation_id: Some(id.clone()),
            gpsi: Some(authorisation.gpsi.as_str().to_owned()),
            options: Some(AmfEventMode::new(AmfEventTrigger::Continuous)),
            source_nf_type: Some("NEF".into()),
            ..AmfEventSubscription::new(vec![event], own, self.instance_id.clone(), id.clone())
        });
        let target = format!("{amf}{}", namf::CREATE_AMF_SUBSCRIPTION.path(&[]));
        let context = context.onward().at(target).needing(&[]);
        let uri = self.amfs.create_amf_subscription(request, &context).await?.location;
        check_callback("header: Location", Some(&uri))
            .map_err(|fault| Problem::malformed_reply(format!("{amf}: {}", fault.reasons())))?;
        Ok(uri)
    }
}
