//! Calls to peers that speak only HTTP/1.1, as SD-Core's do and OpenAirInterface's can.
//!
//! TS 29.500 5.2.1 demands HTTP/2, so that is always tried first. A peer that turns it down and
//! then answers by HTTP/1.1 is remembered for a while, or until HTTP/1.1 fails too.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use futures::TryFutureExt;
use futures::future::BoxFuture;
use http::{Request, Response, Uri};
use http_body_util::{BodyExt, Full};
use hyper_util::client::legacy::{self, Client};
use hyper_util::rt::{TokioExecutor, TokioTimer};
use tokio::time::Instant;
use tower::Service;

use super::connect::{Connector, Offer, Stream};
use super::failure::{Failure, MAX_REPLY_OCTETS};
use crate::sbi::io::{BoxError, Chunks};

/// After this long HTTP/2 is tried again, as the peer may have been upgraded.
const RETRY_HTTP2_AFTER: Duration = Duration::from_secs(300);

/// How long an unused connection is kept. This is shorter than the keep-alive time of common
/// servers, so that a request rarely meets a connection that its peer is closing.
const IDLE_TIMEOUT: Duration = Duration::from_secs(4);
const IDLE_PER_PEER: usize = 64;

/// How many peers are remembered. Any others are offered HTTP/2 first each time.
const MAX_PEERS: usize = 1024;

/// The HTTP/1.1 connections to all peers, in hyper's own pool.
pub(super) struct Http1 {
    client: Client<Http1Connector, Full<Bytes>>,
    /// When each peer, by its origin, was found to speak HTTP/1.1.
    peers: Mutex<HashMap<String, Instant>>,
}

impl Http1 {
    pub(super) fn new(connector: Connector) -> Self {
        let client = Client::builder(TokioExecutor::new())
            .pool_timer(TokioTimer::new())
            .pool_idle_timeout(IDLE_TIMEOUT)
            .pool_max_idle_per_host(IDLE_PER_PEER)
            .build(Http1Connector(connector));
        Self { client, peers: Mutex::default() }
    }

    pub(super) fn is_spoken_by(&self, origin: &str) -> bool {
        self.peers().get(origin).is_some_and(|since| since.elapsed() < RETRY_HTTP2_AFTER)
    }

    pub(super) async fn exchange(
        &self,
        origin: &str,
        request: Request<Full<Bytes>>,
    ) -> Result<Response<Bytes>, Failure> {
        let response = match self.client.request(request).await {
            Ok(response) => response,
            Err(error) => {
                self.peers().remove(origin);
                return Err(no_answer(origin, error));
            }
        };
        self.remember(origin);

        let (head, mut stream) = response.into_parts();
        let mut body = Chunks::up_to(MAX_REPLY_OCTETS);
        while let Some(frame) = stream.frame().await {
            let frame = frame.map_err(|error| Failure::CutShort(error.into()))?;
            body.add(frame.into_data().unwrap_or_default())?;
        }
        Ok(Response::from_parts(head, body.join()))
    }

    fn remember(&self, origin: &str) {
        if !self.is_spoken_by(origin) {
            let mut peers = self.peers();
            peers.retain(|_, since| since.elapsed() < RETRY_HTTP2_AFTER);
            if peers.len() < MAX_PEERS {
                peers.insert(origin.to_owned(), Instant::now());
            }
            tracing::debug!(peer = origin, "speaking HTTP/1.1, as the peer has no HTTP/2");
        }
    }

    fn peers(&self) -> MutexGuard<'_, HashMap<String, Instant>> {
        self.peers.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn no_answer(origin: &str, error: legacy::Error) -> Failure {
    if error.is_connect() {
        Failure::Connect(Arc::new(error))
    } else if origin.starts_with("http:") {
        Failure::SilentInCleartext(error)
    } else {
        Failure::SilentOverTls(error)
    }
}

/// Our connector, in the form that hyper's pool takes.
#[derive(Clone)]
struct Http1Connector(Connector);

impl Service<Uri> for Http1Connector {
    type Response = Stream;
    type Error = BoxError;
    type Future = BoxFuture<'static, Result<Stream, BoxError>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, uri: Uri) -> Self::Future {
        Box::pin(self.0.clone().connect(uri, Offer::Http1).map_ok(|(stream, _)| stream))
    }
}
