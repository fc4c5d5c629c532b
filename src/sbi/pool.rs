//! A request to a peer, with its deadline, redirects and the detour through an SCP.

use std::borrow::Cow;
use std::pin::pin;
use std::sync::Arc;

use http::header::{AUTHORIZATION, CONTENT_LENGTH, Entry, USER_AGENT};
use http::{HeaderMap, HeaderValue, Request, StatusCode};
use tokio::time::{Instant, timeout_at};

use super::api_root::split_uri;
use super::connections::{Connections, Failure, MAX_REPLY_OCTETS};
use super::front::BoxError;
use super::headers::{MAX_RSP_TIME, SENDER_TIMESTAMP};
use super::{ApiRoot, Incoming, Outgoing, Problem, Tls, time};

const MAX_REDIRECTS: usize = 4;

/// Where a request goes. Without a root, the SCP is to find the target.
pub(crate) struct Address<'a> {
    pub(crate) root: Option<Cow<'a, ApiRoot>>,
    pub(crate) path: Cow<'a, str>,
}

impl<'a> Address<'a> {
    pub(crate) fn under(root: Option<&'a ApiRoot>, request: &'a Outgoing) -> Self {
        Self { root: root.map(Cow::Borrowed), path: Cow::Borrowed(&request.path) }
    }

    pub(crate) fn parse(uri: &str) -> Result<Self, Problem> {
        let (root, path) = split_uri(uri)
            .ok_or_else(|| Problem::malformed_reply("a URI is not absolute http or https"))?;
        Ok(Self { root: Some(Cow::Owned(root)), path: Cow::Owned(path) })
    }

    fn uri(&self) -> String {
        [self.root.as_deref().map_or("", ApiRoot::as_str), &self.path].concat()
    }
}

#[derive(Clone)]
pub(crate) struct Pool {
    connections: Arc<Connections>,
    user_agent: Option<HeaderValue>,
    scp: Option<ApiRoot>,
}

impl Pool {
    pub(crate) fn new(tls: Option<Tls>) -> Self {
        Self { connections: Connections::new(tls), user_agent: None, scp: None }
    }

    pub(crate) fn speaking_as(self, user_agent: &str) -> Self {
        Self { user_agent: HeaderValue::from_str(user_agent).ok(), ..self }
    }

    #[cfg(feature = "node")]
    pub(crate) fn through(self, scp: Option<ApiRoot>) -> Self {
        Self { scp, ..self }
    }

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
        for _ in 0..=MAX_REDIRECTS {
            let reply = self.hop(request, scp.as_deref(), &address, deadline).await?;
            if !matches!(
                reply.status,
                StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT
            ) {
                return Ok(reply);
            }
            let astray =
                || Problem::malformed_reply("a redirect leads nowhere, or where we may not go");
            match scp.as_mut().and_then(|scp| Some((scp, other_scp(&reply)?))) {
                Some((scp, next)) if keeps_tls(scp.as_str(), next.as_str()) => {
                    *scp = Cow::Owned(next)
                }
                Some(_) => return Err(astray()),
                None => {
                    let allowed = |next: &String| keeps_tls(&reply.uri, next) && may_follow(next);
                    address =
                        Address::parse(&reply.location().filter(allowed).ok_or_else(astray)?)?;
                }
            }
        }
        Err(Problem::malformed_reply(format!("more than {MAX_REDIRECTS} redirects")))
    }

    async fn hop(
        &self,
        request: &Outgoing,
        scp: Option<&ApiRoot>,
        address: &Address<'_>,
        deadline: Instant,
    ) -> Result<Incoming, Problem> {
        let Some(next) = scp.or(address.root.as_deref()) else {
            return Err(Problem::unreachable("no address is known"));
        };
        let head = || self.head(request, next, address, deadline);
        let exchange = pin!(self.connections.exchange(next, &head, &request.body));
        // Notes name the root alone, as a path may hold a SUPI.
        match timeout_at(deadline, exchange).await {
            Ok(Ok(reply)) => Ok(Incoming { uri: address.uri(), ..reply }),
            Ok(Err(Failure::TooLong)) => Err(Problem::malformed_reply(format!(
                "{next} sent more than {MAX_REPLY_OCTETS} octets"
            ))),
            Ok(Err(failure)) => Err(Problem::unreachable(format!("{next}: {failure}"))),
            Err(_) => Err(Problem::timed_out(next)),
        }
    }

    fn head(
        &self,
        request: &Outgoing,
        next: &ApiRoot,
        address: &Address<'_>,
        deadline: Instant,
    ) -> Result<Request<()>, BoxError> {
        let mut headers = HeaderMap::with_capacity(request.headers.len() + 4);
        for (name, value) in &request.headers {
            headers.append(name, value.clone());
        }
        if !request.body.is_empty() {
            headers.insert(CONTENT_LENGTH, request.body.len().into());
        }
        headers.get_mut(AUTHORIZATION).into_iter().for_each(|token| token.set_sensitive(true));
        if let Some(agent) = &self.user_agent {
            headers.insert(USER_AGENT, agent.clone());
        }
        // Rounded up, so that it is never the peer that reports our own time-out.
        let wait = deadline.saturating_duration_since(Instant::now()).as_millis() + 50;
        if let Entry::Vacant(entry) = headers.entry(&MAX_RSP_TIME) {
            entry.insert((wait.min(99_999) as u32).into());
            headers
                .insert(&SENDER_TIMESTAMP, time::sender_timestamp().ok_or("the clock is wrong")?);
        }
        if let (Some(_), Some(root)) = (&self.scp, &address.root) {
            headers.insert("3gpp-sbi-target-apiroot", root.as_str().try_into()?);
        }

        let mut head = Request::new(());
        *head.method_mut() = request.method.clone();
        *head.uri_mut() = [next.as_str(), &address.path].concat().try_into()?;
        *head.headers_mut() = headers;
        Ok(head)
    }
}

fn keeps_tls(from: &str, to: &str) -> bool {
    to.starts_with("https:") || !from.starts_with("https:")
}

/// An SCP may hand us on to another, and the target stays the same (TS 29.500 6.10.9.1).
fn other_scp(redirect: &Incoming) -> Option<ApiRoot> {
    redirect.json()["targetScp"].as_str()?.parse().ok()
}
