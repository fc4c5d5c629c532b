//! Opens a folder in whatever state it is, and commits batches to it.

use std::io;
use std::sync::Arc;

use super::batch::Batch;
use super::catalog::{Catalog, Stage};
use super::compaction::Compaction;
use super::error::beyond_repair;
use super::format::{Change, Id};
use super::index::Index;
use super::legacy::{self, Found};
use super::log::Log;
use super::segment::number_of;
use super::spares;
use super::volume::Volume;

pub(super) const MANIFEST: &str = "manifest";

/// How many records a migration or a salvage copies with one sync.
const FILL_STEP: usize = 8192;

/// A migration says how far it is after this many records.
const PROGRESS_STEP: usize = 250_000;

/// What a folder holds.
pub(super) enum Contents {
    Nothing,
    /// A database of format 1 or 2. It counts until it is removed, since an older release may have
    /// used it after a migration was cut short.
    Legacy,
    Segments(Catalog),
    /// There has been a store, but neither copy of its catalog can be read.
    NoCatalog,
}

impl Contents {
    /// Changes nothing. Damage to one copy of the catalog is noted in `damage`.
    pub(super) fn of(volume: &dyn Volume, damage: &mut Vec<String>) -> io::Result<Self> {
        let names = volume.list()?;
        let has = |wanted: &str| names.iter().any(|name| name == wanted);
        let mut bad_copies = Vec::new();
        let catalog = Catalog::read(volume, &mut bad_copies)?;
        let stage = catalog.as_ref().map(|catalog| catalog.stage);
        if has(legacy::DATABASE) && stage == Some(Stage::InUse) {
            let name = legacy::DATABASE;
            return Err(io::Error::other(format!("{name} is of another store; move it away")));
        }
        if has(legacy::DATABASE) {
            return Ok(Self::Legacy);
        }
        if stage == Some(Stage::Filling) {
            return Err(io::Error::other("the copy into this folder was never finished"));
        }
        // To start with an empty store in place of a lost one would hide the loss.
        if catalog.is_none() && !has(MANIFEST) && !has_records(volume, &names)? {
            return Ok(Self::Nothing);
        }
        damage.append(&mut bad_copies);
        Ok(catalog.map_or(Self::NoCatalog, Self::Segments))
    }
}

fn has_records(volume: &dyn Volume, names: &[String]) -> io::Result<bool> {
    for name in names.iter().filter(|name| number_of(name).is_some()) {
        if let Some(file) = volume.open(name)?
            && file.len()? > 0
        {
            return Ok(true);
        }
    }
    Ok(false)
}

pub(super) struct Engine {
    volume: Arc<dyn Volume>,
    log: Log,
    compaction: Option<Compaction>,
    /// How much a commit moves for a compaction, besides twice what it writes itself.
    compaction_step: usize,
    /// The last of the segments that are compacted however little they waste.
    purge: Option<u32>,
    /// Whether the last attempt to write failed, or is still going on.
    needs_recovery: bool,
}

impl Engine {
    pub(super) fn open(volume: Arc<dyn Volume>, min_segment: u64) -> io::Result<Self> {
        let mut damage = Vec::new();
        let mut log = match Contents::of(&*volume, &mut damage)? {
            Contents::Nothing => Log::create(volume.clone(), Stage::InUse, min_segment)?,
            Contents::Legacy => migrate(volume.clone(), min_segment)?,
            Contents::Segments(catalog) => {
                Log::open(volume.clone(), Catalog { stage: Stage::InUse, ..catalog }, min_segment)?
            }
            Contents::NoCatalog => return Err(beyond_repair(&damage.join("; "))),
        };
        let restored = spares::reconcile(&*volume, log.index(), &mut damage)?;
        log.commit(&restored)?;
        for damage in damage {
            tracing::error!("the store is damaged: {}: {damage}", volume.path().display());
        }
        let compaction_step = min_segment as usize / 32;
        Ok(Self {
            volume,
            log,
            compaction: None,
            compaction_step,
            purge: None,
            needs_recovery: false,
        })
    }

    pub(super) fn index(&self) -> &Arc<Index> {
        self.log.index()
    }

    /// Runs `work`, and syncs its changes. `now` is in milliseconds since 1970.
    pub(super) fn transact(
        &mut self,
        now: u64,
        work: impl FnOnce(&mut Batch<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        if std::mem::replace(&mut self.needs_recovery, true) {
            // The records that a failed commit was to move are still in their old segment.
            self.compaction = None;
            self.log.recover()?;
        }
        let index = self.index().clone();
        let mut batch = Batch::new(&index, now);
        work(&mut batch)?;

        if let Some(last) = batch.purge {
            self.log.leave_segment(last)?;
            self.purge = self.purge.max(batch.purge);
        }
        if self.compaction.is_none() {
            self.compaction = self.log.segment_to_compact(self.purge).map(Compaction::of);
        }
        let mut is_compacted = false;
        if let Some(compaction) = &mut self.compaction {
            // At this pace, space is freed faster than it is used.
            let octets = self.compaction_step + 2 * batch.octets();
            is_compacted = compaction.advance(&index, &mut batch, octets)?;
        }
        self.commit(&batch.into_changes())?;
        if let Some(compaction) = self.compaction.take_if(|_| is_compacted) {
            self.log.remove_segment(compaction.segment)?;
        }
        self.needs_recovery = false;
        Ok(())
    }

    fn commit(&mut self, changes: &[Change]) -> io::Result<()> {
        let settings = || changes.iter().filter(|change| spares::is_affected_by(change));
        settings().try_for_each(|change| spares::empty(&*self.volume, change))?;
        self.log.commit(changes)?;
        settings().try_for_each(|change| spares::save(&*self.volume, change))
    }

    pub(super) fn close(mut self) -> io::Result<()> {
        if self.needs_recovery { self.log.recover() } else { self.log.checkpoint() }
    }
}

/// A new store that records are being copied into. It cannot be opened before it is finished.
pub(super) struct Filling {
    log: Log,
    changes: Vec<Change>,
}

impl Filling {
    pub(super) fn begin(volume: Arc<dyn Volume>, min_segment: u64) -> io::Result<Self> {
        Ok(Self { log: Log::create(volume, Stage::Filling, min_segment)?, changes: Vec::new() })
    }

    pub(super) fn add(&mut self, change: Change) -> io::Result<()> {
        self.changes.push(change);
        if self.changes.len() == FILL_STEP {
            self.log.commit(&std::mem::take(&mut self.changes))?;
        }
        Ok(())
    }

    pub(super) fn finish(mut self, stage: Stage) -> io::Result<Log> {
        self.log.commit(&self.changes)?;
        self.log.enter(stage)?;
        Ok(self.log)
    }
}

/// Copies a database of format 1 or 2 into segments. Its removal is the one step that counts:
/// before it the database is unchanged, and after it the segments are complete.
fn migrate(volume: Arc<dyn Volume>, min_segment: u64) -> io::Result<Log> {
    tracing::info!(folder = %volume.path().display(), "converting the store to format 3");
    let mut filling = Filling::begin(volume.clone(), min_segment)?;
    let mut records = 0;
    legacy::read(&*volume, &mut |found| {
        records += 1;
        if records % PROGRESS_STEP == 0 {
            tracing::info!(records, "still converting the store");
        }
        match found {
            Found::Intact(key, entry) => filling.add(Change::written(&key, &entry)),
            Found::Damaged(key) => {
                let table = key.table.name();
                tracing::error!("the store is damaged: {table}/{} fails its checksum", key.name);
                filling.add(Change::damaged(Id::of(&key), 0))
            }
            Found::Lost(what) => Err(beyond_repair(&what)),
        }
    })?;
    let mut log = filling.finish(Stage::Migrated)?;
    volume.remove(legacy::DATABASE)?;
    volume.sync()?;
    log.enter(Stage::InUse)?;
    tracing::info!(records, "the store is converted");
    Ok(log)
}
