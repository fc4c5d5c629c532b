//! The transport under the generated clients: token, target, fail-over, abatement and metrics.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures::future::BoxFuture;
use http::header::AUTHORIZATION;
use http::{HeaderName, StatusCode};
use tokio::time::{Instant, sleep_until, timeout_at};

use super::assertion::{Assertions, CLIENT_CREDENTIALS};
use super::nrf::{Challenge, Credentials, Demand, Discovery};
use super::origin::ORIGINATING_NETWORK;
use super::selection::{Certainty, Choice};
use super::{Recognition, Requester, scp};
use crate::config::Core;
use crate::generated::nnrf_nf_management::{REGISTER_NF_INSTANCE, UPDATE_NF_INSTANCE};
use crate::ids::Network;
use crate::sbi::{
    Abatement, Address, Api, ApiRoot, Class, Context, Incoming, Meter, Origin, Outgoing, Pool,
    Problem, Transport,
};

const ACCESS_SCOPE: HeaderName = HeaderName::from_static("3gpp-sbi-access-scope");
const CALLBACK: HeaderName = HeaderName::from_static("3gpp-sbi-callback");

/// A producer may first refuse our token, and then find the next one's scope too narrow.
const MAX_CHALLENGES: usize = 2;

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
    pub(super) requester: Arc<Requester>,
    pub(super) recognition: Arc<Recognition>,
    pub(super) timeout: Duration,
    /// Whether the SCP discovers and fetches tokens for us, which is model D.
    pub(super) delegates: bool,
    pub(super) credentials: Option<Credentials>,
    pub(super) assertions: Option<Assertions>,
    /// The only roots that a redirect may lead to.
    pub(super) confined_to: Option<Arc<[ApiRoot]>>,
    pub(super) abatement: Abatement,
    pub(super) has_observed: AtomicBool,
    pub(super) meter: Meter,
}

impl Transport for Link {
    fn send<'a: 'c, 'b: 'c, 'c>(
        &'a self,
        mut request: Outgoing,
        context: &'b Context,
    ) -> BoxFuture<'c, Result<Incoming, Problem>> {
        Box::pin(async move {
            let started = Instant::now();
            let deadline = context.deadline_by(started + self.timeout);
            if self.confined_to.is_none() {
                context.precedence.pass_on(&mut request.headers);
            }
            let result = match &self.credentials {
                // An NRF issues tokens only to functions that have registered.
                Some(credentials) if *request.operation != REGISTER_NF_INSTANCE => {
                    // Waiting for the NRF is bounded only by this time-out.
                    let work =
                        Box::pin(self.authorise(credentials, &mut request, context, deadline));
                    let result = timeout_at(deadline, work).await;
                    result.unwrap_or_else(|_| Err(self.timed_out()))
                }
                _ => self.deliver(&mut request, context, deadline).await,
            };
            if let Ok(reply) = &result {
                self.observe(&request, reply);
            }
            self.record(&result, started);
            result
        })
    }
}

impl Link {
    fn timed_out(&self) -> Problem {
        Problem::timed_out(format!("no {} answered {} in time", self.api.producer, self.api.name))
    }

    /// The first reply tells which core a peer is of, and each registration what the NRF wants now.
    fn observe(&self, request: &Outgoing, reply: &Incoming) {
        let is_registration = *request.operation == REGISTER_NF_INSTANCE;
        let is_outside = self.confined_to.is_some();
        if is_outside || (self.has_observed.load(Ordering::Relaxed) && !is_registration) {
            return;
        }
        self.has_observed.store(true, Ordering::Relaxed);
        self.recognition.observe(request.operation, reply);
        if self.recognition.likely().is_none() && self.pool.speaks_http1_to(&reply.peer) {
            self.recognition
                .suggest(Core::Oai, "a peer speaks only HTTP/1.1, as OpenAirInterface's can");
        }
    }

    /// Makes the time series that alerts look at, before any of them has a value.
    pub(super) fn announce(api: &'static Api) {
        let _series = metrics::histogram!("auth5g_peer_seconds", "service" => api.name);
        for result in ["timeout", "failed"] {
            metrics::counter!("auth5g_peer_requests_total", "service" => api.name, "result" => result)
                .increment(0);
        }
    }

    fn record(&self, result: &Result<Incoming, Problem>, started: Instant) {
        let service = self.api.name;
        self.meter.count(result.as_ref().ok().map(|reply| reply.status), || {
            let outcome = match result {
                Ok(reply) => reply.status.as_str().to_owned(),
                Err(problem) if problem.origin() == Origin::TimedOut => "timeout".to_owned(),
                Err(problem) if is_held_back(problem) => "held_back".to_owned(),
                Err(_) => "failed".to_owned(),
            };
            metrics::counter!("auth5g_peer_requests_total", "service" => service, "result" => outcome)
        });
        self.meter
            .time(started, || metrics::histogram!("auth5g_peer_seconds", "service" => service));
    }

    /// Sends the request with a token if one is wanted, and again with a better one if the peer
    /// says what is wrong with it (TS 29.500 6.7.3).
    async fn authorise(
        &self,
        credentials: &Credentials,
        request: &mut Outgoing,
        context: &Context,
        deadline: Instant,
    ) -> Result<Incoming, Problem> {
        let mut token = None;
        if credentials.are_wanted() {
            token = Some(credentials.token(None).await?);
        }
        let mut met = Vec::new();
        loop {
            if let Some(token) = &token {
                request.set_header(AUTHORIZATION, &format!("Bearer {}", token.expose()))?;
            }
            if self.delegates {
                request.set_header(ACCESS_SCOPE, &credentials.scope())?;
            }
            let reply = self.deliver(request, context, deadline).await?;
            let challenge = match credentials.challenge(&reply, token.is_some()) {
                Some(challenge) if met.len() < MAX_CHALLENGES && !met.contains(&challenge) => {
                    challenge
                }
                Some(_) => return Ok(reply),
                None => {
                    if token.is_some() && !met.is_empty() {
                        credentials.want_from_now_on();
                    }
                    return Ok(reply);
                }
            };
            if let Challenge::Scope(scope) = &challenge {
                credentials.widen(scope);
            }
            let is_left_to_scp = self.delegates && token.is_none() && challenge != Challenge::Token;
            if !is_left_to_scp {
                if !credentials.may_be_used() {
                    return Ok(reply);
                }
                token = Some(credentials.token(token.as_ref()).await?);
            }
            met.push(challenge);
        }
    }

    async fn deliver(
        &self,
        request: &mut Outgoing,
        context: &Context,
        deadline: Instant,
    ) -> Result<Incoming, Problem> {
        if let Some(callback) = request.operation.callback_type {
            request.set_header(CALLBACK, callback)?;
        }
        if self.delegates {
            scp::describe_target(request, &self.requester, &context.selection)?;
        }
        let root = match (context.uri(), &self.target) {
            (Some(uri), _) => {
                let address = Address::parse(uri, self.api)?;
                self.introduce(request, address.root.as_deref())?;
                return self.exchange(request, address, context, deadline).await;
            }
            (None, Target::Discovered(discovery)) => {
                return Box::pin(self.fail_over(discovery, request, context, deadline)).await;
            }
            (None, Target::Known(root)) => Some(root),
            (None, Target::Delegated) => None,
        };
        self.introduce(request, root)?;
        self.exchange(request, Address::under(root, request), context, deadline).await
    }

    /// Names our network in a request that may leave it (TS 29.500 5.2.3.2.15). A notification
    /// always may, since its URI need not show where it goes. An assertion is added only at home,
    /// as no other network can verify it (TS 33.501 13.3.8.1).
    fn introduce(&self, request: &mut Outgoing, root: Option<&ApiRoot>) -> Result<(), Problem> {
        let home = &self.requester.home;
        let is_abroad = |root: &ApiRoot| {
            root.as_str().contains("3gppnetwork")
                && Network::of_host(&root.host_and_port().0)
                    .is_some_and(|network| !home.networks().contains(&network))
        };
        if home.is_named() && (self.api.callback || root.is_some_and(is_abroad)) {
            request.set_header(ORIGINATING_NETWORK.clone(), &home.first().to_string())?;
            request.headers.remove(CLIENT_CREDENTIALS);
        } else if let Some(assertions) = &self.assertions {
            request.set_header(CLIENT_CREDENTIALS, assertions.current()?.expose())?;
        }
        Ok(())
    }

    /// Sends the request, unless its peer is to be spared, and notes what the peer says of its load.
    async fn exchange(
        &self,
        request: &Outgoing,
        address: Address<'_>,
        context: &Context,
        deadline: Instant,
    ) -> Result<Incoming, Problem> {
        // A heartbeat that is held back would only bring on a whole registration.
        let is_heartbeat = *request.operation == UPDATE_NF_INSTANCE;
        let class = if is_heartbeat { Class::Continuing } else { context.precedence.class() };
        let root = address.root.clone();
        let peer = root.as_deref();
        if let Some(next_hop) = peer.or(self.pool.scp())
            && !self.abatement.allows(peer, class)
        {
            return Err(Abatement::refusal(next_hop));
        }
        let result =
            self.pool.exchange(request, address, deadline, |uri| self.may_follow(uri)).await;
        match &result {
            Ok(reply) => self.abatement.note_answer(peer, reply),
            Err(problem) if problem.origin() == Origin::TimedOut => {
                self.abatement.note_time_out(peer)
            }
            Err(_) => {}
        }
        result
    }

    fn may_follow(&self, uri: &str) -> bool {
        let Some(roots) = &self.confined_to else { return true };
        let mut paths = roots.iter().filter_map(|root| uri.strip_prefix(root.as_str()));
        paths.any(|path| path.starts_with('/'))
    }

    /// Leaves an instance that fails for the next. A silent one is left after half of the time
    /// that remains, but only if there is another: a lone slow peer gets all of it.
    async fn fail_over(
        &self,
        discovery: &Arc<Discovery>,
        request: &mut Outgoing,
        context: &Context,
        deadline: Instant,
    ) -> Result<Incoming, Problem> {
        let demand = Demand {
            api: self.api,
            selection: &context.selection,
            abatement: &self.abatement,
            tried: &[],
            started: Instant::now(),
            deadline,
            may_search: true,
        };
        let mut tried = Vec::new();
        let mut choice = discovery.choose(demand).await?;
        let mut failed = None;
        loop {
            let Choice { root, certainty } = choice;
            tried.push(root.clone());
            self.introduce(request, Some(&root))?;
            let demand = Demand { tried: &tried, ..demand };
            let another = || discovery.choose(demand);
            let half_time = deadline - deadline.saturating_duration_since(Instant::now()) / 2;
            let result = tokio::select! {
                result = self.exchange(request, Address::under(Some(&root), request), context, deadline) => result,
                Ok(next) = async { sleep_until(half_time).await; another().await } => {
                    self.leave(discovery, &root, &next);
                    failed = Some(root.clone());
                    choice = next;
                    continue;
                }
            };
            let is_not_found = result.as_ref().is_ok_and(|it| it.status == StatusCode::NOT_FOUND);
            if result.as_ref().is_err_and(is_held_back) {
                // Diverting is better than failing (TS 29.500 6.4.2.1), but is no cause to search.
                let diverted = discovery.choose(Demand { may_search: false, ..demand }).await;
                let Ok(next) = diverted else { return result };
                failed = Some(root);
                choice = next;
            } else if calls_for_another(&result) {
                let Ok(next) = another().await else { return result };
                self.leave(discovery, &root, &next);
                failed = Some(root);
                choice = next;
            } else if is_not_found && certainty == Certainty::OneOfSeveral {
                match (another().await, &failed) {
                    (Ok(next), _) => choice = next,
                    (Err(_), Some(failed)) => {
                        return Err(unasked(&root, &format!("{failed} failed")));
                    }
                    (Err(_), None) => return result,
                }
            } else if is_not_found && certainty == Certainty::LastResort {
                return Err(unasked(&root, "the NRF lists no instance that serves this UE"));
            } else {
                return result;
            }
        }
    }

    fn leave(&self, discovery: &Discovery, failed: &ApiRoot, next: &Choice) {
        tracing::warn!(service = self.api.name, %failed, next = %next.root, "trying another instance");
        discovery.suspect(failed.clone());
    }
}

/// A peer's own errors are replies here, so one that stands for a peer's was made by abatement.
fn is_held_back(problem: &Problem) -> bool {
    problem.origin() == Origin::Peer
}

/// A 404 says nothing about the subscriber if the instance that should know could not be asked.
fn unasked(asked: &ApiRoot, reason: &str) -> Problem {
    Problem::unreachable(format!("{asked} does not know the UE, but {reason}"))
}

/// 502 and 504 are how an SCP reports a dead target. With the two causes of a 500, a producer asks
/// for another to be chosen (TS 29.500 5.2.7.2).
fn calls_for_another(result: &Result<Incoming, Problem>) -> bool {
    match result {
        Ok(reply) if reply.status == StatusCode::INTERNAL_SERVER_ERROR => {
            matches!(reply.json()["cause"].as_str(), Some("NF_FAILOVER" | "NF_SERVICE_FAILOVER"))
        }
        Ok(reply) => matches!(reply.status.as_u16(), 429 | 502..=504),
        Err(problem) => problem.origin() == Origin::Unreachable,
    }
}
