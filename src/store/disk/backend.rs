//! [`Store`] on a folder. Runs go to a memory store, reads to the index, and changes to the writer.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use zeroize::Zeroizing;

use super::batch::entry_of;
use super::clock::Clock;
use super::engine::MANIFEST;
use super::error::io_error;
use super::folder::Folder;
use super::format::{Id, decode_body};
use super::index::{Index, shards_of};
use super::pool::Pool;
use super::volume::Volume;
use super::watchdog::{Watchdog, Watched};
use super::writer::Writer;
use crate::store::entry::Slot;
use crate::store::error::Error;
use crate::store::interface::{Condition, Counter, Insert, Key, Put, Record, Store, Table, Tag};
use crate::store::memory::Memory;

/// How long one file operation may take before the disk counts as hung.
const DEADLINE: Duration = Duration::from_secs(3);

/// A store in a folder, for one process at a time. Runs stay in memory: after a crash their
/// UEs start again, and no run can be answered twice.
pub struct Disk {
    volume: Arc<dyn Volume>,
    runs: Memory,
    pub(super) clock: Arc<Clock>,
    watchdog: Arc<Watchdog>,
    pool: Pool,
    pub(super) writer: Writer,
}

impl Disk {
    /// Makes the folder if need be, and locks it.
    pub fn open(folder: &Path) -> Result<Self, Error> {
        let volume = Arc::new(Folder::for_writing(folder)?);
        Self::on(volume, DEADLINE).map_err(|error| io_error(folder, &error))
    }

    pub(super) fn on(volume: Arc<dyn Volume>, deadline: Duration) -> io::Result<Self> {
        let watchdog = Watchdog::start(volume.path(), deadline)?;
        let volume = Arc::new(Watched { inner: volume, watchdog: watchdog.clone() });
        let clock = Arc::new(Clock::new());
        let writer = Writer::start(volume.clone(), clock.clone(), watchdog.clone())?;
        Ok(Self { volume, runs: Memory::default(), clock, watchdog, pool: Pool::start()?, writer })
    }

    /// Runs a step on the slot of a key. Only a step on [`Table::RUNS`] is told the size of its
    /// table, as no other needs it.
    pub(in crate::store) async fn step<T: Send + 'static>(
        &self,
        key: &Key,
        step: impl FnOnce(&mut Slot, usize) -> T + Send + 'static,
    ) -> Result<T, Error> {
        if key.table == Table::RUNS {
            return Ok(self.runs.step(key, step));
        }
        let key = key.clone();
        self.writer.run(move |batch| batch.step(&key, |slot| step(slot, 0))).await
    }

    /// Runs `work` on a thread that may wait for the disk.
    pub(super) async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> io::Result<T> + Send + 'static,
    ) -> Result<T, Error> {
        let result = self.watchdog.unless_stalled(self.pool.run(work)).await?;
        result.map_err(|error| io_error(self.volume.path(), &error))
    }
}

/// Names are not held in memory, so each record of the table is read.
fn list(index: &Index, table: Table, now: u64) -> io::Result<Vec<Key>> {
    let mut keys = Vec::new();
    let mut damaged = 0;
    let mut shards = shards_of(table);
    while let Some(ids) = index.next_shard(&mut shards, |place| place.is_alive(now)) {
        for located in ids.into_iter().filter_map(|id| index.find(id)) {
            match located.read()?.as_deref().and_then(decode_body) {
                Some((name, _)) => keys.push(Key { table, name: name.to_owned() }),
                None => damaged += 1,
            }
        }
    }
    if damaged > 0 {
        let table = table.name();
        tracing::error!(table, damaged, "the store is damaged: records cannot be listed");
    }
    Ok(keys)
}

#[async_trait]
impl Store for Disk {
    async fn get(&self, key: &Key) -> Result<Option<Record>, Error> {
        if key.table == Table::RUNS {
            return self.runs.get(key).await;
        }
        let found = self.writer.index().await?.find(Id::of(key));
        let Some(located) = found.filter(|found| found.place.is_alive(self.clock.now())) else {
            return Ok(None);
        };
        let body = match located.read_cached() {
            Some(body) => Some(body),
            None => self.blocking(move || located.read()).await?,
        };
        Ok(Some(entry_of(key, body.as_deref())?.record))
    }

    async fn put(
        &self,
        key: &Key,
        record: Record,
        lifetime: Option<Duration>,
        condition: Condition,
    ) -> Result<Put, Error> {
        self.step(key, move |slot, table_len| slot.put(record, lifetime, condition, table_len))
            .await
    }

    async fn take(&self, key: &Key, tag: Option<Tag>) -> Result<Option<Record>, Error> {
        if key.table == Table::RUNS {
            return self.runs.take(key, tag).await;
        }
        let key = key.clone();
        self.writer.run(move |batch| batch.take(&key, tag)).await
    }

    async fn count(&self, key: &Key, counter: Counter) -> Result<Option<(Record, u32)>, Error> {
        self.step(key, move |slot, _| slot.count(counter)).await
    }

    async fn rewrite(&self, key: &Key, old: &[u8], new: Vec<u8>) -> Result<bool, Error> {
        let old = Zeroizing::new(old.to_vec());
        self.step(key, move |slot, _| slot.rewrite(&old, new)).await
    }

    async fn keys(&self, table: Table) -> Result<Vec<Key>, Error> {
        if table == Table::RUNS {
            return self.runs.keys(table).await;
        }
        let index = self.writer.index().await?.clone();
        let now = self.clock.now();
        self.blocking(move || list(&index, table, now)).await
    }

    async fn sweep(&self) -> Result<(), Error> {
        self.runs.sweep().await?;
        let expired = self.clock.tick();
        let index = self.writer.index().await?.clone();
        self.watchdog.unless_stalled(self.pool.run(move || index.forget_expired(&expired))).await?;
        // An empty job carries a compaction on, and after a failure it tries the disk again.
        self.writer.run(|_| Ok(())).await
    }

    async fn manifest(&self) -> Result<Option<Vec<u8>>, Error> {
        let volume = self.volume.clone();
        self.blocking(move || volume.read(MANIFEST)).await
    }

    async fn set_manifest(&self, manifest: &[u8]) -> Result<(), Error> {
        // A manifest with no catalog beside it means damage, so the store is opened first.
        self.writer.index().await?;
        let volume = self.volume.clone();
        let manifest = manifest.to_vec();
        self.blocking(move || volume.replace(MANIFEST, &manifest)).await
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
        self.step(key, move |slot, table_len| slot.insert(record, lifetime, limit, table_len)).await
    }

    async fn swap(
        &self,
        key: &Key,
        old: &Record,
        new: Record,
        lifetime: Option<Duration>,
    ) -> Result<bool, Error> {
        let old = old.clone();
        self.step(key, move |slot, _| slot.swap(&old, new, lifetime)).await
    }
}
