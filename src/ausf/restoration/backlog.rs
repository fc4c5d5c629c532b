//! The losses that have been acknowledged and not yet made good, in one record for all replicas.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::loss::{Loss, Scope};
use crate::state::{Change, Contexts, State, Stored};
use crate::store::{Error, Table};

const NAME: &str = "backlog";

/// Past this many, the losses become one that covers every result.
const MAX_LOSSES: usize = 8;

/// After this many sweeps with failures, a loss is given up.
const MAX_SWEEPS: u32 = 10;

/// How long other replicas leave the work to one that has not been heard of.
pub(super) const LEASE: Duration = Duration::from_secs(30);

#[derive(Default, Serialize, Deserialize)]
struct Record {
    losses: Vec<Loss>,
    lease: Option<Lease>,
}

impl Stored for Record {
    const TABLE: Table = Table::RESTORATIONS;
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Lease {
    holder: u64,
    /// When it was last renewed, in seconds since 1970.
    renewed: u64,
}

/// What a sweep has left.
pub(super) struct Remainder {
    /// The fewest failed sweeps of a loss that remains, if any does.
    pub(super) failed_sweeps: Option<u32>,
    pub(super) has_given_up: bool,
}

pub(super) struct Backlog {
    records: Contexts<Record>,
    /// What this process calls itself in a lease.
    holder: u64,
    is_shared: bool,
}

impl Backlog {
    pub(super) fn new(state: &State) -> Self {
        Self { records: state.contexts(None), holder: rand::random(), is_shared: state.is_shared() }
    }

    /// Whether another replica can leave work here.
    pub(super) fn is_shared(&self) -> bool {
        self.is_shared
    }

    pub(super) async fn add(&self, scope: Scope) -> Result<(), Error> {
        let add = |record: Option<Record>| {
            let mut record = record.unwrap_or_default();
            // The time is read after the record, so that it is later than any that it replaces.
            let noticed = self.records.clock().next();
            let mut loss = Loss { scope: scope.clone(), noticed, failed_sweeps: 0 };
            record.losses.retain(|other| other.scope != scope);
            if record.losses.len() >= MAX_LOSSES {
                record.losses.clear();
                loss.scope = Scope::default();
            }
            record.losses.push(loss);
            (replace(record), ())
        };
        self.records.change(NAME, add).await
    }

    /// Takes or renews the lease, and returns the losses. There are none to work on if another
    /// replica has the lease.
    pub(super) async fn claim(&self) -> Result<Vec<Loss>, Error> {
        let claim = |record: Option<Record>| match record {
            Some(mut record) if !record.losses.is_empty() && self.may_take(record.lease) => {
                record.lease = Some(Lease { holder: self.holder, renewed: self.now() });
                let losses = record.losses.clone();
                (replace(record), losses)
            }
            _ => (Change::Keep, Vec::new()),
        };
        self.records.change(NAME, claim).await
    }

    /// Notes the end of a sweep for these losses. Any that have been notified since remain.
    pub(super) async fn settle(&self, swept: &[Loss], is_whole: bool) -> Result<Remainder, Error> {
        let was_swept = |loss: &Loss| swept.iter().any(|it| it.noticed == loss.noticed);
        let settle = |record: Option<Record>| {
            let mut record = record.unwrap_or_default();
            record.losses.retain(|loss| !(is_whole && was_swept(loss)));
            for loss in record.losses.iter_mut().filter(|loss| was_swept(loss)) {
                loss.failed_sweeps += 1;
            }
            let has_given_up = record.losses.iter().any(|loss| loss.failed_sweeps >= MAX_SWEEPS);
            record.losses.retain(|loss| loss.failed_sweeps < MAX_SWEEPS);
            let failed_sweeps = record.losses.iter().map(|loss| loss.failed_sweeps).min();
            let tag = rand::random();
            (Change::Replace(tag, record), (tag, Remainder { failed_sweeps, has_given_up }))
        };
        let (tag, remainder) = self.records.change(NAME, settle).await?;
        if remainder.failed_sweeps.is_none() {
            self.records.remove(NAME, Some(tag)).await?;
        }
        Ok(remainder)
    }

    /// A lease from the future was taken by a clock that has since been put back.
    fn may_take(&self, lease: Option<Lease>) -> bool {
        let Some(Lease { holder, renewed }) = lease.filter(|_| self.is_shared) else { return true };
        holder == self.holder || renewed.abs_diff(self.now()) > LEASE.as_secs()
    }

    fn now(&self) -> u64 {
        self.records.clock().now().as_secs()
    }
}

/// Every version has a tag of its own, so that removing an empty one cannot take a new loss along.
fn replace(record: Record) -> Change<Record> {
    Change::Replace(rand::random(), record)
}
