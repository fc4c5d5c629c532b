//! Typed, encrypted records on top of any back end.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use subtle::ConstantTimeEq;
use tokio::time::Instant;

use super::clock::Clock;
use super::manifest;
use super::seal::Seal;
use crate::keys;
use crate::sbi::{Since, Wiped};
use crate::store::{Condition, Counter, Error, Insert, Key, Put, Record, Store, Table, Tag};

/// A type whose CBOR is a record. That CBOR is part of the stored format, so add fields with a
/// default, and never change the name under which one is written.
pub(crate) trait Stored: Serialize + DeserializeOwned {
    const TABLE: Table;
}

/// A record as it was read, or its absence. A write can be made conditional on it.
#[derive(Default)]
pub(crate) struct Version(Option<Record>);

impl Version {
    pub(crate) fn tag(&self) -> Option<Tag> {
        Some(self.0.as_ref()?.tag)
    }
}

#[derive(Clone)]
pub(super) struct Records {
    store: Arc<dyn Store>,
    seal: Arc<Seal>,
    clock: Clock,
    /// How often a command has changed a store that is not shared.
    pub(super) edits: Arc<AtomicU64>,
}

impl Records {
    /// Refuses a store that cannot be read with `keys`, and brings any other under the first key.
    pub(super) async fn open(store: Arc<dyn Store>, keys: &[keys::Key<32>]) -> Result<Self, Error> {
        let seal = Arc::new(Seal::new(keys)?);
        manifest::adopt(&*store, &seal).await?;
        Self::under(store, seal).await
    }

    pub(super) async fn under(store: Arc<dyn Store>, seal: Arc<Seal>) -> Result<Self, Error> {
        let clock = Clock::starting_at(store.time().await?);
        Ok(Self { store, seal, clock, edits: Arc::default() })
    }

    pub(super) async fn finish_encrypting(&self) {
        manifest::finish(&*self.store, &self.seal).await;
    }

    pub(super) fn clock(&self) -> &Clock {
        &self.clock
    }

    pub(super) async fn follow_clock(&self) -> Result<(), Error> {
        self.clock.follow(&*self.store).await
    }

    /// Writes the manifest of a store that is new, or that has come back empty.
    pub(super) async fn ensure_manifest(&self) -> Result<(), Error> {
        if self.store.manifest().await?.is_none() {
            manifest::describe(&*self.store, &self.seal).await?;
        }
        Ok(())
    }

    pub(super) fn is_shared(&self) -> bool {
        self.store.is_shared()
    }

    pub(super) async fn sweep(&self) -> Result<(), Error> {
        self.store.sweep().await
    }

    pub(super) async fn get<T: Stored>(&self, name: &str) -> Result<Option<(Tag, T)>, Error> {
        let key = key::<T>(name);
        let Some(record) = measured("get", self.store.get(&key)).await? else { return Ok(None) };
        Ok(Some((record.tag, self.decode(&key, &record)?)))
    }

    /// Reads a record in order to change it. One that cannot be opened has a version but no value,
    /// so that writing mends damage.
    pub(super) async fn read<T: Stored>(&self, name: &str) -> Result<(Version, Option<T>), Error> {
        let key = key::<T>(name);
        let record = match measured("get", self.store.get(&key)).await {
            // A store that finds the damage itself lets the record be written as if it were absent.
            Err(error @ Error::Damaged(_)) => {
                tracing::error!(%error, "a record is being replaced");
                None
            }
            record => record?,
        };
        let value = record.as_ref().and_then(|record| {
            let value = self.decode(&key, record);
            value.inspect_err(|error| tracing::error!(%error, "a record is being replaced")).ok()
        });
        Ok((Version(record), value))
    }

    /// Returns whether the condition held.
    pub(super) async fn put<T: Stored>(
        &self,
        name: &str,
        tag: Tag,
        value: &T,
        lifetime: Option<Duration>,
        condition: Condition,
    ) -> Result<bool, Error> {
        let key = key::<T>(name);
        let record = self.encode(&key, tag, value)?;
        let put = measured("put", self.store.put(&key, record, lifetime, condition)).await?;
        Ok(put != Put::Refused)
    }

    pub(super) async fn insert<T: Stored>(
        &self,
        name: &str,
        tag: Tag,
        value: &T,
        lifetime: Duration,
        limit: usize,
    ) -> Result<Insert, Error> {
        let key = key::<T>(name);
        let record = self.encode(&key, tag, value)?;
        measured("put", self.store.insert(&key, record, Some(lifetime), limit)).await
    }

    /// Writes a record, and returns true, unless it has changed since `old` was read.
    pub(super) async fn swap<T: Stored>(
        &self,
        name: &str,
        old: &Version,
        tag: Tag,
        value: &T,
        lifetime: Option<Duration>,
    ) -> Result<bool, Error> {
        let Some(old) = &old.0 else {
            return self.put(name, tag, value, lifetime, Condition::Absent).await;
        };
        let key = key::<T>(name);
        let record = self.encode(&key, tag, value)?;
        measured("put", self.store.swap(&key, old, record, lifetime)).await
    }

    /// Like [`Self::swap`], but only the value changes. There is nothing to amend in no record.
    pub(super) async fn amend<T: Stored>(
        &self,
        name: &str,
        old: &Version,
        value: &T,
    ) -> Result<bool, Error> {
        let Some(old) = &old.0 else { return Ok(true) };
        let key = key::<T>(name);
        let new = mem::take(&mut self.encode(&key, old.tag, value)?.value);
        measured("put", self.store.rewrite(&key, &old.value, new)).await
    }

    /// Returns whether there was a record, with this tag if one is given.
    pub(super) async fn remove(
        &self,
        table: Table,
        name: &str,
        tag: Option<Tag>,
    ) -> Result<bool, Error> {
        let key = Key { table, name: name.to_owned() };
        Ok(measured("take", self.store.take(&key, tag)).await?.is_some())
    }

    pub(super) async fn take<T: Stored>(
        &self,
        name: &str,
        tag: Option<Tag>,
    ) -> Result<Option<T>, Error> {
        let key = key::<T>(name);
        let record = measured("take", self.store.take(&key, tag)).await?;
        record.map(|record| self.decode(&key, &record)).transpose()
    }

    pub(super) async fn count<T: Stored>(
        &self,
        name: &str,
        counter: Counter,
    ) -> Result<Option<(T, u32)>, Error> {
        let key = key::<T>(name);
        let counted = measured("count", self.store.count(&key, counter)).await?;
        let Some((record, count)) = counted else { return Ok(None) };
        Ok(Some((self.decode(&key, &record)?, count)))
    }

    /// Whether the record of this name has this value, and this tag.
    pub(super) async fn holds<T: Stored>(
        &self,
        name: &str,
        tag: &Tag,
        value: &T,
    ) -> Result<bool, Error> {
        let key = key::<T>(name);
        let Some(record) = measured("get", self.store.get(&key)).await? else { return Ok(false) };
        let wanted = Wiped::of(|octets| cbor4ii::serde::to_writer(octets, value)).ok();
        let found = self.seal.open(&key, &record)?;
        Ok(wanted.is_some_and(|wanted| (record.tag.ct_eq(tag) & wanted.ct_eq(&found)).into()))
    }

    pub(super) async fn names(&self, table: Table) -> Result<Vec<String>, Error> {
        Ok(self.store.keys(table).await?.into_iter().map(|key| key.name).collect())
    }

    fn encode(&self, key: &Key, tag: Tag, value: &impl Stored) -> Result<Record, Error> {
        let plain = Wiped::of(|octets| cbor4ii::serde::to_writer(octets, value))
            .map_err(|error| Error::Unavailable(error.to_string()))?;
        self.seal.close(key, tag, &plain)
    }

    fn decode<T: Stored>(&self, key: &Key, record: &Record) -> Result<T, Error> {
        let plain = self.seal.open(key, record)?;
        // The decoder's error is left out on purpose, as it could quote a key.
        cbor4ii::serde::from_slice(&plain).map_err(|_| {
            Error::Damaged(format!("{}/{} cannot be read", key.table.name(), key.name))
        })
    }
}

fn key<T: Stored>(name: &str) -> Key {
    Key { table: T::TABLE, name: name.to_owned() }
}

/// Makes the time series of the steps, before any of them has a value.
pub(super) fn announce() {
    for step in ["get", "put", "take", "count"] {
        let _series = metrics::histogram!("auth5g_store_seconds", "step" => step);
        metrics::counter!("auth5g_store_errors_total", "step" => step).increment(0);
    }
    metrics::gauge!("auth5g_store_up").set(1);
}

/// Times a step of the store, and counts its failure.
async fn measured<T>(
    step: &'static str,
    work: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    let started = Instant::now();
    let result = work.await;
    metrics::histogram!("auth5g_store_seconds", "step" => step).record(Since(started));
    if result.is_err() {
        metrics::counter!("auth5g_store_errors_total", "step" => step).increment(1);
    }
    result
}
