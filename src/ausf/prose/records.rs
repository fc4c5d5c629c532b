//! What the AUSF keeps about the authentication of a remote UE.

use serde::{Deserialize, Serialize};

use crate::ausf::records::{NF_TYPE, UNANSWERED_CHALLENGE, towards_udm};
use crate::eap::aka;
use crate::ids::Supi;
use crate::keys::RelayService;
use crate::sbi::{ApiRoot, Context, Selection};
use crate::state::Described;
use crate::state::outcome::{Peer, Subject};
use crate::state::{Clock, Generation, Ordered, RunId, Stored};
use crate::store::Table;

/// Sets these runs and their ids apart from those of primary authentication.
pub(super) const SCOPE: &str = "AUSF ProSe";

/// What the log and the metrics call this method.
pub(super) const METHOD: &str = "PROSE";

/// A fresh id for the one run that a remote UE may have (TS 29.509 5.2.2.4.1).
pub(super) fn run_id(supi: &Supi) -> RunId {
    RunId::new(supi.as_str(), SCOPE)
}

/// A run in progress.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Run {
    pub(super) ue: RemoteUe,
    pub(super) server: aka::Server,
    pub(super) generation: Generation,
}

impl Ordered for Run {
    fn generation(&self) -> Generation {
        self.generation
    }
}

impl Stored for Run {
    const TABLE: Table = Table::RUNS;
}

impl Described for Run {
    fn subject(&self) -> Subject<'_> {
        self.ue.subject()
    }

    fn why_silent(&self) -> &'static str {
        UNANSWERED_CHALLENGE
    }
}

/// What the rounds need to know about the UE and its relay.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct RemoteUe {
    pub(super) supi: Supi,
    /// The home network that its SUCI names, as `MCC-MNC`.
    pub(super) home: Option<String>,
    pub(super) udm: Selection,
    pub(super) service: RelayService,
    pub(super) nonce_1: Vec<u8>,
    pub(super) serving_network_name: String,
    pub(super) features: Option<String>,
}

impl RemoteUe {
    pub(super) fn subject(&self) -> Subject<'_> {
        Subject {
            nf_type: NF_TYPE,
            method: METHOD,
            subscriber: self.supi.as_str(),
            network: &self.serving_network_name,
            peer: Peer::Named(self.udm.previous.as_ref().map_or("the UDM", ApiRoot::as_str)),
        }
    }

    /// The context for a call to this UE's UDM on behalf of a request.
    pub(super) fn towards_udm(&self, context: &Context) -> Context {
        towards_udm(&self.udm, self.supi.as_str(), &self.serving_network_name, context)
    }
}

/// The note that a UE's run has succeeded, under its SUPI and with the tag of that run. It holds no
/// key, and is kept so that an older run gives way, and so that the AMF can remove the result.
#[derive(Serialize, Deserialize)]
pub(super) struct Success {
    pub(super) generation: Generation,
    pub(super) is_removed: bool,
}

impl Stored for Success {
    const TABLE: Table = Table::PROSE_RESULTS;
}

impl Success {
    /// Whether a run has lost to this one, or is this one and has been removed.
    pub(super) fn overtakes(&self, run: Generation, clock: &Clock) -> bool {
        clock.is_newer(self.generation, run) || (self.generation == run && self.is_removed)
    }
}
