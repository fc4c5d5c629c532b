//! Plays one history from its start until everything has come to rest.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};

use super::alarms::Alarms;
use super::consumers::Consumers;
use super::flaw::Flaw;
use super::history::{Action, Call, History, Route, UES};
use super::model::{Rule, Seen, Subject, Violation};
use super::network::{Network, Port};
use super::peers::{Neighbours, RemoteAanf, Uss};
use super::replica::Replica;
use super::store::{Connection, Storage};
use crate::config::Nf;
use crate::function::Services;
use crate::generated::naanf_akma::Akma;
use crate::store::Counter;

/// How long the functions have to catch up once all is well again. It covers the lease of a replica
/// that has crashed, and the longest pause between two attempts.
const RECOVERY: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Default)]
pub(super) struct Options {
    pub(super) flaw: Option<Flaw>,
    pub(super) keeps_events: bool,
}

#[derive(Default)]
pub(super) struct Report {
    pub(super) violation: Option<Violation>,
    pub(super) seen: BTreeSet<Seen>,

    pub(super) events: Vec<String>,
}

/// The runtime has no I/O driver, so nothing in a history can use a socket.
pub(super) fn play(history: &History, options: Options) -> Report {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.enable_time().start_paused(true).build().unwrap();
    let network = runtime.block_on(async { Arc::new(Network::new(options.keeps_events)) });
    metrics::with_local_recorder(&Alarms(network.clone()), || {
        runtime.block_on(async {
            World::start(network.clone(), history, options.flaw).await.play(history).await;
        });
    });
    let mut model = network.model();
    model.finish();
    Report { violation: model.violation.take(), seen: model.seen.clone(), events: network.events() }
}

/// What a replica is started from.
struct Machines {
    network: Arc<Network>,
    storage: Arc<Storage>,
    is_shared: bool,
    uss: Arc<Mutex<Uss>>,
    remote_aanf: Option<Replica>,
    flaw: Option<Flaw>,
}

impl Machines {
    async fn start_replica(&self, index: usize) -> Arc<Replica> {
        let port = Port::new(self.network.clone(), index);
        let mut services = Services::default();
        Neighbours { port: port.clone(), uss: self.uss.clone() }.provide(&mut services);
        if let Some(remote) = &self.remote_aanf {
            let aanf = RemoteAanf { port: port.clone(), aanf: remote.service(), flaw: self.flaw };
            services.provide::<dyn Akma>(Arc::new(aanf));
        }
        let store = Connection::new(self.storage.clone(), port.clone(), self.is_shared, self.flaw);
        let is_aanf_local = self.remote_aanf.is_none();
        let runs = |nf| nf != Nf::Aanf || is_aanf_local;
        let replica = Replica::start(port, store, self.is_shared, services, runs).await;
        replica.port.open();
        Arc::new(replica)
    }
}

/// An AAnF with a store of its own. Its port is never opened, so only the way to it is disturbed.
async fn start_remote_aanf(network: &Arc<Network>) -> Replica {
    let port = Port::new(network.clone(), 0);
    let store = Connection::new(Arc::default(), port.clone(), false, None);
    Replica::start(port, store, false, Services::default(), |nf| nf == Nf::Aanf).await
}

/// Starts a replica again whenever it crashes.
async fn supervise(machines: Arc<Machines>, consumers: Arc<Consumers>, index: usize) {
    loop {
        let replica = consumers.replica(index);
        replica.port.crash.cancelled().await;
        replica.stop();
        consumers.replace(index, machines.start_replica(index).await);
    }
}

struct World {
    machines: Arc<Machines>,
    consumers: Arc<Consumers>,
    replicas: usize,
    supervisors: JoinSet<()>,
    requests: JoinSet<()>,
}

impl World {
    async fn start(network: Arc<Network>, history: &History, flaw: Option<Flaw>) -> Self {
        let mut remote_aanf = None;
        if history.is_aanf_remote {
            remote_aanf = Some(start_remote_aanf(&network).await);
        }
        let machines = Arc::new(Machines {
            network: network.clone(),
            storage: Arc::default(),
            is_shared: history.replicas > 1,
            uss: Arc::default(),
            remote_aanf,
            flaw,
        });
        let mut replicas = Vec::new();
        for index in 0..history.replicas {
            replicas.push(machines.start_replica(index).await);
        }
        let consumers = Arc::new(Consumers::new(network, machines.uss.clone(), replicas));
        let mut supervisors = JoinSet::new();
        for index in 0..history.replicas {
            supervisors.spawn(supervise(machines.clone(), consumers.clone(), index));
        }
        let requests = JoinSet::new();
        Self { machines, consumers, replicas: history.replicas, supervisors, requests }
    }

    async fn play(mut self, history: &History) {
        let network = self.machines.network.clone();
        for step in &history.steps {
            sleep(Duration::from_millis(step.pause)).await;
            if self.is_at_rest() {
                network.model().rest();
            }
            self.act(step.action);
        }
        self.recover().await;
        self.probe().await;

        for index in 0..self.replicas {
            self.consumers.replica(index).stop();
        }
        if let Some(result) = self.supervisors.try_join_next() {
            result.unwrap();
        }
    }

    fn act(&mut self, action: Action) {
        let network = &self.machines.network;
        match action {
            Action::Send(call, route) => {
                self.requests.spawn(self.consumers.clone().send(call, route));
            }
            Action::Move { ue, amf } => {
                network.note(format_args!("{action:?}"));
                network.model().move_to(ue, amf);
            }
            Action::Disturb { link, skip, fate } => network.disturb(link, skip, fate),
            Action::Outage { link, lasts } => network.cut(link, lasts),
            Action::Restart { replica } => self.consumers.replica(replica).port.crash(),
        }
    }

    /// Waits until the last faults have struck, and the functions have got over them.
    async fn recover(&mut self) {
        let network = self.machines.network.clone();
        self.wait_for_rest(Duration::from_secs(10)).await;
        network.heal();
        self.wait_for_rest(RECOVERY).await;
        if !self.requests.is_empty() {
            network.model().object(Rule::EffectOnce, "a request is never answered");
        }
        network.note(format_args!("all is at rest"));
        network.model().rest();
    }

    async fn wait_for_rest(&mut self, longest: Duration) {
        let deadline = Instant::now() + longest;
        let mut pause = Duration::from_millis(20);
        while !self.is_at_rest() && Instant::now() < deadline {
            sleep(pause).await;
            pause = (pause * 3).min(longest / 5);
        }
    }

    /// Whether the functions have nothing left to do. The store is asked only to save waiting, and
    /// an empty outbox makes the model stricter, never more lenient.
    fn is_at_rest(&mut self) -> bool {
        while let Some(result) = self.requests.try_join_next() {
            result.unwrap();
        }
        self.requests.is_empty()
            && self.machines.network.in_flight.is_empty()
            && (0..self.replicas).all(|index| self.consumers.replica(index).is_idle())
            && !self.machines.storage.has_pending_messages()
    }

    /// Asks for every key that there could be, so that the model sees how the history has ended.
    async fn probe(&self) {
        let route = Route { replica: 0, mishap: None };
        for ue in 0..UES {
            let runs = self.machines.network.model().runs_of(Subject::Primary(ue));
            let mut calls = Vec::new();
            if !runs.is_empty() {
                calls.push(Call::Protect { ue, counter: Counter::Sor });
            }
            let with_akma =
                runs.into_iter().filter(|run| self.machines.network.model().has_akma(*run));
            calls.extend(with_akma.map(|run| Call::FetchKey { run }));
            for call in calls {
                self.consumers.clone().send(call, route).await;
            }
        }
    }
}
