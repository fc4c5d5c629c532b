//! [`Bulk`] as calls of `bulk.lua`, one for each index that a page has records of.

use std::collections::BTreeMap;

use async_trait::async_trait;
use futures::future::try_join_all;
use futures::{StreamExt, TryStreamExt, stream};
use redis::{Cmd, cmd};

use super::backend::Redis;
use super::router::Purpose;
use crate::store::bulk::{Bulk, Item, Page, Pages};
use crate::store::entry::Entry;
use crate::store::error::Error;
use crate::store::interface::{Key, Record, Table};

const SCRIPT: &str = include_str!("bulk.lua");

/// The tag, the value, the two counters and the expiry.
type Fetched = (Vec<u8>, Vec<u8>, u32, u32, u64);

/// The members of a page that share an index, each with the name of its record in Redis.
type Group<T> = Vec<(String, T)>;

impl Redis {
    fn by_index<T>(&self, page: Vec<T>, key: fn(&T) -> &Key) -> BTreeMap<String, Group<T>> {
        let layout = self.layout();
        let mut groups = BTreeMap::<_, Vec<_>>::new();
        for member in page {
            let [record, index] = layout.record_and_index(key(&member));
            groups.entry(index).or_default().push((record, member));
        }
        groups
    }

    async fn fetch_group(&self, index: String, group: Group<Key>) -> Result<Vec<Item>, Error> {
        let command = call("fetch", &index, &group);
        let fetched: Vec<Fetched> = self.query(&index, &command, Purpose::Read).await?;
        let mut items = Vec::new();
        for ((_, key), (tag, value, sor, upu, expires)) in group.into_iter().zip(fetched) {
            if !tag.is_empty() {
                let record = Record { tag: tag.try_into().unwrap_or_default(), value };
                let expires = Some(expires).filter(|expires| *expires != 0);
                items.push(Item { key, entry: Entry { record, counters: [sor, upu], expires } });
            }
        }
        Ok(items)
    }

    async fn load_group(&self, index: String, group: Group<Item>) -> Result<usize, Error> {
        let mut command = call("load", &index, &group);
        for (_, Item { entry: Entry { record, counters: [sor, upu], expires }, .. }) in &group {
            command.arg(&record.tag[..]).arg(&record.value[..]);
            command.arg(sor).arg(upu).arg(expires.unwrap_or(0));
        }
        Ok(self.query(&index, &command, Purpose::Write).await?)
    }
}

fn call<T>(step: &str, index: &str, group: &Group<T>) -> Cmd {
    let mut command = cmd("EVAL");
    command.arg(SCRIPT).arg(1 + group.len()).arg(index);
    for (record, _) in group {
        command.arg(record);
    }
    command.arg(step);
    command
}

#[async_trait]
impl Bulk for Redis {
    async fn scan(&self, tables: &[Table]) -> Result<Pages<'_>, Error> {
        let layout = self.layout();
        let mut listings = Vec::new();
        for table in tables {
            for shard in 0..layout.shards() {
                listings.push(self.list(layout.index(shard, *table), *table).boxed());
            }
        }
        let pages = stream::iter(listings).flatten().and_then(move |keys| async move {
            Ok(Page { items: self.fetch(keys).await?, damage: Vec::new() })
        });
        Ok(pages.boxed())
    }

    async fn fetch(&self, keys: Vec<Key>) -> Result<Vec<Item>, Error> {
        let groups = self.by_index(keys, |key| key).into_iter();
        let fetched = try_join_all(groups.map(|(index, group)| self.fetch_group(index, group)));
        Ok(fetched.await?.into_iter().flatten().collect())
    }

    async fn load(&self, items: Vec<Item>) -> Result<usize, Error> {
        let groups = self.by_index(items, |item| &item.key).into_iter();
        let written = try_join_all(groups.map(|(index, group)| self.load_group(index, group)));
        Ok(written.await?.into_iter().sum())
    }

    async fn purge(&self) -> Result<(), Error> {
        Ok(())
    }
}
