//! Keeps the AAnF in step with the latest K_AUSF (TS 33.535 6.1).
//!
//! A pending message names only the UE. What is sent is worked out from the stored key at each
//! attempt, so a late retry can never bring an old A-KID back.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use super::records::NF_TYPE;
use super::records::Ue;
use super::security_context::SecurityContext;
use crate::audit::{self, KeyName, Line};
use crate::config::Home;
use crate::generated::naanf_akma::{Akma, AkmaKeyInfo, CtxRemove};
use crate::ids::{Network, Supi, UeId};
use crate::keys::{self, ATidForm, Key};
use crate::peers::taken;
use crate::sbi::{Cause, Context, Problem, Secret, Selection};
use crate::state::{Attempt, Change, Contexts, Courier, Delivery, Generation, Outbox, name_of};
use crate::store::Table;

/// An AAnF that is well has the key before the UE can use it; one that is not costs this much.
const WAIT: Duration = Duration::from_millis(250);

/// Posts the updates. There is no outbox if no AAnF is configured.
pub(super) struct AkmaUpdates(pub(super) Option<Outbox<Registrar>>);

/// Says that what the AAnF holds for this UE is out of date.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Update {
    pub(super) supi: Supi,
    pub(super) routing_indicator: String,
}

impl AkmaUpdates {
    /// Whether this UE is to have an AKMA key, and can.
    pub(super) fn is_offered(&self, ue: &Ue) -> bool {
        if ue.akma_routing_indicator.is_some() && self.0.is_none() {
            tracing::warn!("a subscriber has AKMA, but no AAnF is configured");
        }
        ue.akma_routing_indicator.is_some() && self.0.is_some()
    }

    /// The authentication stands whatever the AAnF says.
    pub(super) async fn post(
        &self,
        supi: &Supi,
        routing_indicator: String,
        generation: Generation,
    ) -> Result<(), Problem> {
        if let Some(outbox) = &self.0 {
            let update = Update { supi: supi.clone(), routing_indicator };
            outbox.post(&name_of(supi.as_str()), generation, update, WAIT).await?;
        }
        Ok(())
    }
}

/// Registers a UE's anchor key at the AAnF, or removes it there.
pub(super) struct Registrar {
    pub(super) aanf: Arc<dyn Akma>,
    pub(super) security_contexts: Contexts<SecurityContext>,
    pub(super) home: Home,
    pub(super) a_tid: ATidForm,
}

#[async_trait]
impl Courier for Registrar {
    type Message = Update;

    const TABLE: Table = Table::AKMA_OUTBOX;
    const KIND: &str = "akma_registration";

    fn peer(update: &Update) -> &str {
        &update.routing_indicator
    }

    fn supersedes(_: &Update, _: &Update) -> bool {
        true
    }

    /// An authentication ends the A-KID of the one before in any case. So if there is no new key,
    /// or the AAnF does not take it, the old one is removed, and no refusal of that is final.
    async fn deliver(&self, attempt: &mut Attempt<Update>) -> Result<Delivery, Problem> {
        let Attempt { message: update, context, .. } = attempt;
        let name = name_of(update.supi.as_str());
        let (_, latest) = self.security_contexts.read(&name).await?;
        let latest = latest.unwrap_or_default();
        let mut delivery = Delivery::Taken;
        if let (Some(k_ausf), Some(indicator)) = (&latest.k_ausf, &latest.akma_routing_indicator) {
            delivery = Delivery::of(self.register(&latest, k_ausf, indicator, context).await)?;
            if !matches!(delivery, Delivery::Refused(_)) {
                return Ok(delivery);
            }
        }
        self.remove(update, context).await?;
        self.note_removal(&name, latest.result.generation).await?;
        Ok(delivery)
    }
}

impl Registrar {
    async fn register(
        &self,
        latest: &SecurityContext,
        k_ausf: &Key<32>,
        routing_indicator: &str,
        context: &Context,
    ) -> Result<(), Problem> {
        let supi = latest.result.supi.as_str();
        let nid = Network::nid_in(&latest.result.serving_network_name);
        let network = self.home.network_of(&UeId::parse(supi), nid.as_deref());
        let realm = network.unwrap_or(self.home.first()).realm();
        let a_kid = keys::a_kid(routing_indicator, &keys::a_tid(k_ausf, supi), self.a_tid, &realm);
        let k_akma = Secret::hex(keys::k_akma(k_ausf, supi).expose());
        let info = AkmaKeyInfo::new(a_kid.clone(), k_akma, supi.to_owned());
        taken(
            self.aanf.register_anchor_key(info, &towards_aanf(routing_indicator, context)).await,
        )?;
        audit::record(|| {
            Line::key(NF_TYPE, KeyName::KAkma, supi)
                .text("a_kid", &a_kid)
                .text("consumer_type", "AANF")
        });
        Ok(())
    }

    async fn remove(&self, update: &Update, context: &Context) -> Result<(), Problem> {
        let removal = CtxRemove { supi: Some(update.supi.clone().into()), ..CtxRemove::default() };
        let context = towards_aanf(&update.routing_indicator, context);
        match self.aanf.remove_context(removal, &context).await {
            Err(problem) if problem.is(Cause::AkmaContextNotFound) => Ok(()),
            other => other,
        }
    }

    /// Notes that the AAnF holds no key, unless the UE has authenticated again meanwhile.
    async fn note_removal(&self, name: &str, generation: Generation) -> Result<(), Problem> {
        let forget = |context: Option<SecurityContext>| match context {
            Some(mut it) if it.result.generation == generation && it.earlier_akma.is_some() => {
                it.earlier_akma = None;
                (if it.has_ended() { it.end() } else { Change::Amend(it) }, ())
            }
            _ => (Change::Keep, ()),
        };
        Ok(self.security_contexts.change(name, forget).await?)
    }
}

fn towards_aanf(routing_indicator: &str, context: &Context) -> Context {
    let routing_indicator = Some(routing_indicator.to_owned());
    context.onward().selecting(Selection { routing_indicator, ..Selection::default() })
}
