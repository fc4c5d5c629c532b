//! The metrics, the log line and the span of each request.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering};

use http::StatusCode;
use tokio::time::Instant;

use super::router::Route;
use crate::sbi::message::{Cause, Problem, Response};
use crate::sbi::meter::Meter;
use crate::sbi::time;
use crate::sbi::trace::{Exchange, Span};

/// The name by which operators filter these lines. It does not follow the name of this module.
const LOG_TARGET: &str = "auth5g::sbi::request";

/// Makes the time series of a route's usual answer, so that they exist before its first request.
pub(super) fn announce(route: &Route) {
    let operation = route.operation;
    let names = [("service", operation.api.name), ("operation", operation.name)];
    let status = operation.successes.first().map_or(204, |success| success.status).to_string();
    metrics::counter!(
        "auth5g_requests_total",
        "service" => operation.api.name,
        "operation" => operation.name,
        "status" => status,
        "cause" => "",
    )
    .increment(0);
    let _series = metrics::histogram!("auth5g_request_seconds", &names);
}

/// Counts, times and logs a request. One that fits no route has empty names.
pub(super) fn record(
    route: Option<&Route>,
    result: &Result<Response, Problem>,
    peer: SocketAddr,
    arrived: Instant,
    span: Option<&Span>,
) {
    let outcome = Outcome {
        service: route.map_or("", |route| route.operation.api.name),
        operation: route.map_or("", |route| route.operation.name),
        status: result.as_ref().map_or_else(Problem::status, Response::status),
        problem: result.as_ref().err(),
        arrived,
    };
    match route {
        Some(route) => outcome.measure(&route.meter),
        None => outcome.measure(&Meter::default()),
    }
    outcome.log(peer);
    if let Some((span, route)) = span.zip(route) {
        span.end(Exchange {
            is_served: true,
            service: outcome.service,
            operation: outcome.operation,
            method: route.operation.method.as_str(),
            peer: Some(peer.ip().to_canonical().to_string()),
            status: Some(outcome.status),
            cause: outcome.problem.and_then(Problem::known_cause).map(Cause::as_str),
        });
    }
}

struct Outcome<'a> {
    service: &'static str,
    operation: &'static str,
    status: StatusCode,
    problem: Option<&'a Problem>,
    arrived: Instant,
}

impl Outcome<'_> {
    fn measure(&self, meter: &Meter) {
        let Self { service, operation, status, .. } = *self;
        // Only known causes are labels, since a peer can make up any number of others.
        let cause = self.problem.and_then(Problem::known_cause);
        let counter = || {
            metrics::counter!(
                "auth5g_requests_total",
                "service" => service,
                "operation" => operation,
                "status" => status.as_str().to_owned(),
                "cause" => cause.map_or("", Cause::as_str),
            )
        };
        if cause == Some(Cause::NfCongestion) && status == StatusCode::SERVICE_UNAVAILABLE {
            meter.count_congestion(counter);
        } else {
            meter.count(Some(status), counter);
        }
        meter.time(self.arrived, || {
            metrics::histogram!("auth5g_request_seconds", "service" => service, "operation" => operation)
        });
    }

    fn log(&self, peer: SocketAddr) {
        let Self { operation, status, .. } = *self;
        match self.problem.filter(|problem| !problem.is_logged()) {
            Some(problem) if problem.is(Cause::NfCongestion) => log_congestion(problem),
            Some(problem) if status.is_client_error() => tracing::warn!(
                target: "auth5g::security",
                event = "request_refused", operation, %peer, status = status.as_u16(), %problem,
            ),
            Some(problem) if status.is_server_error() => {
                tracing::error!(target: LOG_TARGET, operation, %peer, %problem, "request failed");
            }
            _ => tracing::debug!(
                target: LOG_TARGET,
                operation, %peer, status = status.as_u16(), took = ?self.arrived.elapsed(),
                "answered",
            ),
        }
    }
}

/// Logs at most once a second, since a line for each shed request would add to the load.
fn log_congestion(problem: &Problem) {
    static LAST_LOGGED: AtomicU64 = AtomicU64::new(0);
    let second = time::unix().as_secs();
    if LAST_LOGGED.swap(second, Ordering::Relaxed) != second {
        tracing::warn!(target: "auth5g::security", event = "overload", %problem);
    }
}
