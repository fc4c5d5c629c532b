//! Chooses among the instances that the NRF has listed.

use sha2::{Digest, Sha256};

use super::instance::Instance;
use crate::config::Home;
use crate::ids::{UeId, public_key_id};
use crate::sbi::{Abatement, ApiRoot, Selection};

/// An instance at full load counts as having this percentage to spare, so that we hear from it.
const LEAST_SPARE: u8 = 5;

pub(in crate::peers) struct Choice {
    pub(in crate::peers) root: ApiRoot,
    pub(in crate::peers) certainty: Certainty,
}

/// How far an instance can be believed if it says that it does not know the UE.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::peers) enum Certainty {
    /// It serves the UE, if any does.
    Responsible,
    /// The candidates serve different UEs, and the identity does not show whose this one is.
    OneOfSeveral,
    /// By its profile it does not serve the UE, but no other does. The right one may be down.
    LastResort,
}

/// The instances that may get a request about one UE.
pub(in crate::peers) struct Candidates<'a> {
    instances: Vec<&'a Instance>,
    selection: &'a Selection,
    ue: Option<UeId<'a>>,
    certainty: Certainty,
}

impl<'a> Candidates<'a> {
    pub(in crate::peers) fn among(
        all: &'a [Instance],
        selection: &'a Selection,
        home: &Home,
    ) -> Self {
        let ue = selection.ue.as_deref().map(UeId::parse);
        let nid = selection.nid.as_deref();
        let mut instances: Vec<_> = all.iter().collect();

        let in_network = match &ue {
            Some(ue) => prefer(&mut instances, |it| it.coverage.is_in_network_of(ue)),
            None => true,
        };
        prefer(&mut instances, |it| it.coverage.has_nid(nid));
        let is_served = prefer(&mut instances, |it| it.coverage.serves(ue.as_ref(), selection));
        if let Some(indicator) = &selection.routing_indicator {
            prefer(&mut instances, |it| it.coverage.routes(indicator));
        }
        if instances.iter().any(|it| it.coverage.limits_sucis())
            && let Some(key_id) = selection.ue.as_deref().and_then(public_key_id)
        {
            let indicator = selection.routing_indicator.as_deref();
            prefer(&mut instances, |it| it.coverage.opens(key_id, indicator));
        }
        // This is no demand, since free5GC's UDM registers v1 of an API that it serves as v2.
        prefer(&mut instances, |it| it.has_our_version);

        // A stray SIM of another operator is unknown to all, and must hear so.
        let is_ours = ue.as_ref().is_some_and(|ue| home.network_of(ue, nid).is_some());
        let lacks_own = if in_network { !is_served } else { is_ours && home.networks().len() > 1 };
        let mut candidates = Self { instances, selection, ue, certainty: Certainty::Responsible };
        if lacks_own {
            candidates.certainty = Certainty::LastResort;
        } else if candidates.span_groups() || candidates.hide_ranges() {
            candidates.certainty = Certainty::OneOfSeveral;
        }
        candidates
    }

    /// Whether the candidates are of several groups, whose members only the NRF knows.
    pub(in crate::peers) fn span_groups(&self) -> bool {
        let mut groups = self.instances.iter().flat_map(|it| it.coverage.opaque_groups());
        let first = groups.next();
        self.selection.group_id.is_none() && groups.any(|group| Some(group) != first)
    }

    /// Whether the candidates have ranges of SUPIs, and this one is concealed.
    fn hide_ranges(&self) -> bool {
        matches!(self.ue, Some(UeId::ConcealedImsi { .. } | UeId::Suci(_)))
            && self.instances.iter().any(|it| it.coverage.limits_supis())
    }

    /// The best address that has not been tried. One that `is_suspect` comes last, and the one that
    /// has answered for this UE first. Then the lowest priority value wins, and then a draw.
    pub(in crate::peers) fn best(
        &self,
        tried: &[ApiRoot],
        abatement: &Abatement,
        is_suspect: impl Fn(&Instance, &ApiRoot) -> bool,
    ) -> Option<Choice> {
        let mut ranked = Vec::new();
        for instance in &self.instances {
            let draw = self.draw(instance, abatement);
            for root in instance.roots.iter().filter(|root| !tried.contains(root)) {
                let is_new = self.selection.previous.as_ref() != Some(root);
                ranked.push(((is_suspect(instance, root), is_new, instance.priority), draw, root));
            }
        }
        let (.., root) = ranked.iter().min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))?;
        Some(Choice { root: (*root).clone(), certainty: self.certainty })
    }

    /// Weighted rendezvous hashing: the least draw falls to each instance in proportion to its
    /// spare capacity (TS 29.500 6.3.3.1). While the loads stay the same it falls for one UE always
    /// to the same, on every replica. Open5GS's UDM needs that, as it takes a resynchronisation only
    /// for a RAND of its own.
    fn draw(&self, instance: &Instance, abatement: &Abatement) -> f64 {
        if self.instances.len() == 1 {
            return 0.0;
        }
        let ue = match &self.ue {
            Some(UeId::Imsi(digits)) => Some(&**digits),
            _ => self.selection.ue.as_deref(),
        };
        let number = match ue {
            Some(ue) => {
                let root = instance.roots.first().map_or("", ApiRoot::as_str);
                let hash = Sha256::digest([ue, &instance.id, root].join(" "));
                hash.first_chunk().map_or(0, |octets| u32::from_be_bytes(*octets))
            }
            None => rand::random(),
        };
        let uniform = (f64::from(number) + 0.5) / (f64::from(u32::MAX) + 1.0);
        let reported = instance.roots.iter().find_map(|root| abatement.load(root));
        let spare = 100_u8.saturating_sub(reported.unwrap_or(instance.load)).max(LEAST_SPARE);
        -uniform.ln() / (f64::from(instance.capacity) * f64::from(spare))
    }
}

/// Keeps the instances that are `wanted`, unless none is. Returns whether any is.
fn prefer(instances: &mut Vec<&Instance>, wanted: impl Fn(&Instance) -> bool) -> bool {
    let any = instances.iter().any(|instance| wanted(instance));
    if any {
        instances.retain(|instance| wanted(instance));
    }
    any
}
