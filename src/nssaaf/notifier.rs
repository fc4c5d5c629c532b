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
use crate::ids::Slice;
use crate::peers::{AmfDirectory, ServingAmf, Udm};
use crate::sbi::{Cause, Context, Problem, authority_of};
use crate::state::{Courier, Delivery, Generation};
use crate::store::Table;

/// Nothing that can go on without the UDM waits longer than this for it.
pub(super) const UDM_WAIT: Duration = Duration::from_secs(1);

/// During a handover the UDM may name an AMF that does not know the UE. This many attempts take
/// some seconds, which outlasts that.
const MAX_MISSES: u8 = 5;

pub(super) struct SliceNotifier {
    pub(super) admissions: Arc<Admissions>,
    pub(super) amfs: Arc<dyn NssaaCallbacks>,
    pub(super) udm: Option<Udm>,
    pub(super) directory: Option<Arc<dyn AmfDirectory>>,
    /// The lifetime of an admission, after which a notification about it is pointless.
    pub(super) patience: Duration,
}

type Outcome = Result<Delivery<Notification>, Problem>;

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

    async fn deliver(
        &self,
        message: &mut Notification,
        generation: Generation,
        context: &Context,
    ) -> Outcome {
        let clock = self.admissions.clock();
        let right = self.admissions.find(&message.gpsi, message.slice).await?.right;
        let is_pointless =
            message.demand == Demand::Reauthentication && right.is_revoked_since(generation, clock);
        if is_pointless || right.is_granted_since(generation, clock) {
            return Ok(Delivery::Superseded);
        }
        let uri = match &message.to {
            Recipient::Callback(uri) => Ok(uri.clone()),
            Recipient::Amf(instance_id) => self.default_callback(message.demand, instance_id).await,
            Recipient::ServingAmfs { except } => {
                message.others = except.clone();
                return self.fan_out(message, generation, context).await;
            }
        };
        self.learn_supi(message, context).await;
        let sent = match uri {
            Ok(uri) => self.send(message, &context.onward().at(uri)).await,
            Err(problem) => Err(problem),
        };
        match sent {
            Ok(()) => self.after_success(message, generation, context).await,
            Err(problem) => self.after_failure(message, generation, problem, context).await,
        }
    }
}

impl SliceNotifier {
    /// Makes a message for each serving AMF, so that one's failure does not notify the other twice.
    async fn fan_out(
        &self,
        message: &Notification,
        generation: Generation,
        context: &Context,
    ) -> Outcome {
        let serving = self.serving_amfs(message, context).await?;
        self.release(message, generation).await?;
        if serving.is_empty() && message.others.is_empty() {
            let problem = Cause::ContextNotFound.because("the UDM knows no AMF of the UE");
            return Ok(Delivery::Refused(problem));
        }
        Ok(forward(message, unnotified(message, serving), false))
    }

    /// An AMF keeps a context for a while after the UE has left, so its 204 proves nothing.
    async fn after_success(
        &self,
        message: &mut Notification,
        generation: Generation,
        context: &Context,
    ) -> Outcome {
        self.release(message, generation).await?;
        // An AMF that has not named itself could not be told from the one that the UDM names.
        let Some(instance_id) = message.instance_id.clone() else { return Ok(Delivery::Taken) };
        message.others.push(instance_id);
        match self.serving_amfs(message, &context.onward().within(UDM_WAIT)).await {
            Ok(serving) => Ok(forward(message, unnotified(message, serving), true)),
            Err(_) => {
                let Notification { demand, gpsi, slice, others, .. } = message;
                let later = Notification::new(*demand, gpsi, *slice, others.clone());
                Ok(Delivery::Forwarded { was_taken: true, messages: vec![later.queued()] })
            }
        }
    }

    async fn after_failure(
        &self,
        message: &mut Notification,
        generation: Generation,
        problem: Problem,
        context: &Context,
    ) -> Outcome {
        let is_unknown_ue = problem.status() == StatusCode::NOT_FOUND;
        let Ok(serving) = self.serving_amfs(message, context).await else { return Err(problem) };
        let own = serving.iter().find(|amf| Some(&amf.instance_id) == message.instance_id.as_ref());
        if let Some(own) = own {
            if !is_unknown_ue || message.misses >= MAX_MISSES {
                return Delivery::of(Err(problem));
            }
            message.misses += 1;
            if self.default_callback(message.demand, &own.instance_id).await.is_ok() {
                message.to = Recipient::Amf(own.instance_id.clone());
            }
            return Err(problem);
        }
        let has_left = is_unknown_ue || message.instance_id.is_some();
        if serving.is_empty() || !(has_left || self.can_reach(message.demand, &serving).await) {
            return Delivery::of(Err(problem));
        }
        self.release(message, generation).await?;
        Ok(forward(message, serving, false))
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
        if let Ok(serving) = udm.serving_amfs(&message.gpsi, &context).await {
            message.supi = serving.into_iter().find_map(|amf| amf.supi);
        }
        if message.supi.is_none() {
            message.supi = udm.supi(&message.gpsi, &context).await.unwrap_or_default();
        }
    }

    /// Drops the AMF of a revocation from the admission.
    async fn release(&self, message: &Notification, generation: Generation) -> Result<(), Problem> {
        let Notification { demand: Demand::Revocation, gpsi, slice, .. } = message else {
            return Ok(());
        };
        Ok(self.admissions.release(gpsi, *slice, generation, |amf| message.is_for(amf)).await?)
    }

    async fn can_reach(&self, demand: Demand, amfs: &[ServingAmf]) -> bool {
        for amf in amfs {
            if self.default_callback(demand, &amf.instance_id).await.is_err() {
                return false;
            }
        }
        true
    }

    async fn default_callback(&self, demand: Demand, instance_id: &str) -> Result<String, Problem> {
        let kind = match demand {
            Demand::Reauthentication => NotificationType::NssaaReauthNotification,
            Demand::Revocation => NotificationType::NssaaRevocNotification,
        };
        let mut note = format!("the NRF has no {} callback of AMF {instance_id}", kind.as_str());
        if let Some(directory) = &self.directory {
            match directory.callback(instance_id, &kind).await {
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

fn unnotified(message: &Notification, mut serving: Vec<ServingAmf>) -> Vec<ServingAmf> {
    serving.retain(|amf| !message.others.contains(&amf.instance_id));
    serving
}

fn forward(
    message: &Notification,
    amfs: Vec<ServingAmf>,
    was_taken: bool,
) -> Delivery<Notification> {
    let mut others = message.others.clone();
    others.extend(amfs.iter().map(|amf| amf.instance_id.clone()));
    others.sort();
    others.dedup();
    let mut messages = Vec::new();
    for amf in amfs {
        let supi = amf.supi.or_else(|| message.supi.clone());
        let others = others.clone();
        messages
            .push(Notification { supi, others, ..message.for_instance(&amf.instance_id) }.queued());
    }
    Delivery::Forwarded { was_taken, messages }
}
