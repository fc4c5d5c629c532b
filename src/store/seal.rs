//! Encryption at rest, the manifest that says which keys are in use, and their rotation.
//!
//! A value is `00` and CBOR, or `01`, a key id (4), a nonce (12) and the CBOR under
//! AES-256-GCM-SIV, bound to its table, name and tag.

use aws_lc_rs::aead::{AES_256_GCM_SIV, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use futures::{TryStreamExt, stream};
use serde::{Deserialize, Serialize};

use super::{Error, Key, Record, Store, Table, Tag};
use crate::keys::{self, hmac_sha256};
use crate::sbi::Wiped;

/// The version of everything that is stored: manifest, keys, values and the back ends' layouts.
const FORMAT: u32 = 2;

/// Format 2 changed only the disk's layout. A shared store keeps the older number, so that
/// replicas of both releases can start on it.
const SHARED_FORMAT: u32 = 1;

const PLAIN: u8 = 0;
const ENCRYPTED: u8 = 1;
const NO_KEY: &str = "none";

#[derive(PartialEq, Serialize, Deserialize)]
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

/// The configured keys. The first encrypts, and all decrypt.
pub(super) struct Seal(Vec<([u8; 4], LessSafeKey)>);

impl Seal {
    pub(super) fn new(keys: &[keys::Key<32>]) -> Result<Self, Error> {
        let prepare = |key: &keys::Key<32>| {
            let derive = |label: &[u8]| hmac_sha256(key.expose(), [label]);
            let cipher = UnboundKey::new(&AES_256_GCM_SIV, derive(b"auth5g store key").expose())
                .map_err(cipher_failed)?;
            Ok((*derive(b"auth5g store key id").part::<0, 4>().expose(), LessSafeKey::new(cipher)))
        };
        keys.iter().map(prepare).collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn close(&self, key: &Key, tag: Tag, plain: &[u8]) -> Result<Record, Error> {
        let Some((id, cipher)) = self.0.first() else {
            return Ok(Record { tag, value: [&[PLAIN], plain].concat() });
        };
        let nonce: [u8; NONCE_LEN] = rand::random();
        let mut text = Vec::with_capacity(plain.len() + AES_256_GCM_SIV.tag_len());
        text.extend(plain);
        cipher
            .seal_in_place_append_tag(
                Nonce::assume_unique_for_key(nonce),
                place(key, tag),
                &mut text,
            )
            .map_err(cipher_failed)?;
        Ok(Record { tag, value: [&[ENCRYPTED], &id[..], &nonce, &text].concat() })
    }

    /// With a key configured a plain record is refused, or whoever can write to the store could
    /// plant a K_AUSF.
    pub(super) fn open(&self, key: &Key, record: &Record) -> Result<Wiped, Error> {
        let plain = match record.value.split_first() {
            Some((&PLAIN, plain)) if self.0.is_empty() => Some(Wiped(plain.to_vec())),
            Some((&ENCRYPTED, sealed)) => self.decrypt(sealed, place(key, record.tag)),
            _ => None,
        };
        plain.ok_or_else(|| {
            Error::Damaged(format!(
                "{}/{} does not open with the configured keys",
                key.table.name(),
                key.name
            ))
        })
    }

    fn decrypt(&self, sealed: &[u8], place: Aad<Vec<u8>>) -> Option<Wiped> {
        let (id, rest) = sealed.split_first_chunk()?;
        let (nonce, text) = rest.split_first_chunk()?;
        let (_, cipher) = self.0.iter().find(|(known, _)| known == id)?;
        let mut text = Wiped(text.to_vec());
        let length = cipher
            .open_in_place(Nonce::assume_unique_for_key(*nonce), place, &mut text.0)
            .ok()?
            .len();
        text.0.truncate(length);
        Some(text)
    }

    fn current_id(&self) -> String {
        self.0.first().map_or(NO_KEY.to_owned(), |(id, _)| hex::encode(id))
    }

    /// Refuses a store that this release or these keys cannot read, before anything is written.
    /// Then brings every record under the first key.
    pub(super) async fn adopt(&self, store: &dyn Store) -> Result<(), Error> {
        let Some(manifest) = store.manifest().await? else { return Ok(()) };
        let unreadable = |error| Error::Damaged(format!("its manifest cannot be read: {error}"));
        let Version { format } = serde_json::from_slice(&manifest).map_err(unreadable)?;
        if format > FORMAT {
            return Err(Error::NewerFormat(format));
        }
        let mut manifest: Manifest = serde_json::from_slice(&manifest).map_err(unreadable)?;
        let known = |id: &&String| {
            *id == NO_KEY || self.0.iter().any(|(ours, _)| hex::encode(ours) == **id)
        };
        if let Some(id) = manifest.keys.iter().find(|id| !known(id)) {
            return Err(Error::WrongKey(id.clone()));
        }
        // Before the first write, as an older release would not see what is in the journal.
        if format < format_of(store) {
            write_manifest(store, manifest.keys.clone()).await?;
        }

        // While an old key is configured, a replica may have been writing with it.
        if manifest.keys != [self.current_id()] || self.0.len() > 1 {
            let was_plain = manifest.keys.iter().any(|id| id == NO_KEY);
            // Both are listed until the work is done, so that a crash cannot strand records.
            if !manifest.keys.contains(&self.current_id()) {
                manifest.keys.push(self.current_id());
                write_manifest(store, manifest.keys).await?;
            }
            for table in Table::ALL {
                let keys = stream::iter(store.keys(*table).await?.into_iter().map(Ok));
                keys.try_for_each_concurrent(256, |key| self.reseal(store, key, was_plain)).await?;
            }
            self.describe(store).await?;
            tracing::info!(
                key = self.current_id(),
                "every stored record is now under the first encryption key"
            );
        }
        Ok(())
    }

    /// Writes the manifest of a store whose records are all under the first key.
    pub(super) async fn describe(&self, store: &dyn Store) -> Result<(), Error> {
        write_manifest(store, vec![self.current_id()]).await
    }

    async fn reseal(&self, store: &dyn Store, key: Key, was_plain: bool) -> Result<(), Error> {
        let resealed = async {
            let Some(record) = store.get(&key).await? else { return Ok(()) };
            let plain = match (record.value.split_first(), self.0.first()) {
                (Some((&ENCRYPTED, sealed)), Some((id, _))) if sealed.starts_with(id) => {
                    return Ok(());
                }
                (Some((&PLAIN, plain)), _) if was_plain => Wiped(plain.to_vec()),
                _ => self.open(&key, &record)?,
            };
            let value = self.close(&key, record.tag, &plain)?.value.clone();
            store.rewrite(&key, &record.value, value).await.map(drop)
        };
        match resealed.await {
            // One bad record must not keep every other UE waiting.
            Err(error @ Error::Damaged(_)) => {
                tracing::error!(%error, "a record was not re-encrypted")
            }
            other => return other,
        }
        Ok(())
    }
}

fn format_of(store: &dyn Store) -> u32 {
    if store.is_shared() { SHARED_FORMAT } else { FORMAT }
}

async fn write_manifest(store: &dyn Store, keys: Vec<String>) -> Result<(), Error> {
    let manifest = serde_json::to_string(&Manifest { format: format_of(store), keys });
    store
        .set_manifest(
            (manifest.map_err(|error| Error::Unavailable(error.to_string()))? + "\n").as_bytes(),
        )
        .await
}

fn place(key: &Key, tag: Tag) -> Aad<Vec<u8>> {
    Aad::from([&tag, key.table.name().as_bytes(), b"/", key.name.as_bytes()].concat())
}

fn cipher_failed(error: aws_lc_rs::error::Unspecified) -> Error {
    Error::Unavailable(format!("the cipher failed: {error}"))
}
