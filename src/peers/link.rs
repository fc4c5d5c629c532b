//! The transport under the generated clients: token, target, fail-over and metrics.

use std::sync::Arc;
use std::time::Duration;

use futures::FutureExt;
use futures::future::BoxFuture;
use http::header::AUTHORIZATION;
use http::{HeaderName, StatusCode};
use tokio::time::{Instant, sleep_until, timeout_at};

use super::discovery::Discovery;
use super::tokens::Tokens;
use crate::generated::nnrf_nf_management::REGISTER_NF_INSTANCE;
use crate::sbi::{
    Address, Api, ApiRoot, Context, Incoming, Meter, Origin, Outgoing, Pool, Problem, Selection,
    Transport,
};

pub(super) enum Target {
    Known(ApiRoot),
    Discovered(Arc<Discovery>),
    /// Left to the SCP.
    Delegated,
}

pub(super) struct Link {
    pub(super) api: &'static Api,
    pub(super) target: Target,
    pub(super) pool: Pool,
    pub(super) requester: &'static str,
    pub(super) timeout: Duration,
    pub(super) tokens: Option<Arc<Tokens>>,
    pub(super) confined_to: Option<Vec<ApiRoot>>,
    pub(super) meter: Meter,
}

impl Transport for Link {
    /// No `async fn`, whose future would keep room for the request twice.
    fn send<'a: 'c, 'b: 'c, 'c>(
        &'a self,
        mut request: Outgoing,
        context: &'b Context,
    ) -> BoxFuture<'c, Result<Incoming, Problem>> {
        Box::pin(async move {
            let started = Instant::now();
            let deadline = context.deadline_by(started + self.timeout);
            // An NRF issues tokens only to functions that have registered.
            let tokens =
                self.tokens.as_ref().filter(|_| *request.operation != REGISTER_NF_INSTANCE);
            let result = match (tokens, &self.target) {
                (None, Target::Known(_) | Target::Delegated) => {
                    self.deliver(&mut request, context, deadline).await
                }
                _ => {
                    self.until(deadline, || {
                        self.authorised(tokens, &mut request, context, deadline)
                    })
                    .await
                }
            };
            self.record(&result, started);
            result
        })
    }
}

impl Link {
    fn record(&self, result: &Result<Incoming, Problem>, started: Instant) {
        let service = self.api.name;
        self.meter.count(result.as_ref().ok().map(|reply| reply.status), || {
            let outcome = match result {
                Ok(reply) => reply.status.as_str().to_owned(),
                Err(problem) if problem.origin() == Origin::TimedOut => "timeout".to_owned(),
                Err(_) => "failed".to_owned(),
            };
            metrics::counter!("auth5g_peer_requests_total", "service" => service, "result" => outcome)
        });
        self.meter
            .time(started, || metrics::histogram!("auth5g_peer_seconds", "service" => service));
    }

    /// Bounds work that may wait for the NRF. It is boxed, as its state would otherwise be part of
    /// every request's, and be copied with it.
    fn until<F: Future<Output = Result<Incoming, Problem>>>(
        &self,
        deadline: Instant,
        work: impl FnOnce() -> F,
    ) -> impl Future<Output = F::Output> {
        Box::pin(timeout_at(deadline, work()))
            .map(|result| result.unwrap_or_else(|_| Err(Problem::timed_out(self.api.name))))
    }

    async fn authorised(
        &self,
        tokens: Option<&Arc<Tokens>>,
        request: &mut Outgoing,
        context: &Context,
        deadline: Instant,
    ) -> Result<Incoming, Problem> {
        let Some(tokens) = tokens else { return self.deliver(request, context, deadline).await };
        let mut refused = None;
        loop {
            let token = tokens.get(self.api, refused.as_ref()).await?;
            request.set_header(AUTHORIZATION, &format!("Bearer {}", token.expose()))?;
            let reply = self.deliver(request, context, deadline).await?;
            // The NRF may have changed its key, so one fresh token is worth a try.
            if reply.status != StatusCode::UNAUTHORIZED || refused.replace(token).is_some() {
                return Ok(reply);
            }
        }
    }

    async fn deliver(
        &self,
        request: &mut Outgoing,
        context: &Context,
        deadline: Instant,
    ) -> Result<Incoming, Problem> {
        if let Some(callback) = callback_type(request) {
            request.set_header(HeaderName::from_static("3gpp-sbi-callback"), callback)?;
        }
        let address = match (context.uri(), &self.target) {
            (Some(uri), _) => Address::parse(uri)?,
            (None, Target::Known(root)) => Address::under(Some(root), request),
            (None, Target::Discovered(discovery)) => {
                return Box::pin(self.fail_over(discovery, request, context, deadline)).await;
            }
            (None, Target::Delegated) => {
                self.describe_target(request, &context.selection)?;
                Address::under(None, request)
            }
        };
        self.exchange(request, address, deadline).await
    }

    fn exchange<'a>(
        &'a self,
        request: &'a Outgoing,
        address: Address<'a>,
        deadline: Instant,
    ) -> impl Future<Output = Result<Incoming, Problem>> {
        let under = |uri: &str, root: &ApiRoot| {
            uri.strip_prefix(root.as_str()).is_some_and(|path| path.starts_with('/'))
        };
        let may_follow = move |uri: &str| {
            self.confined_to.as_ref().is_none_or(|roots| roots.iter().any(|root| under(uri, root)))
        };
        self.pool.exchange(request, address, deadline, may_follow)
    }

    /// Leaves an instance that fails for the next. A silent one is left after half of the time
    /// that remains, but only if there is another: a lone slow peer gets all of it.
    async fn fail_over(
        &self,
        discovery: &Discovery,
        request: &Outgoing,
        context: &Context,
        deadline: Instant,
    ) -> Result<Incoming, Problem> {
        let (started, mut tried) = (Instant::now(), Vec::new());
        let mut root = discovery.choose(self.api, &context.selection, &tried, started).await?;
        loop {
            tried.push(root.clone());
            let another = || discovery.choose(self.api, &context.selection, &tried, started);
            let half_time = deadline - deadline.saturating_duration_since(Instant::now()) / 2;
            let address = Address::under(Some(&root), request);
            let next = tokio::select! {
                result = self.exchange(request, address, deadline) => {
                    if !calls_for_another(&result) {
                        return result;
                    }
                    match another().await {
                        Ok(next) => next,
                        Err(_) => return result,
                    }
                }
                Ok(next) = async { sleep_until(half_time).await; another().await } => next,
            };
            tracing::warn!(service = self.api.name, failed = %root, %next, "trying another instance");
            discovery.suspect(std::mem::replace(&mut root, next));
        }
    }

    /// TS 29.500 6.10.3.2.
    fn describe_target(
        &self,
        request: &mut Outgoing,
        selection: &Selection,
    ) -> Result<(), Problem> {
        // The token endpoint is no service of its own; the NRF that takes registrations has it.
        let service = if self.api.base_path.is_empty() { "nnrf-nfm" } else { self.api.name };
        let factors = [
            ("3gpp-sbi-discovery-target-nf-type", Some(self.api.producer)),
            ("3gpp-sbi-discovery-requester-nf-type", Some(self.requester)),
            ("3gpp-sbi-discovery-service-names", Some(service)),
            ("3gpp-sbi-discovery-routing-indicator", selection.routing_indicator.as_deref()),
            ("3gpp-sbi-discovery-group-id-list", selection.group_id.as_deref()),
        ];
        let mut given = factors
            .into_iter()
            .filter_map(|(name, value)| Some((HeaderName::from_static(name), value?)));
        given.try_for_each(|(name, value)| request.set_header(name, value))
    }
}

/// 502 and 504 are how an SCP reports a dead target.
fn calls_for_another(result: &Result<Incoming, Problem>) -> bool {
    match result {
        Ok(reply) => matches!(reply.status.as_u16(), 429 | 502..=504),
        Err(problem) => problem.origin() == Origin::Unreachable,
    }
}

/// TS 29.500 5.2.3.2.3 and Annex B.
fn callback_type(request: &Outgoing) -> Option<&'static str> {
    match request.operation.name {
        "notify_reauthentication" => Some("Nnssaaf_NSSAA_ReAuthentication"),
        "notify_revocation" => Some("Nnssaaf_NSSAA_Revocation"),
        "notify_uav" => Some("Nnef_Authentication_AuthNotify"),
        _ => None,
    }
}
