//! Brings a store, proves it with the suite that the built-in ones pass, and runs a node on it.
//!
//! One lock makes each step atomic here. In a database, each would be a transaction.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use async_trait::async_trait;
use auth5g::Node;
use auth5g::lab::Amf;
use auth5g::sbi::Client;
use auth5g::store::{Condition, Counter, Error, Key, Put, Record, Store, Table, Tag, suite};

#[derive(Default)]
struct Ledger {
    rows: Mutex<HashMap<Key, Row>>,
    manifest: Mutex<Option<Vec<u8>>>,
}

struct Row {
    record: Record,
    counters: [u32; 2],
    expires: Option<Instant>,
}

impl Ledger {
    /// Locks the rows, and removes those that have expired.
    fn live_rows(&self) -> MutexGuard<'_, HashMap<Key, Row>> {
        let mut rows = self.rows.lock().unwrap();
        let now = Instant::now();
        rows.retain(|_, row| row.expires.is_none_or(|expires| now < expires));
        rows
    }
}

#[async_trait]
impl Store for Ledger {
    async fn get(&self, key: &Key) -> Result<Option<Record>, Error> {
        Ok(self.live_rows().get(key).map(|row| row.record.clone()))
    }

    async fn put(
        &self,
        key: &Key,
        record: Record,
        lifetime: Option<Duration>,
        condition: Condition,
    ) -> Result<Put, Error> {
        let mut rows = self.live_rows();
        let old = rows.get(key);
        let allowed = match condition {
            Condition::Always => true,
            Condition::Absent => old.is_none(),
            Condition::Tagged(tag) => old.is_some_and(|row| row.record.tag == tag),
            Condition::Room(limit) => {
                old.is_some()
                    || rows.keys().filter(|other| other.table == key.table).count() < limit
            }
        };
        if !allowed {
            return Ok(Put::Refused);
        }
        let counters = match old {
            Some(row) if row.record.tag == record.tag => row.counters,
            _ => [0; 2],
        };
        let row = Row { record, counters, expires: lifetime.map(|span| Instant::now() + span) };
        Ok(Put::Stored(rows.insert(key.clone(), row).map(|old| old.record)))
    }

    async fn take(&self, key: &Key, tag: Option<Tag>) -> Result<Option<Record>, Error> {
        let mut rows = self.live_rows();
        let Some(row) = rows.get(key) else { return Ok(None) };
        if tag.is_some_and(|tag| tag != row.record.tag) {
            return Ok(None);
        }
        Ok(rows.remove(key).map(|row| row.record))
    }

    async fn count(&self, key: &Key, counter: Counter) -> Result<Option<(Record, u32)>, Error> {
        let mut rows = self.live_rows();
        let Some(row) = rows.get_mut(key) else { return Ok(None) };
        let count = &mut row.counters[counter as usize];
        *count = count.saturating_add(1);
        Ok(Some((row.record.clone(), *count)))
    }

    async fn rewrite(&self, key: &Key, old: &[u8], new: Vec<u8>) -> Result<bool, Error> {
        let mut rows = self.live_rows();
        match rows.get_mut(key) {
            Some(row) if row.record.value == old => {
                row.record = Record { tag: row.record.tag, value: new };
                Ok(true)
            }
            _ => Ok(false),
        }
    }

    async fn keys(&self, table: Table) -> Result<Vec<Key>, Error> {
        Ok(self.live_rows().keys().filter(|key| key.table == table).cloned().collect())
    }

    async fn sweep(&self) -> Result<(), Error> {
        let _swept = self.live_rows();
        Ok(())
    }

    async fn manifest(&self) -> Result<Option<Vec<u8>>, Error> {
        Ok(self.manifest.lock().unwrap().clone())
    }

    async fn set_manifest(&self, manifest: &[u8]) -> Result<(), Error> {
        *self.manifest.lock().unwrap() = Some(manifest.to_vec());
        Ok(())
    }

    fn is_shared(&self) -> bool {
        false
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    suite::run(Arc::<Ledger>::default()).await?;

    let ledger = Arc::<Ledger>::default();
    let config = "server.listen = '127.0.0.1:0'".parse()?;
    let node = Node::builder(config).store(ledger.clone()).start().await?;
    let mut ue = node.lab().ok_or("no lab")?.ue("imsi-001010000000001")?;
    Amf::new(Client::new(node.api_root().clone(), "AMF")).authenticate(&mut ue).await?;

    assert_eq!(ledger.live_rows().keys().filter(|key| key.table.name() == "kausf").count(), 1);
    println!("The store passed the suite, and holds the UE's K_AUSF.");
    Ok(())
}
