//! The admin port: `/metrics`, `/livez` and `/readyz`.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::OnceLock;
use std::sync::atomic::Ordering;
use std::time::Duration;

use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http::{HeaderValue, Request, Response, StatusCode};
use http_body_util::Full;
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};

use super::listener::Listener;
use super::{Lifecycle, StartError};
use crate::sbi::{Front, Limits, Router, Server};
use crate::store::State;

const BUCKETS: [f64; 13] =
    [0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1., 2.5, 10.];

pub(super) async fn start(
    address: SocketAddr,
    state: &State,
    lifecycle: &mut Lifecycle,
) -> Result<SocketAddr, StartError> {
    let listener = Listener::bind("--admin", address).await?;
    let (state, draining, metrics) = (state.clone(), lifecycle.draining.clone(), recorder());
    let answer = move |path: &str| match path {
        "/metrics" => (StatusCode::OK, metrics.map(PrometheusHandle::render).unwrap_or_default()),
        "/livez" | "/healthz" => (StatusCode::OK, "alive\n".into()),
        "/readyz" if draining.load(Ordering::Relaxed) => {
            (StatusCode::SERVICE_UNAVAILABLE, "shutting down\n".into())
        }
        "/readyz" if !state.is_healthy() => {
            (StatusCode::SERVICE_UNAVAILABLE, "the store has failed\n".into())
        }
        "/readyz" => (StatusCode::OK, "ready\n".into()),
        _ => (StatusCode::NOT_FOUND, "try /metrics, /livez or /readyz\n".into()),
    };
    let service = tower::service_fn(move |request: Request<_>| {
        let (status, text) = answer(request.uri().path());
        let mut response = Response::new(Full::new(Bytes::from(text)));
        *response.status_mut() = status;
        response.headers_mut().insert(
            CONTENT_TYPE,
            HeaderValue::from_static("text/plain; version=0.0.4; charset=utf-8"),
        );
        std::future::ready(Ok::<_, Infallible>(response))
    });
    let limits = Limits { connections: 32, streams: 8, ..Limits::default() };
    let server = Server::new(Router::new()).with_limits(limits).with_front(Front::new(|_| service));
    lifecycle.daemons.spawn(server.serve(listener.socket, std::future::pending()));

    // Samples pile up until they are sorted into buckets, scraped or not.
    lifecycle.daemons.spawn(async move {
        while let Some(metrics) = metrics {
            tokio::time::sleep(Duration::from_secs(1)).await;
            metrics.run_upkeep();
        }
    });
    Ok(listener.address)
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
