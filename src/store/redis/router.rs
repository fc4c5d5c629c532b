//! Sends each command to the primary of its key, and follows that primary when it changes.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};
use std::time::Duration;

use futures::future::join_all;
use redis::{Cmd, FromRedisValue, InfoDict};
use tokio::sync::Mutex;
use tokio::time::{Instant, sleep};

use super::connection::Connector;
use super::error::{Failure, Fault};
use super::layout::slot_of;
use super::options::RedisOptions;
use super::server::Server;
use super::target::{Address, Target};
use super::topology::View;
use crate::sbi::{Tls, TlsFiles};
use crate::store::error::Error;

/// The pause before a command that Redis has put off is sent again.
const RETRY_PAUSE: Duration = Duration::from_millis(50);

/// The least time between two surveys, however many steps fail.
const SURVEY_PAUSE: Duration = Duration::from_millis(200);

/// How often a cluster that works is surveyed, so that its new nodes are known before they are
/// needed. Sentinels are asked at each sweep, as a deposed primary may go on taking writes.
const CLUSTER_SURVEY_INTERVAL: Duration = Duration::from_secs(10);

/// What a command is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Read,
    /// It waits for replicas, if the options say so.
    Write,
    /// A write that is never refused for a backlog, and does not wait for a slot that is moving.
    Sweep,
}

/// A reply, and the id of the connection that brought it.
pub(super) struct Answer<T> {
    pub(super) value: T,
    pub(super) connection: u64,
}

pub(super) struct Router {
    connector: Arc<Connector>,
    kind: Kind,
    /// The servers that the URLs name.
    seeds: Vec<Arc<Server>>,
    map: RwLock<Map>,
    /// When the last survey ended. It is locked while one is under way.
    surveyed: Arc<Mutex<Instant>>,
}

enum Kind {
    Single,
    Cluster,
    /// With the name of the primary.
    Sentinel(String),
}

struct Map {
    /// The server whose view this is.
    source: Address,
    /// The first range that has a slot counts.
    primaries: Vec<(RangeInclusive<u16>, Arc<Server>)>,
    /// Every server with records that was last seen.
    servers: HashMap<Address, Arc<Server>>,
}

impl Router {
    pub(super) async fn open(target: &Target, options: RedisOptions) -> Result<Arc<Self>, Error> {
        let tls = load_tls(target, &options)?;
        let connector =
            |login| Arc::new(Connector { tls: tls.clone(), login, options: options.clone() });
        let for_records = connector(target.login.clone());
        let (mut kind, for_seeds) = match target.sentinel.clone() {
            Some(sentinel) => (Kind::Sentinel(sentinel.primary), connector(sentinel.login)),
            None => (Kind::Single, for_records.clone()),
        };
        let seeds = target.seeds.iter().map(|seed| Server::new(seed.clone(), for_seeds.clone()));
        let seeds = Vec::from_iter(seeds);

        let view = kind.survey(seeds.clone()).await?;
        let mut servers = HashMap::new();
        if let Kind::Single = kind {
            if view.is_cluster {
                kind = Kind::Cluster;
            } else if seeds.len() > 1 {
                return Err(Fault::NoCluster.at(&view.source).into());
            }
            servers.extend(seeds.iter().map(|seed| (seed.address.clone(), seed.clone())));
        }
        let router = Self {
            connector: for_records,
            kind,
            seeds,
            map: RwLock::new(Map { source: view.source.clone(), primaries: Vec::new(), servers }),
            surveyed: Arc::new(Mutex::new(Instant::now())),
        };
        router.adopt(view);
        router.greet_primaries().await;
        Ok(Arc::new(router))
    }

    pub(super) fn is_cluster(&self) -> bool {
        matches!(self.kind, Kind::Cluster)
    }

    pub(super) fn step_deadline(&self) -> Instant {
        Instant::now() + self.connector.options.step_timeout
    }

    /// Sends a command whose keys are all in the slot of `key`. It takes effect at most once: it
    /// is sent again only after a reply which says that it was not run.
    pub(super) async fn send<T: FromRedisValue>(
        self: &Arc<Self>,
        key: &str,
        command: &Cmd,
        purpose: Purpose,
        deadline: Instant,
    ) -> Result<Answer<T>, Failure> {
        let slot = if self.is_cluster() { slot_of(key) } else { 0 };
        let mut importer = None;
        let mut is_first_try = true;
        loop {
            let is_importing = importer.is_some();
            let server = importer.take().map_or_else(|| self.primary_of(slot), Ok)?;
            let failure =
                match self.attempt(&server, is_importing, command, purpose, deadline).await {
                    Ok(answer) => return Ok(answer),
                    Err(failure) => failure,
                };
            if failure.fault.casts_doubt_on_server() || failure.fault.code() == Some("MOVED") {
                self.survey_soon(Duration::ZERO);
            }
            match self.redirection(&failure) {
                Some(next) if failure.fault.code() == Some("ASK") => importer = Some(next),
                Some(next) => self.note_move(slot, next),
                // Some of the keys are on one server and some on another, or do not exist yet.
                None if failure.fault.code() == Some("TRYAGAIN") && purpose != Purpose::Sweep => {}
                None => return Err(failure),
            }
            if Instant::now() + 2 * RETRY_PAUSE > deadline {
                return Err(failure);
            }
            if !is_first_try && importer.is_none() {
                sleep(RETRY_PAUSE).await;
            }
            is_first_try = false;
        }
    }

    async fn attempt<T: FromRedisValue>(
        &self,
        server: &Server,
        is_importing: bool,
        command: &Cmd,
        purpose: Purpose,
        deadline: Instant,
    ) -> Result<Answer<T>, Failure> {
        let _waiting = if purpose == Purpose::Sweep { None } else { Some(server.admit()?) };
        let exchange = server.exchange(deadline, |connection| async move {
            let value = if is_importing {
                Box::pin(connection.query_importer(command)).await?
            } else {
                connection.query(command).await?
            };
            if purpose != Purpose::Read {
                connection.confirm(&self.connector.options).await?;
            }
            Ok(Answer { value, connection: connection.id })
        });
        exchange.await
    }

    /// Asks for the topology in the background, if it is time to.
    pub(super) fn keep_up(self: &Arc<Self>) {
        self.survey_soon(if self.is_cluster() { CLUSTER_SURVEY_INTERVAL } else { Duration::ZERO });
    }

    /// Starts a survey, unless one is under way or the last is younger than `age`.
    fn survey_soon(self: &Arc<Self>, age: Duration) {
        let Ok(mut surveyed) = self.surveyed.clone().try_lock_owned() else { return };
        if matches!(self.kind, Kind::Single) || surveyed.elapsed() < age.max(SURVEY_PAUSE) {
            return;
        }
        let router = self.clone();
        tokio::spawn(async move {
            match router.kind.survey(router.witnesses()).await {
                // A node that has been reset knows of no slots, and so of nobody else to ask.
                Ok(view) if view.primaries.is_empty() => {}
                Ok(view) if view.is_cluster == router.is_cluster() => router.adopt(view),
                Ok(view) => tracing::debug!(server = %view.source, "it has left the cluster"),
                Err(error) => tracing::debug!(%error, "nobody says where the primaries are"),
            }
            *surveyed = Instant::now();
        });
    }

    /// The servers that know the topology: those of the URLs, and a cluster's nodes as last seen.
    fn witnesses(&self) -> Vec<Arc<Server>> {
        let mut servers =
            if self.is_cluster() { self.map().servers.clone() } else { HashMap::new() };
        for seed in &self.seeds {
            servers.entry(seed.address.clone()).or_insert_with(|| seed.clone());
        }
        servers.into_values().collect()
    }

    fn adopt(&self, view: View) {
        let mut map = self.map_mut();
        let mut servers = HashMap::new();
        let mut keep = |address: Address| {
            let known = servers.get(&address).or(map.servers.get(&address)).cloned();
            let server = known.unwrap_or_else(|| self.new_server(&address));
            servers.insert(address, server.clone());
            server
        };
        let primaries = view.primaries.into_iter().map(|(slots, address)| (slots, keep(address)));
        let primaries = Vec::from_iter(primaries);
        for replica in view.replicas {
            keep(replica);
        }
        let was_primary = |server| map.primaries.iter().any(|old| Arc::ptr_eq(&old.1, server));
        let new = primaries.iter().find(|(_, server)| !was_primary(server));
        if let Some((_, server)) = new.filter(|_| !map.primaries.is_empty()) {
            tracing::warn!(primary = %server.address, "Redis has a new primary");
        }
        *map = Map { source: view.source, primaries, servers };
    }

    fn primary_of(self: &Arc<Self>, slot: u16) -> Result<Arc<Server>, Failure> {
        let map = self.map();
        let Some((_, server)) = map.primaries.iter().find(|(slots, _)| slots.contains(&slot))
        else {
            self.survey_soon(Duration::ZERO);
            return Err(Fault::Unserved(slot).at(&map.source));
        };
        Ok(server.clone())
    }

    /// The server that a `MOVED` or an `ASK` names.
    fn redirection(&self, failure: &Failure) -> Option<Arc<Server>> {
        let Fault::Redis(error) = &failure.fault else { return None };
        if !self.is_cluster() || !matches!(error.code(), Some("MOVED" | "ASK")) {
            return None;
        }
        let (_slot, address) = error.detail()?.split_once(' ')?;
        let (host, port) = address.rsplit_once(':')?;
        let address = failure.address.peer(host, port.parse().ok()?);
        let mut map = self.map_mut();
        Some(map.servers.entry(address).or_insert_with_key(|new| self.new_server(new)).clone())
    }

    fn note_move(&self, slot: u16, primary: Arc<Server>) {
        let mut map = self.map_mut();
        map.primaries.retain(|(slots, _)| *slots != (slot..=slot));
        map.primaries.insert(0, (slot..=slot, primary));
    }

    /// Connects to the primaries, and warns of their settings if our Redis user may read them. One
    /// that does not answer fails the first step that needs it.
    async fn greet_primaries(&self) {
        let mut primaries = HashMap::new();
        for (_, server) in &self.map().primaries {
            primaries.insert(server.address.clone(), server.clone());
        }
        let info = redis::cmd("INFO");
        let answers = join_all(primaries.values().map(|server| server.ask(&info))).await;
        warn_of_losses(&Vec::from_iter(answers.into_iter().flatten()));
    }

    fn new_server(&self, address: &Address) -> Arc<Server> {
        Server::new(address.clone(), self.connector.clone())
    }

    fn map(&self) -> RwLockReadGuard<'_, Map> {
        self.map.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn map_mut(&self) -> RwLockWriteGuard<'_, Map> {
        self.map.write().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Kind {
    async fn survey(&self, servers: Vec<Arc<Server>>) -> Result<View, Error> {
        View::best_of(servers.into_iter().map(|server| self.view_of(server)).collect()).await
    }

    async fn view_of(&self, server: Arc<Server>) -> Result<View, Failure> {
        match self {
            Self::Sentinel(name) => View::of_sentinel(server, name).await,
            Self::Single | Self::Cluster => View::of_node(server).await,
        }
    }
}

fn load_tls(target: &Target, options: &RedisOptions) -> Result<Option<Tls>, Error> {
    let RedisOptions { ca, identity, .. } = options.clone();
    if target.has_tls {
        let tls = Tls::load(TlsFiles { ca, identity, ..TlsFiles::default() });
        tls.map(Some).map_err(|error| Error::Unavailable(error.to_string()))
    } else if ca.is_some() || identity.is_some() {
        Err(Error::Unavailable("a CA or a certificate for Redis needs a rediss:// URL".into()))
    } else {
        Ok(None)
    }
}

/// Warns of settings that can lose records, as Redis's defaults suit a cache. The settings come
/// from `INFO`, because hosted servers refuse `CONFIG`.
fn warn_of_losses(primaries: &[InfoDict]) {
    if primaries.iter().any(|info| info.get("aof_enabled") == Some(false)) {
        tracing::warn!(
            "a restart of Redis can lose keys and repeat counters; set appendonly yes and appendfsync always"
        );
    }
    let limited = primaries.iter().filter(|info| info.get("maxmemory") != Some(0_u64));
    let mut policies = limited.filter_map(|info| info.get::<String>("maxmemory_policy"));
    if let Some(policy) = policies.find(|policy| policy != "noeviction") {
        tracing::warn!(
            policy,
            "Redis drops records when it is full; set maxmemory-policy noeviction"
        );
    }
}
