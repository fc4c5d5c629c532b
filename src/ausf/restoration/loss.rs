//! Which results a UDM may have lost (TS 29.503 6.2.6.2.25). Nothing here does I/O.
//!
//! To report a result needlessly costs one request, while to miss one leaves the UDM without the
//! UE's AUSF. So whatever is unknown, too large to keep or not understood widens a loss.

use std::time::{Duration, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use crate::ausf::security_context::Reported;
use crate::generated::nudm_uecm::DataRestorationNotification;
use crate::ids::{Network, UeId};
use crate::peers::Range;
use crate::sbi::time;
use crate::state::{Clock, Generation};

/// How many ranges and how many reset ids a loss keeps, and how long each of their texts may be.
const MAX_SELECTORS: usize = 16;
const MAX_TEXT: usize = 256;

/// How far the UDR's clock may be ahead of ours.
const CLOCK_SKEW: Duration = Duration::from_secs(60);

/// One notification. This is part of the stored format.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Loss {
    pub(super) scope: Scope,
    /// When it was notified. What has been reported since is safe.
    pub(super) noticed: Generation,
    /// How many sweeps have left some of its results unreported.
    pub(super) failed_sweeps: u32,
}

/// The results that a loss is about. The default is all of them.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Scope {
    /// What was reported before this many seconds since 1970 is safe.
    since: u64,
    network: Option<String>,
    udm_group_id: Option<String>,
    /// A result must be in one of the ranges or have one of the ids, if there are any of either.
    supi_ranges: Vec<SupiRange>,
    reset_ids: Vec<String>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct SupiRange {
    start: Option<String>,
    end: Option<String>,
    pattern: Option<String>,
}

impl Scope {
    pub(super) fn of(notification: DataRestorationNotification) -> Self {
        let consistent = notification.last_replication_time.as_deref().and_then(time::parse);
        let consistent = consistent.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        let mut scope = Self {
            since: consistent.unwrap_or_default().saturating_sub(CLOCK_SKEW).as_secs(),
            network: notification.plmn_id.map(|id| format!("{}-{}", id.mcc, id.mnc)),
            udm_group_id: notification.udm_group_id.filter(|id| id.len() <= MAX_TEXT),
            ..Self::default()
        };

        let ranges = notification.supi_ranges.into_iter().flatten();
        let ranges = Vec::from_iter(ranges.map(|range| SupiRange {
            start: range.start,
            end: range.end,
            pattern: range.pattern,
        }));
        let ids = notification.reset_ids.unwrap_or_default();
        let is_small = ranges.len().max(ids.len()) <= MAX_SELECTORS
            && ranges.iter().flat_map(SupiRange::texts).chain(&ids).all(|it| it.len() <= MAX_TEXT);
        // The AUSF does not know a UE's GPSI, so a range of those could hold any UE.
        let is_about_any =
            notification.any_ue_ind == Some(true) || notification.gpsi_ranges.is_some();
        if is_small && !is_about_any {
            scope.supi_ranges = ranges;
            scope.reset_ids = ids;
        }
        scope
    }
}

impl SupiRange {
    fn texts(&self) -> impl Iterator<Item = &String> {
        self.start.iter().chain(&self.end).chain(&self.pattern)
    }
}

/// A loss with its patterns compiled, for the length of a sweep.
pub(super) struct Filter<'a> {
    loss: &'a Loss,
    network: Option<Network>,
    /// This is `None` if a range cannot be read, and so could hold any UE.
    ranges: Option<Vec<Range>>,
}

impl<'a> Filter<'a> {
    pub(super) fn new(loss: &'a Loss) -> Self {
        let ranges = loss.scope.supi_ranges.iter();
        Self {
            loss,
            network: loss.scope.network.as_ref().and_then(|network| network.parse().ok()),
            ranges: ranges.map(|it| Range::new(&it.start, &it.end, &it.pattern)).collect(),
        }
    }

    /// Whether a result that stands is to be reported again.
    pub(super) fn covers(&self, result: &Reported, clock: &Clock) -> bool {
        let ue = UeId::parse(result.supi.as_str());
        let groups = self.loss.scope.udm_group_id.as_ref().zip(result.udm.group_id.as_ref());
        !result.has_no_udm
            && !self.is_safe(result, clock)
            && self.network.as_ref().is_none_or(|it| ue.belongs_to(it) != Some(false))
            && groups.is_none_or(|(lost, own)| lost == own)
            && self.selects(&ue, result)
    }

    /// Whether the UDM was told before the loss can have begun, or after it was noticed.
    fn is_safe(&self, result: &Reported, clock: &Clock) -> bool {
        match &result.last_report {
            Some(last) => {
                last.at.time().as_secs() < self.loss.scope.since
                    || clock.is_newer(last.at, self.loss.noticed)
            }
            None => clock.is_newer(result.generation, self.loss.noticed),
        }
    }

    fn selects(&self, ue: &UeId<'_>, result: &Reported) -> bool {
        let Some(ranges) = &self.ranges else { return true };
        let lost_ids = &self.loss.scope.reset_ids;
        let own_ids = result.last_report.as_ref().map_or(&[][..], |last| &last.reset_ids);
        if lost_ids.is_empty() && ranges.is_empty() {
            return true;
        }
        let may_have_id = !lost_ids.is_empty()
            && (own_ids.is_empty() || own_ids.iter().any(|id| lost_ids.contains(id)));
        may_have_id || ue.supi().is_some_and(|supi| ranges.iter().any(|range| range.holds(&supi)))
    }
}
