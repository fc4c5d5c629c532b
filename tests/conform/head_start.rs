//! A store whose counters are nearly used up during the cases that run them to their end.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use auth5g::store::{Condition, Counter, Error, Key, Memory, Put, Record, Store, Table, Tag};

use crate::saboteur::Saboteur;

pub struct HeadStart(Memory, Arc<Saboteur>);

impl HeadStart {
    pub fn new(saboteur: Arc<Saboteur>) -> Self {
        Self(Memory::default(), saboteur)
    }
}

#[async_trait]
impl Store for HeadStart {
    async fn count(&self, key: &Key, counter: Counter) -> Result<Option<(Record, u32)>, Error> {
        let start = if self.1.case().ends_with(".wrap") { 65_520 } else { 0 };
        Ok(self.0.count(key, counter).await?.map(|(record, count)| (record, start + count)))
    }

    async fn get(&self, key: &Key) -> Result<Option<Record>, Error> {
        self.0.get(key).await
    }

    async fn put(
        &self,
        key: &Key,
        record: Record,
        lifetime: Option<Duration>,
        condition: Condition,
    ) -> Result<Put, Error> {
        self.0.put(key, record, lifetime, condition).await
    }

    async fn take(&self, key: &Key, tag: Option<Tag>) -> Result<Option<Record>, Error> {
        self.0.take(key, tag).await
    }

    async fn rewrite(&self, key: &Key, old: &[u8], new: Vec<u8>) -> Result<bool, Error> {
        self.0.rewrite(key, old, new).await
    }

    async fn keys(&self, table: Table) -> Result<Vec<Key>, Error> {
        self.0.keys(table).await
    }

    async fn sweep(&self) -> Result<(), Error> {
        self.0.sweep().await
    }

    async fn manifest(&self) -> Result<Option<Vec<u8>>, Error> {
        self.0.manifest().await
    }

    async fn set_manifest(&self, manifest: &[u8]) -> Result<(), Error> {
        self.0.set_manifest(manifest).await
    }

    fn is_shared(&self) -> bool {
        false
    }
}
