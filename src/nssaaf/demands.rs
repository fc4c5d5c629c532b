//! Works out which AMFs must hear of an AAA server's demand (TS 29.561 16.2.2).

use std::sync::Arc;
use std::time::Duration;

use super::admissions::{Admission, Admissions};
use super::notifier::{Demand, Notification, Recipient, SliceNotifier};
use crate::ids::{Gpsi, Slice};
use crate::peers::Udm;
use crate::sbi::{Context, Problem};
use crate::state::Outbox;

/// The AAA server's acknowledgement waits this long for the UDM at most.
const UDM_WAIT: Duration = Duration::from_secs(1);

pub(super) struct Demands {
    pub(super) admissions: Arc<Admissions>,
    /// This is there if an AMF can be found through the UDM and the NRF.
    pub(super) udm: Option<Udm>,
    pub(super) outbox: Outbox<SliceNotifier>,
}

impl Demands {
    /// Stores the notifications, and returns whether the UE has an AMF to notify.
    pub(super) async fn pass_on(
        &self,
        demand: Demand,
        gpsi: &Gpsi,
        slice: Slice,
    ) -> Result<bool, Problem> {
        let admission = self.admissions.find(gpsi, slice).await?;
        let recipients = match &admission {
            Some(admission) => self.recipients(demand, admission),
            None if self.may_be_served(gpsi).await => {
                vec![Recipient::ServingAmfs { except: Vec::new() }]
            }
            None => Vec::new(),
        };
        for to in recipients.iter().cloned() {
            let notification = Notification { demand, gpsi: gpsi.clone(), slice, supi: None, to };
            self.outbox.post(None, notification, Duration::ZERO).await?;
        }
        if let Some(admission) = &admission
            && demand == Demand::Revocation
        {
            self.admissions.remove(admission).await?;
        }
        Ok(!recipients.is_empty())
    }

    /// An AMF that gave no callback for this demand is sought through the UDM.
    fn recipients(&self, demand: Demand, admission: &Admission) -> Vec<Recipient> {
        let mut recipients = Vec::new();
        let mut except = Vec::new();
        for amf in &admission.amfs {
            let callback = match demand {
                Demand::Reauthentication => &amf.reauth_uri,
                Demand::Revocation => &amf.revoc_uri,
            };
            if let Some(uri) = callback {
                recipients.push(Recipient::Callback(uri.clone()));
                except.extend(amf.instance_id.clone());
            }
        }
        if recipients.len() < admission.amfs.len() && self.udm.is_some() {
            recipients.push(Recipient::ServingAmfs { except });
        }
        recipients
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
