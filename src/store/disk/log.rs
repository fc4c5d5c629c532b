//! The segments of a store that is open for writing. Changes are appended to the last of them.

use std::io::{self, ErrorKind};
use std::sync::Arc;

use super::catalog::{Catalog, Stage};
use super::error::beyond_repair;
use super::format::Change;
use super::index::Index;
use super::segment::{Segment, hints_name, log_name, number_of};
use super::volume::{File, Volume};
use crate::sbi::Wiped;

/// The length at which the segments of a small store end.
pub(super) const MIN_SEGMENT: u64 = 2 << 20;

/// Segments grow with the store, up to this length, so that few files are open.
const MAX_SEGMENT: u64 = 256 << 20;
const SEGMENTS_OF_LIVE_DATA: u64 = 16;

pub(super) struct Log {
    volume: Arc<dyn Volume>,
    index: Arc<Index>,
    /// Unlike the stored catalog, this one always has the present length of the last segment.
    catalog: Catalog,
    head: Head,
    min_segment: u64,
}

/// The last segment. Its lengths are those after the last commit that succeeded.
struct Head {
    number: u32,
    log: Arc<dyn File>,
    log_len: u32,
    hints: Arc<dyn File>,
    hints_len: u64,
}

impl Head {
    fn open(volume: &dyn Volume, number: u32) -> io::Result<Self> {
        let log = volume.create(&log_name(number))?;
        let hints = volume.create(&hints_name(number))?;
        Ok(Self { number, log, log_len: 0, hints, hints_len: 0 })
    }

    /// Makes an empty segment, even if an earlier attempt has left its files behind.
    fn create(volume: &dyn Volume, number: u32) -> io::Result<Self> {
        let this = Self::open(volume, number)?;
        this.hints.overwrite(&[])?;
        this.log.overwrite(&[])?;
        volume.sync()?;
        Ok(this)
    }

    /// Cuts off what follows the last commit. The hints go first, as a hint vouches for its frame.
    fn truncate(&self, hints: &[u8]) -> io::Result<()> {
        self.hints.overwrite(hints)?;
        self.log.set_len(self.log_len.into())?;
        self.log.sync()
    }
}

impl Log {
    /// Begins an empty store, in place of any segments that the volume has.
    pub(super) fn create(
        volume: Arc<dyn Volume>,
        stage: Stage,
        min_segment: u64,
    ) -> io::Result<Self> {
        let head = Head::create(&*volume, 1)?;
        let catalog = Catalog { stage, segments: [(head.number, 0)].into() };
        Self { volume, index: Arc::default(), catalog, head, min_segment }.begin()
    }

    /// Reads the segments into an index, and mends what a crash or a failed sync has left.
    pub(super) fn open(
        volume: Arc<dyn Volume>,
        mut catalog: Catalog,
        min_segment: u64,
    ) -> io::Result<Self> {
        let index = Arc::new(Index::default());
        let Some((last, listed)) = catalog.segments.pop_last() else {
            return Err(beyond_repair("the catalog is empty"));
        };
        for (number, listed) in &catalog.segments {
            let (segment, log) = load(&*volume, &index, *number, *listed, false)?;
            if !segment.has_all_hints {
                volume.replace(&hints_name(*number), &segment.hints())?;
            }
            index.add_log(*number, log);
        }

        let (segment, _) = load(&*volume, &index, last, listed, true)?;
        let hints = segment.hints();
        let mut head = Head::open(&*volume, last)?;
        head.log_len = segment.length;
        head.hints_len = hints.len() as u64;
        // The end of the log may have been read from the cache alone, so it is written again.
        if segment.length > segment.synced {
            let unsure = (segment.length - segment.synced) as usize;
            let octets = head.log.read_secret(segment.synced.into(), unsure)?;
            head.log.write_at(segment.synced.into(), &octets)?;
            head.log.sync()?;
        }
        head.truncate(&hints)?;
        volume.sync()?;
        catalog.segments.insert(last, head.log_len);
        Self { volume, index, catalog, head, min_segment }.begin()
    }

    fn begin(self) -> io::Result<Self> {
        self.index.add_log(self.head.number, self.head.log.clone());
        self.catalog.write(&*self.volume)?;
        self.remove_unlisted()?;
        Ok(self)
    }

    pub(super) fn index(&self) -> &Arc<Index> {
        &self.index
    }

    /// Writes changes with one sync, and then shows them in the index.
    ///
    /// After this or any other method has failed, [`Self::recover`] must succeed before the next.
    pub(super) fn commit(&mut self, changes: &[Change]) -> io::Result<()> {
        if changes.is_empty() {
            return Ok(());
        }
        let wanted = self.index.live_octets() / SEGMENTS_OF_LIVE_DATA;
        if u64::from(self.head.log_len) >= wanted.clamp(self.min_segment, MAX_SEGMENT) {
            self.begin_segment()?;
        }

        let head = &mut self.head;
        let length = changes.iter().map(Change::frame_len).sum();
        let end = u32::try_from(head.log_len as usize + length)
            .map_err(|_| io::Error::from(ErrorKind::FileTooLarge))?;
        let mut frames = Wiped(Vec::with_capacity(length));
        let summaries: Vec<_> = (changes.iter())
            .map(|change| change.encode(head.number, head.log_len, &mut frames.0))
            .collect();
        let hints: Vec<_> = summaries.iter().flat_map(|it| it.to_hint(head.number)).collect();

        head.log.write_at(head.log_len.into(), &frames)?;
        head.log.sync()?;
        // Hints need no sync of their own, as they can be made again from the log.
        head.hints.write_at(head.hints_len, &hints)?;

        head.log_len = end;
        head.hints_len += hints.len() as u64;
        self.catalog.segments.insert(head.number, end);
        self.index.apply(head.number, &summaries);
        Ok(())
    }

    /// Returns to the last commit that succeeded. Whatever was not synced by then is cut off or
    /// written again, because after a failure the cache no longer says what the device holds.
    pub(super) fn recover(&mut self) -> io::Result<()> {
        let mut hints = vec![0; self.head.hints_len as usize];
        // Hints that cannot be read stay zeros, and the next start makes them from the log.
        let _ = self.head.hints.read_at(0, &mut hints);
        self.head.truncate(&hints)?;
        self.catalog.write(&*self.volume)?;
        self.remove_unlisted()
    }

    /// Syncs the hints, and notes the present length of the log in the catalog.
    pub(super) fn checkpoint(&mut self) -> io::Result<()> {
        self.head.hints.sync()?;
        self.catalog.write(&*self.volume)
    }

    pub(super) fn enter(&mut self, stage: Stage) -> io::Result<()> {
        self.catalog.stage = stage;
        self.checkpoint()
    }

    /// Makes sure that nothing more is written to a segment.
    pub(super) fn leave_segment(&mut self, number: u32) -> io::Result<()> {
        if self.head.number == number { self.begin_segment() } else { Ok(()) }
    }

    /// The oldest segment, if over half of the log is no longer needed, or it is not after `purge`.
    pub(super) fn segment_to_compact(&self, purge: Option<u32>) -> Option<u32> {
        let total: u64 = self.catalog.segments.values().copied().map(u64::from).sum();
        let is_wasteful = total > 2 * (self.index.live_octets() + self.min_segment);
        let oldest = *self.catalog.segments.keys().next()?;
        ((is_wasteful || Some(oldest) <= purge) && oldest != self.head.number).then_some(oldest)
    }

    /// Removes a segment to which the index no longer points.
    pub(super) fn remove_segment(&mut self, number: u32) -> io::Result<()> {
        self.catalog.segments.remove(&number);
        // The file is closed first, so that freeing its space is part of the watched removal.
        self.index.remove_log(number);
        self.checkpoint()?;
        self.remove_unlisted()
    }

    fn begin_segment(&mut self) -> io::Result<()> {
        self.head.hints.sync()?;
        self.head = Head::create(&*self.volume, self.head.number + 1)?;
        self.index.add_log(self.head.number, self.head.log.clone());
        self.catalog.segments.insert(self.head.number, 0);
        self.catalog.write(&*self.volume)
    }

    fn remove_unlisted(&self) -> io::Result<()> {
        for name in self.volume.list()? {
            if number_of(&name).is_some_and(|number| !self.catalog.segments.contains_key(&number)) {
                self.volume.remove(&name)?;
            }
        }
        Ok(())
    }
}

/// Reads a segment into the index, and returns it with its log.
fn load(
    volume: &dyn Volume,
    index: &Index,
    number: u32,
    listed: u32,
    is_last: bool,
) -> io::Result<(Segment, Arc<dyn File>)> {
    let segment = Segment::read(volume, number, listed, is_last)?;
    // After a gap, any older record may be out of date.
    let Some(log) = segment.log.clone().filter(|_| segment.gap.is_none()) else {
        return Err(beyond_repair(&segment.damage.join("; ")));
    };
    for damage in &segment.damage {
        tracing::error!("the store is damaged: {}: {damage}", volume.path().display());
    }
    index.apply(number, &segment.summaries);
    Ok((segment, log))
}
