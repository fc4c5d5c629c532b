//! State in Redis or Valkey, alone or as a cluster, for replicas to share.

use std::path::Path;
use std::sync::{PoisonError, RwLock};
use std::time::Duration;

use async_trait::async_trait;
use futures::future::try_join_all;
use redis::aio::{ConnectionManager, ConnectionManagerConfig};
use redis::cluster::{ClusterClient, ClusterClientBuilder};
use redis::cluster_async::ClusterConnection;
use redis::{
    Client, ClientTlsConfig, Cmd, FromRedisValue, InfoDict, RedisError, Script, TlsCertificates,
};

use super::{Condition, Counter, Error, Key, Put, Record, Store, Table, Tag};

const STEPS: &str = include_str!("steps.lua");
const MANIFEST: &str = "auth5g:manifest";
const TIMEOUT: Duration = Duration::from_secs(2);

/// A record and its index must share a slot, so in a cluster each table is cut into this many
/// shards. It is part of the stored format.
const CLUSTER_SHARDS: usize = 32;

/// A store in Redis 6 or later, or Valkey.
pub struct Redis {
    servers: Servers,
    connection: RwLock<Connection>,
    script_hash: String,
}

enum Servers {
    Single(Box<Client>),
    Cluster(Box<ClusterClient>),
}

#[derive(Clone)]
enum Connection {
    Single(ConnectionManager),
    Cluster(ClusterConnection),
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
        // The client takes the process's provider, of which rustls finds none if two are linked.
        let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
        let urls: Vec<&str> = urls.split(',').map(str::trim).collect();
        let servers = Servers::find(&urls, certificates(ca, identity)?).await?;
        Ok(Self {
            connection: RwLock::new(servers.connect().await.map_err(explain)?),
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
            % self.shards();
        let index = index(shard, key.table);
        let arguments = [&[step.as_bytes(), key.name.as_bytes()], arguments].concat();
        self.script(&[format!("{index}:{}", key.name), index], &arguments).await
    }
}

fn index(shard: usize, table: Table) -> String {
    format!("auth5g:{{{shard}}}:{}", table.name())
}

fn certificates(
    ca: Option<&Path>,
    identity: Option<(&Path, &Path)>,
) -> Result<Option<TlsCertificates>, Error> {
    let read = |path: &Path| {
        std::fs::read(path).map_err(|e| Error::Unavailable(format!("{}: {e}", path.display())))
    };
    let client_tls = match identity {
        Some((certificate, key)) => {
            Some(ClientTlsConfig { client_cert: read(certificate)?, client_key: read(key)? })
        }
        None => None,
    };
    let root_cert = ca.map(read).transpose()?;
    Ok((ca.is_some() || identity.is_some()).then_some(TlsCertificates { client_tls, root_cert }))
}

impl Servers {
    /// The first server that answers says whether they are a cluster.
    async fn find(urls: &[&str], tls: Option<TlsCertificates>) -> Result<Self, Error> {
        let mut failures = Vec::new();
        for url in urls {
            let client = match tls.clone() {
                Some(tls) => Client::build_with_tls(*url, tls),
                None => Client::open(*url),
            };
            let client = client.map_err(explain)?;
            let address = client.get_connection_info().addr().to_string();
            let single = Self::Single(Box::new(client));
            return match single.is_in_cluster().await {
                Ok(true) => Self::cluster(urls, tls).map_err(explain),
                Ok(false) if urls.len() == 1 => Ok(single),
                // Replicas that chose different ones would each count from 1.
                Ok(false) => Err(Error::Unavailable(format!(
                    "Redis at {address} is not part of a cluster, so it must be the only URL"
                ))),
                Err(error) => {
                    failures.push(format!("Redis at {address}: {error}"));
                    continue;
                }
            };
        }
        Err(Error::Unavailable(failures.join("; ")))
    }

    fn cluster(urls: &[&str], tls: Option<TlsCertificates>) -> Result<Self, RedisError> {
        let builder = ClusterClientBuilder::new(urls.iter().copied())
            .retries(3)
            .min_retry_wait(20)
            .max_retry_wait(200)
            .connection_timeout(TIMEOUT)
            .response_timeout(TIMEOUT);
        let client = tls.into_iter().fold(builder, ClusterClientBuilder::certs).build()?;
        Ok(Self::Cluster(Box::new(client)))
    }

    /// Also warns of settings that lose data, if our user may read them.
    async fn is_in_cluster(&self) -> Result<bool, RedisError> {
        let connection = self.connect().await?;
        if let Ok(info) = connection.clone().query(&redis::cmd("INFO")).await {
            warn_of_losses(&info);
        }
        match connection.query::<()>(redis::cmd("CLUSTER").arg("SLOTS")).await {
            Err(error) if matches!(error.code(), Some("ERR" | "NOPERM")) => Ok(false),
            answer => answer.map(|()| true),
        }
    }

    async fn connect(&self) -> Result<Connection, RedisError> {
        match self {
            Self::Single(client) => {
                // A request is better failed than kept waiting; the next one connects again.
                let config = ConnectionManagerConfig::new()
                    .set_number_of_retries(1)
                    .set_max_delay(Duration::from_millis(100))
                    .set_connection_timeout(Some(TIMEOUT))
                    .set_response_timeout(Some(TIMEOUT));
                let client = Client::clone(client);
                ConnectionManager::new_with_config(client, config).await.map(Connection::Single)
            }
            Self::Cluster(client) => client.get_async_connection().await.map(Connection::Cluster),
        }
    }
}

impl Connection {
    async fn query<T: FromRedisValue>(self, command: &Cmd) -> Result<T, RedisError> {
        let query = async {
            match self {
                Self::Single(mut connection) => command.query_async(&mut connection).await,
                Self::Cluster(mut connection) => command.query_async(&mut connection).await,
            }
        };
        tokio::time::timeout(TIMEOUT, query).await.map_err(std::io::Error::from)?
    }
}

/// Redis's defaults suit a cache. `INFO` is asked, as hosted servers refuse `CONFIG`.
fn warn_of_losses(info: &InfoDict) {
    if info.get("aof_enabled") == Some(false) {
        tracing::warn!(
            "a restart of Redis can lose keys and repeat counters; set appendonly yes and appendfsync always"
        );
    }
    let policy = info.get::<String>("maxmemory_policy").filter(|policy| policy != "noeviction");
    if policy.is_some() && info.get("maxmemory") != Some(0_u64) {
        tracing::warn!(
            policy,
            "Redis drops records when it is full; set maxmemory-policy noeviction"
        );
    }
}

fn explain(error: RedisError) -> Error {
    let reason = format!("Redis: {error}");
    // Redis 6 reports a script's error as ERR, with the true code in the text.
    let is = |code| error.code() == Some(code) || error.detail().is_some_and(|d| d.contains(code));
    match () {
        () if is("OOM") => Error::Full(reason),
        () if is("WRONGTYPE") => Error::Damaged(reason),
        () => Error::Unavailable(reason),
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
                ("room", limit.div_ceil(self.shards()).to_string().into_bytes())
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
        Ok(try_join_all((0..self.shards()).map(shard)).await?.concat())
    }

    /// Redis removes expired records itself; this removes them from the indexes.
    async fn sweep(&self) -> Result<(), Error> {
        let shard = async |shard| {
            let indexes: Vec<_> = Table::ALL.iter().map(|table| index(shard, *table)).collect();
            self.script(&indexes, &[b"sweep"]).await
        };
        let swept = try_join_all((0..self.shards()).map(shard)).await.map(drop);
        // The client replaces only a connection that has been closed. After a fail-over ours may
        // lead to a host that is gone, or to a primary that has become a replica.
        if swept.is_err()
            && let Ok(fresh) = self.servers.connect().await
        {
            *self.connection.write().unwrap_or_else(PoisonError::into_inner) = fresh;
        }
        swept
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
