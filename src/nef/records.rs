//! What the UAS-NF stores, and under which names.

use serde::{Deserialize, Serialize};

use crate::config::same_host;
use crate::generated::nnef_authentication::UavAuthInfo;
use crate::ids::{Gpsi, Slice};
use crate::state::{RunId, Stored};
use crate::store::Table;

pub(super) const NF_TYPE: &str = "NEF";

/// Who takes part in a UAV's authorisation. A UAV has one for its AMF, and one for each DNN and
/// slice of an SMF.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Authorisation {
    pub(super) gpsi: Gpsi,
    /// The address of the USS.
    pub(super) uss: String,
    /// Only that USS knows this id. It leads to this record, and proves who sends a notification.
    pub(super) uss_correlation_id: String,
    /// Where the AMF or SMF takes notifications.
    pub(super) callback: String,
    /// The id by which the AMF or SMF knows the authorisation.
    pub(super) correlation_id: String,
}

impl Stored for Authorisation {
    const TABLE: Table = Table::UAV_CONTEXTS;
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Run {
    pub(super) parties: Authorisation,
    pub(super) uav_id: String,
}

impl Stored for Run {
    const TABLE: Table = Table::RUNS;
}

impl Run {
    /// A first request differs from a later one only in what it names (TS 29.256 5.2.2.2.1).
    pub(super) fn goes_on_with(&self, info: &UavAuthInfo) -> bool {
        let Authorisation { callback, uss, .. } = &self.parties;
        let is_same_request = match &info.auth_notification_uri {
            Some(uri) => uri == callback && info.service_level_id == self.uav_id,
            None => true,
        };
        let is_same_uss = info.auth_server_address.as_ref().is_none_or(|it| same_host(it, uss));
        is_same_request && is_same_uss
    }
}

/// A fresh id for the authorisation that a request is about. Rounds have no identifier, so a run is
/// known by the UAV, the consumer's type, and the DNN and slice that it names.
pub(super) fn run_id(info: &UavAuthInfo) -> RunId {
    let mut scope = consumer_scope(info);
    if let Some(dnn) = &info.dnn {
        scope += &format!(" {}", dnn.to_lowercase());
    }
    if let Some(slice) = info.s_nssai.as_ref().and_then(|it| Slice::new(it.sst, it.sd.as_deref())) {
        scope += &format!(" {slice}");
    }
    RunId::new(&info.gpsi, &scope)
}

/// The ids under which the run `id` is kept. An SMF may name its DNN and slice in the first round
/// alone, so its latest run is also kept under the id without them.
pub(super) fn all_ids(info: &UavAuthInfo, id: RunId) -> Vec<RunId> {
    let latest = RunId::new(&info.gpsi, &consumer_scope(info)).with_tag(id.tag);
    if latest.name() == id.name() { vec![id] } else { vec![id, latest] }
}

fn consumer_scope(info: &UavAuthInfo) -> String {
    format!("{NF_TYPE} {}", info.nf_type.as_str())
}
