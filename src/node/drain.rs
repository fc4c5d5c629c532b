//! While shutting down, sends new work to another instance (TS 29.500 6.10.9.1).

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use async_trait::async_trait;
use http::HeaderName;

use crate::config::Settings;
use crate::sbi::{ApiRoot, Context, Layer, Operation, Problem};

pub(super) struct Drain {
    draining: Arc<AtomicBool>,
    to: ApiRoot,
    /// By NF type.
    instances: BTreeMap<String, String>,
}

impl Drain {
    pub(super) fn new(settings: &Settings, draining: Arc<AtomicBool>) -> Option<Self> {
        let instances = settings
            .server
            .drain_to_instances
            .iter()
            .map(|(nf, id)| (nf.trim().to_uppercase(), id.0.clone()));
        Some(Self {
            draining,
            to: settings.server.drain_to.clone()?,
            instances: instances.collect(),
        })
    }
}

#[async_trait]
impl Layer for Drain {
    async fn before(
        &self,
        operation: &'static Operation,
        context: &mut Context,
    ) -> Result<(), Problem> {
        // A run under way and a notification belong to contexts that are here.
        if !self.draining.load(Ordering::Relaxed)
            || operation.continues_run()
            || operation.api.callback
        {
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
