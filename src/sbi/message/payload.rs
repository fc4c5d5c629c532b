//! A body that has been encoded, and the response that carries one.

use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderValue, StatusCode};
use http_body_util::Full;
use serde::Serialize;

use crate::secret::Wiped;

/// Every body here is small, so a response holds its body whole.
pub type Response = http::Response<Full<Bytes>>;

/// The octets of a body, with their media type.
#[derive(Clone)]
pub struct Payload {
    pub(crate) media: HeaderValue,
    pub(crate) octets: Bytes,
}

impl Payload {
    /// Writes JSON into a buffer that is wiped once it has been sent.
    pub(super) fn json(media: &'static str, value: &impl Serialize) -> serde_json::Result<Self> {
        let octets = Wiped::of(|octets| serde_json::to_writer(octets, value))?;
        Ok(Self { media: HeaderValue::from_static(media), octets: Bytes::from_owner(octets) })
    }
}

/// Puts a response together. A `Content-Type` among `headers` beats that of the payload.
pub(super) fn response(
    status: StatusCode,
    headers: HeaderMap,
    payload: Option<Payload>,
) -> Response {
    let mut response = Response::default();
    *response.status_mut() = status;
    *response.headers_mut() = headers;
    if let Some(payload) = payload {
        response.headers_mut().entry(CONTENT_TYPE).or_insert(payload.media);
        *response.body_mut() = Full::new(payload.octets);
    }
    response
}
