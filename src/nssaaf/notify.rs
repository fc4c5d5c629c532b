//! Tells the AMFs of a re-authentication or revocation (TS 29.526 5.2.2.3, 5.2.2.4).

use std::time::Duration;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use super::Nssaaf;
use super::records::{SliceContext, context_name};
use crate::generated::common_data::Snssai;
use crate::generated::nnrf_nf_management::NotificationType;
use crate::generated::nnssaaf_nssaa::*;
use crate::identity::Slice;
use crate::peers::{Peers, Udm};
use crate::sbi::{Cause, Context, Problem};
use crate::store::{Courier, Outbox, Table};

/// The AAA server's acknowledgement waits this long for the UDM at most (TS 29.561 16.2.2).
const UDM_WAIT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Demand {
    Reauthentication,
    Revocation,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Notification {
    demand: Demand,
    gpsi: String,
    slice: Slice,
    supi: Option<String>,
    to: Recipient,
}

#[derive(Clone, Serialize, Deserialize)]
enum Recipient {
    Callback(String),
    /// At the default callback in its profile.
    Amf(String),
    /// Whichever AMFs the UDM names, less those that have been notified at their callback.
    ServingAmfs {
        except: Vec<String>,
    },
}

impl Nssaaf {
    /// Stores the notifications, and returns whether the UE has an AMF to notify.
    pub(super) async fn notify(
        &self,
        demand: Demand,
        gpsi: String,
        slice: Slice,
    ) -> Result<bool, Problem> {
        let name = context_name(&gpsi, slice);
        let context = self.state.get::<SliceContext>(&name).await?;
        let (mut recipients, mut except, mut complete) =
            (Vec::new(), Vec::new(), context.is_some());
        for amf in context.iter().flat_map(|(_, context)| context.amfs.clone()) {
            match if demand == Demand::Revocation { amf.revoc_uri } else { amf.reauth_uri } {
                Some(uri) => {
                    recipients.push(Recipient::Callback(uri));
                    except.extend(amf.instance_id);
                }
                None => complete = false,
            }
        }
        if let Some(udm) = self.udm.as_ref().filter(|_| !complete) {
            // Another NSSAAF may have admitted the UE, so only the UDM can say that it is unknown.
            let briefly = Context::default().within(UDM_WAIT);
            if context.is_some()
                || !udm.serving_amfs(&gpsi, &briefly).await.is_ok_and(|amfs| amfs.is_empty())
            {
                recipients.push(Recipient::ServingAmfs { except });
            }
        }

        let any = !recipients.is_empty();
        for to in recipients {
            self.outbox
                .post(
                    None,
                    Notification { demand, gpsi: gpsi.clone(), slice, supi: None, to },
                    Duration::ZERO,
                )
                .await?;
        }
        if let Some((tag, _)) = context.filter(|_| demand == Demand::Revocation) {
            self.state.take::<SliceContext>(&name, Some(tag)).await?;
        }
        Ok(any)
    }
}

pub(crate) struct SliceNotifier {
    pub(crate) peers: Peers,
    pub(crate) udm: Udm,
}

#[async_trait]
impl Courier for SliceNotifier {
    type Message = Notification;

    const TABLE: Table = Table::SLICE_OUTBOX;
    const KIND: &str = "slice_notification";
    const PATIENCE: Duration = Duration::from_secs(3600);

    async fn deliver(&self, message: &Notification, outbox: &Outbox<Self>) -> Result<(), Problem> {
        match &message.to {
            Recipient::Callback(uri) => self.send(message, uri).await,
            Recipient::Amf(instance_id) => {
                self.send(message, &self.default_callback(message.demand, instance_id).await?).await
            }
            Recipient::ServingAmfs { except } => {
                let amfs = self.udm.serving_amfs(&message.gpsi, &Context::default()).await?;
                if amfs.is_empty() && except.is_empty() {
                    return Err(Cause::ContextNotFound.because("the UDM knows no AMF of the UE"));
                }
                // A message each, so that one AMF's failure does not notify the other twice.
                for amf in amfs.into_iter().filter(|amf| !except.contains(&amf.instance_id)) {
                    let message = Notification {
                        supi: amf.supi,
                        to: Recipient::Amf(amf.instance_id),
                        ..message.clone()
                    };
                    outbox.post(None, message, Duration::ZERO).await?;
                }
                Ok(())
            }
        }
    }
}

impl SliceNotifier {
    async fn default_callback(&self, demand: Demand, instance_id: &str) -> Result<String, Problem> {
        let kind = match demand {
            Demand::Reauthentication => NotificationType::NssaaReauthNotification,
            Demand::Revocation => NotificationType::NssaaRevocNotification,
        };
        let unknown = || {
            Problem::unreachable(format!(
                "the NRF has no {} callback of AMF {instance_id}",
                kind.as_str()
            ))
        };
        self.peers
            .discovery()
            .ok_or_else(unknown)?
            .amf_callback(instance_id, &kind)
            .await?
            .ok_or_else(unknown)
    }

    async fn send(&self, message: &Notification, uri: &str) -> Result<(), Problem> {
        let (amf, context) =
            (CallbackClient(self.peers.notifier(&CALLBACK_API)), Context::default().at(uri));
        let (gpsi, supi) = (message.gpsi.clone(), message.supi.clone());
        let snssai =
            Snssai { sd: message.slice.sd.map(hex::encode), ..Snssai::new(message.slice.sst) };
        match message.demand {
            Demand::Reauthentication => {
                let body = SliceAuthReauthNotification::new(
                    gpsi,
                    SliceAuthNotificationType::SliceReAuth,
                    snssai,
                );
                amf.notify_reauthentication(SliceAuthReauthNotification { supi, ..body }, &context)
                    .await
            }
            Demand::Revocation => {
                let body = SliceAuthRevocNotification::new(
                    gpsi,
                    SliceAuthNotificationType::SliceRevocation,
                    snssai,
                );
                amf.notify_revocation(SliceAuthRevocNotification { supi, ..body }, &context).await
            }
        }
    }
}
