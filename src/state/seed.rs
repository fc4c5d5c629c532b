//! The secret that context ids and NF instance ids are made from. It lives as long as the store.

use std::sync::{PoisonError, RwLock};

use serde::{Deserialize, Serialize};

use super::records::{Records, Stored};
use crate::keys::{HmacSha256, Key};
use crate::store::{Condition, Error, Table, Tag};

pub(super) const NAME: &str = "seed";

#[derive(Clone, Serialize, Deserialize)]
struct StoredSeed(Key<32>);

impl Stored for StoredSeed {
    const TABLE: Table = Table::SETTINGS;
}

pub(super) struct Seed(RwLock<Keyed>);

struct Keyed {
    seed: StoredSeed,
    hmac: HmacSha256,
}

impl Keyed {
    fn new(seed: StoredSeed) -> Self {
        Self { hmac: HmacSha256::new(seed.0.expose()), seed }
    }
}

impl Seed {
    pub(super) fn random() -> Self {
        Self(RwLock::new(Keyed::new(StoredSeed(Key::new(rand::random())))))
    }

    /// Takes the store's seed, or gives it ours if it is new or a Redis has come back empty.
    pub(super) async fn agree_with(&self, records: &Records) -> Result<(), Error> {
        let is_absent = match records.get::<StoredSeed>(NAME).await {
            // A seed that merely does not open is still there, so the write below is refused.
            Err(error @ Error::Damaged(_)) => {
                tracing::error!(%error, "the seed cannot be read; a new one changes the instance ids");
                true
            }
            found => found?.is_none(),
        };
        if is_absent {
            let ours = self.0.read().unwrap_or_else(PoisonError::into_inner).seed.clone();
            records.put(NAME, Tag::default(), &ours, None, Condition::Absent).await?;
        }
        if let Some((_, seed)) = records.get::<StoredSeed>(NAME).await? {
            *self.0.write().unwrap_or_else(PoisonError::into_inner) = Keyed::new(seed);
        }
        Ok(())
    }

    /// HMAC-SHA-256 under the seed, over the concatenation of `parts`.
    pub(super) fn derive<const N: usize>(&self, parts: [&[u8]; N]) -> Key<32> {
        let hmac = self.0.read().unwrap_or_else(PoisonError::into_inner).hmac.clone();
        hmac.of(parts)
    }
}
