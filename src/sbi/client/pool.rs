//! The connections to all peers, and the choice of HTTP/2 or HTTP/1.1 for each.

use std::sync::Arc;

use bytes::Bytes;
use http::{HeaderValue, Request, Response};
use http_body_util::Full;

use super::connect::Connector;
use super::failure::Failure;
use super::http1::Http1;
use super::http2::Http2;
use crate::sbi::io::BoxError;
use crate::sbi::message::ApiRoot;
use crate::sbi::tls::Tls;

/// A handle to a pool of connections. Clones share the connections, but each has its own
/// `User-Agent` and SCP.
#[derive(Clone)]
pub(crate) struct Pool {
    /// This is `None` if only HTTP/1.1 is to be spoken.
    http2: Option<Arc<Http2>>,
    http1: Arc<Http1>,
    pub(super) user_agent: Option<HeaderValue>,
    pub(super) scp: Option<ApiRoot>,
}

impl Pool {
    /// An empty pool. Without `tls`, an `https` peer is checked against the system's CAs.
    pub(crate) fn new(tls: Option<Tls>) -> Self {
        let connector = Connector::new(tls);
        Self {
            http2: Some(Http2::new(connector.clone())),
            http1: Arc::new(Http1::new(connector)),
            user_agent: None,
            scp: None,
        }
    }

    /// An empty pool that never tries HTTP/2.
    pub(super) fn by_http1() -> Self {
        Self { http2: None, ..Self::new(None) }
    }

    /// Sends this `User-Agent` with each request.
    pub(crate) fn speaking_as(self, user_agent: &str) -> Self {
        Self { user_agent: HeaderValue::from_str(user_agent).ok(), ..self }
    }

    /// Sends each request through this SCP, or else directly.
    pub(crate) fn through(self, scp: Option<ApiRoot>) -> Self {
        Self { scp, ..self }
    }

    /// Whether the peer has been found to speak only HTTP/1.1.
    pub(crate) fn speaks_http1_to(&self, peer: &ApiRoot) -> bool {
        self.http1.is_spoken_by(peer.origin())
    }

    /// Sends a request by the best version of HTTP that `origin` speaks. `head` is called for each
    /// attempt, since a head says when it was sent.
    pub(super) async fn send(
        &self,
        origin: &str,
        head: &impl Fn() -> Result<Request<()>, BoxError>,
        body: &Bytes,
    ) -> Result<Response<Bytes>, Failure> {
        if let Some(http2) = &self.http2
            && !self.http1.is_spoken_by(origin)
        {
            match http2.exchange(origin, head, body).await {
                Err(Failure::NotHttp2) => {}
                result => return result,
            }
        }
        let request = head().map_err(Failure::Unsendable)?.map(|()| Full::new(body.clone()));
        self.http1.exchange(origin, request).await
    }
}
