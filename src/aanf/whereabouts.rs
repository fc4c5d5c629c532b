//! What the AAnF knows of where a UE is, and who must be told if that is the wrong place.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::peers::{KeyHolder, KeyHolders};
use crate::state::Stored;
use crate::store::Table;

/// The record of one subscriber. It outlasts an A-KID, as the keys that stem from one do.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Whereabouts {
    /// When the latest subscription at the UDM was asked for, since 1970.
    pub(super) subscribed: Duration,
    /// The latest report for each access.
    statuses: Vec<Status>,
    pub(super) holders: KeyHolders,
}

impl Stored for Whereabouts {
    const TABLE: Table = Table::AKMA_ROAMING;
}

/// Where a UE is registered over one access.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Status {
    pub(super) is_3gpp_access: bool,
    /// The visited network as `MCC-MNC`. There is none at home, or without a registration.
    pub(super) visited: Option<String>,
    /// When the UDM reported it, since 1970.
    pub(super) time: Duration,
    /// When we heard of it, by our own clock.
    pub(super) heard: Duration,
}

impl Whereabouts {
    /// Takes a report, unless a later one about its access has overtaken it.
    pub(super) fn update(&mut self, new: &Status) {
        match self.statuses.iter_mut().find(|old| old.is_3gpp_access == new.is_3gpp_access) {
            Some(old) if old.time <= new.time => *old = new.clone(),
            Some(_) => {}
            None => self.statuses.push(new.clone()),
        }
    }

    /// Takes the first reports of a subscription that was `asked` for at this time. They replace
    /// whatever was known before then, which may be wrong if a notification has been lost.
    pub(super) fn renew(&mut self, first: &[Status], asked: Duration) {
        self.subscribed = self.subscribed.max(asked);
        if !first.is_empty() {
            self.statuses.retain(|old| asked <= old.heard);
        }
        for status in first {
            let new = Status { time: status.time.min(asked), heard: asked, ..status.clone() };
            // A notification with the same time stamp is of a change since the subscription began.
            let is_as_new =
                |old: &Status| old.is_3gpp_access == new.is_3gpp_access && new.time <= old.time;
            if !self.statuses.iter().any(is_as_new) {
                self.update(&new);
            }
        }
    }

    /// The networks that the UE is visiting. One is enough to make it roam (TS 29.535 4.2.2.3.2).
    pub(super) fn visited(&self) -> impl Iterator<Item = &str> {
        self.statuses.iter().filter_map(|status| status.visited.as_deref())
    }
}

/// Whether AKMA is allowed where a UE is.
pub(super) enum Verdict {
    Allowed,
    /// It is not, and these have yet to be told.
    Barred(Vec<KeyHolder>),
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::{Status, Whereabouts};

    fn status(is_3gpp_access: bool, visited: Option<&str>, second: u64) -> Status {
        let visited = visited.map(str::to_owned);
        let time = Duration::from_secs(second);
        Status { is_3gpp_access, visited, time, heard: time }
    }

    #[test]
    fn the_latest_report_counts_for_each_access() {
        let mut ue = Whereabouts::default();
        ue.update(&status(true, Some("208-93"), 2));
        ue.update(&status(true, None, 1));
        ue.update(&status(false, None, 3));
        assert_eq!(Vec::from_iter(ue.visited()), ["208-93"]);
    }

    #[test]
    fn first_reports_replace_what_is_older_than_their_request_and_nothing_newer() {
        let mut ue = Whereabouts::default();
        ue.update(&status(false, Some("262-01"), 4));
        ue.update(&status(true, Some("208-93"), 6));
        ue.renew(&[status(true, None, 7)], Duration::from_secs(5));
        assert_eq!(Vec::from_iter(ue.visited()), ["208-93"]);
    }

    #[test]
    fn a_notification_that_overtakes_the_first_report_stands_though_the_udm_s_clock_is_slow() {
        let mut ue = Whereabouts::default();
        ue.update(&Status { heard: Duration::from_secs(6), ..status(true, Some("208-93"), 1) });
        ue.renew(&[status(true, None, 1)], Duration::from_secs(5));
        assert_eq!(Vec::from_iter(ue.visited()), ["208-93"]);
    }
}
