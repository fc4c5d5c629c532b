//! The stored form of a change to a record. Numbers are big-endian, and checksums are XXH3.
//!
//! A *summary* says which record changed, and where the change is:
//!
//! | Octets | 12 | 1 | 7 | 4 | 4 |
//! |---|---|---|---|---|---|
//! | | id | kind | expiry, or zero | offset of the frame | length of the frame |
//!
//! A *frame*, in a segment's log, is a checksum (8 octets), the summary, the offset at which its
//! commit began (4), and a body. A *hint*, in the segment's other file, is a checksum (4) and the
//! summary again. Each checksum is mixed with the segment's number, so nothing is valid elsewhere.

use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use crate::sbi::Wiped;
use crate::store::entry::Entry;
use crate::store::interface::{Key, Table};

const SUMMARY: usize = 28;
const FRAME_HEADER: usize = 8 + SUMMARY + 4;

/// The length of a hint. It divides a sector, so a power loss does not tear one.
pub(super) const HINT: usize = 4 + SUMMARY;

/// The latest expiry that fits into a summary, which is two million years away.
const MAX_EXPIRY: u64 = (1 << 56) - 1;

/// Stands for a key: 2 octets of a hash of the table's name, and 10 of a hash of the record's.
///
/// Among a hundred million records, the chance that any two share an id is 4 in a billion. Even
/// then one is never taken for the other, because a body has the whole name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Id(pub(super) [u8; 12]);

impl Id {
    pub(super) fn of(key: &Key) -> Self {
        let mut id = [0; 12];
        id[..2].copy_from_slice(&Self::prefix(key.table));
        id[2..].copy_from_slice(&xxh3_128(key.name.as_bytes()).to_be_bytes()[..10]);
        Self(id)
    }

    /// What the ids of a table begin with.
    pub(super) fn prefix(table: Table) -> [u8; 2] {
        (xxh3_64(table.name().as_bytes()) as u16).to_be_bytes()
    }

    pub(super) fn table(self) -> Option<Table> {
        Table::ALL.iter().copied().find(|table| self.0.starts_with(&Self::prefix(*table)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// The body is the length of the record's name (2 octets), the name, and the entry. A record
    /// that was found damaged is carried on with an empty body, until it is replaced.
    Written = 1,
    Removed = 2,
}

/// A change that has no place in the log yet.
pub(super) struct Change {
    pub(super) id: Id,
    pub(super) kind: Kind,
    /// In milliseconds since 1970, or zero for none.
    pub(super) expires: u64,
    pub(super) body: Wiped,
}

impl Change {
    pub(super) fn written(key: &Key, entry: &Entry) -> Self {
        let mut body = Wiped(Vec::with_capacity(2 + key.name.len() + entry.size()));
        body.0.extend((key.name.len() as u16).to_be_bytes());
        body.0.extend(key.name.as_bytes());
        entry.encode(&mut body.0);
        let expires = entry.expires.unwrap_or(0).min(MAX_EXPIRY);
        Self { id: Id::of(key), kind: Kind::Written, expires, body }
    }

    pub(super) fn removed(id: Id) -> Self {
        Self { id, kind: Kind::Removed, expires: 0, body: Wiped(Vec::new()) }
    }

    pub(super) fn damaged(id: Id, expires: u64) -> Self {
        Self { id, kind: Kind::Written, expires, body: Wiped(Vec::new()) }
    }

    pub(super) fn frame_len(&self) -> usize {
        FRAME_HEADER + self.body.len()
    }

    /// Appends the frame to those of a commit that begins at the offset `commit`.
    pub(super) fn encode(&self, segment: u32, commit: u32, frames: &mut Vec<u8>) -> Summary {
        let start = frames.len();
        let summary = Summary {
            id: self.id,
            kind: self.kind,
            expires: self.expires,
            offset: commit + start as u32,
            length: self.frame_len() as u32,
        };
        for part in [&[0; 8][..], &summary.encode(), &commit.to_be_bytes(), &self.body] {
            frames.extend_from_slice(part);
        }
        let (sum, rest) = frames[start..].split_at_mut(8);
        sum.copy_from_slice(&checksum(segment, rest).to_be_bytes());
        summary
    }
}

/// Splits the body of a written record into its name and its entry.
pub(super) fn decode_body(body: &[u8]) -> Option<(&str, Entry)> {
    let (length, rest) = body.split_first_chunk()?;
    let (name, entry) = rest.split_at_checked(u16::from_be_bytes(*length).into())?;
    Some((str::from_utf8(name).ok()?, Entry::decode(entry)?))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Summary {
    pub(super) id: Id,
    pub(super) kind: Kind,
    pub(super) expires: u64,
    pub(super) offset: u32,
    pub(super) length: u32,
}

impl Summary {
    /// The offset of the next frame.
    pub(super) fn end(&self) -> u32 {
        self.offset.saturating_add(self.length)
    }

    pub(super) fn to_hint(self, segment: u32) -> [u8; HINT] {
        let summary = self.encode();
        let mut hint = [0; HINT];
        hint[..4].copy_from_slice(&(checksum(segment, &summary) as u32).to_be_bytes());
        hint[4..].copy_from_slice(&summary);
        hint
    }

    pub(super) fn from_hint(segment: u32, hint: &[u8]) -> Option<Self> {
        let (sum, summary) = hint.split_first_chunk()?;
        let is_intact = u32::from_be_bytes(*sum) == checksum(segment, summary) as u32;
        Self::decode(summary).filter(|_| is_intact)
    }

    fn encode(&self) -> [u8; SUMMARY] {
        let mut octets = [0; SUMMARY];
        octets[..12].copy_from_slice(&self.id.0);
        octets[12..20].copy_from_slice(&self.expires.to_be_bytes());
        octets[12] = self.kind as u8;
        octets[20..24].copy_from_slice(&self.offset.to_be_bytes());
        octets[24..].copy_from_slice(&self.length.to_be_bytes());
        octets
    }

    fn decode(octets: &[u8]) -> Option<Self> {
        let (id, rest) = octets.split_first_chunk()?;
        let (kind_and_expiry, rest) = rest.split_first_chunk::<8>()?;
        let (offset, rest) = rest.split_first_chunk()?;
        let kind = match kind_and_expiry[0] {
            1 => Kind::Written,
            2 => Kind::Removed,
            _ => return None,
        };
        Some(Self {
            id: Id(*id),
            kind,
            expires: u64::from_be_bytes(*kind_and_expiry) & MAX_EXPIRY,
            offset: u32::from_be_bytes(*offset),
            length: u32::from_be_bytes(*rest.first_chunk()?),
        })
    }
}

/// A frame whose checksum is right.
pub(super) struct Frame<'a> {
    pub(super) summary: Summary,
    /// The offset at which the frame's commit began. All before it had been synced by then.
    pub(super) commit: u32,
    pub(super) body: &'a [u8],
}

impl<'a> Frame<'a> {
    /// Reads the frame at the start of `octets`, which were found at `offset` of a segment.
    pub(super) fn decode(segment: u32, offset: u32, octets: &'a [u8]) -> Option<Self> {
        let (sum, rest) = octets.split_first_chunk()?;
        let summary = Summary::decode(rest).filter(|summary| summary.offset == offset)?;
        let summed = octets.get(8..summary.length as usize)?;
        let (commit, body) = summed.get(SUMMARY..)?.split_first_chunk()?;
        let is_intact = u64::from_be_bytes(*sum) == checksum(segment, summed);
        is_intact.then_some(Self { summary, commit: u32::from_be_bytes(*commit), body })
    }
}

fn checksum(segment: u32, octets: &[u8]) -> u64 {
    xxh3_64(octets) ^ u64::from(segment)
}

#[cfg(test)]
mod tests {
    use super::{Change, Entry, Frame, Id, Key, Summary, Table, decode_body};
    use crate::store::Record;

    fn encoded() -> (Summary, Vec<u8>) {
        let record = Record { tag: [1; 16], value: vec![0xab] };
        let entry = Entry { record, counters: [2, 3], expires: Some(0x0405) };
        let key = Key { table: Table::ANCHOR_KEYS, name: "ue".into() };
        let mut frame = Vec::new();
        (Change::written(&key, &entry).encode(7, 100, &mut frame), frame)
    }

    #[test]
    fn each_table_has_its_own_prefix() {
        for table in Table::ALL {
            assert_eq!(Id::of(&Key { table: *table, name: "a".into() }).table(), Some(*table));
        }
    }

    #[test]
    fn a_frame_and_its_hint_are_valid_only_in_their_own_place() {
        let (summary, octets) = encoded();
        let frame = Frame::decode(7, 100, &octets).unwrap();
        assert_eq!((frame.summary, frame.commit), (summary, 100));
        let (name, entry) = decode_body(frame.body).unwrap();
        assert_eq!((name, entry.counters, summary.expires), ("ue", [2, 3], 0x0405));
        assert!(Frame::decode(8, 100, &octets).is_none());
        assert!(Frame::decode(7, 101, &octets).is_none());
        assert_eq!(Summary::from_hint(7, &summary.to_hint(7)), Some(summary));
        assert_eq!(Summary::from_hint(8, &summary.to_hint(7)), None);
    }

    #[test]
    fn a_changed_or_shortened_frame_is_refused() {
        let (_, octets) = encoded();
        for bit in 0..octets.len() * 8 {
            let mut changed = octets.clone();
            changed[bit / 8] ^= 1 << (bit % 8);
            assert!(Frame::decode(7, 100, &changed).is_none());
            assert!(Frame::decode(7, 100, &octets[..bit / 8]).is_none());
        }
    }
}
