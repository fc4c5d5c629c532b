//! [`Store`] as calls of `steps.lua`.

use std::path::Path;
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use async_trait::async_trait;
use futures::future::{join_all, try_join_all};
use futures::{Stream, TryStreamExt, stream};
use redis::{Cmd, FromRedisValue, Script, cmd};

use super::error::Failure;
use super::layout::{EVEN_MANIFEST, EVEN_MARK, Layout, MANIFEST};
use super::options::RedisOptions;
use super::router::{Answer, Purpose, Router};
use super::target::{InvalidUrl, Target};
use crate::store::error::Error;
use crate::store::interface::{Condition, Counter, Insert, Key, Put, Record, Store, Table, Tag};

const STEPS: &str = include_str!("steps.lua");

/// How many names are asked for at once, so that a large table neither blocks Redis nor times out.
const SCAN_PAGE: usize = 1000;

const MAX_COUNT_DIGITS: usize = 4;

/// A store in Redis 6 or later, or Valkey.
pub struct Redis {
    router: Arc<Router>,
    layout: RwLock<Layout>,
    /// The SHA-1 by which Redis knows the script. A call sends it in place of the text.
    script_hash: String,
}

/// What the script returns.
struct Reply {
    /// Zero if the step did nothing. Otherwise it is the new count for `count`, and 1 for the rest.
    number: u64,
    /// The record as it was before the step.
    record: Option<Record>,
}

/// How far an index has been listed, and over which connection.
#[derive(Default)]
struct Cursor {
    position: u64,
    source: Option<u64>,
}

impl Redis {
    /// Connects to a `redis://` or `rediss://` URL, or to a cluster through any of several that
    /// are separated by commas. With `?sentinel=NAME` the URLs are those of sentinels.
    ///
    /// `ca` replaces the system's CAs, and `identity` is a certificate and its key for a server
    /// that asks for one. All are PEM files, and are read again when they change.
    pub async fn connect(
        urls: &str,
        ca: Option<&Path>,
        identity: Option<(&Path, &Path)>,
    ) -> Result<Self, Error> {
        let target =
            urls.parse().map_err(|error: InvalidUrl| Error::Unavailable(error.to_string()))?;
        let options = RedisOptions {
            ca: ca.map(Path::to_owned),
            identity: identity.map(|(certificate, key)| (certificate.to_owned(), key.to_owned())),
            ..RedisOptions::default()
        };
        Self::open(&target, options).await
    }

    pub(crate) async fn open(target: &Target, options: RedisOptions) -> Result<Self, Error> {
        let waits = options.wait_replicas > 0 || options.wait_aof;
        let store = Self {
            router: Router::open(target, options).await?,
            layout: RwLock::new(Layout::Single),
            script_hash: Script::new(STEPS).get_hash().to_owned(),
        };
        if waits {
            // This changes nothing, but shows now whether a write could be confirmed.
            store.query::<()>(MANIFEST, &cmd("PING"), Purpose::Write).await?;
        }
        if store.router.is_cluster() {
            store.choose_layout().await?;
        }
        Ok(store)
    }

    pub(super) fn layout(&self) -> Layout {
        *self.layout.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Marks a cluster that has nothing of ours as even. Any other keeps the layout that it has,
    /// even if it has lost its manifest.
    async fn choose_layout(&self) -> Result<(), Error> {
        *self.layout.write().unwrap_or_else(PoisonError::into_inner) = Layout::Numbered;
        if !self.exists(MANIFEST).await? && !self.has_numbered_records().await? {
            self.mark_as_even().await?;
        }
        self.cluster_manifest().await?;
        Ok(())
    }

    async fn has_numbered_records(&self) -> Result<bool, Error> {
        // Each index is asked for alone, which works while its slot is moving.
        for shard in 0..Layout::Numbered.shards() {
            let indexes = Layout::Numbered.indexes(shard);
            let found = try_join_all(indexes.iter().map(|index| self.exists(index))).await?;
            if found.contains(&true) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    async fn exists(&self, key: &str) -> Result<bool, Failure> {
        self.query(key, cmd("EXISTS").arg(key), Purpose::Read).await
    }

    async fn mark_as_even(&self) -> Result<(), Failure> {
        self.query(MANIFEST, cmd("SET").arg(MANIFEST).arg(EVEN_MARK).arg("NX"), Purpose::Write)
            .await
    }

    /// Reads a cluster's manifest, and takes the layout that it shows. The layout changes only if
    /// the cluster was emptied, and a replica that came after that began it anew.
    async fn cluster_manifest(&self) -> Result<Option<Vec<u8>>, Failure> {
        let Some(text) = self.text(MANIFEST).await? else { return Ok(None) };
        let layout = if text == EVEN_MARK { Layout::Even } else { Layout::Numbered };
        *self.layout.write().unwrap_or_else(PoisonError::into_inner) = layout;
        if layout == Layout::Even { self.text(EVEN_MANIFEST).await } else { Ok(Some(text)) }
    }

    async fn text(&self, key: &str) -> Result<Option<Vec<u8>>, Failure> {
        self.query(key, cmd("GET").arg(key), Purpose::Read).await
    }

    pub(super) async fn query<T: FromRedisValue>(
        &self,
        key: &str,
        command: &Cmd,
        purpose: Purpose,
    ) -> Result<T, Failure> {
        Ok(self.router.send(key, command, purpose, self.router.step_deadline()).await?.value)
    }

    /// Runs the script by its hash, or by its text if the server has not seen it yet.
    async fn script(
        &self,
        keys: &[String],
        arguments: &[&[u8]],
        purpose: Purpose,
    ) -> Result<Reply, Failure> {
        let deadline = self.router.step_deadline();
        let by_hash = script_command("EVALSHA", &self.script_hash, keys, arguments);
        let answer = match self.router.send(&keys[0], &by_hash, purpose, deadline).await {
            Err(failure) if failure.fault.code() == Some("NOSCRIPT") => {
                let by_text = script_command("EVAL", STEPS, keys, arguments);
                Box::pin(self.router.send(&keys[0], &by_text, purpose, deadline)).await
            }
            answer => answer,
        };
        let (number, tag, value): (u64, Option<Vec<u8>>, Option<Vec<u8>>) = answer?.value;
        // A tag of the wrong size gives a record that will not open, and that can be replaced.
        let record = tag.map(|tag| Record {
            tag: tag.try_into().unwrap_or_default(),
            value: value.unwrap_or_default(),
        });
        Ok(Reply { number, record })
    }

    /// Runs one step of the script on a record.
    async fn step(&self, step: &str, key: &Key, arguments: &[&[u8]]) -> Result<Reply, Error> {
        let keys = self.layout().record_and_index(key);
        // While a slot is moving, Redis runs a script only if it has one key or finds them all.
        let keys = if matches!(step, "put" | "take") { &keys[..] } else { &keys[..1] };
        let purpose = if step == "get" { Purpose::Read } else { Purpose::Write };
        let arguments = [&[step.as_bytes(), key.name.as_bytes()], arguments].concat();
        Ok(self.script(keys, &arguments, purpose).await?)
    }

    /// Runs the step that writes a record. `condition` is its name and its operands.
    async fn write(
        &self,
        key: &Key,
        record: &Record,
        lifetime: Option<Duration>,
        condition: &[&[u8]],
    ) -> Result<Reply, Error> {
        // The script takes a lifetime of zero as none.
        let lifetime = lifetime.map_or(0, |lifetime| lifetime.as_millis().max(1)).to_string();
        let arguments = [&[&record.tag, &record.value[..], lifetime.as_bytes()], condition];
        self.step("put", key, &arguments.concat()).await
    }

    /// One shard's part of a limit, as the script reads it.
    fn share_of(&self, limit: usize) -> Vec<u8> {
        limit.div_ceil(self.layout().shards()).to_string().into_bytes()
    }

    /// Lists the keys in an index, a page at a time.
    pub(super) fn list(
        &self,
        index: String,
        table: Table,
    ) -> impl Stream<Item = Result<Vec<Key>, Error>> + Send {
        stream::try_unfold(Some(Cursor::default()), move |cursor| {
            let index = index.clone();
            async move {
                let Some(cursor) = cursor else { return Ok(None) };
                self.list_from(cursor, &index, table).await.map(Some)
            }
        })
    }

    async fn list_from(
        &self,
        Cursor { position, source }: Cursor,
        index: &str,
        table: Table,
    ) -> Result<(Vec<Key>, Option<Cursor>), Error> {
        let mut scan = cmd("ZSCAN");
        scan.arg(index).arg(position).arg("COUNT").arg(SCAN_PAGE);
        let answer: Answer<(u64, Vec<String>)> =
            self.router.send(index, &scan, Purpose::Read, self.router.step_deadline()).await?;
        // On another server a cursor skips names, and a key rotation would miss their records.
        if source.is_some_and(|source| source != answer.connection) {
            return Err(Error::Unavailable(format!("Redis: {index} moved while it was listed")));
        }
        let (position, page) = answer.value;
        // In a page, each name is followed by its score.
        let keys = page.into_iter().step_by(2).map(|name| Key { table, name }).collect();
        let next = Cursor { position, source: Some(answer.connection) };
        Ok((keys, (position != 0).then_some(next)))
    }

    /// One shard's failure does not cut the others short, so that every server is tried.
    async fn sweep_shards(&self) -> Result<(), Failure> {
        let layout = self.layout();
        let sweeps = (0..layout.shards()).map(|shard| self.sweep_indexes(layout.indexes(shard)));
        join_all(sweeps).await.into_iter().collect()
    }

    async fn sweep_indexes(&self, indexes: Vec<String>) -> Result<(), Failure> {
        match self.script(&indexes, &[b"sweep"], Purpose::Sweep).await {
            // The slot is moving. Its server is well, and a later sweep will do the work.
            Err(failure) if failure.fault.code() != Some("TRYAGAIN") => Err(failure),
            _ => Ok(()),
        }
    }
}

fn script_command(verb: &str, script: &str, keys: &[String], arguments: &[&[u8]]) -> Cmd {
    // With room for all, the command never moves, and so leaves no copy of a key behind.
    let parts = keys.iter().map(String::len).chain(arguments.iter().map(|it| it.len()));
    let length = verb.len() + script.len() + MAX_COUNT_DIGITS + parts.sum::<usize>();
    let mut command = Cmd::with_capacity(3 + keys.len() + arguments.len(), length);
    command.arg(verb).arg(script).arg(keys.len()).arg(keys).arg(arguments);
    command
}

#[async_trait]
impl Store for Redis {
    async fn get(&self, key: &Key) -> Result<Option<Record>, Error> {
        Ok(self.step("get", key, &[]).await?.record)
    }

    async fn put(
        &self,
        key: &Key,
        record: Record,
        lifetime: Option<Duration>,
        condition: Condition,
    ) -> Result<Put, Error> {
        let (condition, operand) = match condition {
            Condition::Always => ("always", Vec::new()),
            Condition::Absent => ("absent", Vec::new()),
            Condition::Tagged(tag) => ("tagged", tag.to_vec()),
            Condition::Room(limit) => ("room", self.share_of(limit)),
        };
        let reply = self.write(key, &record, lifetime, &[condition.as_bytes(), &operand]).await?;
        Ok(if reply.number == 0 { Put::Refused } else { Put::Stored(reply.record) })
    }

    async fn take(&self, key: &Key, tag: Option<Tag>) -> Result<Option<Record>, Error> {
        // The script takes an empty tag as any.
        let tag: &[u8] = tag.as_ref().map_or(&[], |tag| tag);
        Ok(self.step("take", key, &[tag]).await?.record)
    }

    async fn count(&self, key: &Key, counter: Counter) -> Result<Option<(Record, u32)>, Error> {
        let field = match counter {
            Counter::Sor => b"sor",
            Counter::Upu => b"upu",
        };
        let reply = self.step("count", key, &[field]).await?;
        let count = reply.number.try_into().unwrap_or(u32::MAX);
        Ok(reply.record.map(|record| (record, count)))
    }

    async fn rewrite(&self, key: &Key, old: &[u8], new: Vec<u8>) -> Result<bool, Error> {
        Ok(self.step("rewrite", key, &[old, &new]).await?.number != 0)
    }

    async fn keys(&self, table: Table) -> Result<Vec<Key>, Error> {
        let layout = self.layout();
        let indexes = (0..layout.shards()).map(|shard| layout.index(shard, table));
        Ok(try_join_all(indexes.map(|index| self.list(index, table).try_concat())).await?.concat())
    }

    /// Redis removes expired records itself; this removes them from the indexes.
    async fn sweep(&self) -> Result<(), Error> {
        self.router.keep_up();
        // The sweep runs to its deadline even if the caller gives up, as it is by that deadline
        // that a connection is found to have gone silent.
        let detached = Self {
            router: self.router.clone(),
            layout: RwLock::new(self.layout()),
            script_hash: self.script_hash.clone(),
        };
        let sweep = tokio::spawn(async move { detached.sweep_shards().await });
        Ok(sweep.await.map_err(|error| Error::Unavailable(error.to_string()))??)
    }

    async fn manifest(&self) -> Result<Option<Vec<u8>>, Error> {
        if self.router.is_cluster() {
            return Ok(self.cluster_manifest().await?);
        }
        Ok(self.text(MANIFEST).await?)
    }

    async fn set_manifest(&self, manifest: &[u8]) -> Result<(), Error> {
        let mut key = MANIFEST;
        if self.layout() == Layout::Even {
            self.mark_as_even().await?;
            key = EVEN_MANIFEST;
        }
        Ok(self.query(key, cmd("SET").arg(key).arg(manifest), Purpose::Write).await?)
    }

    fn is_shared(&self) -> bool {
        true
    }

    async fn insert(
        &self,
        key: &Key,
        record: Record,
        lifetime: Option<Duration>,
        limit: usize,
    ) -> Result<Insert, Error> {
        let reply = self.write(key, &record, lifetime, &[b"vacant", &self.share_of(limit)]).await?;
        Ok(match reply {
            Reply { number: 0, record: Some(_) } => Insert::Occupied,
            Reply { number: 0, record: None } => Insert::Full,
            _ => Insert::Stored,
        })
    }

    async fn swap(
        &self,
        key: &Key,
        old: &Record,
        new: Record,
        lifetime: Option<Duration>,
    ) -> Result<bool, Error> {
        Ok(self.write(key, &new, lifetime, &[b"same", &old.tag, &old.value]).await?.number != 0)
    }

    /// In a cluster it is always asked of the server that has the first shard.
    async fn time(&self) -> Result<Duration, Error> {
        let key = self.layout().index(0, Table::SETTINGS);
        let reply = self.script(&[key], &[b"time"], Purpose::Read).await?;
        Ok(Duration::from_micros(reply.number))
    }
}
