//! What goes with a request besides its parameters.

use std::net::SocketAddr;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use http::{HeaderMap, HeaderName, Method, Uri};
use tokio::time::Instant;

use super::certificate::Certificate;
use super::{Api, ApiRoot, Operation, headers};

/// The head of a request that a server has received.
pub(super) struct Head {
    pub(super) method: Method,
    pub(super) uri: Uri,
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

/// What narrows the choice among the instances of a peer (TS 23.501 6.3.8).
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) struct Selection {
    #[serde(rename = "r")]
    pub(crate) routing_indicator: Option<String>,
    #[serde(rename = "g")]
    pub(crate) group_id: Option<String>,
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

    pub(crate) fn deadline_by(&self, latest: Instant) -> Instant {
        self.deadline.map_or(latest, |deadline| deadline.min(latest))
    }
}
