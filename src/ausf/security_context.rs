//! What the AUSF keeps about a UE: one K_AUSF, and a result for each serving network.
//!
//! The key is that of the authentication that began last (TS 33.501 6.2.2.1), and it stays while
//! any result stands (6.3.2.1).

use std::iter;

use serde::{Deserialize, Serialize};

use super::records::towards_udm;
use crate::ids::Supi;
use crate::keys::Key;
use crate::sbi::{Context, Selection};
use crate::state::{Change, Clock, Generation, RunId, Stored};
use crate::store::Table;

/// How many serving networks a UE has results in, beside the latest. The oldest gives way.
const MAX_OTHER_RESULTS: usize = 7;

/// It is stored under its SUPI, and tagged with the run of its key. The counters of the record
/// are Counter_SoR and Counter_UPU. Every UE has one, hence the short names.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct SecurityContext {
    /// A device without 5G keys has none.
    #[serde(rename = "k")]
    pub(super) k_ausf: Option<Key<32>>,
    /// The routing indicator, if an AKMA key stems from this K_AUSF.
    #[serde(rename = "a", default, skip_serializing_if = "Option::is_none")]
    pub(super) akma_routing_indicator: Option<String>,
    /// The routing indicator of an AKMA key that stems from an earlier K_AUSF, until the AAnF has
    /// removed that.
    #[serde(rename = "x", default, skip_serializing_if = "Option::is_none")]
    pub(super) earlier_akma: Option<String>,
    #[serde(rename = "r")]
    pub(super) result: Reported,
    /// The results of other serving networks, newest first.
    #[serde(rename = "o", default, skip_serializing_if = "Vec::is_empty")]
    pub(super) others: Vec<Reported>,
    /// The generation of the last key that has ended. No older run succeeds, in any network.
    #[serde(rename = "e", default, skip_serializing_if = "Generation::is_unknown")]
    pub(super) ended: Generation,
}

impl Stored for SecurityContext {
    const TABLE: Table = Table::SECURITY_CONTEXTS;
}

/// A success that the UDM has been told of, with what it takes to withdraw it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Reported {
    #[serde(rename = "r")]
    pub(super) run: Key<16>,
    #[serde(rename = "s")]
    pub(super) supi: Supi,
    #[serde(rename = "n")]
    pub(super) serving_network_name: String,
    #[serde(rename = "m")]
    pub(super) method: String,
    #[serde(rename = "e")]
    pub(super) event_uri: Option<String>,
    #[serde(rename = "u")]
    pub(super) udm: Selection,
    #[serde(rename = "g", default)]
    pub(super) generation: Generation,
    /// A result that has been withdrawn stays, so that an older run still gives way to it.
    #[serde(rename = "w", default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) is_withdrawn: bool,
    /// Whether the run was anonymous, so that only a pointer leads from its id to here.
    #[serde(rename = "y", default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) is_anonymous: bool,
    /// Whether the UE was onboarded without a UDM, which therefore must never hear of it.
    #[serde(rename = "z", default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) has_no_udm: bool,
    /// This is kept only while data restoration is on.
    #[serde(rename = "l", default, skip_serializing_if = "Option::is_none")]
    pub(super) last_report: Option<Box<LastReport>>,
}

/// What it takes to tell whether a loss of data at the UDM concerns a result.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct LastReport {
    /// When it was sent.
    #[serde(rename = "t")]
    pub(super) at: Generation,
    #[serde(rename = "i", default, skip_serializing_if = "Vec::is_empty")]
    pub(super) reset_ids: Vec<String>,
}

/// The default is the trace of a result, which names nobody.
impl Default for Reported {
    fn default() -> Self {
        Self {
            run: Key::new([0; 16]),
            supi: Supi::default(),
            serving_network_name: String::new(),
            method: String::new(),
            event_uri: None,
            udm: Selection::default(),
            generation: Generation::default(),
            is_withdrawn: true,
            is_anonymous: false,
            has_no_udm: false,
            last_report: None,
        }
    }
}

impl Reported {
    /// The context for a call to this UE's UDM on behalf of a request.
    pub(super) fn towards_udm(&self, context: &Context) -> Context {
        towards_udm(&self.udm, self.supi.as_str(), &self.serving_network_name, context)
    }
}

impl SecurityContext {
    fn results(&self) -> impl Iterator<Item = &Reported> {
        iter::once(&self.result).chain(&self.others)
    }

    /// The results that have not been withdrawn, newest first.
    pub(super) fn standing(&self) -> impl Iterator<Item = &Reported> {
        self.results().filter(|result| !result.is_withdrawn)
    }

    pub(super) fn standing_mut(&mut self) -> impl Iterator<Item = &mut Reported> {
        iter::once(&mut self.result).chain(&mut self.others).filter(|result| !result.is_withdrawn)
    }

    pub(super) fn has_ended(&self) -> bool {
        self.results().all(|result| result.is_withdrawn)
    }

    /// The result of this very run, withdrawn or not.
    pub(super) fn result_of(&self, run: &RunId) -> Option<&Reported> {
        self.results().find(|result| run.has_tag(result.run.expose()))
    }

    /// The anonymous runs whose results stand.
    pub(super) fn anonymous_runs(&self) -> Vec<Key<16>> {
        let standing = self.results().filter(|it| it.is_anonymous && !it.is_withdrawn);
        standing.map(|result| result.run.clone()).collect()
    }

    /// The routing indicator of the key that the AAnF may hold for this UE.
    pub(super) fn key_at_aanf(&self) -> Option<&String> {
        self.akma_routing_indicator.as_ref().or(self.earlier_akma.as_ref())
    }

    fn last_ended(&self) -> Generation {
        if self.has_ended() { self.result.generation } else { self.ended }
    }

    /// Whether a run in this network has lost to what is here. The newer run of another network
    /// takes the key from it, but not its result.
    pub(super) fn overtakes(&self, network: &str, run: Generation, clock: &Clock) -> bool {
        let ended = self.last_ended();
        if ended == run || clock.is_newer(ended, run) {
            return true;
        }
        self.results().any(|result| {
            let is_same = result.generation == run && result.is_withdrawn;
            result.serving_network_name == network
                && (is_same || clock.is_newer(result.generation, run))
        })
    }

    /// Joins a success that this does not overtake.
    pub(super) fn join(mut self, mut new: Self, clock: &Clock) -> Change<Self> {
        if self.result.run == new.result.run {
            return Change::Keep;
        }
        if clock.is_newer(self.result.generation, new.result.generation) {
            self.add_other(new.result, clock);
            return Change::Amend(self);
        }
        if new.akma_routing_indicator.is_none() {
            new.earlier_akma = self.key_at_aanf().cloned();
        }
        new.ended = self.last_ended();
        if !self.has_ended() {
            new.others = self.others;
            new.others.retain(|it| it.serving_network_name != new.result.serving_network_name);
            new.add_other(self.result, clock);
        }
        Change::Replace(*new.result.run.expose(), new)
    }

    /// Keeps a result beside the latest, in place of any other of its network.
    pub(super) fn add_other(&mut self, other: Reported, clock: &Clock) {
        if other.serving_network_name == self.result.serving_network_name {
            return;
        }
        self.others.retain(|it| it.serving_network_name != other.serving_network_name);
        let newer =
            self.others.iter().take_while(|it| clock.is_newer(it.generation, other.generation));
        self.others.insert(newer.count(), other);
        if self.others.len() > MAX_OTHER_RESULTS {
            let withdrawn = self.others.iter().rposition(|result| result.is_withdrawn);
            self.others.remove(withdrawn.unwrap_or(MAX_OTHER_RESULTS));
        }
    }

    /// Withdraws the result of a run. The key goes with the last one.
    pub(super) fn withdraw(mut self, run: &RunId) -> Change<Self> {
        let mut results = iter::once(&mut self.result).chain(&mut self.others);
        let Some(result) = results.find(|result| run.has_tag(result.run.expose())) else {
            return Change::Keep;
        };
        result.is_withdrawn = true;
        if self.has_ended() { self.end() } else { Change::Amend(self) }
    }

    /// Drops the key and all results. An AKMA key lasts until the next authentication
    /// (TS 33.535 5.2), so the note of one does too.
    pub(super) fn end(&self) -> Change<Self> {
        let trace = Self {
            earlier_akma: self.key_at_aanf().cloned(),
            result: Reported { generation: self.result.generation, ..Reported::default() },
            ..Self::default()
        };
        match trace.earlier_akma {
            Some(_) => Change::Replace(rand::random(), trace),
            None => Change::End(trace),
        }
    }
}
