//! The names of our keys in Redis. Everything here is part of the stored format.
//!
//! A record is the hash `auth5g:{TAG}:TABLE:NAME`, and the sorted set `auth5g:{TAG}:TABLE` is the
//! index that lists it. The braces are a hash tag: they put both in one slot of a cluster, which a
//! script needs. Each shard has a tag of its own.

use crate::store::interface::{Key, Table};

/// How many hash slots a cluster has.
pub(super) const SLOTS: u16 = 16_384;

/// Where every release looks first.
pub(super) const MANIFEST: &str = "auth5g:manifest";

/// What [`MANIFEST`] holds in a cluster of [`Layout::Even`]. A release that does not know that
/// layout takes it for the manifest of a newer format, and leaves the cluster alone.
pub(super) const EVEN_MARK: &[u8] = br#"{"format":3,"layout":"even"}"#;

/// The manifest of such a cluster. Its hash tag puts it in the slot of [`MANIFEST`].
pub(super) const EVEN_MANIFEST: &str = "auth5g:even:{auth5g:manifest}";

/// For each run of 256 slots, the least number that hashes to the middle one.
const EVEN_TAGS: [usize; 64] = [
    40821, 5469, 3017, 2113, 574, 18834, 8518, 26368, 18617, 19713, 47996, 39599, 13318, 40602,
    7842, 6946, 3124, 2020, 40912, 41816, 46782, 15298, 447, 17090, 48132, 49036, 4093, 5197, 7971,
    6875, 16559, 40731, 712, 21474, 22778, 29899, 1079, 69524, 3271, 2375, 41560, 4928, 11376,
    10272, 18471, 931, 9859, 11998, 11688, 9749, 621, 12584, 3342, 2246, 4638, 69417, 8280, 9384,
    41453, 12149, 29789, 22868, 1587, 802,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layout {
    /// One shard, for a server that is in no cluster.
    Single,
    /// The tags 0 to 31, whose slots lie in clumps. A cluster that was begun with it keeps it.
    Numbered,
    /// Shards at equal distances over the slots, for a new cluster.
    Even,
}

impl Layout {
    pub(super) fn shards(self) -> usize {
        match self {
            Self::Single => 1,
            Self::Numbered => 32,
            Self::Even => EVEN_TAGS.len(),
        }
    }

    /// The name of the index of one shard of a table.
    pub(super) fn index(self, shard: usize, table: Table) -> String {
        let tag = if self == Self::Even { EVEN_TAGS[shard] } else { shard };
        format!("auth5g:{{{tag}}}:{}", table.name())
    }

    /// The names of the indexes of every table in one shard.
    pub(super) fn indexes(self, shard: usize) -> Vec<String> {
        Table::ALL.iter().map(|table| self.index(shard, *table)).collect()
    }

    /// The names of a record and of its index.
    pub(super) fn record_and_index(self, key: &Key) -> [String; 2] {
        let hash = key.name.bytes().fold(0, |sum, octet| (sum * 31 + usize::from(octet)) % 65_521);
        let index = self.index(hash % self.shards(), key.table);
        [[&index, ":", &key.name].concat(), index]
    }
}

/// The slot of one of our keys: the CRC-16/XMODEM of its hash tag, or of all of it if it has none.
pub(super) fn slot_of(key: &str) -> u16 {
    let tag = key.split_once('{').and_then(|(_, rest)| rest.split_once('}'));
    let hashed = tag.map_or(key, |(tag, _)| tag);
    crc16::State::<crc16::XMODEM>::calculate(hashed.as_bytes()) % SLOTS
}

#[cfg(test)]
mod tests {
    use super::{EVEN_MANIFEST, Key, Layout, MANIFEST, SLOTS, Table, slot_of};

    #[test]
    fn the_names_are_fixed() {
        let key = Key { table: Table::SETTINGS, name: "seed".into() };
        for (layout, index) in [
            (Layout::Single, "auth5g:{0}:setting"),
            (Layout::Numbered, "auth5g:{12}:setting"),
            (Layout::Even, "auth5g:{13318}:setting"),
        ] {
            assert_eq!(layout.record_and_index(&key), [&format!("{index}:seed"), index]);
        }
        assert_eq!(slot_of(EVEN_MANIFEST), slot_of(MANIFEST));
    }

    #[test]
    fn equal_primaries_differ_by_at_most_one_shard() {
        for primaries in 1..=64 {
            let mut shards = vec![0; primaries];
            for shard in 0..Layout::Even.shards() {
                let slot = slot_of(&Layout::Even.index(shard, Table::RUNS));
                shards[usize::from(slot) * primaries / usize::from(SLOTS)] += 1;
            }
            assert!(shards.iter().max().unwrap() - shards.iter().min().unwrap() <= 1, "{shards:?}");
        }
    }
}
