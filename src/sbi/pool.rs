//! A request to a peer, with its deadline, redirects and the detour through an SCP.

use std::borrow::Cow;
use std::pin::pin;
use std::sync::Arc;

use bytes::Bytes;
use http::header::{AUTHORIZATION, CONTENT_LENGTH, Entry, USER_AGENT};
use http::{HeaderMap, HeaderValue, Request, Response, StatusCode};
use http_body_util::Full;
use tokio::time::{Instant, timeout_at};

use super::api_root::split_uri;
use super::connect::Connector;
use super::connections::{Connections, Failure, MAX_REPLY_OCTETS};
use super::front::BoxError;
use super::headers::{self, MAX_RSP_TIME, SENDER_TIMESTAMP, TARGET_API_ROOT};
use super::http1::Http1;
use super::{Api, ApiRoot, Incoming, Outgoing, Problem, Tls, time};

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

    /// Splits a URI before the paths of `api`, because an SCP is told the target's prefix in
    /// `3gpp-Sbi-Target-apiRoot`. A callback URI counts as having none (TS 29.500 6.10.2.4).
    pub(crate) fn parse(uri: &str, api: &Api) -> Result<Self, Problem> {
        let unusable = || Problem::malformed_reply("a URI is not absolute http or https");
        let (mut root, mut path) = split_uri(uri).ok_or_else(unusable)?;
        if !api.callback
            && !api.base_path.is_empty()
            && let Some(start @ 1..) = path.find(&format!("{}/", api.base_path))
        {
            root = format!("{root}{}", &path[..start]).parse().map_err(|_| unusable())?;
            path.drain(..start);
        }
        Ok(Self { root: Some(Cow::Owned(root)), path: Cow::Owned(path) })
    }

    /// An SCP that chose the target may name it in its reply (TS 29.500 6.10.4).
    fn answered(&self, next_hop: &ApiRoot, response: Response<Bytes>) -> Incoming {
        let (head, body) = response.into_parts();
        let target = match &self.root {
            Some(root) => Some(root.as_ref().clone()),
            None => headers::text(&head.headers, &TARGET_API_ROOT).and_then(|it| it.parse().ok()),
        };
        Incoming {
            status: head.status,
            headers: head.headers,
            body,
            uri: [target.as_ref().map_or("", ApiRoot::as_str), &self.path].concat(),
            peer: target.unwrap_or_else(|| next_hop.clone()),
        }
    }
}

#[derive(Clone)]
pub(crate) struct Pool {
    /// `None` if only HTTP/1.1 is to be spoken.
    http2: Option<Arc<Connections>>,
    http1: Arc<Http1>,
    user_agent: Option<HeaderValue>,
    scp: Option<ApiRoot>,
}

impl Pool {
    pub(crate) fn new(tls: Option<Tls>) -> Self {
        let connector = Connector::new(tls);
        Self {
            http2: Some(Connections::new(connector.clone())),
            http1: Arc::new(Http1::new(connector)),
            user_agent: None,
            scp: None,
        }
    }

    #[cfg(feature = "lab")]
    pub(super) fn by_http1() -> Self {
        Self { http2: None, ..Self::new(None) }
    }

    /// Whether the peer has been found to speak only HTTP/1.1.
    #[cfg(feature = "node")]
    pub(crate) fn speaks_http1_to(&self, peer: &ApiRoot) -> bool {
        self.http1.is_spoken_by(peer.origin())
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
        let mut redirects = 0;
        loop {
            let reply = self.hop(request, scp.as_deref(), &address, deadline).await?;
            if !matches!(
                reply.status,
                StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT
            ) {
                return Ok(reply);
            }
            redirects += 1;
            if redirects > MAX_REDIRECTS {
                let note = format!("{} redirects us, after {MAX_REDIRECTS} others", reply.peer);
                return Err(Problem::malformed_reply(note));
            }
            let astray = || {
                let peer = &reply.peer;
                Problem::malformed_reply(format!(
                    "{peer} redirects nowhere, or where we may not go"
                ))
            };
            match scp.as_mut().and_then(|scp| Some((scp, other_scp(&reply)?))) {
                Some((scp, next)) if keeps_tls(scp.as_str(), next.as_str()) => {
                    *scp = Cow::Owned(next)
                }
                Some(_) => return Err(astray()),
                None => {
                    let allowed = |next: &String| keeps_tls(&reply.uri, next) && may_follow(next);
                    let next = reply.location().filter(allowed).ok_or_else(astray)?;
                    address = Address::parse(&next, request.operation.api)?;
                }
            }
        }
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
        let exchange = pin!(self.send(next.origin(), &head, &request.body));
        // Notes name the root alone, as a path may hold a SUPI.
        match timeout_at(deadline, exchange).await {
            Ok(Ok(response)) => Ok(address.answered(next, response)),
            Ok(Err(Failure::TooLong)) => Err(Problem::malformed_reply(format!(
                "{next} sent more than {MAX_REPLY_OCTETS} octets"
            ))),
            Ok(Err(failure)) => Err(Problem::unreachable(format!("{next}: {failure}"))),
            Err(_) => Err(Problem::timed_out(next)),
        }
    }

    async fn send(
        &self,
        origin: &str,
        head: &impl Fn() -> Result<Request<()>, BoxError>,
        body: &Bytes,
    ) -> Result<Response<Bytes>, Failure> {
        if let Some(http2) = &self.http2
            && !self.http1.is_spoken_by(origin)
        {
            match http2.exchange(origin, head, body).await {
                Err(Failure::NotHttp2) => {}
                result => return result,
            }
        }
        let head = head().map_err(|error| Failure::Other(error.to_string()))?;
        let request = head.map(|()| Full::new(body.clone()));
        // Boxed, so that calls by HTTP/2 do not carry its state.
        Box::pin(self.http1.exchange(origin, request)).await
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
            headers.insert(&TARGET_API_ROOT, root.as_str().try_into()?);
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
