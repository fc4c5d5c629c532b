//! Keeps the AAnF in step with the latest K_AUSF (TS 33.535 6.1).
//!
//! A pending message names only the UE. What is sent is worked out from the stored key at each
//! attempt, so a late retry can never bring an old A-KID back.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use super::records::SecurityContext;
use crate::config::Home;
use crate::generated::naanf_akma::{Akma, AkmaKeyInfo, CtxRemove};
use crate::ids::{Network, Supi, UeId};
use crate::keys::{self, ATidForm, Key};
use crate::peers::taken;
use crate::sbi::{Cause, Context, Problem, Secret, Selection};
use crate::state::{Contexts, Courier, Outbox, name_of};
use crate::store::Table;

/// An AAnF that is well has the key before the UE can use it; one that is not costs this much.
const WAIT: Duration = Duration::from_millis(250);

/// Posts the updates. There is no outbox if no AAnF is configured.
pub(super) struct AkmaUpdates(pub(super) Option<Outbox<Registrar>>);

/// Says that what the AAnF holds for this UE is out of date.
#[derive(Serialize, Deserialize)]
pub(super) struct Update {
    supi: Supi,
    routing_indicator: String,
}

impl AkmaUpdates {
    /// An authentication without AKMA still ends the A-KID of the one before.
    pub(super) async fn update(
        &self,
        current: &SecurityContext,
        previous: Option<&SecurityContext>,
    ) -> Result<(), Problem> {
        let before = previous.and_then(|previous| previous.akma_routing_indicator.as_ref());
        let Some(indicator) = current.akma_routing_indicator.as_ref().or(before) else {
            return Ok(());
        };
        let Some(outbox) = &self.0 else {
            tracing::warn!("a subscriber has AKMA, but no AAnF is configured");
            return Ok(());
        };
        let supi = &current.result.supi;
        let update = Update { supi: supi.clone(), routing_indicator: indicator.clone() };
        Ok(outbox.post(Some(name_of(supi.as_str())), update, WAIT).await?)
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
    const GIVE_UP_AFTER: Duration = Duration::from_secs(24 * 3600);

    /// Looks again after sending, since another replica may have sent a newer key meanwhile.
    async fn deliver(&self, update: &Update, _: &Outbox<Self>) -> Result<(), Problem> {
        let name = name_of(update.supi.as_str());
        let mut sent = None;
        while let Some((tag, latest)) = self.security_contexts.get(&name).await?
            && sent != Some(tag)
        {
            match (&latest.k_ausf, &latest.akma_routing_indicator) {
                (Some(k_ausf), Some(indicator)) => {
                    self.register(&latest, k_ausf, indicator).await?
                }
                _ => self.remove(update).await?,
            }
            sent = Some(tag);
        }
        Ok(())
    }
}

impl Registrar {
    async fn register(
        &self,
        latest: &SecurityContext,
        k_ausf: &Key<32>,
        routing_indicator: &str,
    ) -> Result<(), Problem> {
        let supi = latest.result.supi.as_str();
        let nid = Network::nid_in(&latest.result.serving_network_name);
        let network = self.home.network_of(&UeId::parse(supi), nid.as_deref());
        let realm = network.unwrap_or(self.home.first()).realm();
        let a_kid = keys::a_kid(routing_indicator, &keys::a_tid(k_ausf, supi), self.a_tid, &realm);
        let k_akma = Secret::hex(keys::k_akma(k_ausf, supi).expose());
        let info = AkmaKeyInfo::new(a_kid, k_akma, supi.to_owned());
        taken(self.aanf.register_anchor_key(info, &towards_aanf(routing_indicator)).await)?;
        Ok(())
    }

    async fn remove(&self, update: &Update) -> Result<(), Problem> {
        let removal = CtxRemove { supi: Some(update.supi.clone().into()), ..CtxRemove::default() };
        match self.aanf.remove_context(removal, &towards_aanf(&update.routing_indicator)).await {
            Err(problem) if problem.is(Cause::AkmaContextNotFound) => Ok(()),
            other => other,
        }
    }
}

fn towards_aanf(routing_indicator: &str) -> Context {
    let routing_indicator = Some(routing_indicator.to_owned());
    Context::default().selecting(Selection { routing_indicator, ..Selection::default() })
}
