//! What goes with a request besides its parameters.

use std::net::SocketAddr;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use http::{HeaderMap, HeaderName, Method, Uri, Version};
use tokio::time::Instant;

use super::body::Extent;
use super::certificate::Certificate;
use super::{Api, ApiRoot, Operation, headers};

/// The head of a request that a server has received.
pub(super) struct Head {
    pub(super) method: Method,
    pub(super) uri: Uri,
    pub(super) version: Version,
    pub(super) headers: HeaderMap,
    pub(super) local: SocketAddr,
    pub(super) tls: bool,
    /// Unless it is configured, it is worked out only for the answers that hold a link.
    pub(super) api_root: OnceLock<ApiRoot>,
}

/// The circumstances of a call. A server fills one in for each request. A client reads its
/// deadline and target, and takes `Context::default()` when there is nothing to say.
#[derive(Clone, Default)]
pub struct Context {
    pub(super) head: Option<Arc<Head>>,
    pub(super) deadline: Option<Instant>,
    pub(super) uri: Option<String>,
    pub(crate) selection: Selection,
    pub(super) extent: Extent,
    pub(super) receipt: Option<Receipt>,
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
    #[cfg_attr(not(feature = "node"), allow(dead_code))]
    pub(crate) certificate: Option<Arc<Certificate>>,
}

/// What narrows the choice among the instances of a peer (TS 23.501 6.3.8). It is part of the
/// stored format, less what can be told again from the record that holds it.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Selection {
    #[serde(rename = "r")]
    pub(crate) routing_indicator: Option<String>,
    #[serde(rename = "g")]
    pub(crate) group_id: Option<String>,
    /// The instance that has answered for this UE before, and is asked again while it is well.
    #[serde(rename = "p", default, skip_serializing_if = "Option::is_none")]
    pub(crate) previous: Option<ApiRoot>,
    /// The SUPI, SUCI or GPSI that the call is about.
    #[serde(skip)]
    #[cfg_attr(not(feature = "node"), allow(dead_code))]
    pub(crate) ue: Option<Arc<str>>,
    /// The NID of the serving network, if that is an SNPN.
    #[serde(skip)]
    #[cfg_attr(not(feature = "node"), allow(dead_code))]
    pub(crate) nid: Option<String>,
}

/// Learns which peer has answered a call.
#[derive(Clone, Default)]
pub(crate) struct Receipt(pub(super) Arc<OnceLock<ApiRoot>>);

#[cfg(feature = "node")]
impl Receipt {
    /// The root of the peer, or of the SCP if that chose the peer and did not name it.
    pub(crate) fn peer(&self) -> Option<&ApiRoot> {
        self.0.get()
    }

    /// The problem of a reply that keeps to its schema, but contradicts the request or itself.
    #[cold]
    pub(crate) fn blame(&self, fault: &str) -> super::Problem {
        let peer = self.peer().map_or("the peer", ApiRoot::as_str);
        super::Problem::malformed_reply(format!("{peer}: {fault}"))
    }
}

impl Context {
    /// A header of the request, if it is there and is text.
    pub fn header(&self, name: &str) -> Option<&str> {
        headers::text_named(&self.head.as_ref()?.headers, name)
    }

    pub(crate) fn known_header(&self, name: &HeaderName) -> Option<&str> {
        headers::text(&self.head.as_ref()?.headers, name)
    }

    /// The path of the request, as it was sent.
    pub fn path(&self) -> &str {
        self.head.as_ref().map_or("/", |head| head.uri.path())
    }

    /// The absolute URI of one of our resources, for `Location` and links.
    pub fn link(&self, operation: &Operation, variables: &[&str]) -> String {
        operation.path_after(self.root(), variables)
    }

    /// The absolute URI under which the resources of one of our APIs lie.
    pub fn api_uri(&self, api: &Api) -> String {
        self.root().to_owned() + api.base_path
    }

    pub(crate) fn root(&self) -> &str {
        let Some(head) = &self.head else { return "" };
        head.api_root.get_or_init(|| ApiRoot::of_request(head)).as_str()
    }

    /// When the caller stops waiting.
    pub fn deadline(&self) -> Option<Instant> {
        self.deadline
    }

    /// The context for a call made on behalf of this request: its deadline, and nothing else.
    pub fn onward(&self) -> Self {
        Self { deadline: self.deadline, selection: self.selection.clone(), ..Self::default() }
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

    #[cfg(feature = "node")]
    pub(crate) fn selecting(self, selection: Selection) -> Self {
        Self { selection, ..self }
    }

    /// Reads the reply for these members alone.
    #[cfg(feature = "node")]
    pub(crate) fn needing(self, needs: &'static [super::Need]) -> Self {
        Self { extent: Extent(Some(needs)), ..self }
    }

    #[cfg(feature = "node")]
    pub(crate) fn with_receipt(self, receipt: &Receipt) -> Self {
        Self { receipt: Some(receipt.clone()), ..self }
    }

    /// Whether the request came by HTTP/1.1.
    #[cfg_attr(not(feature = "node"), allow(dead_code))]
    pub(crate) fn is_http1(&self) -> bool {
        self.head.as_ref().is_some_and(|head| head.version < Version::HTTP_2)
    }

    pub(crate) fn deadline_by(&self, latest: Instant) -> Instant {
        self.deadline.map_or(latest, |deadline| deadline.min(latest))
    }
}
