//! The atomic steps as a pure function, which the memory and disk back ends share.

use std::time::Duration;

use super::{Condition, Counter, Put, Record, Tag};

#[derive(Clone)]
pub(super) struct Entry {
    pub(super) record: Record,
    pub(super) counters: [u32; 2],
    /// In milliseconds, on the back end's clock.
    pub(super) expires: Option<u64>,
}

/// The place of one key. A step reads and changes it; the back end then keeps what is in it.
pub(super) struct Slot {
    pub(super) entry: Option<Entry>,
    pub(super) changed: bool,
    now: u64,
}

impl Entry {
    pub(super) fn is_alive(&self, now: u64) -> bool {
        self.expires.is_none_or(|expires| now < expires)
    }

    /// How many octets [`Entry::encode`] appends.
    pub(super) fn size(&self) -> usize {
        32 + self.record.value.len()
    }

    /// Tag (16), two counters (4 each), expiry (8, or 0), value.
    pub(super) fn encode(&self, octets: &mut Vec<u8>) {
        let [sor, upu] = self.counters.map(u32::to_be_bytes);
        let expires = self.expires.unwrap_or(0).to_be_bytes();
        for part in [&self.record.tag[..], &sor, &upu, &expires, &self.record.value] {
            octets.extend_from_slice(part);
        }
    }

    pub(super) fn decode(octets: &[u8]) -> Option<Self> {
        let (tag, rest) = octets.split_first_chunk()?;
        let (sor, rest) = rest.split_first_chunk()?;
        let (upu, rest) = rest.split_first_chunk()?;
        let (expires, value) = rest.split_first_chunk()?;
        Some(Self {
            record: Record { tag: *tag, value: value.to_vec() },
            counters: [*sor, *upu].map(u32::from_be_bytes),
            expires: Some(u64::from_be_bytes(*expires)).filter(|expires| *expires != 0),
        })
    }
}

impl Slot {
    pub(super) fn new(entry: Option<Entry>, now: u64) -> Self {
        Self { entry: entry.filter(|entry| entry.is_alive(now)), changed: false, now }
    }

    pub(super) fn get(&self) -> Option<Record> {
        Some(self.entry.as_ref()?.record.clone())
    }

    /// `records` is how many the table holds.
    pub(super) fn put(
        &mut self,
        record: Record,
        lifetime: Option<Duration>,
        condition: Condition,
        records: usize,
    ) -> Put {
        let tag = self.entry.as_ref().map(|entry| entry.record.tag);
        let allowed = match condition {
            Condition::Always => true,
            Condition::Absent => tag.is_none(),
            Condition::Tagged(expected) => tag == Some(expected),
            Condition::Room(limit) => tag.is_some() || records < limit,
        };
        if !allowed {
            return Put::Refused;
        }
        let kept = self.entry.as_ref().filter(|_| tag == Some(record.tag));
        let counters = kept.map_or([0; 2], |entry| entry.counters);
        let expires =
            lifetime.map(|lifetime| self.now.saturating_add(lifetime.as_millis() as u64).max(1));
        self.changed = true;
        Put::Stored(self.entry.replace(Entry { record, counters, expires }).map(|old| old.record))
    }

    pub(super) fn take(&mut self, tag: Option<Tag>) -> Option<Record> {
        let entry = self.entry.take_if(|entry| tag.is_none_or(|tag| tag == entry.record.tag))?;
        self.changed = true;
        Some(entry.record)
    }

    pub(super) fn count(&mut self, counter: Counter) -> Option<(Record, u32)> {
        let entry = self.entry.as_mut()?;
        let count = &mut entry.counters[counter as usize];
        *count = count.saturating_add(1);
        self.changed = true;
        Some((entry.record.clone(), *count))
    }

    pub(super) fn rewrite(&mut self, old: &[u8], new: Vec<u8>) -> bool {
        if let Some(entry) = self.entry.as_mut().filter(|entry| entry.record.value == old) {
            entry.record = Record { tag: entry.record.tag, value: new };
            self.changed = true;
        }
        self.changed
    }
}
