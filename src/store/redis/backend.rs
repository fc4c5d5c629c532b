//! [`Store`] as calls of `steps.lua`.

use std::path::Path;
use std::sync::{PoisonError, RwLock};
use std::time::Duration;

use async_trait::async_trait;
use futures::future::try_join_all;
use redis::{Cmd, FromRedisValue, RedisError, Script};

use super::connection::{Connection, Servers, certificates};
use super::error::store_error;
use super::layout::{self, CLUSTER_SHARDS, MANIFEST};
use crate::store::error::Error;
use crate::store::interface::{Condition, Counter, Insert, Key, Put, Record, Store, Table, Tag};

const STEPS: &str = include_str!("steps.lua");

/// How many names are asked for at once, so that a large table neither blocks Redis nor times out.
const SCAN_PAGE: usize = 1000;

/// A store in Redis 6 or later, or Valkey.
pub struct Redis {
    servers: Servers,
    connection: RwLock<Connection>,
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

impl Redis {
    /// Connects to a `redis://` or `rediss://` URL, or to a cluster through any of several that
    /// are separated by commas. `ca` replaces the system's CAs, and `identity` is a certificate
    /// and its key for a server that asks for one; all are PEM files.
    pub async fn connect(
        urls: &str,
        ca: Option<&Path>,
        identity: Option<(&Path, &Path)>,
    ) -> Result<Self, Error> {
        // The client uses the process's default crypto provider, and rustls chooses none by itself
        // if two are linked. This call fails, harmlessly, if one is installed already.
        let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
        let urls: Vec<&str> = urls.split(',').map(str::trim).collect();
        let servers = Servers::find(&urls, certificates(ca, identity)?).await?;
        Ok(Self {
            connection: RwLock::new(servers.connect().await.map_err(store_error)?),
            servers,
            script_hash: Script::new(STEPS).get_hash().to_owned(),
        })
    }

    fn shards(&self) -> usize {
        match self.servers {
            Servers::Single(_) => 1,
            Servers::Cluster(_) => CLUSTER_SHARDS,
        }
    }

    async fn query<T: FromRedisValue>(&self, command: &Cmd) -> Result<T, RedisError> {
        let connection = self.connection.read().unwrap_or_else(PoisonError::into_inner).clone();
        connection.query(command).await
    }

    /// Runs the script by its hash, or by its text if the server has not seen it yet.
    async fn script(&self, keys: &[String], arguments: &[&[u8]]) -> Result<Reply, Error> {
        let by_hash = script_command("EVALSHA", &self.script_hash, keys, arguments);
        let reply = match self.query(&by_hash).await {
            Err(error) if error.code() == Some("NOSCRIPT") => {
                self.query(&script_command("EVAL", STEPS, keys, arguments)).await
            }
            reply => reply,
        };
        let (number, tag, value): (u64, Option<Vec<u8>>, Option<Vec<u8>>) =
            reply.map_err(store_error)?;
        // A tag of the wrong size gives a record that will not open, and that can be replaced.
        let record = tag.map(|tag| Record {
            tag: tag.try_into().unwrap_or_default(),
            value: value.unwrap_or_default(),
        });
        Ok(Reply { number, record })
    }

    /// Runs one step of the script on a record.
    async fn step(&self, step: &str, key: &Key, arguments: &[&[u8]]) -> Result<Reply, Error> {
        let keys = layout::record_and_index(key, self.shards());
        let arguments = [&[step.as_bytes(), key.name.as_bytes()], arguments].concat();
        self.script(&keys, &arguments).await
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
        limit.div_ceil(self.shards()).to_string().into_bytes()
    }

    async fn keys_of_shard(&self, shard: usize, table: Table) -> Result<Vec<Key>, Error> {
        let index = layout::index(shard, table);
        let mut keys = Vec::new();
        let mut cursor = 0;
        loop {
            let mut scan = redis::cmd("ZSCAN");
            scan.arg(&index).arg(cursor).arg("COUNT").arg(SCAN_PAGE);
            let (next, page): (u64, Vec<String>) = self.query(&scan).await.map_err(store_error)?;
            // In a page, each name is followed by its score.
            keys.extend(page.into_iter().step_by(2).map(|name| Key { table, name }));
            if next == 0 {
                return Ok(keys);
            }
            cursor = next;
        }
    }

    async fn sweep_shard(&self, shard: usize) -> Result<(), Error> {
        let indexes: Vec<_> = Table::ALL.iter().map(|table| layout::index(shard, *table)).collect();
        self.script(&indexes, &[b"sweep"]).await?;
        Ok(())
    }

    /// Replaces the connection, if a new one can be made.
    ///
    /// The client does that itself only when a connection has been closed. After a fail-over ours
    /// may lead to a host that is gone, or to a primary that has become a replica.
    async fn reconnect(&self) {
        if let Ok(fresh) = self.servers.connect().await {
            *self.connection.write().unwrap_or_else(PoisonError::into_inner) = fresh;
        }
    }
}

fn script_command(verb: &str, script: &str, keys: &[String], arguments: &[&[u8]]) -> Cmd {
    let mut command = redis::cmd(verb);
    command.arg(script).arg(keys.len()).arg(keys).arg(arguments);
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
        let shards = (0..self.shards()).map(|shard| self.keys_of_shard(shard, table));
        Ok(try_join_all(shards).await?.concat())
    }

    /// Redis removes expired records itself; this removes them from the indexes.
    async fn sweep(&self) -> Result<(), Error> {
        let shards = (0..self.shards()).map(|shard| self.sweep_shard(shard));
        if let Err(error) = try_join_all(shards).await {
            self.reconnect().await;
            return Err(error);
        }
        Ok(())
    }

    async fn manifest(&self) -> Result<Option<Vec<u8>>, Error> {
        self.query(redis::cmd("GET").arg(MANIFEST)).await.map_err(store_error)
    }

    async fn set_manifest(&self, manifest: &[u8]) -> Result<(), Error> {
        self.query(redis::cmd("SET").arg(MANIFEST).arg(manifest)).await.map_err(store_error)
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
        let reply = self.script(&[layout::index(0, Table::SETTINGS)], &[b"time"]).await?;
        Ok(Duration::from_micros(reply.number))
    }
}
