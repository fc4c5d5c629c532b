//! Ids that lead straight to their record, so that no index is written or left behind.
//!
//! An id is 128 random bits, then the hashes of its subject and scope under a mask made from
//! those bits and the store's seed. The hashes name the record, which makes "one run per UE and
//! serving network" a plain overwrite. The random bits are the record's tag, without which an id
//! is worthless. The mask keeps a serving network from linking two runs of one concealed UE.

use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::seed::Seed;
use crate::keys::octets;
use crate::sbi::{Cause, Problem};
use crate::store::Tag;

const SUBJECT_OCTETS: usize = 16;
const KEY_OCTETS: usize = SUBJECT_OCTETS + 8;
const ID_OCTETS: usize = size_of::<Tag>() + KEY_OCTETS;

/// The hashes of a run's subject and scope.
pub(super) type RunKey = [u8; KEY_OCTETS];

#[derive(Clone, Copy)]
pub(crate) struct RunId {
    pub(crate) tag: Tag,
    pub(super) key: RunKey,
}

/// A record name for text of any length and alphabet.
pub(crate) fn name_of(subject: &str) -> String {
    hex::encode(&Sha256::digest(subject)[..SUBJECT_OCTETS])
}

impl RunId {
    /// A fresh id. `scope` starts with the function's name, as all share the table of runs.
    pub(crate) fn new(subject: &str, scope: &str) -> Self {
        let mut key = [0; KEY_OCTETS];
        let (of_subject, of_scope) = key.split_at_mut(SUBJECT_OCTETS);
        of_subject.copy_from_slice(&Sha256::digest(subject)[..SUBJECT_OCTETS]);
        of_scope.copy_from_slice(&Sha256::digest(scope)[..KEY_OCTETS - SUBJECT_OCTETS]);
        Self { tag: rand::random(), key }
    }

    /// The id of the run with this tag, under the same subject and scope.
    pub(crate) fn with_tag(self, tag: Tag) -> Self {
        Self { tag, ..self }
    }

    /// The name of the record for its subject and scope.
    pub(crate) fn name(&self) -> String {
        hex::encode(self.key)
    }

    /// The name of the record for its subject, which is [`name_of`] that subject.
    pub(crate) fn subject_name(&self) -> String {
        hex::encode(&self.key[..SUBJECT_OCTETS])
    }

    pub(crate) fn is_in_scope(&self, scope: &str) -> bool {
        Sha256::digest(scope).starts_with(&self.key[SUBJECT_OCTETS..])
    }

    /// Compares in constant time, as the tag may be all that proves who sends a request.
    pub(crate) fn has_tag(&self, tag: &Tag) -> bool {
        self.tag.ct_eq(tag).into()
    }

    /// The answer to a request whose id leads to no run.
    pub(crate) fn unknown() -> Problem {
        Cause::ContextNotFound
            .because("there is no such context: it has ended, expired or been replaced")
    }

    /// The answer to a request whose run has lost to something newer.
    pub(crate) fn overtaken() -> Problem {
        Cause::ContextNotFound
            .because("a newer authentication or a revocation has ended this authentication")
    }

    pub(super) fn encode(&self, nf_type: &str, seed: &Seed) -> String {
        let mut id = [0; ID_OCTETS];
        let (tag, key) = id.split_at_mut(size_of::<Tag>());
        tag.copy_from_slice(&self.tag);
        key.copy_from_slice(&self.masked(nf_type, seed).key);
        hex::encode(id)
    }

    pub(super) fn decode(text: &str, nf_type: &str, seed: &Seed) -> Option<Self> {
        let id = octets::<ID_OCTETS>(text)?;
        Some(Self { tag: *id.first_chunk()?, key: *id.last_chunk()? }.masked(nf_type, seed))
    }

    /// Puts the mask on the key, or takes it off again.
    fn masked(mut self, nf_type: &str, seed: &Seed) -> Self {
        let mask = seed.derive([b"id ", &self.tag[..], nf_type.as_bytes()]);
        for (octet, mask) in self.key.iter_mut().zip(mask.expose()) {
            *octet ^= mask;
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::{RunId, Seed};

    #[test]
    fn an_id_leads_back_to_its_record_only_for_its_own_function_and_seed() {
        let seed = Seed::random();
        let id = RunId::new("ue", "scope");
        let text = id.encode("AUSF", &seed);
        let name = |nf_type, seed| RunId::decode(&text, nf_type, seed).unwrap().name();
        assert_eq!(name("AUSF", &seed), id.name());
        assert_ne!(name("NEF", &seed), id.name());
        assert_ne!(name("AUSF", &Seed::random()), id.name());
        assert!(!text.contains(&id.subject_name()));
    }
}
