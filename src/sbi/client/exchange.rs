//! A request to a peer, with its deadline, its redirects and the detour through an SCP.
//!
//! The notes of the problems here name only a root, since a path may name a subscriber.

use std::borrow::Cow;
use std::pin::pin;
use std::time::Duration;

use bytes::Bytes;
use http::header::{AUTHORIZATION, CONTENT_LENGTH, CONTENT_TYPE, USER_AGENT};
use http::{HeaderMap, Method, Request, Response, StatusCode};
use tokio::time::{Instant, timeout, timeout_at};

use super::address::Address;
use super::failure::{Failure, MAX_REPLY_OCTETS};
use super::pool::Pool;
use crate::sbi::io::BoxError;
use crate::sbi::message::headers::{self, MAX_RSP_TIME, SENDER_TIMESTAMP, TARGET_API_ROOT};
use crate::sbi::message::{ApiRoot, Incoming, Outgoing, Problem};
use crate::sbi::time;

const MAX_REDIRECTS: usize = 4;

/// The peer is told of this much more time than we wait, so that it is never the peer that reports
/// our own time-out.
const DEADLINE_MARGIN_MILLIS: u128 = 50;

/// `3gpp-Sbi-Max-Rsp-Time` has at most five digits.
const LONGEST_WAIT_MILLIS: u128 = 99_999;

/// The headers that are added here to those of a request, not counting the one for an SCP.
const ADDED_HEADERS: usize = 4;

impl Pool {
    /// Sends a request, and again to wherever a 307 or 308 points that `may_follow` allows.
    /// Dropping the future resets the stream.
    pub(crate) async fn exchange(
        &self,
        request: &Outgoing,
        mut address: Address<'_>,
        deadline: Instant,
        may_follow: impl Fn(&str) -> bool,
    ) -> Result<Incoming, Problem> {
        let mut scp = self.scp.as_ref().map(Cow::Borrowed);
        let mut redirects = 0;
        loop {
            let reply = self.hop(request, scp.as_deref(), &address, deadline).await?;
            if !is_redirect(reply.status) {
                return Ok(reply);
            }
            redirects += 1;
            if redirects > MAX_REDIRECTS {
                let note = format!("{} redirects us, after {MAX_REDIRECTS} others", reply.peer);
                return Err(Problem::malformed_reply(note));
            }
            if let Some(current) = &scp
                && let Some(next) = other_scp(&reply)
            {
                if !keeps_tls(current.as_str(), next.as_str()) {
                    return Err(bad_redirect(&reply));
                }
                scp = Some(Cow::Owned(next));
            } else {
                let location =
                    reply.location().filter(|next| keeps_tls(&reply.uri, next) && may_follow(next));
                let location = location.ok_or_else(|| bad_redirect(&reply))?;
                address = Address::parse(&location, request.operation.api)?;
            }
        }
    }

    /// Sends one request straight to a URL that is of no 3GPP API, and returns the status.
    pub(crate) async fn fetch(
        &self,
        method: Method,
        root: &ApiRoot,
        path: &str,
        json: Bytes,
        patience: Duration,
    ) -> Result<StatusCode, Problem> {
        let head = || {
            let mut head = Request::builder().method(&method).uri([root.as_str(), path].concat());
            if !json.is_empty() {
                head = head.header(CONTENT_TYPE, "application/json");
                head = head.header(CONTENT_LENGTH, json.len());
            }
            Ok(head.body(())?)
        };
        match timeout(patience, self.send(root.origin(), &head, &json)).await {
            Ok(Ok(response)) => Ok(response.status()),
            Ok(Err(failure)) => Err(Problem::unreachable(format!("{root}: {failure}"))),
            Err(_) => Err(Problem::timed_out(root)),
        }
    }

    /// Sends the request once: to the SCP if there is one, or else to its target.
    async fn hop(
        &self,
        request: &Outgoing,
        scp: Option<&ApiRoot>,
        address: &Address<'_>,
        deadline: Instant,
    ) -> Result<Incoming, Problem> {
        let Some(next_hop) = scp.or(address.root.as_deref()) else {
            return Err(Problem::unreachable("no address is known"));
        };
        let head = || self.head(request, next_hop, address, deadline);
        let exchange = pin!(self.send(next_hop.origin(), &head, &request.body));
        match timeout_at(deadline, exchange).await {
            Ok(Ok(response)) => Ok(incoming(response, address, next_hop)),
            Ok(Err(Failure::TooLong)) => Err(Problem::malformed_reply(format!(
                "{next_hop} sent more than {MAX_REPLY_OCTETS} octets"
            ))),
            Ok(Err(failure)) => Err(Problem::unreachable(format!("{next_hop}: {failure}"))),
            Err(_) => Err(Problem::timed_out(next_hop)),
        }
    }

    fn head(
        &self,
        request: &Outgoing,
        next_hop: &ApiRoot,
        address: &Address<'_>,
        deadline: Instant,
    ) -> Result<Request<()>, BoxError> {
        let added = ADDED_HEADERS + usize::from(self.scp.is_some());
        let mut headers = HeaderMap::with_capacity(request.headers.len() + added);
        for (name, value) in &request.headers {
            headers.append(name, value.clone());
        }
        if !request.body.is_empty() {
            headers.insert(CONTENT_LENGTH, request.body.len().into());
        }
        if let Some(token) = headers.get_mut(AUTHORIZATION) {
            token.set_sensitive(true);
        }
        if let Some(agent) = &self.user_agent {
            headers.insert(USER_AGENT, agent.clone());
        }
        if !request.headers.contains_key(&MAX_RSP_TIME) {
            announce_deadline(&mut headers, deadline)?;
        }
        if self.scp.is_some()
            && let Some(root) = &address.root
        {
            headers.insert(&TARGET_API_ROOT, root.as_str().try_into()?);
        }

        let mut head = Request::new(());
        *head.method_mut() = request.method.clone();
        *head.uri_mut() = [next_hop.as_str(), &address.path].concat().try_into()?;
        *head.headers_mut() = headers;
        Ok(head)
    }
}

/// Tells the peer how long we wait, and from when (TS 29.500 6.11.2).
fn announce_deadline(headers: &mut HeaderMap, deadline: Instant) -> Result<(), BoxError> {
    let wait = deadline.saturating_duration_since(Instant::now()).as_millis();
    let wait = (wait + DEADLINE_MARGIN_MILLIS).min(LONGEST_WAIT_MILLIS) as u32;
    let now = time::sender_timestamp(time::unix()).ok_or("the clock is wrong")?;
    headers.insert(&MAX_RSP_TIME, wait.into());
    headers.insert(&SENDER_TIMESTAMP, now);
    Ok(())
}

/// Notes with a response who gave it. An SCP that chose the target may name it (TS 29.500 6.10.4).
fn incoming(response: Response<Bytes>, address: &Address<'_>, next_hop: &ApiRoot) -> Incoming {
    let (head, body) = response.into_parts();
    let target = match &address.root {
        Some(root) => Some(root.as_ref().clone()),
        None => headers::text(&head.headers, &TARGET_API_ROOT).and_then(|root| root.parse().ok()),
    };
    Incoming {
        status: head.status,
        headers: head.headers,
        body,
        uri: [target.as_ref().map_or("", ApiRoot::as_str), &address.path].concat(),
        peer: target.unwrap_or_else(|| next_hop.clone()),
    }
}

fn is_redirect(status: StatusCode) -> bool {
    matches!(status, StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT)
}

/// A redirect must not lead from TLS to cleartext.
fn keeps_tls(from: &str, to: &str) -> bool {
    to.starts_with("https:") || !from.starts_with("https:")
}

/// An SCP may hand us on to another, and the target stays the same (TS 29.500 6.10.9.1).
fn other_scp(redirect: &Incoming) -> Option<ApiRoot> {
    redirect.json()["targetScp"].as_str()?.parse().ok()
}

fn bad_redirect(redirect: &Incoming) -> Problem {
    Problem::malformed_reply(format!("{} redirects nowhere, or where we may not go", redirect.peer))
}
