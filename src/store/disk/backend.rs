//! [`Store`] on a folder: runs go to a memory store, and every other step to the writer's thread.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use async_trait::async_trait;
use zeroize::Zeroizing;

use super::error::io_error;
use super::files;
use super::writer::Writer;
use crate::store::entry::Slot;
use crate::store::error::Error;
use crate::store::interface::{Condition, Counter, Insert, Key, Put, Record, Store, Table, Tag};
use crate::store::memory::Memory;

/// A store in a folder, for one process at a time. Runs stay in memory: after a crash their
/// UEs start again, and no run can be answered twice.
pub struct Disk {
    folder: PathBuf,
    runs: Memory,
    writer: Writer,
    /// This field is last, so that the lock is released only after the writer has stopped.
    _lock: File,
}

impl Disk {
    /// Makes the folder if need be, and locks it.
    pub fn open(folder: &Path) -> Result<Self, Error> {
        files::create_private_folder(folder).map_err(|error| io_error(folder, &error))?;
        let lock = files::lock(folder)?;
        let writer = Writer::start(folder.to_owned()).map_err(|error| io_error(folder, &error))?;
        Ok(Self { folder: folder.to_owned(), runs: Memory::default(), writer, _lock: lock })
    }

    /// Runs a step on the slot of a key. Only a step on [`Table::RUNS`] is told the size of its
    /// table, as no other needs it.
    async fn step<T: Send + 'static>(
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

    /// Works on the files of the folder, on a thread that may block.
    async fn with_folder<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Path) -> io::Result<T> + Send + 'static,
    ) -> Result<T, Error> {
        let folder = self.folder.clone();
        let result = match tokio::task::spawn_blocking(move || work(&folder)).await {
            Ok(result) => result,
            Err(panic) => Err(panic.into()),
        };
        result.map_err(|error| io_error(&self.folder, &error))
    }
}

#[async_trait]
impl Store for Disk {
    async fn get(&self, key: &Key) -> Result<Option<Record>, Error> {
        self.step(key, |slot, _| slot.get()).await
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
        self.step(key, move |slot, _| slot.take(tag)).await
    }

    async fn count(&self, key: &Key, counter: Counter) -> Result<Option<(Record, u32)>, Error> {
        self.step(key, move |slot, _| slot.count(counter)).await
    }

    async fn rewrite(&self, key: &Key, old: &[u8], new: Vec<u8>) -> Result<bool, Error> {
        let old = Zeroizing::new(old.to_vec());
        self.step(key, move |slot, _| slot.rewrite(&old, new)).await
    }

    async fn keys(&self, table: Table) -> Result<Vec<Key>, Error> {
        match table {
            Table::RUNS => self.runs.keys(table).await,
            _ => self.writer.run(move |batch| batch.keys(table)).await,
        }
    }

    async fn sweep(&self) -> Result<(), Error> {
        self.runs.sweep().await?;
        // Each round is a job of its own, so that requests get their turn in between.
        while self.writer.run(|batch| batch.sweep()).await? {}
        Ok(())
    }

    async fn manifest(&self) -> Result<Option<Vec<u8>>, Error> {
        self.with_folder(files::read_manifest).await
    }

    async fn set_manifest(&self, manifest: &[u8]) -> Result<(), Error> {
        // A manifest with no database beside it means damage, so the database is made first.
        self.writer.run(|_| Ok(())).await?;
        let manifest = manifest.to_vec();
        self.with_folder(move |folder| files::write_manifest(folder, &manifest)).await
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
