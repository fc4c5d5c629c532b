//! Pooled HTTP/2 connections to peers, with deadlines, redirects and the detour through an SCP.

use std::error::Error;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::task::{self, Poll};
use std::time::Duration;

use bytes::Bytes;
use futures::future::BoxFuture;
use http::header::{AUTHORIZATION, Entry, USER_AGENT};
use http::{HeaderName, HeaderValue, Request, StatusCode, Uri};
use http_body_util::{BodyExt, Full, Limited};
use hyper_rustls::{HttpsConnector, MaybeHttpsStream};
use hyper_util::client::legacy::Client;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout, timeout_at};
use tower::Service;

use super::api_root::split_uri;
use super::front::BoxError;
use super::{ApiRoot, Incoming, Outgoing, Problem, Tls, TlsFiles, time};

pub(super) const MAX_RSP_TIME: HeaderName = HeaderName::from_static("3gpp-sbi-max-rsp-time");
pub(super) const SENDER_TIMESTAMP: HeaderName =
    HeaderName::from_static("3gpp-sbi-sender-timestamp");

const MAX_REDIRECTS: usize = 4;
const MAX_REPLY_OCTETS: usize = 2 * 1024 * 1024;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// TS 29.500 5.2.6: at least two connections to a peer, and at most one PING a minute.
const CONNECTIONS: usize = 2;
const PING_INTERVAL: Duration = Duration::from_secs(60);

/// Where a request goes. Without a root, the SCP is to find the target.
pub(crate) struct Address {
    pub(crate) root: Option<ApiRoot>,
    pub(crate) path: String,
}

impl Address {
    pub(crate) fn parse(uri: &str) -> Result<Self, Problem> {
        let (root, path) = split_uri(uri)
            .ok_or_else(|| Problem::malformed_reply("a URI is not absolute http or https"))?;
        Ok(Self { root: Some(root), path })
    }

    fn uri(&self) -> String {
        format!("{}{}", self.root.as_ref().map_or("", ApiRoot::as_str), self.path)
    }
}

#[derive(Clone)]
pub(crate) struct Pool {
    clients: Arc<[Client<Connector, Full<Bytes>>; CONNECTIONS]>,
    turn: Arc<AtomicUsize>,
    user_agent: Option<HeaderValue>,
    scp: Option<ApiRoot>,
}

impl Pool {
    pub(crate) fn new(tls: Option<Tls>) -> Self {
        let connector = Connector(Arc::new(tls.map(OnceLock::from).unwrap_or_default()));
        let mut builder = Client::builder(TokioExecutor::new());
        builder
            .http2_only(true)
            .timer(TokioTimer::new())
            .pool_timer(TokioTimer::new())
            .http2_keep_alive_interval(PING_INTERVAL)
            .http2_keep_alive_timeout(Duration::from_secs(5));
        let clients = Arc::new(std::array::from_fn(|_| builder.build(connector.clone())));
        Self { clients, turn: Arc::default(), user_agent: None, scp: None }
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
        mut address: Address,
        deadline: Instant,
        may_follow: &(dyn Fn(&str) -> bool + Sync),
    ) -> Result<Incoming, Problem> {
        for _ in 0..=MAX_REDIRECTS {
            let reply = self.hop(request, &address, deadline).await?;
            if !matches!(
                reply.status,
                StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT
            ) {
                return Ok(reply);
            }
            let keeps_tls =
                |next: &str| next.starts_with("https:") || !reply.uri.starts_with("https:");
            match reply.location().filter(|next| keeps_tls(next) && may_follow(next)) {
                Some(next) => address = Address::parse(&next)?,
                None => {
                    return Err(Problem::malformed_reply(
                        "a redirect leads nowhere, or where we may not go",
                    ));
                }
            }
        }
        Err(Problem::malformed_reply(format!("more than {MAX_REDIRECTS} redirects")))
    }

    async fn hop(
        &self,
        request: &Outgoing,
        address: &Address,
        deadline: Instant,
    ) -> Result<Incoming, Problem> {
        let Some(next) = self.scp.as_ref().or(address.root.as_ref()) else {
            return Err(Problem::unreachable("no address is known"));
        };
        let attempts = async {
            match self.once(request, next, address, deadline).await {
                Err(error) if was_never_processed(&*error) => {
                    self.once(request, next, address, deadline).await
                }
                result => result,
            }
        };
        // Notes name the root alone, as a path may hold a SUPI.
        match timeout_at(deadline, attempts).await {
            Ok(Ok(reply)) => Ok(reply),
            Ok(Err(error)) if error.is::<http_body_util::LengthLimitError>() => {
                Err(Problem::malformed_reply(format!(
                    "{next} sent more than {MAX_REPLY_OCTETS} octets"
                )))
            }
            Ok(Err(error)) => {
                let root_cause =
                    causes(&*error).last().map(ToString::to_string).unwrap_or_default();
                Err(Problem::unreachable(format!("{next}: {root_cause}")))
            }
            Err(_) => Err(Problem::timed_out(next)),
        }
    }

    async fn once(
        &self,
        request: &Outgoing,
        next: &ApiRoot,
        address: &Address,
        deadline: Instant,
    ) -> Result<Incoming, BoxError> {
        let mut message = Request::new(Full::new(request.body.clone()));
        *message.method_mut() = request.method.clone();
        *message.uri_mut() = format!("{next}{}", address.path).try_into()?;
        let headers = message.headers_mut();
        headers.clone_from(&request.headers);
        headers.get_mut(AUTHORIZATION).into_iter().for_each(|token| token.set_sensitive(true));
        headers.extend(self.user_agent.clone().map(|agent| (USER_AGENT, agent)));
        // Rounded up, so that it is never the peer that reports our own time-out.
        let wait = deadline.saturating_duration_since(Instant::now()).as_millis() + 50;
        if let Entry::Vacant(entry) = headers.entry(MAX_RSP_TIME) {
            entry.insert((wait.min(99_999) as u32).into());
            headers.insert(SENDER_TIMESTAMP, time::sender_timestamp().try_into()?);
        }
        if let (Some(_), Some(root)) = (&self.scp, &address.root) {
            headers.insert("3gpp-sbi-target-apiroot", root.as_str().try_into()?);
        }

        let client = &self.clients[self.turn.fetch_add(1, Ordering::Relaxed) % CONNECTIONS];
        let (head, body) = client.request(message).await?.into_parts();
        let body = Limited::new(body, MAX_REPLY_OCTETS).collect().await?.to_bytes();
        Ok(Incoming { status: head.status, headers: head.headers, body, uri: address.uri() })
    }
}

fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    std::iter::successors(Some(error), |error| (*error).source())
}

/// RFC 9113 8.7: after these a request may be sent again, whatever its method.
fn was_never_processed(error: &(dyn Error + 'static)) -> bool {
    causes(error).filter_map(|cause| cause.downcast_ref::<h2::Error>()).any(|error| {
        error.is_remote()
            && (error.is_go_away() || error.reason() == Some(h2::Reason::REFUSED_STREAM))
    })
}

/// Takes the TLS settings afresh for each connection, so that they can be reloaded.
#[derive(Clone)]
struct Connector(Arc<OnceLock<Tls>>);

impl Connector {
    /// The system's CAs are read only once an `https` peer needs them.
    fn tls(&self) -> Result<&Tls, BoxError> {
        match self.0.get() {
            Some(tls) => Ok(tls),
            None => Ok(Tls::load(TlsFiles::default()).map(|tls| self.0.get_or_init(|| tls))?),
        }
    }
}

impl Service<Uri> for Connector {
    type Response = MaybeHttpsStream<TokioIo<TcpStream>>;
    type Error = BoxError;
    type Future = BoxFuture<'static, Result<Self::Response, BoxError>>;

    fn poll_ready(&mut self, _: &mut task::Context<'_>) -> Poll<Result<(), BoxError>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, uri: Uri) -> Self::Future {
        let this = self.clone();
        let connect = async move {
            let mut tcp = HttpConnector::new();
            tcp.enforce_http(false);
            tcp.set_nodelay(true);
            match uri.scheme_str() {
                Some("https") => HttpsConnector::from((tcp, this.tls()?.client())).call(uri).await,
                _ => Ok(MaybeHttpsStream::Http(tcp.call(uri).await?)),
            }
        };
        Box::pin(async { timeout(CONNECT_TIMEOUT, connect).await? })
    }
}
