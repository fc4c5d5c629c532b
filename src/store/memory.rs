//! State that ends with the process.

use std::collections::BTreeSet;
use std::hash::BuildHasher;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use hashbrown::{DefaultHashBuilder, HashTable};
use tokio::time::Instant;

use super::entry::{Entry, Slot};
use super::{Condition, Counter, Error, Key, Put, Record, Store, Table, Tag};
use crate::sbi::wipe;

/// So that growing moves only a small part of a table at a time, and threads rarely meet.
const SHARDS: usize = 256;

/// A store in the memory of this process.
pub struct Memory {
    epoch: Instant,
    /// A quick one will do, as the names that a peer can choose have been through SHA-256.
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

/// The length of a name (2), the name and its entry in one allocation, which is all that a UE costs.
struct Packed(Box<[u8]>);

impl Packed {
    fn new(name: &str, entry: &Entry) -> Self {
        let mut octets = Vec::with_capacity(2 + name.len() + entry.size());
        octets.extend((name.len() as u16).to_le_bytes());
        octets.extend(name.as_bytes());
        entry.encode(&mut octets);
        Self(octets.into())
    }

    fn parts(&self) -> (&[u8], &[u8]) {
        self.0[2..].split_at(u16::from_le_bytes([self.0[0], self.0[1]]).into())
    }

    fn name(&self) -> &[u8] {
        self.parts().0
    }

    fn entry(&self) -> Option<Entry> {
        Entry::decode(self.parts().1)
    }
}

impl Drop for Packed {
    fn drop(&mut self) {
        wipe(&mut self.0);
    }
}

impl Default for Memory {
    fn default() -> Self {
        // Runs are counted, and few enough for one shard.
        let shards = |table| if table == Table::RUNS { 1 } else { SHARDS };
        let table = |table| (table, (0..shards(table)).map(|_| Mutex::default()).collect());
        Self {
            epoch: Instant::now(),
            hasher: DefaultHashBuilder::default(),
            tables: Table::ALL.iter().copied().map(table).collect(),
            manifest: Mutex::default(),
        }
    }
}

impl Memory {
    fn shards(&self, wanted: Table) -> &[Mutex<Shard>] {
        self.tables.iter().find(|(table, _)| *table == wanted).map_or(&[], |(_, shards)| shards)
    }

    /// Locks a shard, rid of what has expired.
    fn lock<'a>(&self, shard: &'a Mutex<Shard>) -> (MutexGuard<'a, Shard>, u64) {
        let mut shard = shard.lock().unwrap_or_else(PoisonError::into_inner);
        let now = self.epoch.elapsed().as_millis() as u64;
        while let Some(&(expires, hash)) = shard.by_expiry.first().filter(|(at, _)| *at <= now) {
            shard.by_expiry.pop_first();
            let is_it =
                |packed: &Packed| packed.entry().is_some_and(|e| e.expires == Some(expires));
            let _ = shard.by_name.find_entry(hash, is_it).map(|found| drop(found.remove()));
        }
        (shard, now)
    }

    /// Runs a step, which for [`Table::RUNS`] also learns how many records the table has.
    pub(super) fn step<T>(&self, key: &Key, step: impl FnOnce(&mut Slot, usize) -> T) -> T {
        let (name, shards) = (key.name.as_bytes(), self.shards(key.table));
        let hash = self.hasher.hash_one(name);
        // The hash table uses the bits at either end.
        let (mut shard, now) = self.lock(&shards[(hash >> 32) as usize % shards.len()]);
        let Shard { by_name, by_expiry } = &mut *shard;

        let records = by_name.len();
        let found = by_name.find_entry(hash, |packed| packed.name() == name).ok();
        let mut slot = Slot::new(found.as_ref().and_then(|found| found.get().entry()), now);
        let expiry = |slot: &Slot| Some((slot.entry.as_ref()?.expires?, hash));
        let old_expiry = expiry(&slot);
        let result = step(&mut slot, records);
        if slot.changed {
            drop(found.map(|found| found.remove().0));
            old_expiry.map(|old| by_expiry.remove(&old));
            by_expiry.extend(expiry(&slot));
            if let Some(entry) = &slot.entry {
                let rehash = |packed: &Packed| self.hasher.hash_one(packed.name());
                by_name.insert_unique(hash, Packed::new(&key.name, entry), rehash);
            }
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
        Ok(self.step(key, |slot, records| slot.put(record, lifetime, condition, records)))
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
        let key =
            |packed: &Packed| Key { table, name: String::from_utf8_lossy(packed.name()).into() };
        let mut keys = Vec::new();
        for shard in self.shards(table) {
            keys.extend(self.lock(shard).0.by_name.iter().map(key));
        }
        Ok(keys)
    }

    async fn sweep(&self) -> Result<(), Error> {
        self.tables.iter().flat_map(|(_, shards)| shards).for_each(|shard| drop(self.lock(shard)));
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
}
