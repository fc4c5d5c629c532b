//! The admin port: `/metrics`, `/livez` and `/readyz`.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http::{HeaderValue, Request, Response, StatusCode};
use http_body_util::Full;
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};

use super::error::StartError;
use super::lifecycle::Lifecycle;
use super::listener::Listener;
use super::measures;
use super::tasks::FirstFailure;
use crate::config::Settings;
use crate::sbi::{Front, Limits, Router, Server};

/// The bounds of the latency histograms, in seconds.
const BUCKETS: [f64; 13] =
    [0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1., 2.5, 10.];

const PROMETHEUS_TEXT: HeaderValue =
    HeaderValue::from_static("text/plain; version=0.0.4; charset=utf-8");

/// Is set once the functions serve, to a check that says why they cannot at the moment.
pub(crate) type Started = Arc<OnceLock<Box<dyn Fn() -> Option<&'static str> + Send + Sync>>>;

/// Opens the port if one is configured, and returns its address.
pub(crate) async fn start(
    settings: &Settings,
    started: &Started,
    lifecycle: &mut Lifecycle,
) -> Result<Option<SocketAddr>, StartError> {
    let metrics = settings.server.admin.and_then(|_| recorder());
    measures::announce();
    let Some(address) = settings.server.admin else { return Ok(None) };
    let listener = Listener::bind("--admin", address.0, &lifecycle.sockets).await?;
    if let Some(metrics) = metrics {
        lifecycle.daemons.spawn(keep_sorting(metrics));
    }

    let pages = Pages {
        started: started.clone(),
        failure: lifecycle.failure.clone(),
        is_draining: lifecycle.is_draining.clone(),
        metrics,
    };
    let service = tower::service_fn(move |request: Request<_>| {
        std::future::ready(Ok::<_, Infallible>(pages.response(request.uri().path())))
    });
    let limits = Limits { connections: 32, streams: 8, ..Limits::default() };
    let server = Server::new(Router::new()).with_limits(limits).with_front(Front::new(|_| service));
    lifecycle.daemons.spawn(server.serve(listener.socket, std::future::pending()));
    Ok(Some(listener.address))
}

#[derive(Clone)]
struct Pages {
    started: Started,
    failure: FirstFailure,
    is_draining: Arc<AtomicBool>,
    metrics: Option<&'static PrometheusHandle>,
}

impl Pages {
    fn response(&self, path: &str) -> Response<Full<Bytes>> {
        let (status, text) = match path {
            "/metrics" => (StatusCode::OK, self.metrics.map(render).unwrap_or_default()),
            "/livez" | "/healthz" => verdict("alive", self.why_dead()),
            "/readyz" => verdict("ready", self.why_dead().or_else(|| self.why_unready())),
            _ => (StatusCode::NOT_FOUND, "try /metrics, /livez or /readyz\n".into()),
        };
        let mut response = Response::new(Full::from(text));
        *response.status_mut() = status;
        response.headers_mut().insert(CONTENT_TYPE, PROMETHEUS_TEXT);
        response
    }

    fn why_dead(&self) -> Option<String> {
        self.failure.get().map(ToString::to_string)
    }

    fn why_unready(&self) -> Option<String> {
        let reason = match self.started.get() {
            None => "starting",
            Some(_) if self.is_draining.load(Ordering::Relaxed) => "shutting down",
            Some(objection) => objection()?,
        };
        Some(reason.into())
    }
}

/// A series that has ended is NaN, and is left out.
fn render(metrics: &PrometheusHandle) -> String {
    metrics.render().split_inclusive('\n').filter(|line| !line.ends_with(" NaN\n")).collect()
}

fn verdict(good: &str, objection: Option<String>) -> (StatusCode, String) {
    match objection {
        Some(reason) => (StatusCode::SERVICE_UNAVAILABLE, format!("{reason}\n")),
        None => (StatusCode::OK, format!("{good}\n")),
    }
}

/// Samples pile up until they are sorted into buckets, whether or not anyone reads them.
async fn keep_sorting(metrics: &PrometheusHandle) {
    loop {
        tokio::time::sleep(Duration::from_secs(1)).await;
        metrics.run_upkeep();
    }
}

/// A process has one recorder. If the program has installed its own, the figures go there.
fn recorder() -> Option<&'static PrometheusHandle> {
    static HANDLE: OnceLock<Option<PrometheusHandle>> = OnceLock::new();
    HANDLE
        .get_or_init(|| {
            PrometheusBuilder::new().set_buckets(&BUCKETS).ok()?.install_recorder().ok()
        })
        .as_ref()
}
