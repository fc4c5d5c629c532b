//! The open store of a process, from which each function gets its handles.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::time::{sleep, timeout};
use tokio_util::task::TaskTracker;

use super::clock::Clock;
use super::contexts::{Contexts, remembrance};
use super::courier::Courier;
use super::instances;
use super::local_runs::LocalRuns;
use super::outbox::Outbox;
use super::pinned::Pinned;
use super::records::{Records, Stored};
use super::run_table::{RunLimits, RunTable};
use super::runs::Runs;
use super::seed::Seed;
use super::unattended::Unattended;
use crate::audit::Audit;
use crate::keys::Key;
use crate::store::{Error, Item, Store};

const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

/// A store that takes longer than this over a sweep counts as failed.
const SWEEP_TIMEOUT: Duration = Duration::from_secs(4);

#[derive(Clone)]
pub(crate) struct State {
    records: Records,
    seed: Arc<Seed>,
    runs: Arc<RunTable>,
    unattended: Arc<Unattended>,
    pinned: Pinned,
    run_lifetime: Duration,
    tasks: TaskTracker,
    is_healthy: Arc<AtomicBool>,
    audit: Audit,
}

impl State {
    /// With `stores_runs`, runs become records of the store. Otherwise they stay in this process.
    pub(crate) async fn open(
        store: Arc<dyn Store>,
        keys: &[Key<32>],
        limits: RunLimits,
        stores_runs: bool,
    ) -> Result<Self, Error> {
        let records = Records::open(store, keys).await?;
        let runs = if stores_runs {
            RunTable::stored(records.clone(), limits)
        } else {
            RunTable::local(records.clock().clone(), limits)
        };
        let runs = Arc::new(runs);
        let tasks = TaskTracker::new();
        let state = Self {
            records,
            seed: Arc::new(Seed::random()),
            unattended: Arc::new(Unattended::new(runs.clone(), tasks.clone())),
            runs,
            pinned: Pinned::default(),
            run_lifetime: limits.lifetime,
            tasks,
            is_healthy: Arc::new(AtomicBool::new(true)),
            audit: Audit::default(),
        };
        state.initialise().await?;
        super::records::announce();
        Ok(state)
    }

    pub(crate) fn with_audit(self, audit: Audit) -> Self {
        Self { audit, ..self }
    }

    /// The node's audit trail, for the commands that an operator runs against it.
    pub(crate) fn audit(&self) -> &Audit {
        &self.audit
    }

    async fn initialise(&self) -> Result<(), Error> {
        self.seed.agree_with(&self.records).await?;
        self.records.ensure_manifest().await
    }

    /// The runs of one function. `nf_type` sets its ids apart from those of the others.
    pub(crate) fn runs<T>(&self, nf_type: &'static str) -> Runs<T> {
        self.runs.reserve_for(nf_type);
        Runs::new(nf_type, self.runs.clone(), self.seed.clone(), self.unattended.clone())
    }

    pub(crate) fn pinned(&self) -> &Pinned {
        &self.pinned
    }

    /// Removes the runs that only this process has, for its successor.
    pub(crate) fn bequeath_runs(&self) -> Vec<Item> {
        self.runs.local_runs().map(LocalRuns::bequeath).unwrap_or_default()
    }

    pub(crate) fn inherit_runs(&self, runs: Vec<Item>) {
        if let Some(local) = self.runs.local_runs() {
            local.inherit(runs);
        }
    }

    /// Takes up the messages that a command has posted, and drops the runs of the subscribers that
    /// it has erased.
    pub(crate) fn follow_command(&self, erased: &[String]) {
        self.records.edits.fetch_add(1, Ordering::Relaxed);
        if let Some(local) = self.runs.local_runs() {
            local.drop_those_of(erased);
        }
    }

    /// The contexts of one kind. Without a lifetime they stay until they are removed.
    pub(crate) fn contexts<T: Stored>(&self, lifetime: Option<Duration>) -> Contexts<T> {
        Contexts::new(self.records.clone(), lifetime, remembrance(self.run_lifetime))
    }

    /// The messages that `courier` delivers.
    pub(crate) fn outbox<C: Courier>(&self, courier: C) -> Outbox<C> {
        Outbox::new(courier, self.records.clone())
    }

    pub(crate) fn clock(&self) -> Clock {
        self.records.clock().clone()
    }

    /// The work that goes on after its request, and should get a moment to finish at shutdown.
    pub(crate) fn tasks(&self) -> &TaskTracker {
        &self.tasks
    }

    /// Frees what has expired, and notes whether the store answers. It never returns.
    /// Beside that it encrypts the records that start-up has left plain.
    pub(crate) async fn keep_sweeping(self) {
        let encrypting = self.records.finish_encrypting();
        tokio::join!(self.keep_sweeping_runs(), self.keep_sweeping_store(), encrypting);
    }

    /// The room of runs is freed on time, however long the store takes.
    async fn keep_sweeping_runs(&self) {
        loop {
            sleep(SWEEP_INTERVAL).await;
            self.runs.sweep(SWEEP_INTERVAL).await;
        }
    }

    async fn keep_sweeping_store(&self) {
        loop {
            sleep(SWEEP_INTERVAL).await;
            let result = timeout(SWEEP_TIMEOUT, self.sweep()).await.unwrap_or_else(|_| {
                Err(Error::Unavailable(format!("no answer within {SWEEP_TIMEOUT:?}")))
            });
            metrics::gauge!("auth5g_store_up").set(u8::from(result.is_ok()));
            let was_healthy = self.is_healthy.swap(result.is_ok(), Ordering::Relaxed);
            match result {
                Err(error) if was_healthy => tracing::error!(%error, "the store has failed"),
                Ok(()) if !was_healthy => tracing::info!("the store is back"),
                _ => {}
            }
        }
    }

    async fn sweep(&self) -> Result<(), Error> {
        self.records.sweep().await?;
        if self.is_shared() {
            // A shared store may have been emptied and restarted since the last sweep.
            self.initialise().await?;
            self.records.follow_clock().await?;
        }
        Ok(())
    }

    pub(crate) fn is_healthy(&self) -> bool {
        self.is_healthy.load(Ordering::Relaxed)
    }

    /// Whether other replicas may be using the same records.
    pub(crate) fn is_shared(&self) -> bool {
        self.records.is_shared()
    }

    /// What sets the instance ids of the process that is registered under `root` apart.
    pub(crate) async fn replica_name(&self, root: Option<String>) -> Result<String, Error> {
        instances::replica_name(&self.records, root).await
    }

    /// A UUID that is the same on every start with this store, NF type and replica.
    pub(crate) fn instance_id(&self, nf_type: &str, replica: &str) -> String {
        let octets = self.seed.derive([b"instance ", nf_type.as_bytes(), b" ", replica.as_bytes()]);
        uuid::Builder::from_random_bytes(*octets.part::<0, 16>().expose()).into_uuid().to_string()
    }
}
