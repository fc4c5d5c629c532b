//! The disk store of another process, so that a command can use a folder that a server has locked.
//!
//! The steps of [`Store`] are worked out on the command's side. Each reads an entry, and has the
//! server exchange that for the result if it has not changed meanwhile.

use std::io;
use std::time::Duration;

use async_trait::async_trait;
use futures::{StreamExt, TryStreamExt, stream};
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::Mutex;
use tokio::time::timeout;

use super::bulk::{Bulk, Item, Page, Pages, table_named};
use super::disk::Disk;
use super::entry::Slot;
use super::error::Error;
use super::interface::{Condition, Counter, Key, Put, Record, Store, Table, Tag};
use super::wire::Wire;
use crate::sbi::Wiped;

/// The server answers within its disk's deadline, unless it is stopped.
const PATIENCE: Duration = Duration::from_secs(30);

/// A table and a name.
type Address = (String, String);

#[derive(Serialize, Deserialize)]
enum Request {
    Manifest,
    Time,
    /// Begins a scan of these tables, in place of any earlier one.
    Scan(Vec<String>),
    NextPage,
    Fetch(Vec<Address>),
    Load,
    /// The attachment has the old item if there was one, and then the new one if there is to be one.
    Exchange {
        address: Address,
        had_one: bool,
    },
    BeginPurge,
    ContinuePurge(u32),
}

#[derive(Serialize, Deserialize)]
enum Reply {
    /// A count or a time, or else 1 for yes and 0 for no.
    Number(u64),
    Page {
        damage: Vec<String>,
    },
    Damaged(String),
    Failed(String),
}

pub(crate) struct Remote<S>(Mutex<Wire<S>>);

impl<S: AsyncRead + AsyncWrite + Unpin + Send> Remote<S> {
    pub(crate) fn over(wire: Wire<S>) -> Self {
        Self(Mutex::new(wire))
    }

    async fn call(&self, request: Request, items: &[Item]) -> Result<(Reply, Wiped), Error> {
        let mut wire = self.0.lock().await;
        let exchange = async {
            wire.send(request, &Item::encode_all(items)).await?;
            wire.receive().await
        };
        let late = Err(io::ErrorKind::TimedOut.into());
        match timeout(PATIENCE, exchange).await.unwrap_or(late) {
            Ok((Reply::Damaged(what), _)) => Err(Error::Damaged(what)),
            Ok((Reply::Failed(why), _)) => {
                Err(Error::Unavailable(format!("its server says: {why}")))
            }
            Ok(reply) => Ok(reply),
            Err(error) => Err(Error::Unavailable(format!("its server does not answer: {error}"))),
        }
    }

    async fn number(&self, request: Request, items: &[Item]) -> Result<u64, Error> {
        match self.call(request, items).await? {
            (Reply::Number(number), _) => Ok(number),
            _ => Err(Error::Unavailable("its server has answered another question".into())),
        }
    }

    async fn next_page(&self) -> Result<Option<Page>, Error> {
        match self.call(Request::NextPage, &[]).await? {
            (Reply::Page { damage }, items) => {
                Ok(Some(Page { items: Item::decode_all(&items)?, damage }))
            }
            _ => Ok(None),
        }
    }

    /// As on the disk itself, a damaged record can be replaced, but not be read.
    async fn step<T>(&self, key: &Key, step: impl Fn(&mut Slot) -> T) -> Result<T, Error> {
        loop {
            let (mut items, damage) = match self.fetch(vec![key.clone()]).await {
                Err(damage @ Error::Damaged(_)) => (Vec::new(), Some(damage)),
                found => (found?, None),
            };
            let old = items.first().map(|item| item.entry.clone());
            let mut slot = Slot::new(old, self.time().await?.as_millis() as u64);
            let result = step(&mut slot);
            if !slot.changed {
                return damage.map_or(Ok(result), Err);
            }
            let request = Request::Exchange { address: address(key), had_one: !items.is_empty() };
            items.extend(slot.entry.map(|entry| Item { key: key.clone(), entry }));
            if self.number(request, &items).await? == 1 {
                return Ok(result);
            }
        }
    }
}

#[async_trait]
impl<S: AsyncRead + AsyncWrite + Unpin + Send> Store for Remote<S> {
    async fn get(&self, key: &Key) -> Result<Option<Record>, Error> {
        Ok(self.fetch(vec![key.clone()]).await?.pop().map(|item| item.entry.record))
    }

    async fn put(
        &self,
        key: &Key,
        record: Record,
        lifetime: Option<Duration>,
        condition: Condition,
    ) -> Result<Put, Error> {
        self.step(key, |slot| slot.put(record.clone(), lifetime, condition, 0)).await
    }

    async fn take(&self, key: &Key, tag: Option<Tag>) -> Result<Option<Record>, Error> {
        self.step(key, |slot| slot.take(tag)).await
    }

    async fn count(&self, key: &Key, counter: Counter) -> Result<Option<(Record, u32)>, Error> {
        self.step(key, |slot| slot.count(counter)).await
    }

    async fn rewrite(&self, key: &Key, old: &[u8], new: Vec<u8>) -> Result<bool, Error> {
        let new = Wiped(new);
        self.step(key, |slot| slot.rewrite(old, new.to_vec())).await
    }

    async fn keys(&self, table: Table) -> Result<Vec<Key>, Error> {
        let keys = |page: Page| Vec::from_iter(page.items.into_iter().map(|item| item.key));
        self.scan(&[table]).await?.map_ok(keys).try_concat().await
    }

    /// The server does that.
    async fn sweep(&self) -> Result<(), Error> {
        Ok(())
    }

    async fn manifest(&self) -> Result<Option<Vec<u8>>, Error> {
        let (_, text) = self.call(Request::Manifest, &[]).await?;
        Ok((!text.is_empty()).then(|| text.to_vec()))
    }

    async fn set_manifest(&self, _: &[u8]) -> Result<(), Error> {
        Err(Error::Unavailable("only its server may change its manifest".into()))
    }

    fn is_shared(&self) -> bool {
        false
    }

    async fn swap(
        &self,
        key: &Key,
        old: &Record,
        new: Record,
        lifetime: Option<Duration>,
    ) -> Result<bool, Error> {
        self.step(key, |slot| slot.swap(old, new.clone(), lifetime)).await
    }

    async fn time(&self) -> Result<Duration, Error> {
        self.number(Request::Time, &[]).await.map(Duration::from_micros)
    }
}

#[async_trait]
impl<S: AsyncRead + AsyncWrite + Unpin + Send> Bulk for Remote<S> {
    async fn scan(&self, tables: &[Table]) -> Result<Pages<'_>, Error> {
        let names = tables.iter().map(|table| table.name().to_owned()).collect();
        self.call(Request::Scan(names), &[]).await?;
        let next = move |()| async move { Ok(self.next_page().await?.map(|page| (page, ()))) };
        Ok(stream::try_unfold((), next).boxed())
    }

    async fn fetch(&self, keys: Vec<Key>) -> Result<Vec<Item>, Error> {
        let (_, items) = self.call(Request::Fetch(keys.iter().map(address).collect()), &[]).await?;
        Item::decode_all(&items)
    }

    async fn load(&self, items: Vec<Item>) -> Result<usize, Error> {
        Ok(self.number(Request::Load, &items).await? as usize)
    }

    async fn purge(&self) -> Result<(), Error> {
        let last = self.number(Request::BeginPurge, &[]).await? as u32;
        while self.number(Request::ContinuePurge(last), &[]).await? == 0 {}
        Ok(())
    }
}

/// Answers a [`Remote`] until it leaves. `now` is the clock by which the server orders its records.
pub(crate) async fn serve_remote(
    mut wire: Wire<impl AsyncRead + AsyncWrite + Unpin>,
    disk: &Disk,
    now: impl Fn() -> Duration,
) -> io::Result<()> {
    let mut pages = stream::empty().boxed();
    loop {
        let (request, items) = wire.receive().await?;
        let (reply, attachment) = match answer(request, &items, disk, &mut pages, now()).await {
            Ok(answer) => answer,
            Err(Error::Damaged(what)) => (Reply::Damaged(what), Wiped(Vec::new())),
            Err(error) => (Reply::Failed(error.to_string()), Wiped(Vec::new())),
        };
        wire.send(reply, &attachment).await?;
    }
}

async fn answer<'a>(
    request: Request,
    items: &[u8],
    disk: &'a Disk,
    pages: &mut Pages<'a>,
    now: Duration,
) -> Result<(Reply, Wiped), Error> {
    let number = match request {
        Request::Manifest => {
            return Ok((Reply::Number(1), Wiped(disk.manifest().await?.unwrap_or_default())));
        }
        Request::Time => now.as_micros() as u64,
        Request::Scan(names) => {
            // A table that this release does not know has no records here.
            let tables = Vec::from_iter(names.iter().filter_map(|name| table_named(name).ok()));
            *pages = disk.scan(&tables).await?;
            1
        }
        Request::NextPage => match pages.try_next().await? {
            Some(Page { items, damage }) => {
                return Ok((Reply::Page { damage }, Item::encode_all(&items)));
            }
            None => {
                *pages = stream::empty().boxed();
                0
            }
        },
        Request::Fetch(addresses) => {
            let keys = addresses.into_iter().map(key_at).collect::<Result<_, _>>()?;
            return Ok((Reply::Number(1), Item::encode_all(&disk.fetch(keys).await?)));
        }
        Request::Load => disk.load(Item::decode_all(items)?).await? as u64,
        Request::Exchange { address, had_one } => {
            let mut entries = Item::decode_all(items)?.into_iter().map(|item| item.entry);
            let old = if had_one { entries.next() } else { None };
            let new = entries.next();
            let exchange = move |slot: &mut Slot, _| slot.exchange(old.as_ref(), new);
            disk.step(&key_at(address)?, exchange).await?.into()
        }
        Request::BeginPurge => disk.begin_purge().await?.into(),
        Request::ContinuePurge(last) => disk.continue_purge(last).await?.into(),
    };
    Ok((Reply::Number(number), Wiped(Vec::new())))
}

fn address(key: &Key) -> Address {
    (key.table.name().to_owned(), key.name.clone())
}

fn key_at((table, name): Address) -> Result<Key, Error> {
    Ok(Key { table: table_named(&table)?, name })
}

#[cfg(test)]
mod tests {
    use futures::TryStreamExt;
    use tokio::io::duplex;

    use super::{Bulk, Condition, Disk, Key, Record, Remote, Store, Table, Wire, serve_remote};
    use crate::sbi::time;
    use crate::store::{Entry, Item};

    fn key(number: u32) -> Key {
        Key { table: Table::ANCHOR_KEYS, name: number.to_string() }
    }

    fn record(version: u8) -> Record {
        Record { tag: [version; 16], value: vec![version] }
    }

    #[tokio::test]
    async fn a_scan_is_of_one_moment_whatever_is_changed_or_compacted_meanwhile() {
        let folder = tempfile::tempdir().unwrap();
        let disk = Disk::open(folder.path()).unwrap();
        let (ours, theirs) = duplex(1 << 16);
        let remote = Remote::over(Wire(ours));
        let item = |number| Item {
            key: key(number),
            entry: Entry { record: record(1), counters: [number, 7], expires: None },
        };
        let test = async {
            assert_eq!(remote.load((0..3000).map(item).collect()).await.unwrap(), 3000);
            let mut pages = remote.scan(&[Table::ANCHOR_KEYS]).await.unwrap();
            let mut items = pages.try_next().await.unwrap().unwrap().items;
            for number in (0..3000).step_by(100) {
                remote.put(&key(number), record(2), None, Condition::Always).await.unwrap();
                remote.take(&key(number + 1), None).await.unwrap().unwrap();
                remote.put(&key(number + 5000), record(2), None, Condition::Absent).await.unwrap();
            }
            remote.purge().await.unwrap();
            while let Some(page) = pages.try_next().await.unwrap() {
                items.extend(page.items);
            }
            items.sort_by_key(|item| item.entry.counters);
            assert!(items == Vec::from_iter((0..3000).map(item)));
            assert_eq!(remote.get(&key(100)).await.unwrap(), Some(record(2)));
            assert_eq!(remote.load(vec![item(100), item(101)]).await.unwrap(), 1);
        };
        tokio::select! {
            () = test => {}
            ended = serve_remote(Wire(theirs), &disk, time::unix) => panic!("{ended:?}"),
        }
        assert!(!folder.path().join("00000001.log").exists());
    }
}
