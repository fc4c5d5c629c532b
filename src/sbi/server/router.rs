//! The operations that a server offers, and the layers around them.

use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use futures::future::BoxFuture;
use http::StatusCode;

use super::call::Call;
use crate::sbi::message::{Api, Context, Operation, Problem, Response};
use crate::sbi::meter::Meter;

type Handler = dyn Fn(Call) -> BoxFuture<'static, Result<Response, Problem>> + Send + Sync;

/// A step around every routed request.
#[async_trait]
#[allow(unused_variables)]
pub trait Layer: Send + Sync {
    /// Runs before the body is read, and may refuse the request.
    async fn before(
        &self,
        operation: &'static Operation,
        context: &mut Context,
    ) -> Result<(), Problem> {
        Ok(())
    }

    /// Runs once the answer is known.
    fn after(&self, operation: &'static Operation, status: StatusCode) {}
}

/// Repairs the requests of a consumer that is known to break their schema.
#[async_trait]
pub(crate) trait Mender: Send + Sync {
    async fn mend(&self, body: Bytes) -> Result<Bytes, Problem>;
}

/// The operations that a server offers. Each generated module's `routes` makes one.
#[derive(Clone, Default)]
pub struct Router {
    pub(super) routes: Vec<Route>,
    pub(super) layers: Vec<Arc<dyn Layer>>,
}

/// An operation, and the code that serves it.
#[derive(Clone)]
pub(super) struct Route {
    pub(super) operation: &'static Operation,
    pub(super) handler: Arc<Handler>,
    pub(super) meter: Arc<Meter>,
    /// Whether `3gpp-Sbi-Message-Priority` counts in its requests.
    pub(super) believes_priority: bool,
}

impl Router {
    /// A router with no operations.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the operations and layers of another router.
    pub fn merge(mut self, other: Self) -> Self {
        self.routes.extend(other.routes);
        self.layers.extend(other.layers);
        self
    }

    /// Adds a layer around every operation, inside the layers that were added before it.
    pub fn layer(mut self, layer: Arc<dyn Layer>) -> Self {
        self.layers.push(layer);
        self
    }

    /// Serves one operation as `other` does. Returns whether both routers have it.
    pub fn replace(&mut self, operation: &Operation, other: &Self) -> bool {
        let Some(theirs) = other.routes.iter().find(|route| route.operation == operation) else {
            return false;
        };
        let Some(ours) = self.route_mut(operation) else { return false };
        *ours = theirs.clone();
        true
    }

    /// Adds an operation, which `handle` serves by calling `api`.
    #[doc(hidden)]
    pub fn route<A, F>(
        mut self,
        operation: &'static Operation,
        api: &Arc<A>,
        handle: fn(Arc<A>, Call) -> F,
    ) -> Self
    where
        A: Send + Sync + ?Sized + 'static,
        F: Future<Output = Result<Response, Problem>> + Send + 'static,
    {
        if operation.is_absent {
            return self;
        }
        let api = api.clone();
        let handler: Arc<Handler> = Arc::new(move |call| Box::pin(handle(api.clone(), call)));
        self.routes.push(Route {
            operation,
            handler,
            meter: Arc::default(),
            believes_priority: true,
        });
        self
    }

    /// Gives all requests for its operations the default priority, whatever they state.
    pub(crate) fn ignoring_priority(mut self) -> Self {
        for route in &mut self.routes {
            route.believes_priority = false;
        }
        self
    }

    /// Whether it serves no operation.
    pub(crate) fn is_empty(&self) -> bool {
        self.routes.is_empty()
    }

    /// Has `mender` see the body of each request for an operation before the schema does.
    pub(crate) fn mend(&mut self, operation: &Operation, mender: Arc<dyn Mender>) {
        let Some(route) = self.route_mut(operation) else { return };
        let inner = route.handler.clone();
        route.handler = Arc::new(move |mut call| {
            let inner = inner.clone();
            let mender = mender.clone();
            Box::pin(async move {
                call.body = mender.mend(call.body).await?;
                inner(call).await
            })
        });
    }

    /// The APIs of which it has an operation.
    pub(crate) fn apis(&self) -> Vec<&'static Api> {
        let mut apis: Vec<&Api> = Vec::new();
        for route in &self.routes {
            if !apis.iter().any(|known| std::ptr::eq(*known, route.operation.api)) {
                apis.push(route.operation.api);
            }
        }
        apis
    }

    fn route_mut(&mut self, operation: &Operation) -> Option<&mut Route> {
        self.routes.iter_mut().find(|route| route.operation == operation)
    }
}
