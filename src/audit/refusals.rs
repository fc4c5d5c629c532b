//! Records the callers that a listener turns away.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use async_trait::async_trait;
use http::StatusCode;

use super::line::Line;
use super::process::record;
use crate::sbi::{Context, Layer, Operation, Problem};

/// A guard or a policy whose refusals are recorded.
pub(crate) struct Audited(pub(crate) Arc<dyn Layer>);

#[async_trait]
impl Layer for Audited {
    async fn before(
        &self,
        operation: &'static Operation,
        context: &mut Context,
    ) -> Result<(), Problem> {
        let result = self.0.before(operation, context).await;
        // A redirect, or a failure of the NRF, is no verdict on the caller.
        if let Err(problem) = &result
            && problem.status().is_client_error()
        {
            record(|| Line::request_refused(operation, problem, &context.consumer));
        }
        result
    }

    fn after(&self, operation: &'static Operation, status: StatusCode) {
        self.0.after(operation, status);
    }
}

pub(crate) fn record_tls_refusal(peer: SocketAddr, error: &io::Error) {
    record(|| Line::access_refused("tls", error).text("consumer_address", &peer.to_string()));
}
