//! What a report of a success adds while data restoration is on (TS 29.503 6.3.6.2.7).

use crate::ausf::security_context::LastReport;
use crate::edition;
use crate::function::Site;
use crate::generated::nudm_ueau::{AuthEvent, NOTIFY_DATA_RESTORATION};
use crate::peers::OwnRoot;
use crate::state::Generation;

/// The UDM chooses its reset ids, and they are kept for every UE.
const MAX_RESET_IDS: usize = 8;
const MAX_RESET_ID: usize = 64;

pub(in crate::ausf) struct Announcement {
    root: OwnRoot,
    nf_set_id: Option<String>,
}

impl Announcement {
    /// There is none unless the settings ask for data restoration, and the edition has it.
    pub(in crate::ausf) fn new(site: &Site<'_>) -> Option<Self> {
        if !edition::DATA_RESTORATION || !site.settings.ausf.restoration.enabled {
            return None;
        }
        // The id of a set names its NF type (TS 23.003 28.12).
        let mut sets = site.settings.network.nf_sets.iter();
        let nf_set_id = sets.find(|set| set.to_ascii_lowercase().contains(".ausfset.")).cloned();
        Some(Self { root: site.roots.api.clone(), nf_set_id })
    }

    pub(in crate::ausf) async fn add_to(&self, event: &mut AuthEvent) {
        let uri = format!("{}{}", self.root.get().await, NOTIFY_DATA_RESTORATION.path(&[]));
        event.data_restoration_callback_uri = Some(uri);
        event.nf_set_id = self.nf_set_id.clone();
    }

    /// What to keep of a report that was sent `at` this time. If there are too many reset ids, none
    /// is kept, so that every loss covers the result.
    pub(in crate::ausf) fn note(at: Generation, mut reset_ids: Vec<String>) -> Box<LastReport> {
        if reset_ids.len() > MAX_RESET_IDS || reset_ids.iter().any(|id| id.len() > MAX_RESET_ID) {
            reset_ids.clear();
        }
        Box::new(LastReport { at, reset_ids })
    }
}
