//! A server with its driver and its neighbours, ready to be measured.

use std::sync::Arc;
use std::time::Duration;

use indicatif::ProgressBar;
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep, timeout_at};

use super::cores::Cores;
use super::drive::{Tally, drive};
use super::error::BenchError;
use super::plan::{Pace, Plan, Subject};
use super::process::{Process, Usage};
use super::runner::Runner;
use super::server::Server;
use super::udm;
use crate::lab::{self, Lab};
use crate::sbi::ApiRoot;

/// Before the clock starts, up to this many runs open the connections and warm the server.
const WARM_UP_RUNS: u64 = 2000;

/// The pause between two attempts to reach a target that is still starting.
const RETRY_INTERVAL: Duration = Duration::from_millis(100);

pub(super) struct Rig {
    runner: Arc<Runner>,
    /// The server's process, if its usage can be read.
    process: Option<Process>,
    /// The number of the next run. No two runs have the same one.
    next_number: u64,
    /// The server that was started for this rig, which ends with it.
    _server: Option<Server>,
    lab: Lab,
}

impl Rig {
    /// Starts the neighbours and, unless the plan has a target, the server. Then it warms them up.
    pub(super) async fn start(plan: &Plan, cores: Cores) -> Result<Self, BenchError> {
        let lab = start_neighbours(plan).await?;
        let (root, process, server) = match &plan.subject {
            Subject::Target(root, None) => (root.clone(), None, None),
            Subject::Target(root, Some(id)) => {
                let process = Process::find(*id).ok_or(BenchError::UnknownProcess(*id))?;
                (root.clone(), Some(process), None)
            }
            Subject::Floor | Subject::Ours(_) => {
                let (server, root) = Server::start(plan, &lab, cores).await?;
                (root, Process::find(server.id()), Some(server))
            }
        };
        let deadline = Instant::now() + plan.wait;
        await_port(&root, deadline).await;
        let runner = Arc::new(Runner::prepare(plan, &root, &lab).await?);

        let mut rig = Self { runner, process, next_number: 0, _server: server, lab };
        loop {
            match rig.warm_up(WARM_UP_RUNS.min(plan.runs.div_ceil(10))).await {
                Ok(()) => return Ok(rig),
                Err(error) if Instant::now() >= deadline => return Err(error),
                Err(_) => sleep(RETRY_INTERVAL).await,
            }
        }
    }

    /// Fails if not one run succeeds, which means that the set-up is wrong.
    async fn warm_up(&mut self, runs: u64) -> Result<(), BenchError> {
        let tally = self.drive(runs, Pace::Closed(64), &ProgressBar::hidden()).await;
        if let Some(first_failure) = tally.first_failure
            && tally.latencies.is_empty()
        {
            return Err(BenchError::NoRunSucceeds { first_failure, udm: self.lab.root().clone() });
        }
        Ok(())
    }

    pub(super) async fn drive(&mut self, runs: u64, pace: Pace, progress: &ProgressBar) -> Tally {
        let first = self.next_number;
        self.next_number += runs;
        drive(&self.runner, first..self.next_number, pace, progress).await
    }

    /// Begins runs for as long as `goes_on` says so.
    pub(super) async fn drive_while(&mut self, goes_on: impl Fn() -> bool, pace: Pace) -> Tally {
        let numbers = (self.next_number..).take_while(|_| goes_on());
        let tally = drive(&self.runner, numbers, pace, &ProgressBar::hidden()).await;
        self.next_number += tally.wanted;
        tally
    }

    /// Whether each run leaves the server with the state of one more UE.
    pub(super) fn adds_ues(&self) -> bool {
        self.runner.adds_ues()
    }

    pub(super) fn usage(&self) -> Option<Usage> {
        self.process?.usage()
    }

    pub(super) fn cpu_seconds_since(&self, before: Option<Usage>) -> Option<f64> {
        Some(self.usage()?.cpu_seconds - before?.cpu_seconds)
    }
}

/// Waits for a target that opens its port only after it has registered with our NRF, as free5GC's
/// AUSF does. If it never does, the first run will say so.
async fn await_port(root: &ApiRoot, deadline: Instant) {
    let (host, port) = root.host_and_port();
    let port = port.unwrap_or(if root.as_str().starts_with("https:") { 443 } else { 80 });
    while Instant::now() < deadline {
        if let Ok(Ok(_)) = timeout_at(deadline, TcpStream::connect((host.as_str(), port))).await {
            return;
        }
        sleep(RETRY_INTERVAL).await;
    }
}

async fn start_neighbours(plan: &Plan) -> Result<Lab, lab::Error> {
    let options = lab::Options {
        listen: plan.neighbours,
        subscribers: Vec::new(),
        dir: plan.lab_dir.clone(),
        tls: plan.secure,
        front: Some(udm::stand_in(plan.flow)),
        ..lab::Options::default()
    };
    Lab::start(options).await
}
