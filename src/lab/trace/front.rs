//! Records the HTTP requests that the neighbours serve.

use bytes::Bytes;
use http::{Method, Request, Response};
use http_body_util::{BodyExt, Full, Limited};
use tower::{BoxError, ServiceExt};

use super::message::{Content, Http, Message};
use super::parties::{callee, caller};
use super::record::Trace;
use crate::lab::pki::TokenAlgorithm;
use crate::sbi::{Endpoint, Front};

const MAX_BODY: usize = 1 << 20;

/// A layer that records every request and its response, even one that the neighbours refuse.
pub(in crate::lab) fn front(trace: Trace, algorithm: TokenAlgorithm) -> Front {
    Front::new(|endpoint| {
        tower::service_fn(move |request| record(trace.clone(), algorithm, endpoint, request))
    })
}

async fn record(
    trace: Trace,
    algorithm: TokenAlgorithm,
    endpoint: Endpoint,
    request: Request<hyper::body::Incoming>,
) -> Result<Response<Full<Bytes>>, BoxError> {
    let (head, body) = request.into_parts();
    let body = Limited::new(body, MAX_BODY).collect().await?.to_bytes();
    let asked = Http {
        method: head.method.clone(),
        path: head.uri.path_and_query().map(ToString::to_string).unwrap_or_default(),
        headers: head.headers.clone(),
        body: body.clone(),
    };
    let request = Request::from_parts(head, Full::new(body));

    // Registration and heartbeats belong to no flow.
    if asked.path.starts_with("/nnrf-nfm") {
        if asked.method != Method::PUT {
            return Ok(endpoint.oneshot(request).await?);
        }
        trace.push_registration(asked);
        let response = endpoint.oneshot(request).await?;
        return match algorithm {
            TokenAlgorithm::Es256 => Ok(response),
            TokenAlgorithm::Rs512 => announce_tokens(response).await,
        };
    }

    let caller = caller(&asked);
    let callee = callee(&asked);
    trace.push(Message::new(caller, callee, Content::Request(asked.clone())));
    let (head, body) = endpoint.oneshot(request).await?.into_parts();
    let body = body.collect().await?.to_bytes();
    let answer = Http { headers: head.headers.clone(), body: body.clone(), ..asked };
    trace.push(Message::new(callee, caller, Content::Response(head.status, answer)));
    Ok(Response::from_parts(head, Full::new(body)))
}

/// RS512 is there for free5GC, whose functions check tokens only if the NRF's answer to their
/// registration tells them to.
async fn announce_tokens(
    response: Response<Full<Bytes>>,
) -> Result<Response<Full<Bytes>>, BoxError> {
    let (mut head, body) = response.into_parts();
    let mut body = body.collect().await?.to_bytes();
    if let Ok(serde_json::Value::Object(mut profile)) = serde_json::from_slice(&body) {
        profile.insert("customInfo".to_owned(), serde_json::json!({ "oauth2": true }));
        body = serde_json::to_vec(&profile)?.into();
        head.headers.remove(http::header::CONTENT_LENGTH);
    }
    Ok(Response::from_parts(head, Full::new(body)))
}
