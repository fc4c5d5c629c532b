//! Works out which AMFs must hear of an AAA server's demand (TS 29.561 16.2.2).

use std::sync::Arc;
use std::time::Duration;

use futures::future::try_join_all;
use http::StatusCode;

use super::admissions::{Admission, Admissions};
use super::notification::Notification;
use super::notifier::{SliceNotifier, UDM_WAIT};
use super::records::Demand;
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
}

impl Demands {
    /// Stores the notifications. Returns false if the UE has no AMF, or one refuses them.
    pub(crate) async fn pass_on(
        &self,
        demand: Demand,
        gpsi: &Gpsi,
        slice: Slice,
    ) -> Result<bool, Problem> {
        let clock = self.admissions.clock();
        let generation = clock.next();
        let admission = self.admissions.find(gpsi, slice).await?;
        let may_be_admitted = if admission.amfs.is_empty() {
            self.may_be_served(gpsi).await
        } else {
            demand == Demand::Revocation || !admission.right.is_revoked(clock)
        };
        Ok(may_be_admitted && self.notify(demand, gpsi, slice, generation, admission).await?)
    }

    /// Like [`Self::pass_on`], if the UE was admitted under this User-Name (RFC 5176 3).
    pub(super) async fn pass_on_for_user(
        &self,
        user_name: &[u8],
        demand: Demand,
        gpsi: &Gpsi,
        slice: Slice,
    ) -> Result<bool, Problem> {
        let amfs = self.admissions.find(gpsi, slice).await?.amfs;
        let is_user = amfs.is_empty() || amfs.iter().any(|amf| amf.may_have_user_name(user_name));
        Ok(is_user && self.pass_on(demand, gpsi, slice).await?)
    }

    /// Like [`Self::pass_on`], for an admission that has been read.
    pub(super) async fn notify(
        &self,
        demand: Demand,
        gpsi: &Gpsi,
        slice: Slice,
        generation: Generation,
        mut admission: Admission,
    ) -> Result<bool, Problem> {
        if demand == Demand::Revocation {
            match self.admissions.revoke(gpsi, slice, generation).await? {
                Some(revoked) => admission = revoked,
                // The server has admitted the UE again since it asked.
                None => return Ok(true),
            }
        }
        let posts = self.notifications(demand, gpsi, slice, &admission).into_iter().map(
            async |notification| {
                let (queue, notification) = notification.queued();
                self.outbox.post(&queue, generation, notification, AMF_WAIT).await
            },
        );
        let refusals = try_join_all(posts).await?;
        // An AMF that does not know the UE has nothing to revoke, but then another must have.
        let is_unknown_ue = |problem: &Problem| problem.status() == StatusCode::NOT_FOUND;
        Ok(refusals.iter().any(Option::is_none) && refusals.iter().flatten().all(is_unknown_ue))
    }

    /// An AMF that gave no callback for this demand is sought through the UDM.
    fn notifications(
        &self,
        demand: Demand,
        gpsi: &Gpsi,
        slice: Slice,
        Admission { amfs, .. }: &Admission,
    ) -> Vec<Notification> {
        let with_callback = amfs.iter().filter(|amf| amf.callback(demand).is_some());
        let known = with_callback.filter_map(|amf| amf.instance_id.clone()).collect();
        let to_serving = Notification::new(demand, gpsi, slice, known);
        let mut all: Vec<_> = amfs.iter().filter_map(|amf| to_serving.for_callback(amf)).collect();
        if (amfs.is_empty() || all.len() < amfs.len()) && self.udm.is_some() {
            all.push(to_serving);
        }
        all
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
