//! What the UAS-NF stores, and under which names.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;

use crate::config::same_host;
use crate::generated::nnef_authentication::UavAuthInfo;
use crate::ids::{Gpsi, Slice};
use crate::sbi::authority_of;
use crate::state::Described;
use crate::state::outcome::{Peer, Subject};
use crate::state::{Generation, Ordered, Right, RunId, Stored};
use crate::store::{Table, Tag};

pub(super) const NF_TYPE: &str = "NEF";

/// Who takes part in a UAV's authorisation. A UAV has one for its AMF, and one for each PDU
/// session. The default is the trace of one that has ended.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Authorisation {
    pub(super) gpsi: Gpsi,
    /// The CAA-Level UAV ID. Earlier releases did not note it.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(super) uav_id: String,
    /// The address of the USS.
    pub(super) uss: String,
    /// Only that USS knows this id. It leads to this record, and proves who sends a notification.
    pub(super) uss_correlation_id: String,
    /// Where the AMF or SMF takes notifications.
    pub(super) callback: String,
    /// The id by which the AMF or SMF knows the authorisation.
    pub(super) correlation_id: String,
    /// The UAV's IP address in the PDU session.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) address: Option<String>,
    #[serde(default)]
    pub(super) right: Right,
    /// The addresses of the other USSs that this one has named for the UAV's flight.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) successors: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) subscription: Option<Subscription>,
}

/// Our subscription to the events of a UAV at its AMF.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Subscription {
    /// Only AMFs know this id. It leads to the authorisation, and proves who reports an event.
    pub(super) correlation_id: String,
    /// The authority in the callback of the AMF that has it.
    pub(super) amf: String,
    /// It has no URI until that AMF has answered.
    pub(super) uri: Option<String>,
    /// When we last heard that another AMF had taken it over.
    pub(super) moved: Generation,
    /// The time that the report of that gave, since 1970.
    pub(super) reported: Duration,
}

impl Subscription {
    pub(super) fn has_id(&self, correlation_id: &str) -> bool {
        self.correlation_id.as_bytes().ct_eq(correlation_id.as_bytes()).into()
    }
}

impl Stored for Authorisation {
    const TABLE: Table = Table::UAV_CONTEXTS;
}

impl Authorisation {
    pub(super) fn has_ended(&self) -> bool {
        self.uss_correlation_id.is_empty()
    }

    /// A subscription from before another AMF had the UAV authenticated only awaits its removal.
    pub(super) fn has_subscription_at_its_amf(&self) -> bool {
        self.subscription.as_ref().is_some_and(|it| it.amf == authority_of(&self.callback))
    }

    /// Whether the UAV's present AMF has confirmed a subscription.
    pub(super) fn is_subscribed(&self) -> bool {
        self.has_subscription_at_its_amf()
            && self.subscription.as_ref().is_some_and(|it| it.uri.is_some())
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Run {
    pub(super) parties: Authorisation,
    pub(super) uav_id: String,
    #[serde(default)]
    pub(super) generation: Generation,
    /// The scopes that it is kept under, as a later round may name less than the first.
    #[serde(default)]
    pub(super) scopes: Vec<String>,
    /// The DNN and slice, if it is about a PDU session.
    #[serde(default)]
    pub(super) session_scope: Option<String>,
}

impl Stored for Run {
    const TABLE: Table = Table::RUNS;
}

/// What the log and the metrics call the authentication of a UAV.
pub(super) const METHOD: &str = "UUAA";

impl Described for Run {
    fn subject(&self) -> Subject<'_> {
        Subject {
            nf_type: NF_TYPE,
            method: METHOD,
            subscriber: self.parties.gpsi.as_str(),
            network: "",
            peer: Peer::Named(&self.parties.uss),
        }
    }

    fn is_reported_under(&self, id: &RunId) -> bool {
        self.ids(id.tag).next().is_none_or(|first| first.name() == id.name())
    }
}

impl Ordered for Run {
    fn generation(&self) -> Generation {
        self.generation
    }
}

impl Run {
    /// A first request differs from a later one only in what it names (TS 29.256 5.2.2.2.1).
    pub(super) fn goes_on_with(&self, info: &UavAuthInfo) -> bool {
        let Authorisation { callback, uss, address, .. } = &self.parties;
        let is_same_request = match &info.auth_notification_uri {
            Some(uri) => uri == callback && info.service_level_id == self.uav_id,
            None => true,
        };
        let is_same_uss = info.auth_server_address.as_ref().is_none_or(|it| same_host(it, uss));
        is_same_request && is_same_uss && may_be_session(info, callback, address.as_deref())
    }

    /// The ids that it is kept under.
    pub(super) fn ids(&self, tag: Tag) -> impl Iterator<Item = RunId> {
        let gpsi = self.parties.gpsi.as_str();
        self.scopes.iter().map(move |scope| RunId::new(gpsi, scope).with_tag(tag))
    }
}

/// The API has no PDU session id. So an SMF's request is about the session with this callback and
/// address, unless it names others.
pub(super) fn may_be_session(info: &UavAuthInfo, callback: &str, address: Option<&str>) -> bool {
    !is_about_session(info)
        || (info.auth_notification_uri.as_ref().is_none_or(|uri| uri == callback)
            && address_in(info).zip(address).is_none_or(|(named, known)| named == known))
}

pub(super) fn is_about_session(info: &UavAuthInfo) -> bool {
    info.nf_type.as_str() == "SMF"
}

pub(super) fn address_in(info: &UavAuthInfo) -> Option<String> {
    let ip = info.ip_addr.as_ref().filter(|_| is_about_session(info))?;
    let address = ip.ipv4_addr.as_ref().or(ip.ipv6_addr.as_ref()).or(ip.ipv6_prefix.as_ref());
    address.map(|address| address.to_lowercase())
}

/// The consumer's type, with the DNN and slice that it names.
pub(super) fn scope(info: &UavAuthInfo) -> String {
    let mut scope = consumer_scope(info);
    if let Some(dnn) = &info.dnn {
        scope += &format!(" {}", dnn.to_lowercase());
    }
    if let Some(slice) = info.s_nssai.as_ref().and_then(|it| Slice::new(it.sst, it.sd.as_deref())) {
        scope += &format!(" {slice}");
    }
    scope
}

/// The scopes by which a request finds its run, the most telling first. Rounds have no
/// identifier, so a run is known by what its requests name.
pub(super) fn lookup_scopes(info: &UavAuthInfo) -> Vec<String> {
    let callback = info.auth_notification_uri.as_ref().filter(|_| is_about_session(info));
    let mut scopes = Vec::new();
    scopes.extend(address_in(info).map(|address| format!("{} of {address}", scope(info))));
    scopes.extend(callback.map(|uri| format!("{} at {uri}", scope(info))));
    scopes.push(scope(info));
    scopes
}

/// The scopes under which a new run is kept. An SMF may name its DNN and slice in the first round
/// alone, so its latest run is also kept under the scope without them.
pub(super) fn all_scopes(info: &UavAuthInfo) -> Vec<String> {
    let mut scopes = lookup_scopes(info);
    scopes.push(consumer_scope(info));
    scopes.dedup();
    scopes
}

fn consumer_scope(info: &UavAuthInfo) -> String {
    format!("{NF_TYPE} {}", info.nf_type.as_str())
}
