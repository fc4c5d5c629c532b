//! The AAnF's deliveries: a notification for an AF or a NEF, and the end of a subscription.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use http::StatusCode;
use serde::{Deserialize, Serialize};

use crate::generated::naanf_akma::AkmaCallbacks;
use crate::generated::nnef_akma::ServiceDisableNotif;
use crate::generated::nudm_ee::UdmEvents;
use crate::peers::KeyHolder;
use crate::sbi::{Problem, authority_of};
use crate::state::{Attempt, Clock, Courier, Delivery};
use crate::store::Table;

/// Says that an A-KID must no longer be used, until its key has expired anyway.
pub(super) struct DisablementNotifier {
    pub(super) consumers: Arc<dyn AkmaCallbacks>,
    pub(super) clock: Clock,
}

#[async_trait]
impl Courier for DisablementNotifier {
    type Message = KeyHolder;

    const TABLE: Table = Table::DISABLEMENT_OUTBOX;
    const KIND: &str = "akma_disablement";

    fn peer(holder: &KeyHolder) -> &str {
        authority_of(&holder.uri)
    }

    fn supersedes(newer: &KeyHolder, older: &KeyHolder) -> bool {
        newer.until >= older.until
    }

    async fn deliver(&self, attempt: &mut Attempt<KeyHolder>) -> Result<Delivery, Problem> {
        let holder = &attempt.message;
        if holder.until <= self.clock.now() {
            return Ok(Delivery::Superseded);
        }
        let notice = ServiceDisableNotif::new(holder.a_kid.clone());
        let context = attempt.context.onward().at(&holder.uri);
        Delivery::of(self.consumers.notify_service_disabled(notice, &context).await)
    }
}

/// A subscription at the UDM that is to be deleted.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Removal {
    pub(super) uri: String,
    /// When it is no longer needed, since 1970.
    pub(super) due: Duration,
}

pub(super) struct Unsubscriber {
    pub(super) udm: Arc<dyn UdmEvents>,
    /// This counts from the making of a subscription, and so includes its life.
    pub(super) patience: Duration,
}

#[async_trait]
impl Courier for Unsubscriber {
    type Message = Removal;

    const TABLE: Table = Table::ROAMING_TIMERS;
    const KIND: &str = "roaming_subscription";

    fn peer(removal: &Removal) -> &str {
        authority_of(&removal.uri)
    }

    fn supersedes(_: &Removal, _: &Removal) -> bool {
        true
    }

    fn not_before(removal: &Removal) -> Duration {
        removal.due
    }

    fn patience(&self) -> Duration {
        self.patience
    }

    async fn deliver(&self, attempt: &mut Attempt<Removal>) -> Result<Delivery, Problem> {
        let context = attempt.context.onward().at(&attempt.message.uri);
        match self.udm.delete_ee_subscription("-", "-", &context).await {
            Err(problem) if problem.status() == StatusCode::NOT_FOUND => Ok(Delivery::Taken),
            answer => Delivery::of(answer),
        }
    }
}
