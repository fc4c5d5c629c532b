//! While shutting down, sends new work to another instance (TS 29.500 6.10.9.1).

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use async_trait::async_trait;
use http::HeaderName;

use crate::config::Settings;
use crate::function::Function;
use crate::sbi::{ApiRoot, Context, Layer, Operation, Problem};
use crate::state::State;

/// How long new requests are redirected, unless the operator says otherwise.
const DEFAULT_TIME: Duration = Duration::from_secs(5);

const TARGET_NF_ID: HeaderName = HeaderName::from_static("3gpp-sbi-target-nf-id");

pub(super) struct Drain {
    is_draining: Arc<AtomicBool>,
    to: ApiRoot,
    /// The instance ids there, by NF type.
    instances: BTreeMap<String, String>,
    /// Whether the other instance sees our contexts.
    is_store_shared: bool,
    /// What it can serve without them.
    opening_operations: Vec<&'static Operation>,
}

impl Drain {
    /// Returns `None` if there is nowhere to send the work.
    pub(super) fn new(
        settings: &Settings,
        state: &State,
        functions: &[&dyn Function],
        is_draining: Arc<AtomicBool>,
    ) -> Option<Self> {
        let instances = settings.server.drain_to_instances.iter();
        let opening = functions.iter().flat_map(|function| function.opening_operations());
        Some(Self {
            is_draining,
            to: settings.server.drain_to.clone()?,
            instances: instances.map(|(nf, id)| (nf.trim().to_uppercase(), id.0.clone())).collect(),
            is_store_shared: state.is_shared(),
            opening_operations: opening.copied().collect(),
        })
    }

    /// How long a node serves on once it has been told to stop.
    pub(super) fn time(settings: &Settings) -> Duration {
        match (settings.server.drain, &settings.server.drain_to) {
            (Some(span), _) => span.0,
            (None, Some(_)) => DEFAULT_TIME,
            (None, None) => Duration::ZERO,
        }
    }

    fn can_hand_over(&self, operation: &Operation) -> bool {
        if self.is_store_shared {
            return !(operation.continues_run() || operation.api.callback);
        }
        self.opening_operations.contains(&operation)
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
