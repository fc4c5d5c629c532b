//! State that ends with the process.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use tokio::time::Instant;

use super::entry::{Entry, Slot};
use super::{Condition, Counter, Error, Key, Put, Record, Store, Table, Tag};

/// A store in the memory of this process.
pub struct Memory {
    epoch: Instant,
    tables: HashMap<Table, Mutex<Records>>,
    manifest: Mutex<Option<Vec<u8>>>,
}

#[derive(Default)]
struct Records {
    by_name: HashMap<String, Entry>,
    by_expiry: BTreeSet<(u64, String)>,
}

impl Default for Memory {
    fn default() -> Self {
        let tables = Table::ALL.iter().map(|table| (*table, Mutex::default())).collect();
        Self { epoch: Instant::now(), tables, manifest: Mutex::default() }
    }
}

impl Memory {
    /// Locks a table, rid of what has expired.
    fn table(&self, table: Table) -> (MutexGuard<'_, Records>, u64) {
        let mut records = self.tables[&table].lock().unwrap_or_else(PoisonError::into_inner);
        let now = self.epoch.elapsed().as_millis() as u64;
        while records.by_expiry.first().is_some_and(|(expires, _)| *expires <= now) {
            records.by_expiry.pop_first().and_then(|(_, name)| records.by_name.remove(&name));
        }
        (records, now)
    }

    /// Runs a step, which also learns how many other records the table has.
    pub(super) fn step<T>(&self, key: &Key, step: impl FnOnce(&mut Slot, usize) -> T) -> T {
        let (mut records, now) = self.table(key.table);
        let mut slot = Slot::new(records.by_name.remove(&key.name), now);
        let expiry = |slot: &Slot| slot.entry.as_ref()?.expires;
        let before = expiry(&slot);
        let result = step(&mut slot, records.by_name.len());
        if before != expiry(&slot) {
            before.map(|expires| records.by_expiry.remove(&(expires, key.name.clone())));
            records.by_expiry.extend(expiry(&slot).map(|expires| (expires, key.name.clone())));
        }
        records.by_name.extend(slot.entry.map(|entry| (key.name.clone(), entry)));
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
        Ok(self
            .table(table)
            .0
            .by_name
            .keys()
            .map(|name| Key { table, name: name.clone() })
            .collect())
    }

    async fn sweep(&self) -> Result<(), Error> {
        Table::ALL.iter().for_each(|table| drop(self.table(*table)));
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
