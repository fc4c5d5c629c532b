//! While shutting down, sends new work to another instance (TS 29.500 6.10.9.1).

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use async_trait::async_trait;
use http::HeaderName;

use crate::config::Settings;
use crate::generated::{naanf_akma, nausf_ue_authentication, nnssaaf_nssaa};
use crate::sbi::{ApiRoot, Context, Layer, Operation, Problem};

/// These need nothing that an earlier request has left with us.
const FRESH_STARTS: [&Operation; 4] = [
    &nausf_ue_authentication::CREATE_UE_AUTHENTICATION,
    &nausf_ue_authentication::CREATE_RG_AUTHENTICATION,
    &nnssaaf_nssaa::CREATE_SLICE_AUTHENTICATION,
    &naanf_akma::REGISTER_ANCHOR_KEY,
];

pub(super) struct Drain {
    /// Whether the other instance sees our contexts.
    shared_store: bool,
    draining: Arc<AtomicBool>,
    to: ApiRoot,
    /// By NF type.
    instances: BTreeMap<String, String>,
}

impl Drain {
    pub(super) fn new(
        settings: &Settings,
        shared_store: bool,
        draining: Arc<AtomicBool>,
    ) -> Option<Self> {
        let instances = settings
            .server
            .drain_to_instances
            .iter()
            .map(|(nf, id)| (nf.trim().to_uppercase(), id.0.clone()));
        Some(Self {
            shared_store,
            draining,
            to: settings.server.drain_to.clone()?,
            instances: instances.collect(),
        })
    }

    fn can_hand_over(&self, operation: &Operation) -> bool {
        match self.shared_store {
            true => !(operation.continues_run() || operation.api.callback),
            false => FRESH_STARTS.iter().any(|start| std::ptr::eq(*start, operation)),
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
        if !(self.draining.load(Ordering::Relaxed) && self.can_hand_over(operation)) {
            return Ok(());
        }
        let redirect = Problem::redirect(&format!("{}{}", self.to, context.path()));
        Err(match self.instances.get(operation.api.producer) {
            Some(id) => redirect.with_header(
                HeaderName::from_static("3gpp-sbi-target-nf-id"),
                &format!("nfinst={id}"),
            ),
            None => redirect,
        })
    }
}
