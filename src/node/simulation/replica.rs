//! One life of a process: the real functions, installed as a node does it, but with no socket.

use std::sync::{Arc, LazyLock, Mutex};

use tokio_util::task::TaskTracker;

use super::network::Port;
use super::store::Connection;
use crate::config::{Config, Nf, Settings};
use crate::function::{Roots, Services, Site};
use crate::node::functions;
use crate::peers::{OwnRoot, Peers, Recognition, Requester};
use crate::runtime::{FirstFailure, Tasks};
use crate::sbi::Pool;
use crate::state::{RunLimits, State};

/// No address in here is ever called, as the simulation provides each peer itself.
const CONFIG: &str = r#"
    [ausf]
    prose = true
    restoration.enabled = true

    [[nef.uss]]
    address = "uss.invalid"
    url = "http://uss.invalid"
    uav_id_prefixes = ["0"]

    [[aanf.af]]
    fqdn = "af.invalid"
"#;

pub(super) static SETTINGS: LazyLock<Settings> =
    LazyLock::new(|| CONFIG.parse::<Config>().unwrap().0);

/// These hold no state that a history changes, so all histories share them.
static PEERS: LazyLock<Vec<Peers>> = LazyLock::new(|| {
    let pool = Pool::new(None);
    let recognition = Arc::new(Recognition::new(&SETTINGS));
    let mut peers = Vec::new();
    for function in functions::BUILT {
        let instance_id = uuid::Uuid::nil().to_string();
        let requester = Requester::new(&SETTINGS, None, function.nf().nf_type(), instance_id);
        peers.push(Peers::new(&SETTINGS, &pool, requester, recognition.clone()));
    }
    peers
});

pub(super) struct Replica {
    pub(super) port: Port,
    services: Mutex<Services>,
    state: State,
    background: TaskTracker,
    daemons: Mutex<Option<Tasks>>,
    failure: FirstFailure,
}

impl Replica {
    /// `services` holds the peers.
    pub(super) async fn start(
        port: Port,
        store: Connection,
        stores_runs: bool,
        services: Services,
        runs: impl Fn(Nf) -> bool,
    ) -> Self {
        Self::start_with(&SETTINGS, port, store, stores_runs, services, runs).await
    }

    pub(super) async fn start_with(
        settings: &Settings,
        port: Port,
        store: Connection,
        stores_runs: bool,
        mut services: Services,
        runs: impl Fn(Nf) -> bool,
    ) -> Self {
        let limits =
            RunLimits { count: settings.limits.runs, lifetime: settings.limits.run_lifetime.0 };
        let state = State::open(Arc::new(store), &[], limits, stores_runs).await.unwrap();
        let root = || OwnRoot::of_listener(([127, 0, 0, 1], 7777).into(), false, Vec::new());
        let background = TaskTracker::new();
        let failure = FirstFailure::default();
        let mut daemons = Tasks::new(failure.clone());
        let mut site = Site {
            settings,
            state: &state,
            roots: &Roots { replica: root(), api: root(), registered: root(), outside: root() },
            background: &background,
            daemons: &mut daemons,
            services: &mut services,
        };
        for (function, peers) in functions::BUILT.iter().zip(PEERS.iter()).rev() {
            if runs(function.nf()) {
                function.install(&mut site, peers).unwrap();
            }
        }
        Self {
            port,
            services: services.into(),
            state,
            background,
            daemons: Some(daemons).into(),
            failure,
        }
    }

    pub(super) fn service<T: ?Sized + 'static>(&self) -> Arc<T> {
        self.services.lock().unwrap().find().expect("a service of the four functions")
    }

    /// Whether no request has left any work behind.
    pub(super) fn is_idle(&self) -> bool {
        self.background.is_empty() && self.state.tasks().is_empty()
    }

    /// Ends the tasks that never end by themselves, and panics if any of them has failed.
    pub(super) fn stop(&self) {
        *self.daemons.lock().unwrap() = None;
        if let Some(failure) = self.failure.get() {
            panic!("{failure}");
        }
    }
}
