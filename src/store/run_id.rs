//! Ids that lead straight to their record, so that no index is written or left behind.
//!
//! An id is 128 random bits, then the hashes of its subject and scope under a mask made from
//! those bits and the store's seed. The hashes name the record, which makes "one run per UE and
//! serving network" a plain overwrite. The random bits are the record's tag, without which an id
//! is worthless. The mask keeps a serving network from linking two runs of one concealed UE.

use sha2::{Digest, Sha256};

use super::{State, Tag};
use crate::keys::octets;
use crate::sbi::{Cause, Problem};

const SUBJECT: usize = 16;
const PLACE: usize = SUBJECT + 8;
const WHOLE: usize = size_of::<Tag>() + PLACE;

pub(super) type Place = [u8; PLACE];

#[derive(Clone, Copy)]
pub(crate) struct RunId {
    pub(crate) tag: Tag,
    pub(super) place: Place,
}

/// A record name for text of any length and alphabet.
pub(crate) fn name_of(subject: &str) -> String {
    hex::encode(&Sha256::digest(subject)[..SUBJECT])
}

impl RunId {
    /// `scope` starts with the function's name, as all functions share the table of runs.
    pub(crate) fn new(subject: &str, scope: &str) -> Self {
        let mut place = [0; PLACE];
        place[..SUBJECT].copy_from_slice(&Sha256::digest(subject)[..SUBJECT]);
        place[SUBJECT..].copy_from_slice(&Sha256::digest(scope)[..PLACE - SUBJECT]);
        Self { tag: rand::random(), place }
    }

    /// The name of the record for its subject and scope.
    pub(crate) fn name(&self) -> String {
        hex::encode(self.place)
    }

    /// The name of the record for its subject: [`name_of`] that subject.
    pub(crate) fn subject_name(&self) -> String {
        hex::encode(&self.place[..SUBJECT])
    }

    /// In constant time, for where the tag is all that proves the sender.
    pub(crate) fn has_tag(&self, tag: &Tag) -> bool {
        subtle::ConstantTimeEq::ct_eq(&self.tag[..], tag).into()
    }

    pub(crate) fn unknown() -> Problem {
        Cause::ContextNotFound
            .because("there is no such context: it has ended, expired or been replaced")
    }
}

impl State {
    /// `kind` sets the ids of one API apart from those of another.
    pub(crate) fn write_id(&self, kind: &str, id: &RunId) -> String {
        let mut whole = [0; WHOLE];
        let (tag, place) = whole.split_at_mut(size_of::<Tag>());
        tag.copy_from_slice(&id.tag);
        place.copy_from_slice(&self.masked(kind, id.tag, id.place));
        hex::encode(whole)
    }

    pub(crate) fn read_id(&self, kind: &str, text: &str) -> Option<RunId> {
        let whole = octets::<WHOLE>(text)?;
        let tag = *whole.first_chunk()?;
        Some(RunId { tag, place: self.masked(kind, tag, *whole.last_chunk()?) })
    }

    fn masked(&self, kind: &str, tag: Tag, place: Place) -> Place {
        let mask = self.seeded().of([b"id ", &tag[..], kind.as_bytes()]);
        std::array::from_fn(|index| place[index] ^ mask.expose()[index])
    }
}
