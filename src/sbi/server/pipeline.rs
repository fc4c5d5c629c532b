//! The way of one request: route, admit, authorise, read, handle, and record.

use std::net::SocketAddr;
use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::sync::Arc;

use futures::FutureExt;
use futures::future::BoxFuture;
use http::header::{CONNECTION, SERVER};
use http::{HeaderValue, Method, Request, StatusCode};
use tokio::runtime::Handle;
use tokio::time::Instant;

use super::admission::Admission;
use super::body::{self, RequestBody};
use super::call::Call;
use super::limits::{self, Limits};
use super::load::LoadReporter;
use super::reserves::Reserves;
use super::router::{Layer, Route, Router};
use super::table::{Match, RouteTable};
use super::unsent::Unsent;
use super::{deadline, observe};
use crate::sbi::message::{
    ApiRoot, Cause, Consumer, Context, Head, Operation, Precedence, Problem, Response, form,
};
use crate::sbi::tls::Certificate;
use crate::sbi::trace::{Span, Tracer};

/// What the requests of one listener share.
pub(super) struct Pipeline {
    routes: RouteTable,
    layers: Vec<Arc<dyn Layer>>,
    admission: Admission,
    reserves: Reserves,
    load: LoadReporter,
    limits: Limits,
    api_root: Option<ApiRoot>,
    names: ServerNames,
    tracer: Option<Tracer>,
}

impl Pipeline {
    /// This must be called on the runtime that is to serve the requests.
    pub(super) fn new(
        router: Router,
        limits: Limits,
        api_root: Option<ApiRoot>,
        names: ServerNames,
        tracer: Option<Tracer>,
    ) -> Self {
        router.routes.iter().for_each(observe::announce);
        let threads = Handle::current().metrics().num_workers();
        let reserves = Reserves::new(&router.routes, limits.requests);
        Self {
            routes: RouteTable::new(router.routes),
            layers: router.layers,
            admission: Admission::new(limits.requests - reserves.total(), threads),
            reserves,
            load: LoadReporter::new(names.instances(), threads),
            limits,
            api_root,
            names,
            tracer,
        }
    }
}

/// The values of the `Server` header (TS 29.500 6.10.8.2), by NF type.
#[derive(Clone, Default)]
pub(super) struct ServerNames(Vec<(&'static str, HeaderValue)>);

impl ServerNames {
    pub(super) fn add(&mut self, nf_type: &'static str, instance_id: &str) {
        if let Ok(name) = HeaderValue::try_from(format!("{nf_type}-{instance_id}")) {
            self.0.push((nf_type, name));
        }
    }

    /// The type and the instance id of each function.
    fn instances(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.0.iter().filter_map(|(nf_type, name)| {
            Some((*nf_type, name.to_str().ok()?.strip_prefix(nf_type)?.strip_prefix('-')?))
        })
    }

    /// The name of the function that offers `operation`, or else that of the first function.
    fn of(&self, operation: Option<&Operation>) -> Option<HeaderValue> {
        let producer = operation.map(|operation| operation.api.producer);
        let own = self.0.iter().find(|(nf_type, _)| Some(*nf_type) == producer);
        own.or(self.0.first()).map(|(_, name)| name.clone())
    }
}

/// One connection's way into the pipeline, with what is known of that connection.
pub(super) struct Channel {
    pub(super) pipeline: Arc<Pipeline>,
    pub(super) local: SocketAddr,
    pub(super) remote: SocketAddr,
    pub(super) is_tls: bool,
    pub(super) certificate: Option<Arc<Certificate>>,
    /// Whether the connection is past the limit, and was accepted only to be told so.
    pub(super) is_surplus: bool,
    pub(super) unsent: Arc<Unsent>,
}

/// A request that has arrived, and whose body is yet to be read.
struct Arrival<B> {
    head: Arc<Head>,
    body: B,
    at: Instant,
    span: Option<Arc<Span>>,
}

impl Channel {
    pub(super) fn limits(&self) -> &Limits {
        &self.pipeline.limits
    }

    /// Answers a request. The future is boxed, so that it has the same type as that of a `Front`.
    pub(super) fn answer(
        self: Arc<Self>,
        request: Request<impl RequestBody>,
    ) -> BoxFuture<'static, Response> {
        let (parts, body) = request.into_parts();
        let head = Head::new(parts, self.local, self.is_tls, self.pipeline.api_root.clone());
        let span = self.pipeline.tracer.as_ref().map(|tracer| tracer.serving(&head.headers));
        let mut request = Arrival { head: Arc::new(head), body, at: Instant::now(), span };
        Box::pin(async move {
            let head = request.head.clone();
            let found = limits::check_head(&head)
                .and_then(|()| self.pipeline.routes.find(&head.method, head.uri.path()));
            let (route, result) = match found {
                Ok(found) => (Some(found.route), self.serve(&found, &mut request).await),
                Err(problem) => (None, Err(problem)),
            };
            observe::record(route, &result, self.remote, request.at, request.span.as_deref());
            if result.is_err() {
                body::discard(&mut request.body).await;
            }
            let mut response = self.respond(route, &head.method, result);
            if let Some(route) = route {
                self.report_load(route.operation, request.at, &mut response);
            }
            response
        })
    }

    /// Admits a request that has a route, and handles it within the caller's deadline.
    async fn serve(
        &self,
        found: &Match<'_>,
        request: &mut Arrival<impl RequestBody>,
    ) -> Result<Response, Problem> {
        if self.is_surplus {
            return Err(Problem::congestion("too many connections"));
        }
        if self.unsent.is_full() {
            return Err(Problem::congestion("too many answers wait to be read"));
        }
        let mut precedence =
            Precedence::of(&request.head.headers, found.route.operation.continues_run());
        if !found.route.believes_priority {
            precedence.forget_priority();
        }
        let claim = self.pipeline.reserves.claim(found.route.operation);
        let verdict = self.pipeline.admission.admit(precedence.class()).await;
        let _slot = claim.overrule(verdict)?;
        let deadline = deadline::of(&request.head.headers, request.at);
        deadline::enforce(deadline, pin!(self.handle(found, request, deadline, precedence))).await
    }

    async fn handle(
        &self,
        found: &Match<'_>,
        request: &mut Arrival<impl RequestBody>,
        deadline: Option<Instant>,
        precedence: Precedence,
    ) -> Result<Response, Problem> {
        let operation = found.route.operation;
        let mut context = Context::serving(request.head.clone(), deadline, self.consumer());
        context.precedence = precedence;
        context.span = request.span.clone();
        for layer in &self.pipeline.layers {
            layer.before(operation, &mut context).await?;
        }
        let variables = found.variables()?;
        refuse_unknown_query(operation, context.query())?;
        let body = body::read(&mut request.body, self.limits()).await?;

        let handling = (found.route.handler)(Call { operation, variables, body, context });
        match AssertUnwindSafe(handling).catch_unwind().await {
            Ok(result) => result,
            Err(_panic) => Err(Cause::SystemFailure.because("the handler failed")),
        }
    }

    /// What the connection says of the caller. Layers add the rest.
    fn consumer(&self) -> Consumer {
        Consumer {
            address: Some(self.remote),
            certificate: self.certificate.clone(),
            ..Consumer::default()
        }
    }

    /// Turns the outcome of a request into its response, and tells the layers of it.
    fn respond(
        &self,
        route: Option<&Route>,
        method: &Method,
        result: Result<Response, Problem>,
    ) -> Response {
        let operation = route.map(|route| route.operation);
        let mut response = result.unwrap_or_else(|problem| self.signed_error(operation, problem));
        if let Some(operation) = operation {
            for layer in self.pipeline.layers.iter().rev() {
                layer.after(operation, response.status());
            }
        }
        if self.is_surplus {
            response.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
        }
        if method == Method::HEAD {
            *response.body_mut() = Default::default();
        }
        response
    }

    /// A consumer can hold back only new runs, so the answers that begin one carry the reports.
    fn report_load(&self, operation: &Operation, arrived: Instant, response: &mut Response) {
        if operation.continues_run() && response.status().is_success() {
            return;
        }
        let Pipeline { load, admission, .. } = &*self.pipeline;
        let is_refusal = response.status() == StatusCode::SERVICE_UNAVAILABLE;
        load.report(admission, operation.api.producer, arrived, is_refusal, response.headers_mut());
    }

    fn signed_error(&self, operation: Option<&Operation>, problem: Problem) -> Response {
        let mut response = problem.into_response();
        if let Some(name) = self.pipeline.names.of(operation) {
            response.headers_mut().append(SERVER, name);
        }
        response
    }
}

/// A GET ignores the query parameters that it does not know, but a request that changes something
/// must not (TS 29.500 5.2.9).
fn refuse_unknown_query(operation: &Operation, query: &str) -> Result<(), Problem> {
    if operation.method == Method::GET {
        return Ok(());
    }
    match form_urlencoded::parse(query.as_bytes())
        .find(|(name, _)| !form::is_known(operation.query, name))
    {
        Some((name, _)) => {
            Err(Cause::InvalidQueryParam.at(format!("query: {name}"), "is not known"))
        }
        None => Ok(()),
    }
}
