//! What the generated clients stand on.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use tokio::time::Instant;

use super::address::Address;
use super::pool::Pool;
use crate::sbi::message::{
    ApiRoot, Cause, Context, Incoming, Operation, Outgoing, Problem, Reply, Successes, redact,
};
use crate::sbi::schema::Way;
use crate::sbi::tls::Tls;
use crate::sbi::trace::Exchange;

/// How long a [`Client::new`] waits, unless the context says less.
const TIMEOUT: Duration = Duration::from_secs(10);

/// Finds the peer for a request, and brings back its answer.
#[async_trait]
pub trait Transport: Send + Sync {
    /// Fails only if there is no answer; an error status is an answer.
    async fn send(&self, request: Outgoing, context: &Context) -> Result<Incoming, Problem>;
}

/// A way to a peer. Clones share their connections.
#[derive(Clone)]
pub struct Client(Arc<dyn Transport>);

impl Client {
    /// Calls the peer at `api_root`, following redirects, and waits at most 10 s. It speaks HTTP/2,
    /// or HTTP/1.1 if the peer has nothing else. `user_agent` starts with the caller's NF type.
    pub fn new(api_root: ApiRoot, user_agent: &str) -> Self {
        Self::with_tls(api_root, user_agent, None)
    }

    /// Like [`Client::new`], with our own certificate and CAs for `https`.
    pub fn with_tls(api_root: ApiRoot, user_agent: &str, tls: Option<Tls>) -> Self {
        Self::over(Arc::new(Direct { api_root, pool: Pool::new(tls).speaking_as(user_agent) }))
    }

    /// Calls by HTTP/1.1 alone, as the AMFs of some cores do.
    pub(crate) fn by_http1(api_root: ApiRoot, user_agent: &str) -> Self {
        Self::over(Arc::new(Direct { api_root, pool: Pool::by_http1().speaking_as(user_agent) }))
    }

    /// Calls through a transport of the caller's own.
    pub fn over(transport: Arc<dyn Transport>) -> Self {
        Self(transport)
    }

    /// The transport, to wrap in another.
    pub fn transport(&self) -> Arc<dyn Transport> {
        self.0.clone()
    }

    /// Sends a request, and reads the answer as the result of its operation.
    #[doc(hidden)]
    pub async fn call<R: Reply>(
        &self,
        mut request: Outgoing,
        context: &Context,
    ) -> Result<R, Problem> {
        let operation = request.operation;
        if operation.is_absent {
            let note = format!("the OpenAPI files of this build lack {operation:?}");
            return Err(Problem::not_implemented().with_note(note));
        }
        let uri = context.uri().and_then(|uri| request.complete(uri));
        let completed = uri.map(|uri| Box::new(context.clone().at(uri)));
        let span = context.span.as_ref().map(|span| span.calling(&mut request.headers));
        let reply = self.0.send(request, completed.as_deref().unwrap_or(context)).await;
        if let Some(span) = span {
            span.end(exchange(operation, &reply));
        }
        decode(operation, reply?, context)
    }
}

fn exchange(operation: &'static Operation, result: &Result<Incoming, Problem>) -> Exchange {
    let reply = result.as_ref().ok();
    Exchange {
        is_served: false,
        service: operation.api.name,
        operation: operation.name,
        method: operation.method.as_str(),
        peer: reply.map(|reply| reply.peer.host_and_port().0),
        status: reply.map(|reply| reply.status),
        cause: result.as_ref().err().and_then(Problem::known_cause).map(Cause::as_str),
    }
}

fn decode<R: Reply>(
    operation: &Operation,
    reply: Incoming,
    context: &Context,
) -> Result<R, Problem> {
    if reply.status.is_client_error() || reply.status.is_server_error() {
        let note = describe_refusal(operation, &reply);
        return Err(Problem::from_peer(reply).with_note(note));
    }
    if !reply.status.is_success()
        && !operation.successes.iter().any(|success| reply.status == success.status)
    {
        return Err(malformed(operation, reply, "this is neither a success nor an error"));
    }
    let value = match R::from_response(
        &reply,
        Successes(operation.successes),
        context.extent.of(Way::Reply),
    ) {
        Ok(value) => value,
        Err(problem) => return Err(malformed(operation, reply, &problem.reasons())),
    };
    if let Some(receipt) = &context.receipt {
        receipt.record(reply.peer);
    }
    Ok(value)
}

fn malformed(operation: &Operation, reply: Incoming, fault: &str) -> Problem {
    let note = format!("{}: {fault}", describe(operation, &reply));
    Problem::malformed_reply(note).with_reply(reply)
}

/// Says who answered what. It leaves out the path, which may name a subscriber.
fn describe(operation: &Operation, reply: &Incoming) -> String {
    let status = reply.status.as_u16();
    format!("{} answered {} {} with {status}", reply.peer, operation.api.name, operation.name)
}

/// Adds the peer's own words to [`describe`], and the cure if the peer's URL looks wrong.
fn describe_refusal(operation: &Operation, reply: &Incoming) -> String {
    let mut note = describe(operation, reply);
    if let Some(cause) = reply.json()["cause"].as_str() {
        note += &format!(" {}", redact(cause));
    }
    let explanation = reply.explanation();
    if !explanation.is_empty() {
        note += &format!(" ({explanation})");
    }
    if let Some(api_path) = reply.peer.api_path() {
        note += &format!("; leave {api_path} out of the peer's URL");
    } else if explanation.contains("HTTPS") && reply.peer.as_str().starts_with("http:") {
        note += "; the peer serves TLS, so its URL must start with https://";
    }
    note
}

/// The transport to one peer whose address is known.
struct Direct {
    api_root: ApiRoot,
    pool: Pool,
}

#[async_trait]
impl Transport for Direct {
    async fn send(&self, mut request: Outgoing, context: &Context) -> Result<Incoming, Problem> {
        context.precedence.pass_on(&mut request.headers);
        let address = match context.uri() {
            Some(uri) => Address::parse(uri, request.operation.api)?,
            None => Address::under(Some(&self.api_root), &request),
        };
        let deadline = context.deadline_by(Instant::now() + TIMEOUT);
        self.pool.exchange(&request, address, deadline, |_| true).await
    }
}
