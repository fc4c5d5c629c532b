//! Frees a segment by writing its remaining records again, a few with each commit.
//!
//! It is always the oldest segment. So when the note of a removal goes with it, no older version
//! is left that could come back.

use std::io;
use std::ops::RangeInclusive;

use super::batch::Batch;
use super::format::Id;
use super::index::{ALL_SHARDS, Index, ShardId};

pub(super) struct Compaction {
    pub(super) segment: u32,
    /// The shards of the index that have not been searched for the segment's records yet.
    shards: RangeInclusive<ShardId>,
    /// The records that have been found, and not moved yet.
    found: Vec<Id>,
}

impl Compaction {
    pub(super) fn of(segment: u32) -> Self {
        Self { segment, shards: ALL_SHARDS, found: Vec::new() }
    }

    /// Adds about `octets` of records to a batch. Returns whether the segment can be removed once
    /// that batch is committed.
    pub(super) fn advance(
        &mut self,
        index: &Index,
        batch: &mut Batch<'_>,
        octets: usize,
    ) -> io::Result<bool> {
        let limit = batch.octets() + octets;
        while batch.octets() < limit {
            if let Some(id) = self.found.pop() {
                if let Some(located) = index.find(id)
                    && located.place.segment == self.segment
                {
                    batch.carry_over(&located)?;
                }
                continue;
            }
            match index.next_shard(&mut self.shards, |place| place.segment == self.segment) {
                Some(found) => self.found = found,
                None => return Ok(true),
            }
        }
        Ok(false)
    }
}
