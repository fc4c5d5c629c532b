//! What goes with a request besides its parameters.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use http::{HeaderMap, HeaderName, Version};
use tokio::time::Instant;

use super::head::Head;
use super::headers;
use super::model::Extent;
use super::operation::{Api, Operation};
use super::precedence::Precedence;
use super::selection::{Receipt, Selection};
use crate::sbi::schema::Need;
use crate::sbi::tls::Certificate;
use crate::sbi::trace::Span;

/// The circumstances of a call. A server fills one in for each request. A client reads its
/// deadline and target, and takes `Context::default()` when there is nothing to say.
#[derive(Clone, Default)]
pub struct Context {
    /// The request that is being served. The context of a call to a peer has none.
    head: Option<Arc<Head>>,
    deadline: Option<Instant>,
    uri: Option<String>,
    pub(crate) precedence: Precedence,
    pub(crate) selection: Selection,
    pub(in crate::sbi) extent: Extent,
    pub(in crate::sbi) receipt: Option<Receipt>,
    /// The span of the request that is being served, if traces are exported.
    pub(in crate::sbi) span: Option<Arc<Span>>,
    /// Who is calling, as far as that is known.
    pub consumer: Consumer,
}

/// The sender of a request. Authorisation layers add what they have verified.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Consumer {
    /// The other end of the connection, which may be a proxy.
    pub address: Option<SocketAddr>,
    /// Its NF instance id, from a certificate or token.
    pub instance_id: Option<String>,
    /// Its NF type.
    pub nf_type: Option<String>,
    /// Its network as `MCC-MNC` or `MCC-MNC-NID`, from a token.
    pub network: Option<String>,
    /// Its host names, from a certificate.
    pub fqdns: Vec<String>,
    /// Whether a certificate or token vouches for it.
    pub authenticated: bool,
    /// The scope of its token, if the function that it calls reads that.
    pub(crate) scope: Option<String>,
    /// The OAuth2 client that its token was issued to, if it is outside the core.
    pub(crate) client_id: Option<Box<str>>,
    /// The names in the certificate that it showed in the TLS handshake.
    pub(crate) certificate: Option<Arc<Certificate>>,
}

impl Context {
    /// The context of a request that a server has received.
    pub(in crate::sbi) fn serving(
        head: Arc<Head>,
        deadline: Option<Instant>,
        consumer: Consumer,
    ) -> Self {
        Self { head: Some(head), deadline, consumer, ..Self::default() }
    }

    /// A header of the request, if it is there and is text.
    pub fn header(&self, name: &str) -> Option<&str> {
        headers::text(&self.head.as_ref()?.headers, name)
    }

    /// Like [`Context::header`], for a name that is a constant.
    pub(crate) fn known_header(&self, name: &HeaderName) -> Option<&str> {
        headers::text(&self.head.as_ref()?.headers, name)
    }

    /// The path of the request, as it was sent.
    pub fn path(&self) -> &str {
        self.head.as_ref().map_or("/", |head| head.uri.path())
    }

    /// The query of the request, which may be empty.
    pub(in crate::sbi) fn query(&self) -> &str {
        self.head.as_ref().and_then(|head| head.uri.query()).unwrap_or_default()
    }

    /// The headers of the request, if there is one.
    pub(in crate::sbi) fn headers(&self) -> Option<&HeaderMap> {
        self.head.as_ref().map(|head| &head.headers)
    }

    /// The absolute URI of one of our resources, for `Location` and links.
    pub fn link(&self, operation: &Operation, variables: &[&str]) -> String {
        operation.path_after(self.root(), variables)
    }

    /// The absolute URI under which the resources of one of our APIs lie.
    pub fn api_uri(&self, api: &Api) -> String {
        self.root().to_owned() + api.base_path
    }

    /// The apiRoot that links start with. Outside a request it is empty.
    pub(crate) fn root(&self) -> &str {
        self.head.as_ref().map_or("", |head| head.api_root().as_str())
    }

    /// When the caller stops waiting.
    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// The context for a call made on behalf of this request: its deadline, priority and trace.
    pub fn onward(&self) -> Self {
        Self {
            deadline: self.deadline,
            precedence: self.precedence,
            selection: self.selection.clone(),
            span: self.span.clone(),
            ..Self::default()
        }
    }

    /// Sends the call to exactly this URI: a link, a `Location` or a callback URI.
    pub fn at(self, uri: impl Into<String>) -> Self {
        Self { uri: Some(uri.into()), ..self }
    }

    /// The URI set by [`Context::at`].
    pub fn uri(&self) -> Option<&str> {
        self.uri.as_deref()
    }

    /// Gives up after `limit`, unless the deadline is sooner.
    pub fn within(self, limit: Duration) -> Self {
        Self { deadline: Some(self.deadline_by(Instant::now() + limit)), ..self }
    }

    /// Narrows the choice of the peer.
    pub(crate) fn selecting(self, selection: Selection) -> Self {
        Self { selection, ..self }
    }

    /// Reads the reply for these members alone.
    pub(crate) fn needing(self, needs: &'static [Need]) -> Self {
        Self { extent: Extent::only(needs), ..self }
    }

    /// Has `receipt` told which peer answers.
    pub(crate) fn with_receipt(self, receipt: &Receipt) -> Self {
        Self { receipt: Some(receipt.clone()), ..self }
    }

    /// Whether the request came by HTTP/1.1.
    pub(crate) fn is_http1(&self) -> bool {
        self.head.as_ref().is_some_and(|head| head.version < Version::HTTP_2)
    }

    /// The deadline, or `latest` if that is sooner.
    pub(crate) fn deadline_by(&self, latest: Instant) -> Instant {
        self.deadline.map_or(latest, |deadline| deadline.min(latest))
    }
}
