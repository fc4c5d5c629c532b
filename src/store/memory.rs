//! The memory back end, whose state ends with the process.
//!
//! Each table is cut into shards by the hash of a record's name. A shard is a hash table and an
//! index by expiry under one lock, and whoever takes that lock first removes what has expired.

use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use hashbrown::{DefaultHashBuilder, HashTable};
use tokio::time::Instant;

use super::entry::Slot;
use super::error::Error;
use super::interface::{Condition, Counter, Insert, Key, Put, Record, Store, Table, Tag};
use super::packed::{Name, Packed};

/// How many shards a table has. A hash table grows all at once, and requests wait meanwhile.
/// With 115,000 records, the insertion that grows a single table takes 14 million instructions, and
/// the one that grows a shard 57,000 (callgrind). Shards also keep threads off each other's locks.
const SHARDS: usize = 256;

/// A store in the memory of this process.
pub struct Memory {
    /// The zero of the clock by which entries expire.
    epoch: Instant,
    /// The hasher need not resist flooding, as names that a peer can choose are SHA-256 hashes.
    /// With this one a `put` takes 1,170 instructions, and with SipHash 1,620 (callgrind).
    hasher: DefaultHashBuilder,
    tables: Vec<(Table, Vec<Mutex<Shard>>)>,
    manifest: Mutex<Option<Vec<u8>>>,
}

#[derive(Default)]
struct Shard {
    by_name: HashTable<Packed>,
    /// The expiry and the hash of each entry that has one.
    by_expiry: BTreeSet<(u64, u64)>,
}

impl Shard {
    fn remove_expired(&mut self, now: u64) {
        while let Some(&(expires, hash)) = self.by_expiry.first()
            && expires <= now
        {
            self.by_expiry.pop_first();
            let found = self.by_name.find_entry(hash, |packed| packed.expires() == Some(expires));
            if let Ok(found) = found {
                found.remove();
            }
        }
    }
}

impl Default for Memory {
    fn default() -> Self {
        Self {
            epoch: Instant::now(),
            hasher: DefaultHashBuilder::default(),
            tables: Table::ALL.iter().map(|&table| (table, empty_shards(table))).collect(),
            manifest: Mutex::default(),
        }
    }
}

fn empty_shards(table: Table) -> Vec<Mutex<Shard>> {
    // `Condition::Room` needs the exact number of runs, and they are few enough for one shard.
    let count = if table == Table::RUNS { 1 } else { SHARDS };
    (0..count).map(|_| Mutex::default()).collect()
}

impl Memory {
    fn shards(&self, wanted: Table) -> &[Mutex<Shard>] {
        self.tables.iter().find(|(table, _)| *table == wanted).map_or(&[], |(_, shards)| shards)
    }

    fn now(&self) -> u64 {
        self.epoch.elapsed().as_millis() as u64
    }

    /// Locks a shard and removes its expired entries. Returns the time of that too.
    fn lock<'a>(&self, shard: &'a Mutex<Shard>) -> (MutexGuard<'a, Shard>, u64) {
        let mut shard = shard.lock().unwrap_or_else(PoisonError::into_inner);
        let now = self.now();
        shard.remove_expired(now);
        (shard, now)
    }

    /// Runs a step on the slot of a key. The step is also told how many records the shard has,
    /// which for [`Table::RUNS`] is how many the table has.
    pub(super) fn step<T>(&self, key: &Key, step: impl FnOnce(&mut Slot, usize) -> T) -> T {
        let name = Name::of(&key.name);
        let hash = self.hasher.hash_one(name);
        let shards = self.shards(key.table);
        // The middle bits choose the shard, because the hash table uses those at either end.
        let (mut shard, now) = self.lock(&shards[(hash >> 32) as usize % shards.len()]);
        let Shard { by_name, by_expiry } = &mut *shard;

        let shard_len = by_name.len();
        let found = by_name.find_entry(hash, |packed| packed.name() == name).ok();
        let mut slot = Slot::new(found.as_ref().map(|found| found.get().entry()), now);
        let old_expiry = slot.expires();
        let result = step(&mut slot, shard_len);
        if !slot.changed {
            return result;
        }

        if let Some(found) = found {
            found.remove();
        }
        if let Some(expires) = old_expiry {
            by_expiry.remove(&(expires, hash));
        }
        if let Some(expires) = slot.expires() {
            by_expiry.insert((expires, hash));
        }
        if let Some(entry) = &slot.entry {
            let packed = Packed::new(name, entry);
            by_name.insert_unique(hash, packed, |other| self.hasher.hash_one(other.name()));
        }
        result
    }
}

#[async_trait]
impl Store for Memory {
    async fn get(&self, key: &Key) -> Result<Option<Record>, Error> {
        Ok(self.step(key, |slot, _| slot.get()))
    }

    async fn put(
        &self,
        key: &Key,
        record: Record,
        lifetime: Option<Duration>,
        condition: Condition,
    ) -> Result<Put, Error> {
        Ok(self.step(key, |slot, table_len| slot.put(record, lifetime, condition, table_len)))
    }

    async fn take(&self, key: &Key, tag: Option<Tag>) -> Result<Option<Record>, Error> {
        Ok(self.step(key, |slot, _| slot.take(tag)))
    }

    async fn count(&self, key: &Key, counter: Counter) -> Result<Option<(Record, u32)>, Error> {
        Ok(self.step(key, |slot, _| slot.count(counter)))
    }

    async fn rewrite(&self, key: &Key, old: &[u8], new: Vec<u8>) -> Result<bool, Error> {
        Ok(self.step(key, |slot, _| slot.rewrite(old, new)))
    }

    async fn keys(&self, table: Table) -> Result<Vec<Key>, Error> {
        let mut keys = Vec::new();
        for shard in self.shards(table) {
            let (shard, _) = self.lock(shard);
            for packed in &shard.by_name {
                keys.push(Key { table, name: packed.name().to_string() });
            }
        }
        Ok(keys)
    }

    async fn sweep(&self) -> Result<(), Error> {
        let now = self.now();
        for shard in self.tables.iter().flat_map(|(_, shards)| shards) {
            shard.lock().unwrap_or_else(PoisonError::into_inner).remove_expired(now);
        }
        Ok(())
    }

    async fn manifest(&self) -> Result<Option<Vec<u8>>, Error> {
        Ok(self.manifest.lock().unwrap_or_else(PoisonError::into_inner).clone())
    }

    async fn set_manifest(&self, manifest: &[u8]) -> Result<(), Error> {
        *self.manifest.lock().unwrap_or_else(PoisonError::into_inner) = Some(manifest.to_vec());
        Ok(())
    }

    fn is_shared(&self) -> bool {
        false
    }

    async fn insert(
        &self,
        key: &Key,
        record: Record,
        lifetime: Option<Duration>,
        limit: usize,
    ) -> Result<Insert, Error> {
        Ok(self.step(key, |slot, table_len| slot.insert(record, lifetime, limit, table_len)))
    }

    async fn swap(
        &self,
        key: &Key,
        old: &Record,
        new: Record,
        lifetime: Option<Duration>,
    ) -> Result<bool, Error> {
        Ok(self.step(key, |slot, _| slot.swap(old, new, lifetime)))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::{Condition, Key, Memory, Record, Store, Table};

    #[tokio::test(start_paused = true)]
    async fn a_replaced_record_leaves_no_expiry_behind() {
        let store = Memory::default();
        let key = Key { table: Table::RUNS, name: "run".into() };
        for seconds in [1, 3] {
            let record = Record { tag: [0; 16], value: Vec::new() };
            let lifetime = Some(Duration::from_secs(seconds));
            store.put(&key, record, lifetime, Condition::Always).await.unwrap();
        }
        let shard = &store.shards(Table::RUNS)[0];
        assert_eq!(shard.lock().unwrap().by_expiry.len(), 1);

        shard.lock().unwrap().remove_expired(2_999);
        assert_eq!(shard.lock().unwrap().by_name.len(), 1);
        shard.lock().unwrap().remove_expired(3_000);
        assert_eq!(shard.lock().unwrap().by_name.len(), 0);
    }
}
