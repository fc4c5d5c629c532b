//! Keeps the AAnF in step with the latest K_AUSF (TS 33.535 6.1).
//!
//! A pending message names only the UE. What is sent is worked out from the stored key at each
//! attempt, so a late retry can never bring an old A-KID back.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use super::Ausf;
use super::records::SecurityContext;
use crate::config::Home;
use crate::generated::naanf_akma::{Akma, AkmaKeyInfo, CtxRemove};
use crate::identity::{Network, UeId};
use crate::keys::{self, ATidForm};
use crate::peers::taken;
use crate::sbi::{Cause, Context, Problem, Secret, Selection};
use crate::store::{Courier, Outbox, State, Table, name_of};

/// An AAnF that is well has the key before the UE can use it; one that is not costs this much.
const WAIT: Duration = Duration::from_millis(250);

pub(crate) struct Registrar {
    pub(crate) aanf: Arc<dyn Akma>,
    pub(crate) state: State,
    pub(crate) home: Home,
    pub(crate) a_tid: ATidForm,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Stale {
    supi: String,
    routing_indicator: String,
}

impl Ausf {
    /// An authentication without AKMA still ends the A-KID of the one before.
    pub(super) async fn update_akma(
        &self,
        current: &SecurityContext,
        previous: Option<&SecurityContext>,
    ) -> Result<(), Problem> {
        let Some(routing_indicator) = current.akma.clone().or_else(|| previous?.akma.clone())
        else {
            return Ok(());
        };
        let Some(outbox) = &self.akma else {
            tracing::warn!("a subscriber has AKMA, but no AAnF is configured");
            return Ok(());
        };
        let supi = current.result.supi.clone();
        Ok(outbox.post(Some(name_of(&supi)), Stale { supi, routing_indicator }, WAIT).await?)
    }
}

#[async_trait]
impl Courier for Registrar {
    type Message = Stale;

    const TABLE: Table = Table::AKMA_OUTBOX;
    const KIND: &str = "akma_registration";
    const PATIENCE: Duration = Duration::from_secs(24 * 3600);

    /// Looks again after sending, since another replica may have sent a newer key meanwhile.
    async fn deliver(&self, stale: &Stale, _: &Outbox<Self>) -> Result<(), Problem> {
        let mut sent = None;
        while let Some((tag, latest)) =
            self.state.get::<SecurityContext>(&name_of(&stale.supi)).await?
            && sent.replace(tag) != Some(tag)
        {
            self.send(stale, &latest).await?;
        }
        Ok(())
    }
}

impl Registrar {
    async fn send(&self, stale: &Stale, latest: &SecurityContext) -> Result<(), Problem> {
        let (supi, rid) = (&stale.supi, latest.akma.as_ref().unwrap_or(&stale.routing_indicator));
        let context = Context::default()
            .selecting(Selection { routing_indicator: Some(rid.clone()), ..Selection::default() });
        let Some(k_ausf) = latest.k_ausf.as_ref().filter(|_| latest.akma.is_some()) else {
            let removal = CtxRemove { supi: Some(supi.clone()), ..CtxRemove::default() };
            return match self.aanf.remove_context(removal, &context).await {
                Err(problem) if problem.is(Cause::AkmaContextNotFound) => Ok(()),
                other => other,
            };
        };
        let nid =
            Network::named(&latest.result.serving_network_name).and_then(|network| network.nid);
        let network = self.home.network_of(&UeId::parse(supi), nid.as_deref());
        let realm = network.unwrap_or(self.home.first()).realm();
        let a_kid = keys::a_kid(rid, &keys::a_tid(k_ausf, supi), self.a_tid, &realm);
        let info =
            AkmaKeyInfo::new(a_kid, Secret::hex(keys::k_akma(k_ausf, supi).expose()), supi.clone());
        taken(self.aanf.register_anchor_key(info, &context).await)?;
        Ok(())
    }
}
