//! A store from outside the crate, as a vendor would write one, that can be made to break a rule.

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use auth5g::store::{Condition, Counter, Error, Key, Put, Record, Store, Table, Tag};

const AGES: Duration = Duration::from_secs(10_000 * 365 * 24 * 3600);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    IgnoresConditions,
    HasNoLimit,
    NeverExpires,
    TakesAnyTag,
    TakesInTwoSteps,
    CountsInTwoSteps,
    SharesOneCounter,
    ListsOnePage,
}

pub struct Flawed(pub Arc<dyn Store>, pub Option<Flaw>);

impl Flawed {
    fn has(&self, flaw: Flaw) -> bool {
        self.1 == Some(flaw)
    }
}

#[async_trait]
impl Store for Flawed {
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
        let ignored = match condition {
            Condition::Room(_) => self.has(Flaw::HasNoLimit),
            _ => self.has(Flaw::IgnoresConditions),
        };
        let condition = if ignored { Condition::Always } else { condition };
        let lifetime = lifetime.map(|due| if self.has(Flaw::NeverExpires) { AGES } else { due });
        self.0.put(key, record, lifetime, condition).await
    }

    async fn take(&self, key: &Key, tag: Option<Tag>) -> Result<Option<Record>, Error> {
        if self.has(Flaw::TakesInTwoSteps) && tag.is_none() {
            let found = self.0.get(key).await?;
            tokio::task::yield_now().await;
            return self.0.take(key, None).await.and(Ok(found));
        }
        self.0.take(key, tag.filter(|_| !self.has(Flaw::TakesAnyTag))).await
    }

    async fn count(&self, key: &Key, counter: Counter) -> Result<Option<(Record, u32)>, Error> {
        let counter = if self.has(Flaw::SharesOneCounter) { Counter::Sor } else { counter };
        let counted = self.0.count(key, counter).await?;
        if self.has(Flaw::CountsInTwoSteps) {
            tokio::task::yield_now().await;
            return Ok(self.0.get(key).await?.zip(counted.map(|(_, count)| count)));
        }
        Ok(counted)
    }

    async fn rewrite(&self, key: &Key, old: &[u8], new: Vec<u8>) -> Result<bool, Error> {
        self.0.rewrite(key, old, new).await
    }

    async fn keys(&self, table: Table) -> Result<Vec<Key>, Error> {
        let limit = if self.has(Flaw::ListsOnePage) { 1000 } else { usize::MAX };
        Ok(self.0.keys(table).await?.into_iter().take(limit).collect())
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
        self.0.is_shared()
    }
}
