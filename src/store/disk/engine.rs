//! The open database with its journal, and the transactions on them.

use std::fs::File;
use std::path::{Path, PathBuf};

use redb::backends::FileBackend;

use super::batch::Batch;
use super::error::{database_error, io_error};
use super::files::{DATABASE, MANIFEST, private_file};
use super::journal::Journal;
use crate::store::error::Error;

/// The most memory that redb may use to cache pages.
const CACHE_OCTETS: usize = 64 << 20;

pub(super) struct Engine {
    database: redb::Database,
    journal: Journal,
    folder: PathBuf,
}

impl Engine {
    /// Opens the database of a folder. It is created only if the folder has no manifest yet.
    pub(super) fn open(folder: &Path) -> Result<Self, Error> {
        let path = folder.join(DATABASE);
        // To start with an empty database in place of a lost one would hide the loss.
        if folder.join(MANIFEST).exists() && !path.metadata().is_ok_and(|file| file.len() > 0) {
            return Err(Error::Damaged(format!("{} is missing or empty", path.display())));
        }
        if !path.exists() {
            create(&path).map_err(|error| database_error(folder, error))?;
        }
        let file = private_file(&path).map_err(|error| io_error(folder, &error))?;
        let database = database_in(file).map_err(|error| database_error(folder, error))?;
        let journal = Journal::read(&database).map_err(|error| database_error(folder, error))?;
        Ok(Self { database, journal, folder: folder.to_owned() })
    }

    /// Runs `work` in one transaction, and syncs its changes. `now` is in milliseconds since 1970.
    ///
    /// After a failure the engine must be dropped, as its journal no longer matches the file.
    pub(super) fn transact(
        &mut self,
        now: u64,
        work: impl FnOnce(&mut Batch<'_>) -> Result<(), redb::Error>,
    ) -> Result<(), Error> {
        let committed = self.commit_if_changed(|transaction, journal| {
            let mut batch = Batch::open(transaction, journal, now)?;
            work(&mut batch)?;
            let changed = batch.close();
            if changed {
                journal.append(transaction)?;
            }
            Ok(changed)
        });
        committed.map_err(|error| database_error(&self.folder, error))
    }

    /// Empties the journal, so that damage to a store at rest costs one record and not all.
    pub(super) fn close(mut self) -> Result<(), Error> {
        let committed = self.commit_if_changed(|transaction, journal| journal.flush(transaction));
        committed.map_err(|error| database_error(&self.folder, error))
    }

    /// Runs `work` in a transaction, and commits that if `work` says that it changed something.
    fn commit_if_changed(
        &mut self,
        work: impl FnOnce(&redb::WriteTransaction, &mut Journal) -> Result<bool, redb::Error>,
    ) -> Result<(), redb::Error> {
        let transaction = self.database.begin_write()?;
        if work(&transaction, &mut self.journal)? {
            transaction.commit()?;
        } else {
            transaction.abort()?;
        }
        Ok(())
    }
}

fn database_in(file: File) -> Result<redb::Database, redb::Error> {
    let file = FileBackend::new(file)?;
    Ok(redb::Builder::new().set_cache_size(CACHE_OCTETS).create_with_backend(file)?)
}

/// Creates an empty database under another name and then renames it, since redb cannot open a file
/// whose creation was cut short.
fn create(path: &Path) -> Result<(), redb::Error> {
    let fresh = path.with_extension("new");
    let file = private_file(&fresh)?;
    file.set_len(0)?;
    database_in(file)?;
    Ok(std::fs::rename(fresh, path)?)
}
