//! A demand of an AAA server on its way to one AMF. This is part of the stored format.

use serde::{Deserialize, Serialize};

use super::records::{Amf, Demand};
use crate::ids::{Gpsi, Network, Slice};
use crate::peers::ServingAmf;
use crate::state::name_of;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Notification {
    pub(super) demand: Demand,
    pub(super) gpsi: Gpsi,
    pub(super) slice: Slice,
    pub(super) supi: Option<String>,
    pub(super) to: Recipient,
    /// The AMF that gave the callback, if it has named itself.
    #[serde(default)]
    pub(super) instance_id: Option<String>,
    /// The AMFs that have been sent a notification of their own.
    #[serde(default)]
    pub(super) others: Vec<String>,
    /// How often the AMF and the UDM have disagreed, or it has failed after the UE has left it.
    #[serde(default)]
    pub(super) misses: u8,
    /// What tells the AMF's queue from those of other AMFs.
    #[serde(default)]
    pub(super) queue: String,
    /// The network of the AMF, as the UDM has named it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) network: Option<String>,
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

impl Notification {
    /// A notification for whichever AMFs serve the UE, less those in `others`.
    pub(super) fn new(demand: Demand, gpsi: &Gpsi, slice: Slice, others: Vec<String>) -> Self {
        Self {
            demand,
            gpsi: gpsi.clone(),
            slice,
            supi: None,
            to: Recipient::ServingAmfs { except: others.clone() },
            instance_id: None,
            others,
            misses: 0,
            queue: "the UDM".to_owned(),
            network: None,
        }
    }

    /// The notifications for the AMFs of an admission. One that gave no callback for this demand is
    /// sought through the UDM, if there is one.
    pub(super) fn for_all(
        demand: Demand,
        gpsi: &Gpsi,
        slice: Slice,
        amfs: &[Amf],
        has_udm: bool,
    ) -> Vec<Self> {
        let with_callback = amfs.iter().filter(|amf| amf.callback(demand).is_some());
        let known = with_callback.filter_map(|amf| amf.instance_id.clone()).collect();
        let to_serving = Self::new(demand, gpsi, slice, known);
        let mut all: Vec<_> = amfs.iter().filter_map(|amf| to_serving.for_callback(amf)).collect();
        if (amfs.is_empty() || all.len() < amfs.len()) && has_udm {
            all.push(to_serving);
        }
        all
    }

    /// The same for an AMF that has given a callback for it.
    pub(super) fn for_callback(&self, amf: &Amf) -> Option<Self> {
        Some(Self {
            to: Recipient::Callback(amf.callback(self.demand)?.clone()),
            instance_id: amf.instance_id.clone(),
            queue: amf.key().to_owned(),
            ..self.clone()
        })
    }

    /// The same for an AMF that the UDM has named.
    pub(super) fn for_instance(
        &self,
        ServingAmf { instance_id, supi, network }: ServingAmf,
    ) -> Self {
        Self {
            to: Recipient::Amf(instance_id.clone()),
            instance_id: Some(instance_id.clone()),
            misses: 0,
            queue: instance_id,
            supi: supi.or_else(|| self.supi.clone()),
            network: network.as_ref().map(Network::to_string),
            ..self.clone()
        }
    }

    /// Whether this is the notification of an AMF in the admission.
    pub(super) fn is_for(&self, amf: &Amf) -> bool {
        match &self.to {
            Recipient::ServingAmfs { .. } => amf.callback(self.demand).is_none(),
            _ => amf.key() == self.queue,
        }
    }

    /// Pairs it with the name of its queue.
    pub(super) fn queued(self) -> (String, Self) {
        (queue_name(&self.gpsi, self.slice, &self.queue), self)
    }
}

/// Each AMF has a queue of its own, so that a silent one does not hold up the UE's other one.
pub(super) fn queue_name(gpsi: &Gpsi, slice: Slice, amf: &str) -> String {
    name_of(&format!("{slice} {} {amf}", gpsi.as_str()))
}
