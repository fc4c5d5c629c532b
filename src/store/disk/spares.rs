//! A second copy of each setting, in a file of its own.
//!
//! The links of all UEs are made from the seed, so its loss would not stay local. A spare is
//! emptied before its setting changes. One that can be read is therefore the latest version.

use std::io;

use super::error::unless_lost;
use super::format::{Change, Frame, Id, Kind};
use super::index::{Index, shards_of};
use super::volume::Volume;
use crate::sbi::Wiped;
use crate::store::interface::Table;

const EXTENSION: &str = ".spare";

/// A spare is one frame, as it would stand at the start of this segment, which does not exist.
const SEGMENT: u32 = 0;

/// Whether a change makes a spare out of date. To carry a damaged record over does not.
pub(super) fn is_affected_by(change: &Change) -> bool {
    change.id.0.starts_with(&Id::prefix(Table::SETTINGS))
        && (change.kind == Kind::Removed || !change.body.is_empty())
}

pub(super) fn empty(volume: &dyn Volume, change: &Change) -> io::Result<()> {
    volume.replace(&name(change.id), &[])
}

pub(super) fn save(volume: &dyn Volume, change: &Change) -> io::Result<()> {
    if change.kind == Kind::Removed {
        return Ok(());
    }
    let mut frame = Wiped(Vec::with_capacity(change.frame_len()));
    change.encode(SEGMENT, 0, &mut frame.0);
    volume.replace(&name(change.id), &frame)
}

/// Reads the spares that are intact, and notes those that are damaged in `damage`.
pub(super) fn read(volume: &dyn Volume, damage: &mut Vec<String>) -> io::Result<Vec<Change>> {
    let mut spares = Vec::new();
    for name in volume.list()?.iter().filter(|name| name.ends_with(EXTENSION)) {
        let octets = unless_lost(volume.read(name))?.flatten().map(Wiped);
        if octets.as_ref().is_some_and(|octets| octets.is_empty()) {
            continue;
        }
        match octets.as_ref().and_then(|octets| Frame::decode(SEGMENT, 0, octets)) {
            Some(Frame { summary, body, .. }) => spares.push(Change {
                id: summary.id,
                kind: summary.kind,
                expires: summary.expires,
                body: Wiped(body.to_vec()),
            }),
            None => damage.push(format!("the file {name} cannot be read")),
        }
    }
    Ok(spares)
}

/// Writes the spare of each intact setting, and returns the spares of the damaged ones.
pub(super) fn reconcile(
    volume: &dyn Volume,
    index: &Index,
    damage: &mut Vec<String>,
) -> io::Result<Vec<Change>> {
    let mut spares = read(volume, damage)?;
    let mut needed = Vec::new();
    let mut shards = shards_of(Table::SETTINGS);
    while let Some(ids) = index.next_shard(&mut shards, |_| true) {
        for located in ids.into_iter().filter_map(|id| index.find(id)) {
            let id = located.place.id;
            let expires = located.place.expires;
            match located.read()?.filter(|body| !body.is_empty()) {
                Some(body) => save(volume, &Change { id, kind: Kind::Written, expires, body })?,
                None => needed.extend(spares.extract_if(.., |spare| spare.id == id)),
            }
        }
    }
    if !needed.is_empty() {
        damage.push("a setting fails its checksum, and is taken from its spare".into());
    }
    Ok(needed)
}

fn name(id: Id) -> String {
    hex::encode(id.0) + EXTENSION
}
