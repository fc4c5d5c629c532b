//! Passes the requests for the UDM and the NRF through an imitation.

use std::sync::Arc;

use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http_body_util::{BodyExt, Full, Limited};
use tower::{BoxError, ServiceExt};

use super::exchange::{Imitation, Reply, Request};
use super::free5gc::Free5gc;
use super::oai::Oai;
use super::open5gs::Open5gs;
use super::sd_core::SdCore;
use crate::config::Core;
use crate::lab::nrf::TokenIssuer;
use crate::sbi::{Endpoint, Front};

/// The beginnings of the paths that the UDM and the NRF serve.
const IMITATED: [&str; 3] = ["/nudm-", "/nnrf-", "/oauth2/"];

const MAX_BODY: usize = 1 << 20;

type Response = http::Response<Full<Bytes>>;

/// The layer that makes the UDM and the NRF behave as those of `core`.
pub(in crate::lab) fn front(core: Core, issuer: Arc<TokenIssuer>) -> Front {
    let imitation: Arc<dyn Imitation> = match core {
        Core::Open5gs => Arc::new(Open5gs::default()),
        Core::Free5gc => Arc::new(Free5gc(issuer)),
        Core::Oai => Arc::new(Oai),
        Core::SdCore => Arc::new(SdCore),
    };
    Front::new(|endpoint| {
        tower::service_fn(move |request| pass(imitation.clone(), endpoint, request))
    })
}

async fn pass(
    imitation: Arc<dyn Imitation>,
    endpoint: Endpoint,
    request: http::Request<hyper::body::Incoming>,
) -> Result<Response, BoxError> {
    if !IMITATED.iter().any(|api| request.uri().path().starts_with(api)) {
        return Ok(endpoint.oneshot(request).await?);
    }
    let (mut head, body) = request.into_parts();
    let body = Limited::new(body, MAX_BODY).collect().await?.to_bytes();
    let mut request = Request {
        method: head.method.clone(),
        path: head.uri.path_and_query().map(ToString::to_string).unwrap_or_default(),
        headers: head.headers.clone(),
        body: serde_json::from_slice(&body).unwrap_or_default(),
    };
    if let Some(reply) = imitation.intercept(&mut request) {
        return Ok(response(reply));
    }

    // The imitation may have changed the path.
    let mut uri = head.uri.into_parts();
    uri.path_and_query = Some(request.path.parse()?);
    head.uri = uri.try_into()?;
    let answer = endpoint.oneshot(http::Request::from_parts(head, Full::new(body))).await?;
    let (head, body) = answer.into_parts();
    let body = body.collect().await?.to_bytes();
    let body = serde_json::from_slice(&body).unwrap_or_default();
    let mut reply = Reply { status: head.status, headers: head.headers, body };
    imitation.rewrite(&request, &mut reply);
    Ok(response(reply))
}

fn response(Reply { status, mut headers, body }: Reply) -> Response {
    let mut response = Response::default();
    if body.is_null() {
        headers.remove(CONTENT_TYPE);
    } else {
        *response.body_mut() = Full::from(body.to_string());
    }
    *response.status_mut() = status;
    *response.headers_mut() = headers;
    response
}
