//! Finding the Redis servers, and querying one server or a cluster in the same way.

use std::path::Path;
use std::time::Duration;

use redis::aio::{ConnectionManager, ConnectionManagerConfig};
use redis::cluster::{ClusterClient, ClusterClientBuilder};
use redis::cluster_async::ClusterConnection;
use redis::{Client, ClientTlsConfig, Cmd, FromRedisValue, InfoDict, RedisError, TlsCertificates};

use super::error::store_error;
use crate::store::error::Error;

/// How long a connection attempt or a query may take.
const TIMEOUT: Duration = Duration::from_secs(2);

/// The servers that hold the store, from which a fresh [`Connection`] can be made at any time.
pub(super) enum Servers {
    Single(Box<Client>),
    Cluster(Box<ClusterClient>),
}

/// A multiplexed connection. Its clones share the same sockets.
#[derive(Clone)]
pub(super) enum Connection {
    Single(ConnectionManager),
    Cluster(ClusterConnection),
}

impl Servers {
    /// Tries each URL in turn. The first server that answers says whether they are a cluster.
    pub(super) async fn find(urls: &[&str], tls: Option<TlsCertificates>) -> Result<Self, Error> {
        let mut failures = Vec::new();
        for url in urls {
            let client = match tls.clone() {
                Some(tls) => Client::build_with_tls(*url, tls),
                None => Client::open(*url),
            };
            let client = client.map_err(store_error)?;
            let address = client.get_connection_info().addr().to_string();
            let single = Self::Single(Box::new(client));
            match single.is_in_cluster().await {
                Ok(true) => return Self::cluster(urls, tls).map_err(store_error),
                Ok(false) if urls.len() == 1 => return Ok(single),
                // Replicas that chose different servers would each count from 1.
                Ok(false) => {
                    return Err(Error::Unavailable(format!(
                        "Redis at {address} is not part of a cluster, so it must be the only URL"
                    )));
                }
                Err(error) => failures.push(format!("Redis at {address}: {error}")),
            }
        }
        Err(Error::Unavailable(failures.join("; ")))
    }

    fn cluster(urls: &[&str], tls: Option<TlsCertificates>) -> Result<Self, RedisError> {
        let mut builder = ClusterClientBuilder::new(urls.iter().copied())
            .retries(3)
            .min_retry_wait(20)
            .max_retry_wait(200)
            .connection_timeout(TIMEOUT)
            .response_timeout(TIMEOUT);
        if let Some(tls) = tls {
            builder = builder.certs(tls);
        }
        Ok(Self::Cluster(Box::new(builder.build()?)))
    }

    /// Asks the server whether it is part of a cluster. It also warns of settings that lose data,
    /// if our Redis user may read them.
    async fn is_in_cluster(&self) -> Result<bool, RedisError> {
        let connection = self.connect().await?;
        if let Ok(info) = connection.clone().query(&redis::cmd("INFO")).await {
            warn_of_losses(&info);
        }
        match connection.query::<()>(redis::cmd("CLUSTER").arg("SLOTS")).await {
            Ok(()) => Ok(true),
            Err(error) if matches!(error.code(), Some("ERR" | "NOPERM")) => Ok(false),
            Err(error) => Err(error),
        }
    }

    pub(super) async fn connect(&self) -> Result<Connection, RedisError> {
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
    pub(super) async fn query<T: FromRedisValue>(self, command: &Cmd) -> Result<T, RedisError> {
        let query = async {
            match self {
                Self::Single(mut connection) => command.query_async(&mut connection).await,
                Self::Cluster(mut connection) => command.query_async(&mut connection).await,
            }
        };
        tokio::time::timeout(TIMEOUT, query).await.map_err(std::io::Error::from)?
    }
}

/// Warns of settings that can lose records, as Redis's defaults suit a cache. The settings come
/// from `INFO`, because hosted servers refuse `CONFIG`.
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

/// Reads the PEM files for TLS. Returns `None` if none is given, so that the defaults apply.
pub(super) fn certificates(
    ca: Option<&Path>,
    identity: Option<(&Path, &Path)>,
) -> Result<Option<TlsCertificates>, Error> {
    if ca.is_none() && identity.is_none() {
        return Ok(None);
    }
    let client_tls = match identity {
        Some((certificate, key)) => {
            Some(ClientTlsConfig { client_cert: read(certificate)?, client_key: read(key)? })
        }
        None => None,
    };
    let root_cert = ca.map(read).transpose()?;
    Ok(Some(TlsCertificates { client_tls, root_cert }))
}

fn read(path: &Path) -> Result<Vec<u8>, Error> {
    std::fs::read(path).map_err(|error| Error::Unavailable(format!("{}: {error}", path.display())))
}
