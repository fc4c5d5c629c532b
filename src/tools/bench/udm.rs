//! A UDM that is too cheap to be the limit: it makes real vectors, but validates and keeps nothing.

use std::sync::Arc;

use bytes::Bytes;
use http::header::{CONTENT_TYPE, LOCATION};
use http::{HeaderValue, Request, Response, StatusCode};
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use tower::ServiceExt;

use super::flow::Flow;
use crate::generated::nudm_ueau::{API, AuthenticationInfoRequest};
use crate::lab::Udm;
use crate::sbi::{Endpoint, Front};

type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// Answers Nudm_UEAuthentication, and leaves the rest, such as the NRF, to the lab behind it.
pub(super) fn stand_in(flow: Flow) -> Front {
    // The body of a request is never parsed: every vector is made for this one.
    let name = crate::config::Home::default().first().serving_network_name();
    let request = Arc::new(AuthenticationInfoRequest::new(String::new(), name));
    Front::new(move |lab| {
        tower::service_fn(move |message| {
            let request = request.clone();
            async move { answer(flow, &request, lab, message).await }
        })
    })
}

async fn answer(
    flow: Flow,
    request: &AuthenticationInfoRequest,
    lab: Endpoint,
    message: Request<Incoming>,
) -> Result<Response<Full<Bytes>>, BoxError> {
    let uri = message.uri().clone();
    let path = uri.path().strip_prefix(API.base_path).and_then(|path| path.strip_prefix('/'));
    let Some((ue, resource)) = path.and_then(|path| path.split_once('/')) else {
        return Ok(lab.oneshot(message).await?);
    };
    let body = message.collect().await?.to_bytes();
    let response =
        Response::builder().header(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    if resource == "auth-events" {
        let created = response.status(StatusCode::CREATED).header(LOCATION, format!("{uri}/1"));
        return Ok(created.body(body.into())?);
    }
    let mut subscriber = flow.subscriber(Udm::reveal(ue)?);
    let result = Udm::generate(&mut subscriber, request)?;
    Ok(response.body(serde_json::to_vec(&result)?.into())?)
}
