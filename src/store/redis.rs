//! State in Redis or Valkey, alone or as a cluster, for replicas to share.

use std::path::Path;
use std::time::Duration;

use async_trait::async_trait;
use futures::future::try_join_all;
use redis::aio::{ConnectionManager, ConnectionManagerConfig};
use redis::cluster::ClusterClientBuilder;
use redis::cluster_async::ClusterConnection;
use redis::{Client, Cmd, FromRedisValue, RedisError, Script, TlsCertificates};

use super::{Condition, Counter, Error, Key, Put, Record, Store, Table, Tag};

const STEPS: &str = include_str!("steps.lua");
const MANIFEST: &str = "auth5g:manifest";
const TIMEOUT: Duration = Duration::from_secs(2);

/// A record and its index must share a slot, so in a cluster each table is cut into this many
/// shards. It is part of the stored format.
const CLUSTER_SHARDS: usize = 32;

/// A store in Redis 6 or later, or Valkey.
pub struct Redis {
    connection: Connection,
    script_hash: String,
    shards: usize,
}

enum Connection {
    Single(ConnectionManager),
    Cluster(ClusterConnection),
}

impl Redis {
    /// Connects to `redis://` or `rediss://` URLs, separated by commas. The first server that
    /// answers says whether they are a cluster. `ca` is a PEM file that replaces the system's CAs.
    pub async fn connect(urls: &str, ca: Option<&Path>) -> Result<Self, Error> {
        // The client takes the process's provider, of which rustls finds none if two are linked.
        let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
        let read = |ca: &Path| {
            std::fs::read(ca).map_err(|e| Error::Unavailable(format!("{}: {e}", ca.display())))
        };
        let certificates = ca
            .map(read)
            .transpose()?
            .map(|pem| TlsCertificates { client_tls: None, root_cert: Some(pem) });

        let urls: Vec<&str> = urls.split(',').map(str::trim).collect();
        let mut connection = Err(Error::Unavailable("no Redis URL".into()));
        for url in &urls {
            connection = Connection::open(url, &urls, certificates.clone()).await.map_err(explain);
            if connection.is_ok() {
                break;
            }
        }
        let connection = connection?;
        let shards = if matches!(connection, Connection::Cluster(_)) { CLUSTER_SHARDS } else { 1 };
        Ok(Self { connection, script_hash: Script::new(STEPS).get_hash().to_owned(), shards })
    }

    async fn query<T: FromRedisValue>(&self, command: &Cmd) -> Result<T, RedisError> {
        let query = async {
            match &self.connection {
                Connection::Single(connection) => {
                    command.query_async(&mut connection.clone()).await
                }
                Connection::Cluster(connection) => {
                    command.query_async(&mut connection.clone()).await
                }
            }
        };
        tokio::time::timeout(TIMEOUT, query).await.map_err(std::io::Error::from)?
    }

    /// Runs the script. It returns a number, which is 0 if nothing was done, and perhaps a record.
    async fn script(
        &self,
        keys: &[String],
        arguments: &[&[u8]],
    ) -> Result<(u64, Option<Record>), Error> {
        let command = |verb: &str, script: &str| {
            let mut command = redis::cmd(verb);
            command.arg(script).arg(keys.len()).arg(keys).arg(arguments);
            command
        };
        let reply = match self.query(&command("EVALSHA", &self.script_hash)).await {
            Err(error) if error.code() == Some("NOSCRIPT") => {
                self.query(&command("EVAL", STEPS)).await
            }
            reply => reply,
        };
        let (number, tag, value): (u64, Option<Vec<u8>>, Option<Vec<u8>>) =
            reply.map_err(explain)?;
        // A tag of the wrong size gives a record that will not open, and that can be replaced.
        let record = tag.map(|tag| Record {
            tag: tag.try_into().unwrap_or_default(),
            value: value.unwrap_or_default(),
        });
        Ok((number, record))
    }

    async fn step(
        &self,
        step: &str,
        key: &Key,
        arguments: &[&[u8]],
    ) -> Result<(u64, Option<Record>), Error> {
        let shard = key.name.bytes().fold(0, |sum, octet| (sum * 31 + usize::from(octet)) % 65_521)
            % self.shards;
        let index = index(shard, key.table);
        let arguments = [&[step.as_bytes(), key.name.as_bytes()], arguments].concat();
        self.script(&[format!("{index}:{}", key.name), index], &arguments).await
    }
}

fn index(shard: usize, table: Table) -> String {
    format!("auth5g:{{{shard}}}:{}", table.name())
}

impl Connection {
    async fn open(
        url: &str,
        all: &[&str],
        certificates: Option<TlsCertificates>,
    ) -> Result<Self, RedisError> {
        let client = match certificates.clone() {
            Some(certificates) => Client::build_with_tls(url, certificates)?,
            None => Client::open(url)?,
        };
        // A request is better failed than kept waiting; the next one connects again.
        let config = ConnectionManagerConfig::new()
            .set_number_of_retries(1)
            .set_max_delay(Duration::from_millis(100))
            .set_connection_timeout(Some(TIMEOUT))
            .set_response_timeout(Some(TIMEOUT));
        let mut single = ConnectionManager::new_with_config(client, config).await?;
        let info = redis::cmd("INFO").arg("cluster").query_async::<String>(&mut single).await;
        if !info.is_ok_and(|info| info.contains("cluster_enabled:1")) {
            return Ok(Self::Single(single));
        }
        let mut cluster = ClusterClientBuilder::new(all.iter().copied())
            .retries(3)
            .min_retry_wait(20)
            .max_retry_wait(200)
            .connection_timeout(TIMEOUT)
            .response_timeout(TIMEOUT);
        if let Some(certificates) = certificates {
            cluster = cluster.certs(certificates);
        }
        Ok(Self::Cluster(cluster.build()?.get_async_connection().await?))
    }
}

fn explain(error: RedisError) -> Error {
    let reason = format!("Redis: {error}");
    match error.code() {
        Some("OOM") => Error::Full(reason),
        Some("WRONGTYPE") => Error::Damaged(reason),
        _ => Error::Unavailable(reason),
    }
}

#[async_trait]
impl Store for Redis {
    async fn get(&self, key: &Key) -> Result<Option<Record>, Error> {
        Ok(self.step("get", key, &[]).await?.1)
    }

    async fn put(
        &self,
        key: &Key,
        record: Record,
        lifetime: Option<Duration>,
        condition: Condition,
    ) -> Result<Put, Error> {
        let lifetime = lifetime.map_or(0, |lifetime| lifetime.as_millis().max(1)).to_string();
        let (condition, operand) = match condition {
            Condition::Always => ("always", Vec::new()),
            Condition::Absent => ("absent", Vec::new()),
            Condition::Tagged(tag) => ("tagged", tag.to_vec()),
            Condition::Room(limit) => {
                ("room", limit.div_ceil(self.shards).to_string().into_bytes())
            }
        };
        let arguments =
            [&record.tag, &record.value[..], lifetime.as_bytes(), condition.as_bytes(), &operand];
        let (stored, previous) = self.step("put", key, &arguments).await?;
        Ok(if stored == 0 { Put::Refused } else { Put::Stored(previous) })
    }

    async fn take(&self, key: &Key, tag: Option<Tag>) -> Result<Option<Record>, Error> {
        Ok(self.step("take", key, &[tag.as_ref().map_or(&[], |tag| tag)]).await?.1)
    }

    async fn count(&self, key: &Key, counter: Counter) -> Result<Option<(Record, u32)>, Error> {
        let field = match counter {
            Counter::Sor => b"sor",
            Counter::Upu => b"upu",
        };
        let (count, record) = self.step("count", key, &[field]).await?;
        Ok(record.map(|record| (record, count.try_into().unwrap_or(u32::MAX))))
    }

    async fn rewrite(&self, key: &Key, old: &[u8], new: Vec<u8>) -> Result<bool, Error> {
        Ok(self.step("rewrite", key, &[old, &new]).await?.0 != 0)
    }

    async fn keys(&self, table: Table) -> Result<Vec<Key>, Error> {
        let shard = async |shard| {
            // In pages, so that neither Redis nor the time-out suffers from a large table.
            let (mut cursor, mut keys) = (0, Vec::new());
            loop {
                let mut scan = redis::cmd("ZSCAN");
                scan.arg(index(shard, table)).arg(cursor).arg("COUNT").arg(1000);
                let page: (u64, Vec<String>) = self.query(&scan).await.map_err(explain)?;
                keys.extend(page.1.into_iter().step_by(2).map(|name| Key { table, name }));
                cursor = page.0;
                if cursor == 0 {
                    return Ok::<_, Error>(keys);
                }
            }
        };
        Ok(try_join_all((0..self.shards).map(shard)).await?.concat())
    }

    /// Redis removes expired records itself; this removes them from the indexes.
    async fn sweep(&self) -> Result<(), Error> {
        let shard = async |shard| {
            let indexes: Vec<_> = Table::ALL.iter().map(|table| index(shard, *table)).collect();
            self.script(&indexes, &[b"sweep"]).await
        };
        try_join_all((0..self.shards).map(shard)).await.map(drop)
    }

    async fn manifest(&self) -> Result<Option<Vec<u8>>, Error> {
        self.query(redis::cmd("GET").arg(MANIFEST)).await.map_err(explain)
    }

    async fn set_manifest(&self, manifest: &[u8]) -> Result<(), Error> {
        self.query(redis::cmd("SET").arg(MANIFEST).arg(manifest)).await.map_err(explain)
    }

    fn is_shared(&self) -> bool {
        true
    }
}
