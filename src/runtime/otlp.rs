//! Exports spans to an OpenTelemetry collector, by OTLP over HTTP in its JSON encoding.
//!
//! That is one small message, so it goes through our own client, with its deadlines and its TLS,
//! and not through the OpenTelemetry SDK and a second client.

use std::time::Duration;

use http::{Method, StatusCode};
use serde_json::{Value, json};
use tokio::sync::mpsc;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::error::StartError;
use super::lifecycle::Lifecycle;
use crate::config::Settings;
use crate::sbi::trace::{Exchange, Finished, Tracer};
use crate::sbi::{ApiRoot, Pool, Tls, TlsFiles};

const PATH: &str = "/v1/traces";

/// How many spans may wait. Further ones are lost.
const QUEUE_SPANS: usize = 16_384;
const BATCH_SPANS: usize = 2048;

/// How long spans are gathered, unless a whole batch is waiting.
const INTERVAL: Duration = Duration::from_millis(500);
const TIMEOUT: Duration = Duration::from_secs(5);

/// The values of `SpanKind` and of `Status.code`.
const SERVER: u8 = 2;
const CLIENT: u8 = 3;
const ERROR: u8 = 2;

/// Starts to export, if `traces.endpoint` is set.
pub(super) fn start(
    settings: &Settings,
    lifecycle: &mut Lifecycle,
) -> Result<Option<Tracer>, StartError> {
    let Some(exporter) = Exporter::new(settings)? else { return Ok(None) };
    let (ended, spans) = mpsc::channel(QUEUE_SPANS);
    let exports = &mut lifecycle.exports;
    exports.spawn(exporter.keep_exporting(spans, exports.stop_token()));
    Ok(Some(Tracer::new(ended, settings.traces.sample)))
}

pub(crate) struct Exporter {
    pool: Pool,
    collector: ApiRoot,
    resource: Value,
}

impl Exporter {
    pub(crate) fn new(settings: &Settings) -> Result<Option<Self>, StartError> {
        let traces = &settings.traces;
        let Some(collector) = traces.endpoint.clone() else { return Ok(None) };
        let trusting = |ca| Tls::load(TlsFiles { ca: Some(ca), ..TlsFiles::default() });
        let tls = traces.ca.clone().map(trusting).transpose()?;
        let attributes = [
            text("service.name", &traces.service_name),
            text("service.version", env!("CARGO_PKG_VERSION")),
        ];
        let resource = json!({ "attributes": attributes });
        Ok(Some(Self { pool: Pool::new(tls), collector, resource }))
    }

    async fn keep_exporting(self, mut spans: mpsc::Receiver<Finished>, stop: CancellationToken) {
        let mut was_failing = false;
        while !(stop.is_cancelled() && spans.is_empty()) {
            if spans.len() < BATCH_SPANS {
                stop.run_until_cancelled(sleep(INTERVAL)).await;
            }
            let waiting = std::iter::from_fn(|| spans.try_recv().ok());
            let batch = Vec::from_iter(waiting.take(BATCH_SPANS));
            if batch.is_empty() {
                continue;
            }
            let result = self.export(&batch).await;
            let fate = if result.is_ok() { "exported" } else { "lost" };
            metrics::counter!("auth5g_spans_total", "result" => fate).increment(batch.len() as u64);
            match &result {
                Err(error) if !was_failing => tracing::warn!(error, "spans cannot be exported"),
                Ok(()) if was_failing => tracing::info!("spans are exported again"),
                _ => {}
            }
            was_failing = result.is_err();
        }
    }

    /// Sends an `ExportTraceServiceRequest`. The error is a sentence for the operator.
    pub(crate) async fn export(&self, batch: &[Finished]) -> Result<(), String> {
        let spans = Vec::from_iter(batch.iter().map(span));
        let scope = json!({ "scope": { "name": "auth5g" }, "spans": spans });
        let message =
            json!({ "resourceSpans": [{ "resource": self.resource, "scopeSpans": [scope] }] });
        // Collectors print their address both with the path and without.
        let path = if self.collector.as_str().ends_with(PATH) { "" } else { PATH };
        let body = message.to_string().into();
        match self.pool.fetch(Method::POST, &self.collector, path, body, TIMEOUT).await {
            Ok(status) if status.is_success() => Ok(()),
            Ok(StatusCode::UNSUPPORTED_MEDIA_TYPE) => Err(format!(
                "{} takes no JSON; OTLP over HTTP is usually on port 4318",
                self.collector
            )),
            Ok(status) => Err(format!("{} answered {status}", self.collector)),
            Err(problem) => Err(problem.reasons()),
        }
    }
}

/// The attributes are those of the semantic conventions for HTTP, and the 3GPP cause.
fn span(Finished { ids, start, end, exchange }: &Finished) -> Value {
    let Exchange { is_served, service, operation, method, peer, status, cause } = exchange;
    let peer_key = if *is_served { "client.address" } else { "server.address" };
    let mut attributes = vec![text("http.request.method", method)];
    attributes.extend(peer.as_ref().map(|peer| text(peer_key, peer)));
    attributes.extend(cause.map(|cause| text("auth5g.cause", cause)));
    attributes.extend(status.map(|status| {
        json!({ "key": "http.response.status_code", "value": { "intValue": status.as_str() } })
    }));
    let mut span = json!({
        "traceId": format!("{:032x}", ids.trace),
        "spanId": format!("{:016x}", ids.span),
        "name": format!("{service} {operation}"),
        "kind": if *is_served { SERVER } else { CLIENT },
        "startTimeUnixNano": start.as_nanos().to_string(),
        "endTimeUnixNano": end.as_nanos().to_string(),
        "attributes": attributes,
    });
    if let Some(parent) = ids.parent {
        span["parentSpanId"] = format!("{parent:016x}").into();
    }
    // A 4xx is the caller's fault, and so is an error only in the caller's span.
    if status.is_none_or(|it| it.is_server_error() || (it.is_client_error() && !is_served)) {
        span["status"] = json!({ "code": ERROR });
    }
    span
}

fn text(key: &str, value: &str) -> Value {
    json!({ "key": key, "value": { "stringValue": value } })
}
