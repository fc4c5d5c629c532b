//! What a caller tells a transport about the peer that it wants, and learns about the one it got.
//!
//! The runtime only carries these. A transport that knows several peers acts on them.

use std::sync::{Arc, OnceLock};

use super::api_root::ApiRoot;
use super::problem::Problem;

/// What narrows the choice among the instances of a peer (TS 23.501 6.3.8). It is part of the
/// stored format, less what can be told again from the record that holds it.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Selection {
    #[serde(rename = "r", default, skip_serializing_if = "Option::is_none")]
    pub(crate) routing_indicator: Option<String>,
    #[serde(rename = "g", default, skip_serializing_if = "Option::is_none")]
    pub(crate) group_id: Option<String>,
    /// The instance that has answered for this UE before, and is asked again while it is well.
    #[serde(rename = "p", default, skip_serializing_if = "Option::is_none")]
    pub(crate) previous: Option<ApiRoot>,
    /// The SUPI, SUCI or GPSI that the call is about.
    #[serde(skip)]
    pub(crate) ue: Option<Arc<str>>,
    /// The NID of the serving network, if that is an SNPN.
    #[serde(skip)]
    pub(crate) nid: Option<String>,
}

/// Learns which peer has answered a call.
#[derive(Clone, Default)]
pub(crate) struct Receipt(Arc<OnceLock<ApiRoot>>);

impl Receipt {
    /// Notes who has answered. A receipt that is used again keeps its first peer.
    pub(in crate::sbi) fn record(&self, peer: ApiRoot) {
        self.0.get_or_init(|| peer);
    }

    /// The root of the peer, or of the SCP if that chose the peer and did not name it.
    pub(crate) fn peer(&self) -> Option<&ApiRoot> {
        self.0.get()
    }

    /// The problem of a reply that keeps to its schema, but contradicts the request or itself.
    pub(crate) fn blame(&self, fault: &str) -> Problem {
        let peer = self.peer().map_or("the peer", ApiRoot::as_str);
        Problem::malformed_reply(format!("{peer}: {fault}"))
    }
}
