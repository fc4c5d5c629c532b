//! Tells an AMF of a re-authentication or a revocation (TS 29.526 5.2.2.3, 5.2.2.4).

use std::time::Duration;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use crate::generated::common_data::Snssai;
use crate::generated::nnrf_nf_management::NotificationType;
use crate::generated::nnssaaf_nssaa::{
    CALLBACK_API, CallbackClient, NssaaCallbacks, SliceAuthNotificationType,
    SliceAuthReauthNotification, SliceAuthRevocNotification,
};
use crate::ids::{Gpsi, Slice};
use crate::peers::{Peers, Udm};
use crate::sbi::{Cause, Context, Problem};
use crate::state::{Courier, Outbox};
use crate::store::Table;

/// What an AAA server wants for a UE in its slice.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Demand {
    Reauthentication,
    Revocation,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Notification {
    pub(super) demand: Demand,
    pub(super) gpsi: Gpsi,
    pub(super) slice: Slice,
    pub(super) supi: Option<String>,
    pub(super) to: Recipient,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Recipient {
    /// The URI that an AMF gave when it had the UE authenticated.
    Callback(String),
    /// The AMF with this instance id, at the default callback in its profile.
    Amf(String),
    /// Whichever AMFs the UDM names, less those that have been notified at their callback.
    ServingAmfs { except: Vec<String> },
}

pub(super) struct SliceNotifier {
    pub(super) peers: Peers,
    pub(super) udm: Udm,
}

#[async_trait]
impl Courier for SliceNotifier {
    type Message = Notification;

    const TABLE: Table = Table::SLICE_OUTBOX;
    const KIND: &str = "slice_notification";
    const GIVE_UP_AFTER: Duration = Duration::from_secs(3600);

    async fn deliver(&self, message: &Notification, outbox: &Outbox<Self>) -> Result<(), Problem> {
        match &message.to {
            Recipient::Callback(uri) => self.send(message, uri).await,
            Recipient::Amf(instance_id) => {
                let uri = self.default_callback(message.demand, instance_id).await?;
                self.send(message, &uri).await
            }
            Recipient::ServingAmfs { except } => self.fan_out(message, except, outbox).await,
        }
    }
}

impl SliceNotifier {
    /// Posts a message for each serving AMF, so that one's failure does not notify the other twice.
    async fn fan_out(
        &self,
        message: &Notification,
        except: &[String],
        outbox: &Outbox<Self>,
    ) -> Result<(), Problem> {
        let amfs = self.udm.serving_amfs(&message.gpsi, &Context::default()).await?;
        if amfs.is_empty() && except.is_empty() {
            return Err(Cause::ContextNotFound.because("the UDM knows no AMF of the UE"));
        }
        for amf in amfs.into_iter().filter(|amf| !except.contains(&amf.instance_id)) {
            let to = Recipient::Amf(amf.instance_id);
            let message = Notification { supi: amf.supi, to, ..message.clone() };
            outbox.post(None, message, Duration::ZERO).await?;
        }
        Ok(())
    }

    async fn default_callback(&self, demand: Demand, instance_id: &str) -> Result<String, Problem> {
        let kind = match demand {
            Demand::Reauthentication => NotificationType::NssaaReauthNotification,
            Demand::Revocation => NotificationType::NssaaRevocNotification,
        };
        if let Some(discovery) = self.peers.discovery()
            && let Some(uri) = discovery.amf_callback(instance_id, &kind).await?
        {
            return Ok(uri);
        }
        let kind = kind.as_str();
        Err(Problem::unreachable(format!("the NRF has no {kind} callback of AMF {instance_id}")))
    }

    async fn send(&self, message: &Notification, uri: &str) -> Result<(), Problem> {
        let amf = CallbackClient(self.peers.notifier(&CALLBACK_API));
        let context = Context::default().at(uri);
        let gpsi = message.gpsi.as_str().to_owned();
        let Slice { sst, sd } = message.slice;
        let snssai = Snssai { sd: sd.map(hex::encode), ..Snssai::new(sst) };
        match message.demand {
            Demand::Reauthentication => {
                let kind = SliceAuthNotificationType::SliceReAuth;
                let mut body = SliceAuthReauthNotification::new(gpsi, kind, snssai);
                body.supi = message.supi.clone();
                amf.notify_reauthentication(body, &context).await
            }
            Demand::Revocation => {
                let kind = SliceAuthNotificationType::SliceRevocation;
                let mut body = SliceAuthRevocNotification::new(gpsi, kind, snssai);
                body.supi = message.supi.clone();
                amf.notify_revocation(body, &context).await
            }
        }
    }
}
