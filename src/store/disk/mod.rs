//! State in a folder: `lock`, `manifest`, and the records in `state.redb`.

mod checksum;
mod engine;
mod journal;
mod writer;

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use async_trait::async_trait;

use self::writer::Writer;
use super::entry::Slot;
use super::{Condition, Counter, Error, Key, Memory, Put, Record, Store, Table, Tag};

const MANIFEST: &str = "manifest";
const DATABASE: &str = "state.redb";

/// A store in a folder, for one process at a time. Runs stay in memory: after a crash their
/// UEs start again, and no run can be answered twice.
pub struct Disk {
    folder: PathBuf,
    runs: Memory,
    writer: Writer,
    /// Declared last, so that the lock outlasts the writer.
    _lock: File,
}

impl Disk {
    /// Makes the folder if need be, and locks it.
    pub fn open(folder: &Path) -> Result<Self, Error> {
        let failed = |error| io_error(folder, &error);
        let mut builder = fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.recursive(true).create(folder).map_err(failed)?;

        let lock = private_file(&folder.join("lock")).map_err(failed)?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::Locked(folder.to_owned()),
            TryLockError::Error(error) => failed(error),
        })?;
        let writer = Writer::start(folder.to_owned()).map_err(failed)?;
        Ok(Self { folder: folder.to_owned(), runs: Memory::default(), writer, _lock: lock })
    }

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

    async fn with_folder<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Path) -> io::Result<T> + Send + 'static,
    ) -> Result<T, Error> {
        let folder = self.folder.clone();
        let done = tokio::task::spawn_blocking(move || work(&folder)).await;
        done.unwrap_or_else(|error| Err(error.into()))
            .map_err(|error| io_error(&self.folder, &error))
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
        self.step(key, move |slot, records| slot.put(record, lifetime, condition, records)).await
    }

    async fn take(&self, key: &Key, tag: Option<Tag>) -> Result<Option<Record>, Error> {
        self.step(key, move |slot, _| slot.take(tag)).await
    }

    async fn count(&self, key: &Key, counter: Counter) -> Result<Option<(Record, u32)>, Error> {
        self.step(key, move |slot, _| slot.count(counter)).await
    }

    async fn rewrite(&self, key: &Key, old: &[u8], new: Vec<u8>) -> Result<bool, Error> {
        let old = zeroize::Zeroizing::new(old.to_vec());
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
        while self.writer.run(|batch| batch.sweep()).await? {}
        Ok(())
    }

    async fn manifest(&self) -> Result<Option<Vec<u8>>, Error> {
        self.with_folder(|folder| match fs::read(folder.join(MANIFEST)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            read => read.map(Some),
        })
        .await
    }

    async fn set_manifest(&self, manifest: &[u8]) -> Result<(), Error> {
        // A manifest with no database beside it means damage, so the database is made first.
        self.writer.run(|_| Ok(Ok(()))).await?;
        let manifest = manifest.to_vec();
        self.with_folder(move |folder| {
            let fresh = folder.join("manifest.new");
            let mut file = private_file(&fresh)?;
            file.set_len(0)?;
            file.write_all(&manifest)?;
            file.sync_all()?;
            fs::rename(fresh, folder.join(MANIFEST))?;
            // A rename is durable only once its folder is synced.
            if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
        })
        .await
    }

    fn is_shared(&self) -> bool {
        false
    }
}

fn private_file(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.read(true).write(true).create(true).truncate(false).open(path)
}

fn io_error(folder: &Path, error: &io::Error) -> Error {
    use io::ErrorKind::*;
    let reason = format!("{}: {error}", folder.display());
    match error.kind() {
        StorageFull | QuotaExceeded | FileTooLarge => Error::Full(reason),
        InvalidData | UnexpectedEof => Error::Damaged(reason),
        _ => Error::Unavailable(reason),
    }
}
