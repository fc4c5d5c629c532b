//! From a method and path to a generated trait.

use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use futures::future::BoxFuture;
use http::header::{ALLOW, CONTENT_ENCODING, CONTENT_TYPE};
use http::{Method, StatusCode};

use super::body::{Response, is_media};
use super::meter::Meter;
use super::multipart::RELATED;
use super::template::Template;
use super::{Body, Cause, Context, Model, Operation, Problem, Reply, form};

/// RFC 9110 15.6.2 keeps 501 for a method that a server does not recognise at all.
const REGISTERED_METHODS: [&str; 10] =
    ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", "TRACE", "CONNECT", "QUERY"];

type Variables = Vec<(&'static str, String)>;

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
#[cfg(feature = "ausf")]
#[async_trait]
pub(crate) trait Mender: Send + Sync {
    async fn mend(&self, body: Bytes) -> Result<Bytes, Problem>;
}

/// The operations that a server offers. Each generated module's `routes` makes one.
#[derive(Clone, Default)]
pub struct Router {
    routes: Vec<Route>,
    pub(super) layers: Vec<Arc<dyn Layer>>,
}

#[derive(Clone)]
pub(super) struct Route {
    pub(super) operation: &'static Operation,
    pub(super) handler: Arc<Handler>,
    pub(super) meter: Arc<Meter>,
    pub(super) continues_run: bool,
    templates: Vec<Template>,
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
        let is_it = |route: &Route| route.operation == operation;
        let both = self
            .routes
            .iter_mut()
            .find(|route| is_it(route))
            .zip(other.routes.iter().find(|route| is_it(route)));
        both.map(|(ours, theirs)| *ours = theirs.clone()).is_some()
    }

    pub(crate) fn route<A, F>(
        mut self,
        operation: &'static Operation,
        api: &Arc<A>,
        handle: fn(Arc<A>, Call) -> F,
    ) -> Self
    where
        A: Send + Sync + ?Sized + 'static,
        F: Future<Output = Result<Response, Problem>> + Send + 'static,
    {
        let api = api.clone();
        let handler: Arc<Handler> = Arc::new(move |call| Box::pin(handle(api.clone(), call)));
        let template = |text: &&'static str| Template::new(operation.api.base_path, text);
        self.routes.push(Route {
            operation,
            handler,
            meter: Arc::default(),
            continues_run: operation.continues_run(),
            templates: operation.paths.iter().map(template).collect(),
        });
        self
    }

    /// Has `mender` see the body of each request for an operation before the schema does.
    #[cfg(feature = "ausf")]
    pub(crate) fn mend(&mut self, operation: &Operation, mender: Arc<dyn Mender>) {
        let Some(route) = self.routes.iter_mut().find(|route| route.operation == operation) else {
            return;
        };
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

    /// The route and its path template, or the refusal of TS 29.500 5.2.7.2.
    pub(super) fn find(&self, method: &Method, path: &str) -> Result<(&Route, &Template), Problem> {
        // A fixed segment beats a variable, so `deregister` is never taken for a context id.
        let rank = |(route, template): (&Route, &Template)| {
            (template.variable_count(), route.operation.method != method)
        };
        let mut best = None;
        for route in &self.routes {
            for template in route.templates.iter().filter(|template| template.may_fit(path)) {
                if best.is_none_or(|best| rank((route, template)) < rank(best))
                    && template.fits(path)
                {
                    best = Some((route, template));
                }
            }
        }
        match best {
            Some((route, template)) if route.operation.method == method => Ok((route, template)),
            Some((_, template)) => Err(self.not_allowed(method, path, template.variable_count())),
            None => Err(self.unknown(path)),
        }
    }

    #[cold]
    fn not_allowed(&self, method: &Method, path: &str, variables: usize) -> Problem {
        let is_resource = |it: &Template| it.variable_count() == variables && it.fits(path);
        let routes = self.routes.iter().filter(|route| route.templates.iter().any(is_resource));
        let allowed: Vec<_> = routes.map(|route| route.operation.method.as_str()).collect();
        let status = match REGISTERED_METHODS.contains(&method.as_str()) {
            true => StatusCode::METHOD_NOT_ALLOWED,
            false => StatusCode::NOT_IMPLEMENTED,
        };
        Problem::new(status, "the resource does not take this method")
            .with_header(ALLOW, &allowed.join(", "))
    }

    #[cold]
    fn unknown(&self, path: &str) -> Problem {
        let apis = || self.routes.iter().map(|route| route.operation.api);
        let under = |base: &str| {
            path.strip_prefix(base).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        };
        if apis().any(|api| !api.base_path.is_empty() && under(api.base_path)) {
            return Cause::ResourceUriStructureNotFound.because("the API has no such resource");
        }
        match apis().find(|api| !api.callback && path.split('/').nth(1) == Some(api.name)) {
            Some(api) => {
                Cause::InvalidApi.because(format!("this API is served at {}", api.base_path))
            }
            None => Cause::InvalidApi.because("no API of this name is served here"),
        }
    }
}

impl Route {
    /// Those of a path that fits `template`.
    pub(super) fn variables(&self, template: &Template, path: &str) -> Result<Variables, Problem> {
        let (mut variables, mut fault) = (Vec::with_capacity(template.variable_count()), None);
        template.walk(path, |name, segment| match self.operation.variable(name, segment) {
            Ok(value) => variables.push((name, value)),
            Err(problem) => drop(fault.get_or_insert(problem)),
        });
        fault.map_or(Ok(variables), Err)
    }
}

/// A request that has been routed, admitted and read.
pub(crate) struct Call {
    pub(super) operation: &'static Operation,
    pub(super) variables: Variables,
    pub(super) body: Bytes,
    pub(super) context: Context,
}

impl Call {
    pub(crate) fn context(&self) -> &Context {
        &self.context
    }

    pub(crate) fn variable(&self, name: &str) -> &str {
        self.variables.iter().find(|(found, _)| *found == name).map_or("", |(_, value)| value)
    }

    pub(crate) fn query<T: Model>(&self) -> Result<T, Problem> {
        let query = self.context.head.as_ref().and_then(|head| head.uri.query());
        form::decode(query.unwrap_or_default().as_bytes(), form::Style::Query)
    }

    pub(crate) fn body<T: Body>(&self) -> Result<T, Problem> {
        if self.body.is_empty() {
            return Err(Cause::InvalidMsgFormat.because("the request needs a body"));
        }
        let expected = self.operation.request_media.unwrap_or_default();
        let given = self.context.known_header(&CONTENT_TYPE).unwrap_or_default();
        let unsupported =
            |detail: String| Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, detail));
        if !(is_media(given, expected) || (T::MULTIPART && is_media(given, RELATED))) {
            return unsupported(format!("the Content-Type must be {expected}"));
        }
        if self
            .context
            .known_header(&CONTENT_ENCODING)
            .is_some_and(|coding| !coding.eq_ignore_ascii_case("identity"))
        {
            return unsupported("the body must not be compressed".to_owned());
        }
        T::decode(given, &self.body)
    }

    pub(crate) fn reply(&self, reply: impl Reply) -> Result<Response, Problem> {
        reply.into_response(self.operation)
    }
}
