//! The NEF and the AAnF, each in a process and with a store of its own.

use std::sync::{Arc, LazyLock, Mutex};

use crate::config::{Config, Nf, Settings};
use crate::function::Services;
use crate::node::simulation::flaw::Flaw;
use crate::node::simulation::network::Port;
use crate::node::simulation::replica::Replica;
use crate::node::simulation::store::{Connection, Storage};
use crate::sbi::Problem;

/// The root of every replica. Nothing listens there.
pub(super) const OWN_ROOT: &str = "http://127.0.0.1:7777";

static SETTINGS: LazyLock<Settings> = LazyLock::new(|| {
    let toml = format!(
        "server.nf = ['nef']
        nef.amf_events = true
        nef.uss = [{{ address = 'uss.invalid', url = 'http://uss.invalid', uav_id_prefixes = [''] }}]
        aanf.roaming_networks = []
        aanf.af = [
            {{ fqdn = 'inside.invalid', notify_urls = ['http://inside.invalid'] }},
            {{ fqdn = 'outside.invalid', notify_urls = ['http://outside.invalid', '{OWN_ROOT}'] }},
        ]"
    );
    toml.parse::<Config>().unwrap().0
});

pub(super) struct Machine {
    nf: Nf,
    pub(super) storage: Arc<Storage>,
    life: Mutex<Option<Arc<Replica>>>,
}

impl Machine {
    pub(super) fn new(nf: Nf) -> Self {
        Self { nf, storage: Arc::default(), life: Mutex::default() }
    }

    /// Starts the next life of the process. `services` holds its peers.
    pub(super) async fn start(&self, port: Port, services: Services, flaw: Option<Flaw>) {
        let store = Connection::new(self.storage.clone(), port.clone(), false, flaw);
        let runs = |nf| nf == self.nf;
        let replica = Replica::start_with(&SETTINGS, port, store, false, services, runs).await;
        replica.port.open();
        *self.life.lock().unwrap() = Some(Arc::new(replica));
    }

    pub(super) fn replica(&self) -> Arc<Replica> {
        self.life.lock().unwrap().clone().expect("a machine that has started")
    }

    /// Ends the last life, whose peers lead back to this machine.
    pub(super) fn stop(&self) {
        self.replica().stop();
        *self.life.lock().unwrap() = None;
    }

    /// Makes a request of one of its services, which fails if the process crashes meanwhile.
    pub(super) async fn ask<S: ?Sized + 'static, T, F: Future<Output = Result<T, Problem>>>(
        &self,
        request: impl FnOnce(Arc<S>) -> F,
    ) -> Result<T, Problem> {
        let replica = self.replica();
        let answer = replica.port.crash.run_until_cancelled(request(replica.service())).await;
        answer.unwrap_or_else(|| Err(Problem::unreachable("the process has crashed")))
    }
}
