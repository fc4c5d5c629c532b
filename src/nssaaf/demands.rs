//! Works out which AMFs must hear of an AAA server's demand (TS 29.561 16.2.2).

use std::sync::Arc;
use std::time::Duration;

use futures::future::try_join_all;
use http::StatusCode;

use super::admissions::{Admission, Admissions};
use super::notification::Notification;
use super::notifier::{SliceNotifier, UDM_WAIT};
use super::records::{Demand, NF_TYPE};
use super::sessions::Sessions;
use crate::audit::{self, Line};
use crate::diameter::dictionary::value;
use crate::ids::{Gpsi, Slice};
use crate::peers::Udm;
use crate::sbi::{Context, Problem};
use crate::state::{Generation, Outbox};

/// The AAA server's acknowledgement waits this long for the AMFs. After that it only says that
/// the notifications are stored.
const AMF_WAIT: Duration = Duration::from_secs(1);

pub(crate) struct Demands {
    pub(super) admissions: Arc<Admissions>,
    /// This is there if an AMF can be found through the UDM and the NRF.
    pub(super) udm: Option<Udm>,
    pub(super) outbox: Outbox<SliceNotifier>,
    pub(super) sessions: Arc<Sessions>,
}

impl Demands {
    /// Stores the notifications. Returns false if the UE has no AMF, or one refuses them.
    #[cfg(test)]
    pub(crate) async fn pass_on(
        &self,
        demand: Demand,
        gpsi: &Gpsi,
        slice: Slice,
    ) -> Result<bool, Problem> {
        self.pass_on_if(demand, gpsi, slice, |_| true).await
    }

    /// Stores the notifications, if the admission is one that the server means. Returns false if it
    /// is not, or the UE has no AMF, or one refuses them.
    pub(super) async fn pass_on_if(
        &self,
        demand: Demand,
        gpsi: &Gpsi,
        slice: Slice,
        is_meant: impl FnOnce(&Admission) -> bool,
    ) -> Result<bool, Problem> {
        let clock = self.admissions.clock();
        let generation = clock.next();
        let admission = self.admissions.find(gpsi, slice).await?;
        if !is_meant(&admission) {
            return Ok(false);
        }
        let may_be_admitted = if admission.amfs.is_empty() {
            self.may_be_served(gpsi).await
        } else {
            demand == Demand::Revocation || !admission.right.is_revoked(clock)
        };
        Ok(may_be_admitted && self.notify(demand, gpsi, slice, generation, admission).await?)
    }

    /// Like [`Self::pass_on_if`], for an admission that has been read.
    pub(super) async fn notify(
        &self,
        demand: Demand,
        gpsi: &Gpsi,
        slice: Slice,
        generation: Generation,
        admission: Admission,
    ) -> Result<bool, Problem> {
        if demand != Demand::Revocation {
            return self.post(demand, gpsi, slice, generation, &admission).await;
        }
        let revoked = self.admissions.revoke(gpsi, slice, generation).await?;
        audit::record(|| Line::revoked(NF_TYPE, gpsi.as_str()).text("slice", &slice.to_string()));
        // The server may have admitted the UE again since it asked.
        let is_taken = revoked.right.is_granted_since(generation, self.admissions.clock())
            || self.post(demand, gpsi, slice, generation, &revoked).await?;
        self.sessions.end(gpsi, slice, &revoked.ended, value::ADMINISTRATIVE).await?;
        Ok(is_taken)
    }

    async fn post(
        &self,
        demand: Demand,
        gpsi: &Gpsi,
        slice: Slice,
        generation: Generation,
        admission: &Admission,
    ) -> Result<bool, Problem> {
        let all = Notification::for_all(demand, gpsi, slice, &admission.amfs, self.udm.is_some());
        let posts = all.into_iter().map(async |notification| {
            let (queue, notification) = notification.queued();
            self.outbox.post(&queue, generation, notification, AMF_WAIT).await
        });
        let refusals = try_join_all(posts).await?;
        // An AMF that does not know the UE has nothing to revoke, but then another must have.
        let is_unknown_ue = |problem: &Problem| problem.status() == StatusCode::NOT_FOUND;
        Ok(refusals.iter().any(Option::is_none) && refusals.iter().flatten().all(is_unknown_ue))
    }

    /// Another NSSAAF may have admitted the UE, so only the UDM can say that it has no AMF.
    async fn may_be_served(&self, gpsi: &Gpsi) -> bool {
        let Some(udm) = &self.udm else { return false };
        match udm.serving_amfs(gpsi, &Context::default().within(UDM_WAIT)).await {
            Ok(amfs) => !amfs.is_empty(),
            Err(_) => true,
        }
    }
}

/// Counts a request of an AAA server.
pub(super) fn count(result: &'static str) {
    metrics::counter!("auth5g_dynamic_authorisations_total", "result" => result).increment(1);
}

/// Makes the time series of the results, before any of them has a value.
pub(super) fn announce() {
    for result in ["accepted", "refused"] {
        metrics::counter!("auth5g_dynamic_authorisations_total", "result" => result).increment(0);
    }
}
