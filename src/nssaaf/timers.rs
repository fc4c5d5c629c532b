//! Ends or renews an admission when its Session-Timeout has passed (RFC 2865 5.27, 5.29).
//!
//! A timer is a message that is not due before then, so it survives a restart like any other.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use super::demands::Demands;
use super::records::Demand;
use crate::ids::{Gpsi, Slice};
use crate::sbi::Problem;
use crate::state::{Attempt, Courier, Delivery};
use crate::store::Table;

/// It has the generation of its admission, so any later admission supersedes what it demands.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Timer {
    pub(super) gpsi: Gpsi,
    pub(super) slice: Slice,
    pub(super) demand: Demand,
    /// When it runs out, since 1970.
    pub(super) end: Duration,
}

pub(super) struct Timers(pub(super) Arc<Demands>);

#[async_trait]
impl Courier for Timers {
    type Message = Timer;

    const TABLE: Table = Table::SLICE_TIMERS;
    const KIND: &str = "slice_timeout";

    fn peer(_: &Timer) -> &str {
        "the store"
    }

    fn supersedes(_: &Timer, _: &Timer) -> bool {
        true
    }

    fn not_before(timer: &Timer) -> Duration {
        timer.end
    }

    async fn deliver(&self, attempt: &mut Attempt<Timer>) -> Result<Delivery, Problem> {
        let generation = attempt.generation;
        let Timer { gpsi, slice, demand, .. } = &attempt.message;
        let clock = self.0.admissions.clock();
        let admission = self.0.admissions.find(gpsi, *slice).await?;
        if admission.amfs.is_empty()
            || admission.right.is_granted_since(generation, clock)
            || admission.right.is_revoked_since(generation, clock)
        {
            return Ok(Delivery::Superseded);
        }
        self.0.notify(*demand, gpsi, *slice, generation, admission).await?;
        Ok(Delivery::Taken)
    }
}
