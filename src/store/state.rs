//! Typed, encrypted records on top of any back end.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::time::Instant;

use super::seal::Seal;
use super::{Condition, Counter, Error, Key, Put, Record, Runs, Store, Table, Tag};
use crate::keys::{self, HmacSha256};
use crate::sbi::{Cause, Problem, Since, Wiped};

/// A type whose CBOR is a record. Outside [`Table::RUNS`] that CBOR is part of the stored
/// format: add fields with a default, and never rename one.
pub(crate) trait Stored: Serialize + DeserializeOwned {
    const TABLE: Table;
}

/// What run ids and NF instance ids are made from. It lives as long as the store.
#[derive(Clone, Serialize, Deserialize)]
struct Seed(keys::Key<32>);

impl Seed {
    fn with_hmac(self) -> (HmacSha256, Self) {
        (HmacSha256::new(self.0.expose()), self)
    }
}

impl Stored for Seed {
    const TABLE: Table = Table::SETTINGS;
}

const SEED: &str = "seed";

#[derive(Clone)]
pub(crate) struct State(Arc<Inner>);

struct Inner {
    store: Arc<dyn Store>,
    seal: Seal,
    seed: RwLock<(HmacSha256, Seed)>,
    healthy: AtomicBool,
    runs: Runs,
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let cause = if matches!(error, Error::Full(_)) {
            Cause::InsufficientResources
        } else {
            Cause::SystemFailure
        };
        cause.because("the store failed").with_note(error)
    }
}

impl State {
    pub(crate) async fn open(
        store: Arc<dyn Store>,
        keys: &[keys::Key<32>],
        runs: Runs,
    ) -> Result<Self, Error> {
        let seal = Seal::new(keys)?;
        seal.adopt(&*store).await?;
        let seed = RwLock::new(Seed(keys::Key::new(rand::random())).with_hmac());
        let state =
            Self(Arc::new(Inner { store, seal, seed, healthy: AtomicBool::new(true), runs }));
        state.agree().await?;
        Ok(state)
    }

    /// Takes the store's seed, or gives it ours if it is new or a Redis has come back empty.
    async fn agree(&self) -> Result<(), Error> {
        let ours = self.0.seed.read().unwrap_or_else(PoisonError::into_inner).1.clone();
        if self.get::<Seed>(SEED).await?.is_none() {
            self.put(SEED, Tag::default(), &ours, None, Condition::Absent).await?;
        }
        if let Some((_, seed)) = self.get::<Seed>(SEED).await? {
            *self.0.seed.write().unwrap_or_else(PoisonError::into_inner) = seed.with_hmac();
        }
        match self.0.store.manifest().await? {
            Some(_) => Ok(()),
            None => self.0.seal.describe(&*self.0.store).await,
        }
    }

    /// Sweeps for ever, and notes whether the store answers.
    pub(crate) async fn upkeep(self) {
        loop {
            tokio::time::sleep(Duration::from_secs(1)).await;
            self.0.runs.sweep();
            let mut result = self.0.store.sweep().await;
            if self.is_shared() && result.is_ok() {
                result = self.agree().await;
            }
            metrics::gauge!("auth5g_store_up").set(u8::from(result.is_ok()));
            match (self.0.healthy.swap(result.is_ok(), Ordering::Relaxed), result) {
                (true, Err(error)) => tracing::error!(%error, "the store has failed"),
                (false, Ok(())) => tracing::info!("the store is back"),
                _ => {}
            }
        }
    }

    pub(crate) fn is_healthy(&self) -> bool {
        self.0.healthy.load(Ordering::Relaxed)
    }

    pub(crate) fn is_shared(&self) -> bool {
        self.0.store.is_shared()
    }

    pub(super) fn runs(&self) -> &Runs {
        &self.0.runs
    }

    /// HMAC-SHA-256 under the seed.
    pub(super) fn seeded(&self) -> HmacSha256 {
        self.0.seed.read().unwrap_or_else(PoisonError::into_inner).0.clone()
    }

    /// The same UUID on every start with this store, NF type and replica.
    pub(crate) fn instance_id(&self, nf_type: &str, replica: &str) -> String {
        let octets = self.seeded().of([b"instance ", nf_type.as_bytes(), b" ", replica.as_bytes()]);
        uuid::Builder::from_random_bytes(*octets.part::<0, 16>().expose()).into_uuid().to_string()
    }

    pub(crate) async fn get<T: Stored>(&self, name: &str) -> Result<Option<(Tag, T)>, Error> {
        let key = key::<T>(name);
        let record = measured!("get", self.0.store.get(&key))?;
        record.map(|record| Ok((record.tag, self.decode(&key, &record)?))).transpose()
    }

    /// A previous record that cannot be read counts as none, so that writing mends damage.
    pub(crate) async fn put<T: Stored>(
        &self,
        name: &str,
        tag: Tag,
        value: &T,
        lifetime: Option<Duration>,
        condition: Condition,
    ) -> Result<Put<T>, Error> {
        let key = key::<T>(name);
        let record = self.encode(&key, tag, value)?;
        Ok(match measured!("put", self.0.store.put(&key, record, lifetime, condition))? {
            Put::Stored(previous) => {
                Put::Stored(previous.and_then(|record| self.decode(&key, &record).ok()))
            }
            Put::Refused => Put::Refused,
        })
    }

    /// Writes whatever is there, and returns what was.
    pub(crate) async fn replace<T: Stored>(
        &self,
        name: &str,
        tag: Tag,
        value: &T,
        lifetime: Option<Duration>,
    ) -> Result<Option<T>, Error> {
        Ok(match self.put(name, tag, value, lifetime, Condition::Always).await? {
            Put::Stored(previous) => previous,
            Put::Refused => None,
        })
    }

    pub(crate) async fn take<T: Stored>(
        &self,
        name: &str,
        tag: Option<Tag>,
    ) -> Result<Option<T>, Error> {
        let key = key::<T>(name);
        measured!("take", self.0.store.take(&key, tag))?
            .map(|record| self.decode(&key, &record))
            .transpose()
    }

    pub(crate) async fn count<T: Stored>(
        &self,
        name: &str,
        counter: Counter,
    ) -> Result<Option<(T, u32)>, Error> {
        let key = key::<T>(name);
        let counted = measured!("count", self.0.store.count(&key, counter))?;
        counted.map(|(record, count)| Ok((self.decode(&key, &record)?, count))).transpose()
    }

    pub(super) async fn names(&self, table: Table) -> Result<impl Iterator<Item = String>, Error> {
        Ok(self.0.store.keys(table).await?.into_iter().map(|key| key.name))
    }

    fn encode(&self, key: &Key, tag: Tag, value: &impl Stored) -> Result<Record, Error> {
        let plain = Wiped::of(|octets| cbor4ii::serde::to_writer(octets, value));
        self.0.seal.close(key, tag, &plain.map_err(|error| Error::Unavailable(error.to_string()))?)
    }

    fn decode<T: Stored>(&self, key: &Key, record: &Record) -> Result<T, Error> {
        // serde's message could quote a key.
        cbor4ii::serde::from_slice(&self.0.seal.open(key, record)?).map_err(|_| {
            Error::Damaged(format!("{}/{} cannot be read", key.table.name(), key.name))
        })
    }
}

fn key<T: Stored>(name: &str) -> Key {
    Key { table: T::TABLE, name: name.to_owned() }
}

/// Times a step of the store. A macro, because series with literal labels need no allocation.
macro_rules! measured {
    ($step:literal, $work:expr) => {{
        let started = Instant::now();
        let result = $work.await;
        metrics::histogram!("auth5g_store_seconds", "step" => $step).record(Since(started));
        result.inspect_err(|_| {
            metrics::counter!("auth5g_store_errors_total", "step" => $step).increment(1);
        })
    }};
}
use measured;
