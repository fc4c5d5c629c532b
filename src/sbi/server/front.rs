//! Tower services in front of a server.
//!
//! A vendor builds the stack before there is a server, so its innermost service, the [`Endpoint`],
//! holds nothing. Each request carries its own [`Channel`] through the stack, in its extensions.

use std::convert::Infallible;
use std::future::poll_fn;
use std::sync::Arc;
use std::task::{Context, Poll};

use bytes::Bytes;
use futures::FutureExt;
use futures::future::BoxFuture;
use http::Request;
use http_body_util::{BodyExt, Full};
use hyper::body::{Body, Incoming};
use tower::Service;

use super::pipeline::Channel;
use crate::sbi::io::BoxError;
use crate::sbi::message::{Cause, Response};

/// A whole server as a tower service: routing, limits, authorisation and the handlers. It takes
/// any body, so a layer may replace it, but the request must keep its extensions.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Endpoint;

impl<B> Service<Request<B>> for Endpoint
where
    B: Body<Data = Bytes, Error: Into<BoxError> + Send> + Send + Unpin + 'static,
{
    type Response = http::Response<Full<Bytes>>;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, mut request: Request<B>) -> Self::Future {
        let channel = request.extensions_mut().remove::<Arc<Channel>>();
        Box::pin(async move {
            Ok(match channel {
                Some(channel) => channel.answer(request).await,
                None => layer_failed("it dropped the request's extensions".into()),
            })
        })
    }
}

/// A tower service that is built around the [`Endpoint`], and gets every request first.
#[derive(Clone)]
pub struct Front(Arc<dyn Fn(Request<Incoming>) -> BoxFuture<'static, Response> + Send + Sync>);

impl Front {
    /// Takes a stack of layers, such as `|endpoint|
    /// ServiceBuilder::new().layer(…).service(endpoint)`. An error of the stack becomes a 500.
    pub fn new<S, B>(stack: impl FnOnce(Endpoint) -> S) -> Self
    where
        S: Service<Request<Incoming>, Response = http::Response<B>> + Clone + Send + Sync + 'static,
        S::Error: Into<BoxError>,
        S::Future: Send,
        B: Body<Data = Bytes, Error: Into<BoxError>> + Send,
    {
        let service = stack(Endpoint);
        Self(Arc::new(move |request| {
            let mut service = service.clone();
            let answer = async move {
                poll_fn(|context| service.poll_ready(context)).await.map_err(Into::into)?;
                let response = service.call(request).await.map_err(Into::into)?;
                let (head, body) = response.into_parts();
                let body = body.collect().await.map_err(Into::into)?.to_bytes();
                Ok(Response::from_parts(head, Full::new(body)))
            };
            Box::pin(answer.map(|result| result.unwrap_or_else(layer_failed)))
        }))
    }

    pub(super) fn answer(
        &self,
        channel: Arc<Channel>,
        mut request: Request<Incoming>,
    ) -> BoxFuture<'static, Response> {
        request.extensions_mut().insert(channel);
        (self.0)(request)
    }
}

fn layer_failed(error: BoxError) -> Response {
    tracing::error!(%error, "a tower layer failed");
    Cause::SystemFailure.because("a layer failed").into_response()
}
