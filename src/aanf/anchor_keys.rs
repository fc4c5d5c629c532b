//! The anchor keys, found by SUPI or by A-KID.
//!
//! A key is stored under its SUPI, so that a new key ends the old one in a single step. A second
//! record under the A-KID only points the way: the key itself says whether the A-KID still holds.

use serde::{Deserialize, Serialize};

use crate::ids::{AKid, Gpsi, Supi};
use crate::keys::Key;
use crate::state::{Change, Clock, Contexts, Generation, State, Stored, name_of};
use crate::store::{Error, Table, Tag};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct AnchorKey {
    /// It is empty in the trace of a key that has been removed.
    pub(super) a_kid: String,
    k_akma: Key<32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) gpsi: Option<Gpsi>,
    #[serde(default)]
    generation: Generation,
    /// The tag of the record under the A-KID. Earlier releases did not note it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pointer: Option<Key<16>>,
}

impl AnchorKey {
    /// What a key leaves behind that is removed in this generation.
    pub(super) fn trace(generation: Generation) -> Self {
        let k_akma = Key::new([0; 32]);
        Self { a_kid: String::new(), k_akma, gpsi: None, generation, pointer: None }
    }
}

impl Stored for AnchorKey {
    const TABLE: Table = Table::ANCHOR_KEYS;
}

/// What an A-KID leads to.
pub(super) struct Anchor {
    pub(super) supi: Supi,
    pub(super) k_akma: Key<32>,
    /// The GPSI, if it was registered or has been fetched for this key (TS 33.535 6.2.1 step 4).
    pub(super) gpsi: Option<Gpsi>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Owner {
    pub(super) supi: Supi,
}

impl Stored for Owner {
    const TABLE: Table = Table::A_KIDS;
}

pub(super) struct AnchorKeys {
    by_supi: Contexts<AnchorKey>,
    by_a_kid: Contexts<Owner>,
}

impl AnchorKeys {
    pub(super) fn new(state: &State) -> Self {
        Self { by_supi: state.contexts(None), by_a_kid: state.contexts(None) }
    }

    pub(super) fn clock(&self) -> &Clock {
        self.by_supi.clock()
    }

    /// A key that a later request has overtaken counts as stored and then replaced.
    pub(super) async fn insert(
        &self,
        a_kid: AKid,
        Anchor { supi, k_akma, gpsi }: Anchor,
        generation: Generation,
    ) -> Result<(), Error> {
        let clock = self.by_supi.clock();
        let tag: Tag = rand::random();
        let name = name_of(supi.as_str());
        let new = AnchorKey {
            a_kid: a_kid.as_str().to_owned(),
            k_akma,
            gpsi,
            generation,
            pointer: Some(Key::new(tag)),
        };
        // In this order, a failure between the two writes leaves the old key in force.
        self.by_a_kid.set(&name_of(&new.a_kid), tag, &Owner { supi }).await?;
        let replace = |old: Option<AnchorKey>| match old {
            Some(old) if clock.is_newer(old.generation, new.generation) => {
                (Change::Keep, Some(new.clone()).filter(|_| old.a_kid != new.a_kid))
            }
            old => (Change::Replace(tag, new.clone()), old.filter(|old| old.a_kid != new.a_kid)),
        };
        if let Some(loser) = self.by_supi.change(&name, replace).await? {
            self.remove_pointer(&loser).await?;
        }
        Ok(())
    }

    /// The key of an A-KID, unless a newer one has replaced it.
    pub(super) async fn find(&self, a_kid: &AKid) -> Result<Option<Anchor>, Error> {
        let Some((_, Owner { supi })) = self.by_a_kid.get(&name_of(a_kid.as_str())).await? else {
            return Ok(None);
        };
        match self.by_supi.get(&name_of(supi.as_str())).await? {
            Some((_, key)) if key.a_kid == a_kid.as_str() => {
                Ok(Some(Anchor { supi, k_akma: key.k_akma, gpsi: key.gpsi }))
            }
            _ => Ok(None),
        }
    }

    /// Keeps the GPSI for as long as the key with this A-KID.
    pub(super) async fn note_gpsi(
        &self,
        supi: &Supi,
        a_kid: &AKid,
        gpsi: Gpsi,
    ) -> Result<(), Error> {
        let note = |key: Option<AnchorKey>| match key {
            Some(key) if key.a_kid == a_kid.as_str() => {
                (Change::Amend(AnchorKey { gpsi: Some(gpsi.clone()), ..key }), ())
            }
            _ => (Change::Keep, ()),
        };
        self.by_supi.change(&name_of(supi.as_str()), note).await
    }

    /// Returns whether the subscriber had a key. The trace is left in any case, as an earlier
    /// registration may still be on its way to the store.
    pub(super) async fn remove(&self, supi: &Supi) -> Result<bool, Error> {
        let clock = self.by_supi.clock();
        let trace = AnchorKey::trace(clock.next());
        let end = |old: Option<AnchorKey>| match old {
            Some(old) if clock.is_newer(old.generation, trace.generation) => (Change::Keep, None),
            old => (Change::End(trace.clone()), old.filter(|old| !old.a_kid.is_empty())),
        };
        let Some(removed) = self.by_supi.change(&name_of(supi.as_str()), end).await? else {
            return Ok(false);
        };
        self.remove_pointer(&removed).await?;
        Ok(true)
    }

    /// The pointer stays if its A-KID has been registered again.
    async fn remove_pointer(&self, key: &AnchorKey) -> Result<(), Error> {
        if key.a_kid.is_empty() {
            return Ok(());
        }
        let tag = key.pointer.as_ref().map(|tag| *tag.expose());
        self.by_a_kid.remove(&name_of(&key.a_kid), tag).await
    }
}
