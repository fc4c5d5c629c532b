//! [`Bulk`] on a folder.

use async_trait::async_trait;
use futures::{StreamExt, stream};

use super::backend::Disk;
use super::batch::entry_of;
use super::format::Id;
use super::snapshot::Snapshot;
use crate::store::bulk::{Bulk, Item, Pages};
use crate::store::error::Error;
use crate::store::interface::{Key, Table};

impl Disk {
    /// Has every segment compacted that exists now, and returns the number of the last.
    pub(in crate::store) async fn begin_purge(&self) -> Result<u32, Error> {
        let last = *self.writer.index().await?.segments().end();
        let begin = self.writer.run(move |batch| {
            batch.purge_through(last);
            Ok(())
        });
        begin.await?;
        Ok(last)
    }

    /// Carries the compaction on by one commit, and returns whether the segment `last` is gone.
    pub(in crate::store) async fn continue_purge(&self, last: u32) -> Result<bool, Error> {
        self.writer.run(|_| Ok(())).await?;
        Ok(*self.writer.index().await?.segments().start() > last)
    }
}

#[async_trait]
impl Bulk for Disk {
    async fn scan(&self, tables: &[Table]) -> Result<Pages<'_>, Error> {
        let snapshot = Snapshot::of(self.writer.index().await?.clone(), tables, self.clock.now());
        let pages = stream::try_unfold(snapshot, move |mut snapshot| {
            self.blocking(move || Ok(snapshot.next_page()?.map(|page| (page, snapshot))))
        });
        Ok(pages.boxed())
    }

    async fn fetch(&self, keys: Vec<Key>) -> Result<Vec<Item>, Error> {
        let index = self.writer.index().await?.clone();
        let now = self.clock.now();
        let reading = self.blocking(move || {
            let mut items = Vec::new();
            for key in keys {
                if let Some(found) = index.find(Id::of(&key)).filter(|it| it.place.is_alive(now)) {
                    let entry = entry_of(&key, found.read()?.as_deref());
                    items.push(entry.map(|entry| Item { key, entry }));
                }
            }
            Ok(items)
        });
        reading.await?.into_iter().collect()
    }

    async fn load(&self, items: Vec<Item>) -> Result<usize, Error> {
        let loading = self.writer.run(move |batch| {
            let mut written = 0;
            for Item { key, entry } in items {
                written += usize::from(batch.step(&key, |slot| slot.exchange(None, Some(entry)))?);
            }
            Ok(written)
        });
        loading.await
    }

    async fn purge(&self) -> Result<(), Error> {
        let last = self.begin_purge().await?;
        while !self.continue_purge(last).await? {}
        Ok(())
    }
}
