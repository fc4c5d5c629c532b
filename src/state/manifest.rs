//! The manifest, which gives a store's format and the keys in use, and the rotation of those keys.

use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::time::sleep;

use super::reseal::Reseal;
use super::seal::Seal;
use crate::store::{Error, Store, Table};

/// The version of everything that is stored: manifest, keys, values and the back ends' layouts.
const FORMAT: u32 = 3;

/// Formats 2 and 3 changed only the disk's layout. A shared store keeps the first number, so that
/// replicas of all releases can start on it.
const SHARED_FORMAT: u32 = 1;

/// The key id that stands for records that are not encrypted.
pub(super) const NO_KEY: &str = "none";

/// The manifest of a store that `store copy` is filling. Every release refuses its format.
pub(crate) const UNFINISHED: &[u8] = b"{\"format\":4294967295,\"unfinished\":true}\n";

const REWRITES_AT_START_UP: usize = 256;

/// Fewer, so that requests do not queue behind them.
const REWRITES_WHILE_SERVING: usize = 32;

/// The tables that grow with the number of subscribers. Whoever changes one of their records reads
/// it again if it was rewritten meanwhile, so they can be encrypted while they are in use.
const CONTEXTS: [Table; 7] = [
    Table::SECURITY_CONTEXTS,
    Table::EARLIER_RESULTS,
    Table::ANONYMOUS_RESULTS,
    Table::ANCHOR_KEYS,
    Table::A_KIDS,
    Table::SLICE_CONTEXTS,
    Table::UAV_CONTEXTS,
];

const RETRY_PAUSE: Duration = Duration::from_secs(5);
const WATCH_INTERVAL: Duration = Duration::from_secs(1);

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
/// brings every record under the first key, but for those that are left to [`finish`].
pub(super) async fn adopt(store: &dyn Store, seal: &Seal) -> Result<(), Error> {
    let Some(text) = store.manifest().await? else { return Ok(()) };
    let Manifest { format, keys: in_use } = admit(&text, seal)?;
    let configured = seal.key_ids();

    // This comes before the first write, as an older release cannot read the new layout.
    if format < format_of(store) {
        write(store, in_use.clone()).await?;
    }
    // While an old key is configured, a replica may have been writing with it.
    if in_use != [first_key_id(seal)] || configured.len() > 1 {
        rotate(store, seal, in_use).await?;
    }
    Ok(())
}

/// Reads a manifest, unless this release or these keys cannot read its store.
fn admit(text: &[u8], seal: &Seal) -> Result<Manifest, Error> {
    if is_unfinished(text) {
        let cure = "run `auth5g store copy` again";
        return Err(Error::Unavailable(format!("the copy into it was never finished; {cure}")));
    }
    let Version { format } = parse(text)?;
    if format > FORMAT {
        return Err(Error::NewerFormat(format));
    }
    let manifest: Manifest = parse(text)?;
    let configured = seal.key_ids();
    match manifest.keys.iter().find(|id| *id != NO_KEY && !configured.contains(id)) {
        Some(id) => Err(Error::WrongKey(id.clone())),
        None => Ok(manifest),
    }
}

pub(crate) fn is_unfinished(text: &[u8]) -> bool {
    text == UNFINISHED
}

/// The ids of the keys that a manifest lists. It is refused as [`adopt`] would refuse it.
#[cfg(feature = "cli")]
pub(super) fn listed_keys(text: &[u8], seal: &Seal) -> Result<Vec<String>, Error> {
    Ok(admit(text, seal)?.keys)
}

/// Writes the manifest of a store whose records are all under the first key.
pub(super) async fn describe(store: &dyn Store, seal: &Seal) -> Result<(), Error> {
    write(store, vec![first_key_id(seal)]).await
}

async fn rotate(store: &dyn Store, seal: &Seal, mut in_use: Vec<String>) -> Result<(), Error> {
    let has_plain = in_use.iter().any(|id| id == NO_KEY);
    seal.trust_plain(has_plain);
    let first = first_key_id(seal);
    // Old and new keys are listed until the work is done, so that a crash cannot strand records.
    if !in_use.contains(&first) {
        in_use.push(first);
        write(store, in_use).await?;
    }
    let reseal = Reseal { store, seal, concurrency: REWRITES_AT_START_UP };
    // An operator may drop an old key as soon as we serve, so only plain records can wait.
    if has_plain && seal.key_ids().len() == 1 {
        let others = Table::ALL.iter().copied().filter(|table| !CONTEXTS.contains(table));
        return reseal.tables(&Vec::from_iter(others)).await;
    }
    reseal.tables(Table::ALL).await?;
    seal.trust_plain(false);
    describe(store, seal).await?;
    report_done(seal);
    Ok(())
}

/// Encrypts the plain records that [`adopt`] has left, while the process serves. From then on a
/// plain record is refused.
pub(super) async fn finish(store: &dyn Store, seal: &Seal) {
    if !seal.trusts_plain() {
        return;
    }
    let work = async {
        while let Err(error) = encrypt_contexts(store, seal).await {
            tracing::error!(%error, "encrypting the stored records has stopped, and will go on");
            sleep(RETRY_PAUSE).await;
        }
    };
    tokio::select! {
        () = work => {}
        () = until_another_replica_finishes(store) => seal.trust_plain(false),
    }
    report_done(seal);
}

async fn encrypt_contexts(store: &dyn Store, seal: &Seal) -> Result<(), Error> {
    Reseal { store, seal, concurrency: REWRITES_WHILE_SERVING }.tables(&CONTEXTS).await?;
    // A request may have read a plain record just before its rewrite, and be about to open it. It
    // would take a refusal for damage, so it gets a moment.
    sleep(WATCH_INTERVAL).await;
    seal.trust_plain(false);
    // Another replica may have listed a new key meanwhile.
    let Some(mut in_use) = keys_in_use(store).await? else { return Ok(()) };
    in_use.retain(|id| id != NO_KEY);
    write(store, in_use).await
}

async fn until_another_replica_finishes(store: &dyn Store) {
    loop {
        sleep(WATCH_INTERVAL).await;
        if let Ok(Some(in_use)) = keys_in_use(store).await
            && !in_use.iter().any(|id| id == NO_KEY)
        {
            return;
        }
    }
}

async fn keys_in_use(store: &dyn Store) -> Result<Option<Vec<String>>, Error> {
    let Some(text) = store.manifest().await? else { return Ok(None) };
    Ok(Some(parse::<Manifest>(&text)?.keys))
}

fn report_done(seal: &Seal) {
    let key = first_key_id(seal);
    tracing::info!(key, "every stored record is now under the first encryption key");
}

pub(super) fn first_key_id(seal: &Seal) -> String {
    seal.key_ids().into_iter().next().unwrap_or_else(|| NO_KEY.to_owned())
}

fn format_of(store: &dyn Store) -> u32 {
    if store.is_shared() { SHARED_FORMAT } else { FORMAT }
}

fn parse<T: DeserializeOwned>(text: &[u8]) -> Result<T, Error> {
    serde_json::from_slice(text)
        .map_err(|error| Error::Damaged(format!("its manifest cannot be read: {error}")))
}

pub(super) async fn write(store: &dyn Store, keys: Vec<String>) -> Result<(), Error> {
    let mut text = serde_json::to_vec(&Manifest { format: format_of(store), keys })
        .map_err(|error| Error::Unavailable(error.to_string()))?;
    text.push(b'\n');
    store.set_manifest(&text).await
}
