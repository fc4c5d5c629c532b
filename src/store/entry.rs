//! The steps of the store interface as pure functions, which the memory and disk back ends share.
//!
//! A back end loads the [`Entry`] of a key into a [`Slot`], runs one step on the slot, and writes
//! the entry back if the step changed it. Locking, storage and the clock are the back end's.

use std::time::Duration;

use super::interface::{Condition, Counter, Insert, Put, Record, Tag};

/// The octets of an encoded entry that precede its value.
const HEADER: usize = 32;

/// A record, with the counters and the expiry that the store keeps for it.
#[derive(Clone, PartialEq)]
pub(crate) struct Entry {
    pub(crate) record: Record,
    /// The counts so far, indexed by [`Counter`].
    pub(crate) counters: [u32; 2],
    /// The time of expiry, in milliseconds on the back end's clock.
    pub(crate) expires: Option<u64>,
}

/// What one key holds while a step runs on it.
pub(super) struct Slot {
    pub(super) entry: Option<Entry>,
    /// Whether the back end has to write `entry` back.
    pub(super) changed: bool,
    now: u64,
}

impl Entry {
    pub(crate) fn is_alive(&self, now: u64) -> bool {
        self.expires.is_none_or(|expires| now < expires)
    }

    /// How many octets [`Entry::encode`] appends.
    pub(super) fn size(&self) -> usize {
        HEADER + self.record.value.len()
    }

    /// Appends the stored form: the tag (16 octets), the two counters (4 each), the expiry (8, with
    /// zero for none) and the value. Numbers are big-endian.
    pub(super) fn encode(&self, octets: &mut Vec<u8>) {
        let [sor, upu] = self.counters.map(u32::to_be_bytes);
        let expires = self.expires.unwrap_or(0).to_be_bytes();
        for part in [&self.record.tag[..], &sor, &upu, &expires, &self.record.value] {
            octets.extend_from_slice(part);
        }
    }

    /// Reads the stored form. Returns `None` if it is shorter than the header.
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
    /// Takes the stored entry, which counts as absent if it has expired by `now`.
    pub(super) fn new(entry: Option<Entry>, now: u64) -> Self {
        Self { entry: entry.filter(|entry| entry.is_alive(now)), changed: false, now }
    }

    pub(super) fn expires(&self) -> Option<u64> {
        self.entry.as_ref()?.expires
    }

    pub(super) fn get(&self) -> Option<Record> {
        Some(self.entry.as_ref()?.record.clone())
    }

    /// Writes a record if the condition holds. `table_len` is how many records the table has.
    pub(super) fn put(
        &mut self,
        record: Record,
        lifetime: Option<Duration>,
        condition: Condition,
        table_len: usize,
    ) -> Put {
        let tag = self.entry.as_ref().map(|entry| entry.record.tag);
        let allowed = match condition {
            Condition::Always => true,
            Condition::Absent => tag.is_none(),
            Condition::Tagged(expected) => tag == Some(expected),
            Condition::Room(limit) => tag.is_some() || table_len < limit,
        };
        if !allowed {
            return Put::Refused;
        }
        let counters = match &self.entry {
            Some(old) if old.record.tag == record.tag => old.counters,
            _ => [0; 2],
        };
        // An expiry is at least 1, because the stored form uses zero for none.
        let expires =
            lifetime.map(|lifetime| self.now.saturating_add(lifetime.as_millis() as u64).max(1));
        let old = self.entry.replace(Entry { record, counters, expires });
        self.changed = true;
        Put::Stored(old.map(|old| old.record))
    }

    pub(super) fn insert(
        &mut self,
        record: Record,
        lifetime: Option<Duration>,
        limit: usize,
        table_len: usize,
    ) -> Insert {
        if self.entry.is_some() {
            return Insert::Occupied;
        }
        match self.put(record, lifetime, Condition::Room(limit), table_len) {
            Put::Stored(_) => Insert::Stored,
            Put::Refused => Insert::Full,
        }
    }

    pub(super) fn swap(&mut self, old: &Record, new: Record, lifetime: Option<Duration>) -> bool {
        if self.entry.as_ref().is_some_and(|entry| entry.record == *old) {
            self.put(new, lifetime, Condition::Always, 0);
        }
        self.changed
    }

    /// Replaces the whole entry, or its absence, if that is still as `old`.
    pub(super) fn exchange(&mut self, old: Option<&Entry>, new: Option<Entry>) -> bool {
        if self.entry.as_ref() == old {
            self.entry = new;
            self.changed = true;
        }
        self.changed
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
        if let Some(entry) = &mut self.entry
            && entry.record.value == old
        {
            // The whole record is replaced, so that the old value is wiped.
            entry.record = Record { tag: entry.record.tag, value: new };
            self.changed = true;
        }
        self.changed
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::{Condition, Counter, Entry, HEADER, Put, Record, Slot};

    fn record(version: u8) -> Record {
        Record { tag: [version; 16], value: vec![0xab, version] }
    }

    fn entry(expires: Option<u64>) -> Entry {
        Entry { record: record(1), counters: [2, 3], expires }
    }

    fn encoded(entry: &Entry) -> Vec<u8> {
        let mut octets = Vec::new();
        entry.encode(&mut octets);
        octets
    }

    #[test]
    fn the_stored_form_is_fixed() {
        let entry = entry(Some(0x0405));
        let expected = [&"01".repeat(16), "00000002", "00000003", "0000000000000405", "ab01"];
        assert_eq!(hex::encode(encoded(&entry)), expected.concat());
        assert_eq!(encoded(&entry).len(), entry.size());
    }

    #[test]
    fn an_entry_reads_back_unless_its_header_is_cut_short() {
        for expires in [None, Some(7)] {
            let octets = encoded(&entry(expires));
            let read = Entry::decode(&octets).unwrap();
            assert_eq!((read.record, read.counters, read.expires), (record(1), [2, 3], expires));
            assert!(Entry::decode(&octets[..HEADER - 1]).is_none());
        }
    }

    #[test]
    fn an_entry_is_absent_from_the_millisecond_of_its_expiry() {
        assert_eq!(Slot::new(Some(entry(Some(100))), 99).get(), Some(record(1)));
        assert_eq!(Slot::new(Some(entry(Some(100))), 100).get(), None);
    }

    #[test]
    fn a_lifetime_of_zero_is_not_stored_as_no_expiry() {
        let mut slot = Slot::new(None, 0);
        slot.put(record(1), Some(Duration::ZERO), Condition::Always, 0);
        assert_eq!(slot.expires(), Some(1));
    }

    #[test]
    fn only_a_new_tag_resets_the_counters() {
        let mut slot = Slot::new(Some(entry(None)), 0);
        slot.put(record(1), None, Condition::Always, 0);
        assert_eq!(slot.count(Counter::Upu), Some((record(1), 4)));
        slot.put(record(2), None, Condition::Always, 0);
        assert_eq!(slot.count(Counter::Upu), Some((record(2), 1)));
    }

    #[test]
    fn a_refused_step_leaves_nothing_to_write_back() {
        let mut slot = Slot::new(Some(entry(None)), 0);
        assert_eq!(slot.put(record(2), None, Condition::Absent, 0), Put::Refused);
        assert_eq!(slot.take(Some([2; 16])), None);
        assert!(!slot.rewrite(b"stale", Vec::new()));
        assert!(!slot.changed);
    }
}
