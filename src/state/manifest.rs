//! The manifest, which gives a store's format and the keys in use, and the rotation of those keys.

use futures::{TryStreamExt, stream};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::seal::Seal;
use crate::store::{Error, Key, Store, Table};

/// The version of everything that is stored: manifest, keys, values and the back ends' layouts.
const FORMAT: u32 = 2;

/// Format 2 changed only the disk's layout. A shared store keeps the older number, so that
/// replicas of both releases can start on it.
const SHARED_FORMAT: u32 = 1;

/// The key id that stands for records that are not encrypted.
const NO_KEY: &str = "none";

const CONCURRENT_REWRITES: usize = 256;

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u32,
    /// The ids of the keys that records may be encrypted with.
    #[serde(default)]
    keys: Vec<String>,
}

/// The one part of the manifest that every later format keeps.
#[derive(Deserialize)]
struct Version {
    format: u32,
}

/// Refuses a store that this release or these keys cannot read, before anything is written. Then
/// brings every record under the first key.
pub(super) async fn adopt(store: &dyn Store, seal: &Seal) -> Result<(), Error> {
    let Some(text) = store.manifest().await? else { return Ok(()) };
    let Version { format } = parse(&text)?;
    if format > FORMAT {
        return Err(Error::NewerFormat(format));
    }
    let Manifest { keys: in_use, .. } = parse(&text)?;
    let configured = seal.key_ids();
    if let Some(id) = in_use.iter().find(|id| *id != NO_KEY && !configured.contains(id)) {
        return Err(Error::WrongKey(id.clone()));
    }

    // This comes before the first write, as an older release would not see what is in the journal.
    if format < format_of(store) {
        write(store, in_use.clone()).await?;
    }
    // While an old key is configured, a replica may have been writing with it.
    if in_use != [first_key_id(seal)] || configured.len() > 1 {
        rotate(store, seal, in_use).await?;
    }
    Ok(())
}

/// Writes the manifest of a store whose records are all under the first key.
pub(super) async fn describe(store: &dyn Store, seal: &Seal) -> Result<(), Error> {
    write(store, vec![first_key_id(seal)]).await
}

async fn rotate(store: &dyn Store, seal: &Seal, mut in_use: Vec<String>) -> Result<(), Error> {
    let was_plain = in_use.iter().any(|id| id == NO_KEY);
    let first = first_key_id(seal);
    // Old and new keys are listed until the work is done, so that a crash cannot strand records.
    if !in_use.contains(&first) {
        in_use.push(first.clone());
        write(store, in_use).await?;
    }
    for table in Table::ALL {
        stream::iter(store.keys(*table).await?.into_iter().map(Ok))
            .try_for_each_concurrent(CONCURRENT_REWRITES, |key| async move {
                skip_damage(reseal(store, seal, &key, was_plain).await)
            })
            .await?;
    }
    describe(store, seal).await?;
    tracing::info!(key = first, "every stored record is now under the first encryption key");
    Ok(())
}

async fn reseal(store: &dyn Store, seal: &Seal, key: &Key, was_plain: bool) -> Result<(), Error> {
    if let Some(record) = store.get(key).await?
        && let Some(value) = seal.reseal(key, &record, was_plain)?
    {
        store.rewrite(key, &record.value, value).await?;
    }
    Ok(())
}

/// One bad record must not keep every other UE waiting.
fn skip_damage(result: Result<(), Error>) -> Result<(), Error> {
    if let Err(error @ Error::Damaged(_)) = &result {
        tracing::error!(%error, "a record was not re-encrypted");
        return Ok(());
    }
    result
}

fn first_key_id(seal: &Seal) -> String {
    seal.key_ids().into_iter().next().unwrap_or_else(|| NO_KEY.to_owned())
}

fn format_of(store: &dyn Store) -> u32 {
    if store.is_shared() { SHARED_FORMAT } else { FORMAT }
}

fn parse<T: DeserializeOwned>(text: &[u8]) -> Result<T, Error> {
    serde_json::from_slice(text)
        .map_err(|error| Error::Damaged(format!("its manifest cannot be read: {error}")))
}

async fn write(store: &dyn Store, keys: Vec<String>) -> Result<(), Error> {
    let mut text = serde_json::to_vec(&Manifest { format: format_of(store), keys })
        .map_err(|error| Error::Unavailable(error.to_string()))?;
    text.push(b'\n');
    store.set_manifest(&text).await
}
