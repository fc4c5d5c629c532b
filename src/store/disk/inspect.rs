//! Reads a whole folder without changing it, to check it, or to copy or salvage its records.

use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;
use std::{io, mem, thread};

use futures::{StreamExt, stream};
use tokio::sync::mpsc;

use super::catalog::{Catalog, Stage};
use super::clock::system_time;
use super::engine::{Contents, Filling, MANIFEST};
use super::error::{io_error, unless_lost};
use super::folder::{Folder, LOCK};
use super::format::{Change, Kind, Summary, decode_body};
use super::index::{Index, Located, Place};
use super::legacy::{self, Found};
use super::log::MIN_SEGMENT;
use super::segment::{Segment, log_name, number_of};
use super::spares;
use super::volume::Volume;
use crate::store::bulk::{Item, PAGE, Page, Pages};
use crate::store::entry::Entry;
use crate::store::error::Error;
use crate::store::interface::{Key, Record, Table};

/// Is told what a store holds.
pub(crate) trait Inspector {
    /// The latest version of a record is intact.
    fn record(&mut self, key: &Key, record: &Record);

    fn damage(&mut self, what: String);
}

/// A folder that no process is serving from. It stays locked until this is dropped.
pub(crate) struct Stopped(pub(super) Arc<dyn Volume>);

/// A salvaged store that lacks only its manifest. It cannot be opened before it is finished.
pub(crate) struct Salvaged {
    volume: Arc<dyn Volume>,
    filling: Filling,
}

type Keep<'a> = &'a mut dyn FnMut(&Key, &Entry) -> io::Result<()>;

impl Stopped {
    pub(crate) fn open(folder: &Path) -> Result<Self, Error> {
        let volume = Folder::for_reading(folder)?;
        match Contents::of(&volume, &mut Vec::new()).map_err(|error| io_error(folder, &error))? {
            Contents::Nothing => {
                Err(Error::Unavailable(format!("{} holds no store", folder.display())))
            }
            _ => Ok(Self(Arc::new(volume))),
        }
    }

    pub(crate) fn manifest(&self) -> Result<Option<Vec<u8>>, Error> {
        let manifest = unless_lost(self.0.read(MANIFEST));
        Ok(manifest.map_err(|error| io_error(self.0.path(), &error))?.flatten())
    }

    pub(crate) fn check(&self, inspector: &mut dyn Inspector) -> Result<(), Error> {
        self.walk(inspector, &mut |_, _| Ok(())).map_err(|error| io_error(self.0.path(), &error))
    }

    /// Reads the records that have not expired, on a thread that ends when the pages are dropped.
    pub(crate) fn scan(self) -> Pages<'static> {
        let (sender, mut pages) = mpsc::channel(1);
        thread::spawn(move || {
            let now = system_time();
            let page = RefCell::new(Page::default());
            let send = |page| sender.blocking_send(page).map_err(|_| io::ErrorKind::BrokenPipe);
            let walked = self.walk(&mut Noting(&page), &mut |key, entry| {
                let mut page = page.borrow_mut();
                if entry.is_alive(now) {
                    page.items.push(Item { key: key.clone(), entry: entry.clone() });
                }
                if page.items.len() == PAGE {
                    send(Ok(mem::take(&mut *page)))?;
                }
                Ok(())
            });
            let last = walked.map_err(|error| io_error(self.0.path(), &error));
            // Whoever has stopped reading needs neither the last page nor the error.
            let _ = send(last.map(|()| page.take()));
        });
        stream::poll_fn(move |context| pages.poll_recv(context)).boxed()
    }

    /// Copies each record that is known to be the latest version into a folder that is empty.
    pub(crate) fn salvage(
        &self,
        folder: &Path,
        inspector: &mut dyn Inspector,
    ) -> Result<Salvaged, Error> {
        let is_occupied = |mut entries: std::fs::ReadDir| {
            entries.any(|entry| !entry.is_ok_and(|entry| entry.file_name() == LOCK))
        };
        if folder.read_dir().is_ok_and(is_occupied) {
            return Err(Error::Unavailable(format!("{} is not empty", folder.display())));
        }
        self.salvage_to(Arc::new(Folder::for_writing(folder)?), inspector)
    }

    pub(super) fn salvage_to(
        &self,
        volume: Arc<dyn Volume>,
        inspector: &mut dyn Inspector,
    ) -> Result<Salvaged, Error> {
        let target = volume.path();
        let mut filling = Filling::begin(volume.clone(), MIN_SEGMENT)
            .map_err(|error| io_error(target, &error))?;
        let mut failing = self.0.path();
        let walked = self.walk(inspector, &mut |key, entry| {
            filling.add(Change::written(key, entry)).inspect_err(|_| failing = target)
        });
        walked.map_err(|error| io_error(failing, &error))?;
        Ok(Salvaged { volume, filling })
    }

    fn walk(&self, inspector: &mut dyn Inspector, keep: Keep<'_>) -> io::Result<()> {
        let volume = &*self.0;
        let mut damage = Vec::new();
        let contents = Contents::of(volume, &mut damage)?;
        damage.into_iter().for_each(|what| inspector.damage(what));
        match contents {
            Contents::Nothing => Ok(()),
            Contents::Legacy => walk_legacy(volume, inspector, keep),
            Contents::Segments(catalog) => walk_segments(volume, &catalog, inspector, keep),
            Contents::NoCatalog => walk_segments(volume, &guess_catalog(volume)?, inspector, keep),
        }
    }
}

/// Notes damage in the page that is being filled.
struct Noting<'a>(&'a RefCell<Page>);

impl Inspector for Noting<'_> {
    fn record(&mut self, _: &Key, _: &Record) {}

    fn damage(&mut self, what: String) {
        self.0.borrow_mut().damage.push(what);
    }
}

impl Salvaged {
    /// Without a manifest, the first start writes one.
    pub(crate) fn finish(self, manifest: Option<&[u8]>) -> Result<(), Error> {
        let Self { volume, filling } = self;
        let written = manifest.map_or(Ok(()), |manifest| volume.replace(MANIFEST, manifest));
        match written.and_then(|()| filling.finish(Stage::InUse)) {
            Ok(_) => Ok(()),
            Err(error) => Err(io_error(volume.path(), &error)),
        }
    }
}

fn walk_legacy(volume: &dyn Volume, inspector: &mut dyn Inspector, keep: Keep) -> io::Result<()> {
    legacy::read(volume, &mut |found| {
        match found {
            Found::Intact(key, entry) => {
                inspector.record(&key, &entry.record);
                keep(&key, &entry)?;
            }
            Found::Damaged(Key { table, name }) => {
                inspector.damage(format!("{}/{name} fails its checksum", table.name()));
            }
            Found::Lost(what) => inspector.damage(what),
        }
        Ok(())
    })
}

/// The catalog that the names of the files imply.
fn guess_catalog(volume: &dyn Volume) -> io::Result<Catalog> {
    let mut catalog = Catalog { stage: Stage::InUse, segments: Default::default() };
    for number in volume.list()?.iter().filter_map(|name| number_of(name)) {
        let length = volume.open(&log_name(number))?.map_or(Ok(0), |log| log.len())?;
        catalog.segments.insert(number, u32::try_from(length).unwrap_or(u32::MAX));
        // A number that is skipped is a segment that is lost, whatever its length was.
        catalog.segments.entry(number.saturating_sub(1)).or_insert(1);
    }
    catalog.segments.pop_first();
    Ok(catalog)
}

/// Reads the segments twice: to learn the latest version of each record, and to verify each frame.
fn walk_segments(
    volume: &dyn Volume,
    catalog: &Catalog,
    inspector: &mut dyn Inspector,
    keep: Keep<'_>,
) -> io::Result<()> {
    let last = catalog.segments.keys().next_back();
    let segments = || {
        (catalog.segments.iter())
            .map(|(number, listed)| Segment::read(volume, *number, *listed, Some(number) == last))
    };
    let index = Index::default();
    let mut last_gap = None;
    for segment in segments() {
        let Segment { number, summaries, gap, damage, .. } = segment?;
        index.apply(number, &summaries);
        last_gap = gap.map(|offset| (number, offset)).or(last_gap);
        damage.into_iter().for_each(|what| inspector.damage(what));
    }

    take_spares(volume, &index, inspector, keep)?;

    let mut doubtful = 0;
    for segment in segments() {
        let segment = segment?;
        for summary in &segment.summaries {
            let Some((key, entry)) = verify(&segment, summary, &index, inspector)? else {
                continue;
            };
            if Some((segment.number, summary.offset)) < last_gap {
                doubtful += 1;
                continue;
            }
            inspector.record(&key, &entry.record);
            keep(&key, &entry)?;
        }
    }
    if doubtful > 0 {
        let what =
            "records count as lost, since the lost changes may have replaced or removed them";
        inspector.damage(format!("{doubtful} {what}"));
    }
    Ok(())
}

/// A spare is always the latest version of its setting, so it takes the place of the one in the log.
fn take_spares(
    volume: &dyn Volume,
    index: &Index,
    inspector: &mut dyn Inspector,
    keep: Keep<'_>,
) -> io::Result<()> {
    let mut damage = Vec::new();
    for spare in spares::read(volume, &mut damage)? {
        let Some((name, entry)) = decode_body(&spare.body) else { continue };
        let key = Key { table: Table::SETTINGS, name: name.to_owned() };
        inspector.record(&key, &entry.record);
        keep(&key, &entry)?;
        let removal =
            Summary { id: spare.id, kind: Kind::Removed, expires: 0, offset: 0, length: 0 };
        index.apply(0, &[removal]);
    }
    damage.into_iter().for_each(|what| inspector.damage(what));
    Ok(())
}

/// Reads a frame, and returns its record if it is intact and the latest version.
fn verify(
    segment: &Segment,
    summary: &Summary,
    index: &Index,
    inspector: &mut dyn Inspector,
) -> io::Result<Option<(Key, Entry)>> {
    let place = Place::of(segment.number, summary);
    let is_latest = summary.kind == Kind::Written
        && index.find(place.id).is_some_and(|latest| {
            (latest.place.segment, latest.place.offset) == (place.segment, place.offset)
        });
    let body = Located { place, log: segment.log.clone() }.read()?;
    let table = place.id.table();
    if let (true, Some(table), Some((name, entry))) =
        (is_latest, table, body.as_deref().and_then(decode_body))
    {
        return Ok(Some((Key { table, name: name.to_owned() }, entry)));
    }

    let at = format!("at offset {} of {}", place.offset, log_name(place.segment));
    if is_latest && place.is_alive(system_time()) {
        let table = table.map_or("no known table", Table::name);
        inspector.damage(format!("a record of {table} {at} is lost"));
    } else if body.is_none() {
        inspector.damage(format!("a change {at} fails its checksum, but is no longer needed"));
    }
    Ok(None)
}
