//! The store, as a replica sees it across the network.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use futures::FutureExt;

use super::flaw::Flaw;
use super::history::Link;
use super::network::Port;
use crate::store::{
    Condition, Counter, Error, Insert, Key, Memory, Put, Record, Store, Table, Tag,
};

/// What the store's clock shows when a history begins.
const EPOCH: Duration = Duration::from_secs(1_800_000_000);

/// What outlasts a restart.
#[derive(Default)]
pub(super) struct Storage {
    memory: Memory,
    /// The keys of all but the runs, in the order of their first write. `Memory` would list them
    /// in the order of a random hash.
    written: Mutex<Vec<Key>>,
}

impl Storage {
    pub(super) fn has_pending_messages(&self) -> bool {
        !self
            .keys(|table| table.name().ends_with("-outbox") || table == Table::RESTORATIONS)
            .is_empty()
    }

    fn keys(&self, is_wanted: impl Fn(Table) -> bool) -> Vec<Key> {
        let exists = |key| matches!(self.memory.get(key).now_or_never(), Some(Ok(Some(_))));
        let written = self.written.lock().unwrap();
        written.iter().filter(|key| is_wanted(key.table) && exists(key)).cloned().collect()
    }

    fn will_write(&self, key: &Key) {
        let mut written = self.written.lock().unwrap();
        if key.table != Table::RUNS && !written.contains(key) {
            written.push(key.clone());
        }
    }
}

pub(super) struct Connection {
    storage: Arc<Storage>,
    port: Port,
    is_shared: bool,
    flaw: Option<Flaw>,
    own_count: AtomicU32,
}

impl Connection {
    pub(super) fn new(
        storage: Arc<Storage>,
        port: Port,
        is_shared: bool,
        flaw: Option<Flaw>,
    ) -> Self {
        Self { storage, port, is_shared, flaw, own_count: AtomicU32::new(0) }
    }

    /// `step` is a step of `Memory`, which never waits.
    async fn send<T: Send + 'static>(
        &self,
        name: &'static str,
        key: &Key,
        step: impl Fn(&Memory, &Key) -> Option<Result<T, Error>> + Send + Sync + 'static,
    ) -> Result<T, Error> {
        let what = Named(name, key.table);
        let storage = self.storage.clone();
        let key = key.clone();
        // A store in a folder ends with its process, and so does a step that it has yet to take.
        let end = (!self.is_shared).then(|| self.port.crash.clone());
        let receive = move || {
            let has_ended = end.as_ref().is_some_and(|end| end.is_cancelled());
            std::future::ready(if has_ended { None } else { step(&storage.memory, &key) })
        };
        match self.port.carry(Link::Store, what, None, receive).await {
            Ok(Some(result)) => result,
            _ => Err(Error::Unavailable("the simulated network failed".to_owned())),
        }
    }

    /// Notes a write, and returns the value as it is to be stored.
    fn prepare(&self, key: &Key, mut value: Vec<u8>) -> Vec<u8> {
        self.storage.will_write(key);
        if self.flaw == Some(Flaw::NoGenerations) && key.table == Table::SECURITY_CONTEXTS {
            erase_generations(&mut value);
        }
        value
    }

    fn prepare_record(&self, key: &Key, record: &Record) -> Record {
        Record { tag: record.tag, value: self.prepare(key, record.value.clone()) }
    }
}

/// Sets to zero, which is "not known", each CBOR integer that is a time of the history in
/// microseconds.
fn erase_generations(cbor: &mut [u8]) {
    const EIGHT_OCTET_INTEGER: u8 = 0x1b;
    let times = EPOCH..EPOCH + Duration::from_secs(3600);
    for start in 0..cbor.len() {
        if let Some((&mut EIGHT_OCTET_INTEGER, rest)) = cbor[start..].split_first_mut()
            && let Some(integer) = rest.first_chunk_mut()
            && times.contains(&Duration::from_micros(u64::from_be_bytes(*integer)))
        {
            integer.fill(0);
        }
    }
}

/// A step in the list of events. The name of its record is left out, as that may be random.
struct Named(&'static str, Table);

impl std::fmt::Display for Named {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} in {}", self.0, self.1.name())
    }
}

#[async_trait]
impl Store for Connection {
    async fn get(&self, key: &Key) -> Result<Option<Record>, Error> {
        self.send("get", key, |memory, key| memory.get(key).now_or_never()).await
    }

    async fn put(
        &self,
        key: &Key,
        record: Record,
        lifetime: Option<Duration>,
        condition: Condition,
    ) -> Result<Put, Error> {
        let record = self.prepare_record(key, &record);
        let step = move |memory: &Memory, key: &Key| {
            memory.put(key, record.clone(), lifetime, condition).now_or_never()
        };
        self.send("put", key, step).await
    }

    async fn insert(
        &self,
        key: &Key,
        record: Record,
        lifetime: Option<Duration>,
        limit: usize,
    ) -> Result<Insert, Error> {
        let record = self.prepare_record(key, &record);
        let step = move |memory: &Memory, key: &Key| {
            memory.insert(key, record.clone(), lifetime, limit).now_or_never()
        };
        self.send("insert", key, step).await
    }

    async fn swap(
        &self,
        key: &Key,
        old: &Record,
        new: Record,
        lifetime: Option<Duration>,
    ) -> Result<bool, Error> {
        let old = self.prepare_record(key, old);
        let new = self.prepare_record(key, &new);
        let step = move |memory: &Memory, key: &Key| {
            memory.swap(key, &old, new.clone(), lifetime).now_or_never()
        };
        self.send("swap", key, step).await
    }

    async fn rewrite(&self, key: &Key, old: &[u8], new: Vec<u8>) -> Result<bool, Error> {
        let old = self.prepare(key, old.to_vec());
        let new = self.prepare(key, new);
        let step =
            move |memory: &Memory, key: &Key| memory.rewrite(key, &old, new.clone()).now_or_never();
        self.send("rewrite", key, step).await
    }

    async fn take(&self, key: &Key, tag: Option<Tag>) -> Result<Option<Record>, Error> {
        if self.flaw == Some(Flaw::RunsStay) && key.table == Table::RUNS {
            return Ok(self.get(key).await?.filter(|record| Some(record.tag) == tag));
        }
        self.send("take", key, move |memory, key| memory.take(key, tag).now_or_never()).await
    }

    async fn count(&self, key: &Key, counter: Counter) -> Result<Option<(Record, u32)>, Error> {
        if self.flaw == Some(Flaw::CountersInMemory) {
            let count = self.own_count.fetch_add(1, Ordering::Relaxed) + 1;
            return Ok(self.get(key).await?.map(|record| (record, count)));
        }
        self.send("count", key, move |memory, key| memory.count(key, counter).now_or_never()).await
    }

    /// A listing meets no fate. The functions ask for one every second, and would use up the fates
    /// that are meant for the steps of a request.
    async fn keys(&self, table: Table) -> Result<Vec<Key>, Error> {
        self.port.while_alive().await;
        if self.flaw == Some(Flaw::NoListing) {
            return Ok(Vec::new());
        }
        Ok(self.storage.keys(|other| other == table))
    }

    async fn time(&self) -> Result<Duration, Error> {
        Ok(EPOCH + self.port.network.start.elapsed())
    }

    async fn sweep(&self) -> Result<(), Error> {
        self.storage.memory.sweep().await
    }

    async fn manifest(&self) -> Result<Option<Vec<u8>>, Error> {
        self.storage.memory.manifest().await
    }

    async fn set_manifest(&self, manifest: &[u8]) -> Result<(), Error> {
        self.storage.memory.set_manifest(manifest).await
    }

    fn is_shared(&self) -> bool {
        self.is_shared
    }
}
