//! Tells an AMF of a re-authentication or a revocation (TS 29.526 5.2.2.3, 5.2.2.4).
//!
//! The UE may have moved since it was admitted, and its new AMF does not ask us again. So the UDM
//! is asked who serves it now (TS 29.561 16.2.2), and the notification follows it there.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use http::StatusCode;

use super::admissions::Admissions;
use super::notification::{Notification, Recipient};
use super::records::Demand;
use crate::generated::common_data::Snssai;
use crate::generated::nnrf_nf_management::NotificationType;
use crate::generated::nnssaaf_nssaa::{
    NssaaCallbacks, SliceAuthNotificationType, SliceAuthReauthNotification,
    SliceAuthRevocNotification,
};
use crate::ids::{Network, Slice};
use crate::peers::{AmfDirectory, ServingAmf, Udm};
use crate::sbi::{Cause, Context, Problem, authority_of};
use crate::state::{self, Courier, Delivery};
use crate::store::Table;

/// Nothing that can go on without the UDM waits longer than this for it.
pub(super) const UDM_WAIT: Duration = Duration::from_secs(1);

/// During a handover the UDM may name an AMF that does not know the UE. This many attempts take
/// some seconds, which outlasts that.
const MAX_MISSES: u8 = 5;

/// An AMF that the UE has left may still hold its context, so it is tried for some minutes.
const MAX_MISSES_OF_FORMER_AMF: u8 = 30;

pub(super) struct SliceNotifier {
    pub(super) admissions: Arc<Admissions>,
    pub(super) amfs: Arc<dyn NssaaCallbacks>,
    pub(super) udm: Option<Udm>,
    pub(super) directory: Option<Arc<dyn AmfDirectory>>,
    /// The lifetime of an admission, after which a notification about it is pointless.
    pub(super) patience: Duration,
}

type Attempt = state::Attempt<Notification>;

#[async_trait]
impl Courier for SliceNotifier {
    type Message = Notification;

    const TABLE: Table = Table::SLICE_OUTBOX;
    const KIND: &str = "slice_notification";

    fn peer(message: &Notification) -> &str {
        match &message.to {
            Recipient::Callback(uri) => authority_of(uri),
            Recipient::Amf(instance_id) => instance_id,
            Recipient::ServingAmfs { .. } => "the UDM",
        }
    }

    fn supersedes(newer: &Notification, older: &Notification) -> bool {
        newer.demand == Demand::Revocation || newer.demand == older.demand
    }

    fn patience(&self) -> Duration {
        self.patience
    }

    async fn deliver(&self, attempt: &mut Attempt) -> Result<Delivery, Problem> {
        if self.is_superseded(attempt).await? {
            return Ok(Delivery::Superseded);
        }
        let Attempt { message, context, .. } = attempt;
        let uri = match &message.to {
            Recipient::Callback(uri) => Ok(uri.clone()),
            Recipient::Amf(instance_id) => self.default_callback(message, instance_id).await,
            Recipient::ServingAmfs { except } => {
                message.others = except.clone();
                return self.fan_out(attempt).await;
            }
        };
        self.learn_supi(message, context).await;
        // The UE may have been admitted while the NRF or the UDM was being asked.
        if self.is_superseded(attempt).await? {
            return Ok(Delivery::Superseded);
        }
        let Attempt { message, context, .. } = attempt;
        let sent = match uri {
            Ok(uri) => self.send(message, &context.onward().at(uri)).await,
            Err(problem) => Err(problem),
        };
        match sent {
            Ok(()) => self.after_success(attempt).await,
            Err(problem) => self.after_failure(attempt, problem).await,
        }
    }
}

impl SliceNotifier {
    async fn is_superseded(
        &self,
        Attempt { message, generation, .. }: &Attempt,
    ) -> Result<bool, Problem> {
        let clock = self.admissions.clock();
        let right = self.admissions.find(&message.gpsi, message.slice).await?.right;
        Ok(right.is_granted_since(*generation, clock)
            || (message.demand != Demand::Revocation && right.is_revoked_since(*generation, clock)))
    }

    /// Makes a message for each serving AMF, so that one's failure does not notify the other twice.
    async fn fan_out(&self, attempt: &mut Attempt) -> Result<Delivery, Problem> {
        let serving = self.serving_amfs(&attempt.message, &attempt.context).await?;
        self.release(attempt).await?;
        if serving.is_empty() && attempt.message.others.is_empty() {
            let problem = Cause::ContextNotFound.because("the UDM knows no AMF of the UE");
            return Ok(Delivery::Refused(problem));
        }
        forward_to_unnotified(attempt, serving);
        Ok(Delivery::Forwarded)
    }

    /// An AMF keeps a context for a while after the UE has left, so its 204 proves nothing.
    async fn after_success(&self, attempt: &mut Attempt) -> Result<Delivery, Problem> {
        self.release(attempt).await?;
        let message = &mut attempt.message;
        // An AMF that has not named itself could not be told from the one that the UDM names.
        let Some(instance_id) = message.instance_id.clone() else { return Ok(Delivery::Taken) };
        message.others.push(instance_id);
        match self.serving_amfs(message, &attempt.context.onward().within(UDM_WAIT)).await {
            Ok(serving) => forward_to_unnotified(attempt, serving),
            Err(_) => {
                let Notification { demand, gpsi, slice, others, .. } = message;
                let later = Notification::new(*demand, gpsi, *slice, others.clone());
                attempt.forwarded.push(later.queued());
            }
        }
        Ok(Delivery::Taken)
    }

    async fn after_failure(
        &self,
        attempt: &mut Attempt,
        problem: Problem,
    ) -> Result<Delivery, Problem> {
        let message = &mut attempt.message;
        let is_unknown_ue = problem.status() == StatusCode::NOT_FOUND;
        let Ok(serving) = self.serving_amfs(message, &attempt.context).await else {
            return Err(problem);
        };
        let own = serving.iter().find(|amf| Some(&amf.instance_id) == message.instance_id.as_ref());
        match own {
            Some(own) if is_unknown_ue && message.misses < MAX_MISSES => {
                message.misses += 1;
                message.network = own.network.as_ref().map(Network::to_string);
                if self.default_callback(message, &own.instance_id).await.is_ok() {
                    message.to = Recipient::Amf(own.instance_id.clone());
                }
                return Err(problem);
            }
            None if !serving.is_empty() && message.instance_id.is_some() => {
                message.misses = message.misses.saturating_add(1);
            }
            _ => {}
        }
        let has_left = is_unknown_ue || message.misses > MAX_MISSES_OF_FORMER_AMF;
        if has_left && own.is_none() && !serving.is_empty() {
            // The UE may have moved to an AMF that was notified before it came.
            message.others.clear();
            self.release(attempt).await?;
            forward_to_unnotified(attempt, serving);
            return Ok(Delivery::Forwarded);
        }
        message.others.extend(message.instance_id.clone());
        forward_to_unnotified(attempt, serving);
        Delivery::of(Err(problem))
    }

    /// The AMFs that serve the UE now. There are none if they could not be reached anyway.
    async fn serving_amfs(
        &self,
        message: &Notification,
        context: &Context,
    ) -> Result<Vec<ServingAmf>, Problem> {
        match (&self.udm, &self.directory) {
            (Some(udm), Some(_)) => udm.serving_amfs(&message.gpsi, context).await,
            _ => Ok(Vec::new()),
        }
    }

    /// An AMF finds a UE by its SUPI (TS 29.526 6.1.6.2.6), but gets the GPSI alone if need be.
    async fn learn_supi(&self, message: &mut Notification, context: &Context) {
        let Some(udm) = self.udm.as_ref().filter(|_| message.supi.is_none()) else { return };
        let context = context.onward().within(UDM_WAIT);
        message.supi = udm.supi(&message.gpsi, &context).await.unwrap_or_default();
        // The registrations must be read after sending anyway, so here they are the last resort.
        if message.supi.is_none()
            && let Ok(serving) = udm.serving_amfs(&message.gpsi, &context).await
        {
            message.supi = serving.into_iter().find_map(|amf| amf.supi);
        }
    }

    /// Drops the AMF of a revocation from the admission.
    async fn release(&self, Attempt { message, generation, .. }: &Attempt) -> Result<(), Problem> {
        let Notification { demand: Demand::Revocation, gpsi, slice, .. } = message else {
            return Ok(());
        };
        Ok(self.admissions.release(gpsi, *slice, *generation, |amf| message.is_for(amf)).await?)
    }

    async fn default_callback(
        &self,
        message: &Notification,
        instance_id: &str,
    ) -> Result<String, Problem> {
        let network: Option<Network> = message.network.as_ref().and_then(|name| name.parse().ok());
        let kind = match message.demand {
            Demand::Reauthentication => NotificationType::NssaaReauthNotification,
            Demand::Revocation => NotificationType::NssaaRevocNotification,
        };
        let mut note = format!("the NRF has no {} callback of AMF {instance_id}", kind.as_str());
        if let Some(directory) = &self.directory {
            match directory.callback(instance_id, network.as_ref(), &kind).await {
                Ok(Some(uri)) => return Ok(uri),
                Ok(None) => {}
                // A refusal of the NRF must not pass for one of the AMF.
                Err(problem) => note = problem.to_string(),
            }
        }
        Err(Problem::unreachable(note))
    }

    async fn send(&self, message: &Notification, context: &Context) -> Result<(), Problem> {
        let gpsi = message.gpsi.as_str().to_owned();
        let Slice { sst, sd } = message.slice;
        let snssai = Snssai { sd: sd.map(hex::encode), ..Snssai::new(sst) };
        match message.demand {
            Demand::Reauthentication => {
                let kind = SliceAuthNotificationType::SliceReAuth;
                let mut body = SliceAuthReauthNotification::new(gpsi, kind, snssai);
                body.supi = message.supi.clone();
                self.amfs.notify_reauthentication(body, context).await
            }
            Demand::Revocation => {
                let kind = SliceAuthNotificationType::SliceRevocation;
                let mut body = SliceAuthRevocNotification::new(gpsi, kind, snssai);
                body.supi = message.supi.clone();
                self.amfs.notify_revocation(body, context).await
            }
        }
    }
}

fn forward_to_unnotified(
    Attempt { message, forwarded, .. }: &mut Attempt,
    mut amfs: Vec<ServingAmf>,
) {
    amfs.retain(|amf| !message.others.contains(&amf.instance_id));
    message.others.extend(amfs.iter().map(|amf| amf.instance_id.clone()));
    message.others.sort();
    message.others.dedup();
    for amf in amfs {
        forwarded.push(message.for_instance(amf).queued());
    }
}
