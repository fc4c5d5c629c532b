//! Where the latest version of each record is. It is held in memory, and shows only what is synced.

use std::collections::BTreeMap;
use std::io;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard, Weak};

use hashbrown::HashTable;

use super::error::unless_lost;
use super::format::{Frame, Id, Kind, Summary};
use super::volume::File;
use crate::sbi::Wiped;
use crate::store::interface::Table;

/// The first three octets of the ids in a shard, so that each table has up to 256 shards.
///
/// Work on the whole index takes one shard at a time, and lets requests in between.
pub(super) type ShardId = u32;

pub(super) const ALL_SHARDS: RangeInclusive<ShardId> = 0..=0xff_ffff;

pub(super) fn shards_of(table: Table) -> RangeInclusive<ShardId> {
    let first = ShardId::from(u16::from_be_bytes(Id::prefix(table))) << 8;
    first..=first + 0xff
}

/// Where a record is. These 32 octets are all the memory that it takes.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) id: Id,
    pub(super) segment: u32,
    pub(super) offset: u32,
    pub(super) length: u32,
    /// In milliseconds since 1970, or zero for none.
    pub(super) expires: u64,
}

impl Place {
    pub(super) fn of(segment: u32, summary: &Summary) -> Self {
        let Summary { id, offset, length, expires, .. } = *summary;
        Self { id, segment, offset, length, expires }
    }

    pub(super) fn is_alive(&self, now: u64) -> bool {
        self.expires == 0 || now < self.expires
    }
}

/// A place with its file, which stays readable even if the segment is removed meanwhile.
pub(super) struct Located {
    pub(super) place: Place,
    pub(super) log: Option<Arc<dyn File>>,
}

impl Located {
    /// Reads the body of the frame. Returns `None` if the frame is damaged.
    pub(super) fn read(&self) -> io::Result<Option<Wiped>> {
        let Some(log) = &self.log else { return Ok(None) };
        let octets = log.read_secret(self.place.offset.into(), self.place.length as usize);
        Ok(unless_lost(octets)?.and_then(|octets| self.body_of(octets)))
    }

    /// Reads the body of the frame if it is intact, and in the system's cache.
    pub(super) fn read_cached(&self) -> Option<Wiped> {
        let mut octets = Wiped(vec![0; self.place.length as usize]);
        let is_cached = self.log.as_ref()?.read_cached(self.place.offset.into(), &mut octets.0);
        if is_cached { self.body_of(octets) } else { None }
    }

    fn body_of(&self, octets: Wiped) -> Option<Wiped> {
        let frame = Frame::decode(self.place.segment, self.place.offset, &octets)?;
        (frame.summary.id == self.place.id).then(|| Wiped(frame.body.to_vec()))
    }
}

#[derive(Default)]
pub(super) struct Index(RwLock<Inner>);

#[derive(Default)]
struct Inner {
    shards: BTreeMap<ShardId, Shard>,
    logs: Logs,
    /// The total length of the frames that the shards point to.
    live: u64,
    snapshots: Vec<Weak<Unread>>,
}

/// The shards that a snapshot has yet to read. Each has the places that its records had when the
/// snapshot was taken, for those that have changed since.
pub(super) type Unread = Mutex<BTreeMap<ShardId, BTreeMap<Id, Option<Place>>>>;

/// The file of each segment, by its number.
pub(super) type Logs = BTreeMap<u32, Arc<dyn File>>;

#[derive(Default)]
struct Shard {
    places: HashTable<Place>,
    /// No record of the shard expires before this.
    next_expiry: Option<u64>,
}

impl Index {
    pub(super) fn find(&self, id: Id) -> Option<Located> {
        let inner = self.read();
        let shard = inner.shards.get(&shard_of(id))?;
        let place = *shard.places.find(hash(id), |place| place.id == id)?;
        Some(Located { place, log: inner.logs.get(&place.segment).cloned() })
    }

    /// Takes the next shard out of `shards`, and lists those of its records that are `wanted`.
    pub(super) fn next_shard(
        &self,
        shards: &mut RangeInclusive<ShardId>,
        wanted: impl Fn(&Place) -> bool,
    ) -> Option<Vec<Id>> {
        let inner = self.read();
        let next = inner.shards.range(shards.start()..).next();
        let (number, shard) = next.filter(|(number, _)| shards.contains(number))?;
        *shards = number + 1..=*shards.end();
        Some(shard.places.iter().filter(|place| wanted(place)).map(|place| place.id).collect())
    }

    /// Begins to note what changes in some tables, until the first result is dropped.
    pub(super) fn begin_snapshot(&self, tables: &[Table]) -> (Arc<Unread>, Logs) {
        let mut inner = self.write();
        let shards = tables.iter().flat_map(|table| inner.shards.range(shards_of(*table)));
        let unread = shards.map(|(number, _)| (*number, BTreeMap::new())).collect();
        let unread = Arc::new(Mutex::new(unread));
        inner.snapshots.retain(|snapshot| snapshot.strong_count() > 0);
        inner.snapshots.push(Arc::downgrade(&unread));
        (unread, inner.logs.clone())
    }

    /// Takes the next shard out of `unread`, and lists its places as they were.
    pub(super) fn next_of_snapshot(&self, unread: &Unread) -> Option<Vec<Place>> {
        let inner = self.read();
        let (number, before) = unread.lock().unwrap_or_else(PoisonError::into_inner).pop_first()?;
        let places = inner.shards.get(&number)?.places.iter();
        let unchanged = places.filter(|place| !before.contains_key(&place.id));
        Some(unchanged.chain(before.values().flatten()).copied().collect())
    }

    /// The numbers of the oldest and the newest segment.
    pub(super) fn segments(&self) -> RangeInclusive<u32> {
        let inner = self.read();
        let mut numbers = inner.logs.keys().copied();
        let oldest = numbers.next().unwrap_or_default();
        oldest..=numbers.next_back().unwrap_or(oldest)
    }

    pub(super) fn live_octets(&self) -> u64 {
        self.read().live
    }

    pub(super) fn add_log(&self, segment: u32, log: Arc<dyn File>) {
        self.write().logs.insert(segment, log);
    }

    /// The file is returned, so that it is not closed under the lock: that can wait for the disk.
    pub(super) fn remove_log(&self, segment: u32) -> Option<Arc<dyn File>> {
        self.write().logs.remove(&segment)
    }

    /// Notes changes that have been synced to a segment.
    pub(super) fn apply(&self, segment: u32, summaries: &[Summary]) {
        let Inner { shards, live, snapshots, .. } = &mut *self.write();
        let snapshots: Vec<_> = snapshots.iter().filter_map(Weak::upgrade).collect();
        for summary in summaries {
            let id = summary.id;
            let shard = shards.entry(shard_of(id)).or_default();
            let old = shard.places.find_entry(hash(id), |place| place.id == id);
            let old = old.ok().map(|old| old.remove().0);
            *live -= old.map_or(0, |old| u64::from(old.length));
            for snapshot in &snapshots {
                let mut unread = snapshot.lock().unwrap_or_else(PoisonError::into_inner);
                if let Some(before) = unread.get_mut(&shard_of(id)) {
                    before.entry(id).or_insert(old);
                }
            }
            if summary.kind == Kind::Written {
                *live += u64::from(summary.length);
                shard.next_expiry = earlier(shard.next_expiry, summary.expires);
                let place = Place::of(segment, summary);
                shard.places.insert_unique(hash(id), place, |place| hash(place.id));
            }
        }
    }

    /// Forgets the records whose expiry is within `times`. Compaction then leaves them behind.
    pub(super) fn forget_expired(&self, times: &RangeInclusive<u64>) {
        let is_due = |shard: &Shard| shard.next_expiry.is_some_and(|next| next <= *times.end());
        let due: Vec<_> = (self.read().shards.iter())
            .filter_map(|(number, shard)| is_due(shard).then_some(*number))
            .collect();
        for number in due {
            let Inner { shards, live, .. } = &mut *self.write();
            let Some(Shard { places, next_expiry }) = shards.get_mut(&number) else { continue };
            *next_expiry = None;
            places.retain(|place| {
                let is_expired = place.expires != 0 && times.contains(&place.expires);
                if is_expired {
                    *live -= u64::from(place.length);
                } else {
                    *next_expiry = earlier(*next_expiry, place.expires);
                }
                !is_expired
            });
        }
    }

    fn read(&self) -> RwLockReadGuard<'_, Inner> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Inner> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}

fn shard_of(Id([first, second, third, ..]): Id) -> ShardId {
    ShardId::from_be_bytes([0, first, second, third])
}

/// An id is a hash already.
fn hash(Id([_, _, _, _, rest @ ..]): Id) -> u64 {
    u64::from_le_bytes(rest)
}

fn earlier(next_expiry: Option<u64>, expires: u64) -> Option<u64> {
    match expires {
        0 => next_expiry,
        _ => Some(next_expiry.map_or(expires, |next| next.min(expires))),
    }
}
