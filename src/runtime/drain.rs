//! While shutting down, sends new work to another instance (TS 29.500 6.10.9.1).

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use async_trait::async_trait;
use http::HeaderName;

use crate::config::Settings;
use crate::sbi::{ApiRoot, Context, Layer, Operation, Problem};

/// How long new requests are redirected, unless the operator says otherwise.
const DEFAULT_TIME: Duration = Duration::from_secs(5);

const TARGET_NF_ID: HeaderName = HeaderName::from_static("3gpp-sbi-target-nf-id");

pub(crate) struct Drain {
    is_draining: Arc<AtomicBool>,
    to: ApiRoot,
    /// The instance ids there, by NF type.
    instances: BTreeMap<String, String>,
    handover: Handover,
}

/// What another instance can take over.
pub(crate) enum Handover {
    /// It sees our contexts, so it can serve all but callbacks and the rest of a run.
    NewWork,
    /// It can serve only these operations, which need no context.
    Only(Vec<&'static Operation>),
}

impl Drain {
    /// Returns `None` if there is nowhere to send the work.
    pub(crate) fn new(
        settings: &Settings,
        handover: Handover,
        is_draining: Arc<AtomicBool>,
    ) -> Option<Self> {
        let instances = settings.server.drain_to_instances.iter();
        Some(Self {
            is_draining,
            to: settings.server.drain_to.clone()?,
            instances: instances.map(|(nf, id)| (nf.trim().to_uppercase(), id.0.clone())).collect(),
            handover,
        })
    }

    /// How long a node serves on once it has been told to stop.
    pub(crate) fn time(settings: &Settings) -> Duration {
        match (settings.server.drain, &settings.server.drain_to) {
            (Some(span), _) => span.0,
            (None, Some(_)) => DEFAULT_TIME,
            (None, None) => Duration::ZERO,
        }
    }

    fn can_hand_over(&self, operation: &Operation) -> bool {
        match &self.handover {
            Handover::NewWork => !(operation.continues_run() || operation.api.callback),
            Handover::Only(operations) => operations.contains(&operation),
        }
    }
}

#[async_trait]
impl Layer for Drain {
    async fn before(
        &self,
        operation: &'static Operation,
        context: &mut Context,
    ) -> Result<(), Problem> {
        if !(self.is_draining.load(Ordering::Relaxed) && self.can_hand_over(operation)) {
            return Ok(());
        }
        let redirect = Problem::redirect(&format!("{}{}", self.to, context.path()));
        match self.instances.get(operation.api.producer) {
            Some(id) => Err(redirect.with_header(TARGET_NF_ID, &format!("nfinst={id}"))),
            None => Err(redirect),
        }
    }
}
