//! The anchor keys, found by SUPI or by A-KID.
//!
//! A key is stored under its SUPI, so that a new key ends the old one in a single step. A second
//! record under the A-KID only points the way: the key itself says whether the A-KID still holds.

use serde::{Deserialize, Serialize};

use crate::ids::{AKid, Gpsi, Supi};
use crate::keys::Key;
use crate::state::{Contexts, State, Stored, name_of};
use crate::store::{Error, Table};

#[derive(Serialize, Deserialize)]
struct AnchorKey {
    a_kid: AKid,
    k_akma: Key<32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    gpsi: Option<Gpsi>,
}

/// What the AAnF knows under an A-KID.
pub(super) struct Anchor {
    pub(super) supi: Supi,
    pub(super) k_akma: Key<32>,
    /// The GPSI, once it has been fetched for this key (TS 33.535 6.2.1 step 4).
    pub(super) gpsi: Option<Gpsi>,
}

impl Stored for AnchorKey {
    const TABLE: Table = Table::ANCHOR_KEYS;
}

#[derive(Serialize, Deserialize)]
struct Owner {
    supi: Supi,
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

    pub(super) async fn insert(
        &self,
        supi: Supi,
        a_kid: AKid,
        k_akma: Key<32>,
    ) -> Result<(), Error> {
        let tag = rand::random();
        let name = name_of(supi.as_str());
        // In this order, a failure between the two writes leaves the old key in force.
        self.by_a_kid.replace(&name_of(a_kid.as_str()), tag, &Owner { supi }).await?;
        let new = AnchorKey { a_kid, k_akma, gpsi: None };
        if let Some(old) = self.by_supi.replace(&name, tag, &new).await?
            && old.a_kid != new.a_kid
        {
            self.by_a_kid.remove(&name_of(old.a_kid.as_str()), None).await?;
        }
        Ok(())
    }

    /// The subscriber and K_AKMA of an A-KID, unless a newer one has replaced it.
    pub(super) async fn find(&self, a_kid: &AKid) -> Result<Option<Anchor>, Error> {
        let Some((_, Owner { supi })) = self.by_a_kid.get(&name_of(a_kid.as_str())).await? else {
            return Ok(None);
        };
        match self.by_supi.get(&name_of(supi.as_str())).await? {
            Some((_, key)) if key.a_kid == *a_kid => {
                Ok(Some(Anchor { supi, k_akma: key.k_akma, gpsi: key.gpsi }))
            }
            _ => Ok(None),
        }
    }

    /// Keeps a GPSI with the key of this A-KID, unless that key has ended.
    pub(super) async fn note_gpsi(
        &self,
        supi: &Supi,
        a_kid: &AKid,
        gpsi: Gpsi,
    ) -> Result<(), Error> {
        let name = name_of(supi.as_str());
        match self.by_supi.get(&name).await? {
            Some((tag, key)) if key.a_kid == *a_kid => {
                self.by_supi.amend(&name, tag, &AnchorKey { gpsi: Some(gpsi), ..key }).await
            }
            _ => Ok(()),
        }
    }

    /// Returns whether the subscriber had a key.
    pub(super) async fn remove(&self, supi: &Supi) -> Result<bool, Error> {
        let Some(anchor) = self.by_supi.remove(&name_of(supi.as_str()), None).await? else {
            return Ok(false);
        };
        self.by_a_kid.remove(&name_of(anchor.a_kid.as_str()), None).await?;
        Ok(true)
    }
}
