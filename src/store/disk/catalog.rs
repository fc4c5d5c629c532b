//! The list of segments, by which a file that is missing or shortened is noticed.
//!
//! It is stored twice. Each copy is a checksum (8 octets), the stage (1), and the number and the
//! length of each segment (4 each).

use std::collections::BTreeMap;
use std::io;

use xxhash_rust::xxh3::xxh3_64;

use super::error::unless_lost;
use super::volume::Volume;

/// The copies are written in this order, and nothing relies on a change before both have it. So the
/// first that is intact will do.
pub(super) const COPIES: [&str; 2] = ["catalog", "catalog.copy"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// A migration or a salvage is still copying records into the store.
    Filling = 1,
    /// A migration has copied everything, and the old database may or may not have been removed.
    Migrated = 2,
    InUse = 3,
}

pub(super) struct Catalog {
    pub(super) stage: Stage,
    /// The length of each segment's log, by its number. The last may have grown since.
    pub(super) segments: BTreeMap<u32, u32>,
}

impl Catalog {
    /// Reads the first copy that is intact, and notes each that is not in `damage`.
    pub(super) fn read(volume: &dyn Volume, damage: &mut Vec<String>) -> io::Result<Option<Self>> {
        let mut found = None;
        for name in COPIES {
            match unless_lost(volume.read(name))?.flatten().as_deref().and_then(Self::decode) {
                Some(catalog) => found = found.or(Some(catalog)),
                None => damage.push(format!("the file {name} is missing or cannot be read")),
            }
        }
        Ok(found)
    }

    pub(super) fn write(&self, volume: &dyn Volume) -> io::Result<()> {
        let mut content = vec![self.stage as u8];
        for (number, length) in &self.segments {
            content.extend(number.to_be_bytes());
            content.extend(length.to_be_bytes());
        }
        let octets = [&xxh3_64(&content).to_be_bytes()[..], &content].concat();
        COPIES.iter().try_for_each(|name| volume.replace(name, &octets))
    }

    fn decode(octets: &[u8]) -> Option<Self> {
        let (sum, content) = octets.split_first_chunk()?;
        if u64::from_be_bytes(*sum) != xxh3_64(content) {
            return None;
        }
        let (stage, mut rest) = content.split_first()?;
        let stages = [Stage::Filling, Stage::Migrated, Stage::InUse];
        let stage = stages.into_iter().find(|known| *known as u8 == *stage)?;
        let mut segments = BTreeMap::new();
        while let Some((number, after)) = rest.split_first_chunk() {
            let (length, after) = after.split_first_chunk()?;
            segments.insert(u32::from_be_bytes(*number), u32::from_be_bytes(*length));
            rest = after;
        }
        (!segments.is_empty()).then_some(Self { stage, segments })
    }
}
