//! Passes the disabling of AKMA on from an AAnF in another process to the AFs (TS 29.522 4.4.23.3).
//!
//! The AAnF's notification names only an A-KID. So the NEF notes under each A-KID which AFs have
//! asked to be told, for as long as their keys last.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use crate::generated::naanf_akma::{AkmaCallbacks, NOTIFY_SERVICE_DISABLED};
use crate::generated::nnef_akma::{AkmaExposureCallbacks, ServiceDisableNotif};
use crate::peers::{KeyHolder, KeyHolders, OwnRoot};
use crate::sbi::{Cause, Context, Problem, authority_of};
use crate::state::{
    Attempt, Change, Courier, Delivery, Generation, Outbox, State, Stored, name_of,
};
use crate::store::Table;

/// What is kept under an A-KID.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Callbacks {
    pub(super) holders: KeyHolders,
    /// When the AAnF last disabled the A-KID.
    disabled: Generation,
}

impl Stored for Callbacks {
    const TABLE: Table = Table::AF_CALLBACKS;
}

pub(super) struct DisablementRelay {
    pub(super) state: State,
    pub(super) outbox: Outbox<AfNotifier>,
    /// Where the AAnF reaches us.
    pub(super) root: OwnRoot,
    /// The longest that an AF is remembered, whatever expiry the AAnF gives its key.
    pub(super) longest: Duration,
}

impl DisablementRelay {
    /// The URI that the AAnF is given in place of the AF's.
    pub(super) async fn uri(&self) -> String {
        format!("{}{}", self.root.get().await, NOTIFY_SERVICE_DISABLED.path(&[]))
    }

    /// Notes an AF that is about to be given a key. It is refused if the AAnF has disabled the key
    /// since it was `asked` for it, as the AF would never hear of that.
    pub(super) async fn note(&self, holder: KeyHolder, asked: Generation) -> Result<(), Problem> {
        let clock = self.state.clock();
        let lifetime = holder.until.saturating_sub(clock.now()).min(self.longest);
        let add = |old: Option<Callbacks>| {
            let mut callbacks = old.unwrap_or_default();
            if clock.is_newer(callbacks.disabled, asked) {
                return (Change::Keep, Err(Cause::RoamingAkmaServiceDenied.into()));
            }
            callbacks.holders.add(holder.clone(), clock.now());
            (Change::Replace(rand::random(), callbacks), Ok(()))
        };
        let records = self.state.contexts(Some(lifetime.max(Duration::from_secs(1))));
        records.change(&name_of(&holder.a_kid), add).await?
    }
}

#[async_trait]
impl AkmaCallbacks for DisablementRelay {
    async fn notify_service_disabled(
        &self,
        notice: ServiceDisableNotif,
        _: &Context,
    ) -> Result<(), Problem> {
        let clock = self.state.clock();
        let generation = clock.next();
        let name = name_of(&notice.a_k_id);
        let records = self.state.contexts::<Callbacks>(Some(self.longest));
        let disable = |old: Option<Callbacks>| {
            let mut callbacks = old.unwrap_or_default();
            callbacks.disabled = clock.newest(callbacks.disabled, generation);
            let holders = callbacks.holders.alive(clock.now());
            (remainder(callbacks), holders)
        };
        let holders = records.change(&name, disable).await?;
        if holders.is_empty() {
            return Ok(());
        }

        // A holder is forgotten only once its notification is stored.
        for holder in &holders {
            self.outbox.post(&holder.queue(), generation, holder.clone(), Duration::ZERO).await?;
        }
        let forget = |old: Option<Callbacks>| {
            let Some(mut callbacks) = old else { return (Change::Keep, ()) };
            callbacks.holders.remove(&holders);
            (remainder(callbacks), ())
        };
        Ok(records.change(&name, forget).await?)
    }
}

fn remainder(callbacks: Callbacks) -> Change<Callbacks> {
    if callbacks.holders.is_empty() { Change::End(callbacks) } else { Change::Amend(callbacks) }
}

pub(super) struct AfNotifier {
    pub(super) afs: Arc<dyn AkmaExposureCallbacks>,
    pub(super) state: State,
}

#[async_trait]
impl Courier for AfNotifier {
    type Message = KeyHolder;

    const TABLE: Table = Table::AF_OUTBOX;
    const KIND: &str = "af_notification";

    fn peer(holder: &KeyHolder) -> &str {
        authority_of(&holder.uri)
    }

    fn supersedes(newer: &KeyHolder, older: &KeyHolder) -> bool {
        newer.until >= older.until
    }

    async fn deliver(&self, attempt: &mut Attempt<KeyHolder>) -> Result<Delivery, Problem> {
        let holder = &attempt.message;
        if holder.until <= self.state.clock().now() {
            return Ok(Delivery::Superseded);
        }
        let notice = ServiceDisableNotif::new(holder.a_kid.clone());
        let context = attempt.context.onward().at(&holder.uri);
        Delivery::of(self.afs.notify_key_disabled(notice, &context).await)
    }
}
