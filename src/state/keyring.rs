//! Opens and seals the records of a store for a command, which must not rotate its keys.

use std::sync::Arc;

use super::courier::Courier;
use super::manifest::{self, NO_KEY};
use super::queue::Queue;
use super::records::Stored;
use super::seal::Seal;
use super::seed;
use crate::keys;
use crate::sbi::Wiped;
use crate::store::{Entry, Error, Item, Key, Record, Store, Table, Tag};

/// Those of the configured keys that a store's manifest lists, and that its servers therefore have.
pub(crate) struct Keyring {
    pub(super) seal: Arc<Seal>,
    listed: Vec<String>,
}

/// A record in the clear.
pub(crate) struct Opened {
    pub(crate) key: Key,
    pub(crate) counters: [u32; 2],
    /// When it expires, in milliseconds since 1970.
    pub(crate) expires: Option<u64>,
    pub(super) tag: Tag,
    pub(super) plain: Wiped,
}

impl Keyring {
    /// Fails as start-up would with this manifest. A store without one is new.
    pub(crate) fn new(manifest: Option<&[u8]>, keys: &[keys::Key<32>]) -> Result<Self, Error> {
        let mut seal = Seal::new(keys)?;
        let listed = match manifest {
            Some(text) => manifest::listed_keys(text, &seal)?,
            None => vec![manifest::first_key_id(&seal)],
        };
        seal.keep_only(&listed);
        seal.trust_plain(listed.iter().any(|id| id == NO_KEY));
        Ok(Self { seal: Arc::new(seal), listed })
    }

    /// Whether this is the place of the seed, which a store's ids are made from.
    pub(crate) fn is_seed(key: &Key) -> bool {
        key.table == Table::SETTINGS && key.name == seed::NAME
    }

    pub(crate) fn encrypts(&self) -> bool {
        !self.seal.key_ids().is_empty()
    }

    /// Writes the manifest of a store whose records are under these keys.
    pub(crate) async fn describe(&self, store: &dyn Store) -> Result<(), Error> {
        manifest::write(store, self.listed.clone()).await
    }

    pub(crate) fn open(&self, Item { key, entry }: Item) -> Result<Opened, Error> {
        let Entry { record, counters, expires } = entry;
        let plain = self.seal.open(&key, &record)?;
        Ok(Opened { key, counters, expires, tag: record.tag, plain })
    }

    pub(crate) fn close(&self, opened: Opened) -> Result<Item, Error> {
        let Opened { key, counters, expires, tag, plain } = opened;
        let record = self.seal.close(&key, tag, &plain)?;
        Ok(Item { key, entry: Entry { record, counters, expires } })
    }

    /// Seals one part of a backup, so that it opens only at its place in that very backup.
    pub(crate) fn close_part(&self, backup: Tag, place: u64, part: &[u8]) -> Result<Record, Error> {
        self.seal.close(&key_of_part(place), backup, part)
    }

    pub(crate) fn open_part(&self, backup: Tag, place: u64, part: Vec<u8>) -> Result<Wiped, Error> {
        self.seal.open(&key_of_part(place), &Record { tag: backup, value: part })
    }
}

fn key_of_part(place: u64) -> Key {
    Key { table: Table::SETTINGS, name: format!("backup-{place}") }
}

impl Opened {
    /// Its value, if it is of this type.
    pub(crate) fn read<T: Stored>(&self) -> Option<T> {
        (self.key.table == T::TABLE).then(|| cbor4ii::serde::from_slice(&self.plain).ok())?
    }

    /// Its messages, if it is a queue of this courier's.
    pub(crate) fn messages<C: Courier>(&self) -> Vec<C::Message> {
        self.read::<Queue<C>>().map(Queue::into_messages).unwrap_or_default()
    }

    pub(crate) fn write(&mut self, value: &impl Stored) -> Result<(), Error> {
        let plain = Wiped::of(|octets| cbor4ii::serde::to_writer(octets, value));
        self.plain = plain.map_err(|error| Error::Unavailable(error.to_string()))?;
        Ok(())
    }

    pub(crate) fn has_value_of(&self, other: &Self) -> bool {
        subtle::ConstantTimeEq::ct_eq(&self.plain[..], &other.plain[..]).into()
    }
}
