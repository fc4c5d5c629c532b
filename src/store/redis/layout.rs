//! The names of our keys in Redis. Everything here is part of the stored format.
//!
//! A record is the hash `auth5g:{SHARD}:TABLE:NAME`, and the sorted set `auth5g:{SHARD}:TABLE` is
//! the index that lists it. The braces are a hash tag: they put both in one slot of a cluster,
//! which a script needs.

use crate::store::interface::{Key, Table};

pub(super) const MANIFEST: &str = "auth5g:manifest";

/// How many shards each table has in a cluster, so that it spreads over the servers.
pub(super) const CLUSTER_SHARDS: usize = 32;

/// The name of the index of one shard of a table.
pub(super) fn index(shard: usize, table: Table) -> String {
    format!("auth5g:{{{shard}}}:{}", table.name())
}

/// The names of a record and of its index, in a store with this many shards.
pub(super) fn record_and_index(key: &Key, shards: usize) -> [String; 2] {
    let hash = key.name.bytes().fold(0, |sum, octet| (sum * 31 + usize::from(octet)) % 65_521);
    let index = index(hash % shards, key.table);
    [format!("{index}:{}", key.name), index]
}

#[cfg(test)]
mod tests {
    use super::{CLUSTER_SHARDS, Key, Table, record_and_index};

    #[test]
    fn the_names_are_fixed() {
        let key = Key { table: Table::SETTINGS, name: "seed".into() };
        assert_eq!(record_and_index(&key, 1), ["auth5g:{0}:setting:seed", "auth5g:{0}:setting"]);
        assert_eq!(
            record_and_index(&key, CLUSTER_SHARDS),
            ["auth5g:{12}:setting:seed", "auth5g:{12}:setting"]
        );
    }
}
