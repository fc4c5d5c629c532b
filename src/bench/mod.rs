//! Load, and what it costs the server. `docs/performance.md` has the method.

mod drive;
pub(crate) mod floor;
mod flow;
mod process;
mod server;
pub(crate) mod suite;
mod udm;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use indicatif::ProgressBar;
use serde::Serialize;

pub(crate) use self::flow::Flow;
use self::flow::Runner;
pub(crate) use self::process::Cores;
use self::process::Process;
use self::server::Child;
use crate::lab::{self, Lab};
use crate::sbi::ApiRoot;

type Error = Box<dyn std::error::Error>;

/// Connections are opened, and code and allocator warmed, before the clock starts.
const WARM_UP: u64 = 2000;

/// One measurement.
#[derive(Clone)]
pub(crate) struct Plan {
    pub(crate) subject: Subject,
    pub(crate) flow: Flow,
    pub(crate) runs: u64,
    pub(crate) pace: Pace,
    /// How many AMFs share the runs, each with connections of its own.
    pub(crate) clients: usize,
    /// Mutual TLS on both legs, and a token on each request.
    pub(crate) secure: bool,
    /// Where the stand-in UDM and NRF listen.
    pub(crate) neighbours: SocketAddr,
    pub(crate) lab_dir: Option<PathBuf>,
    /// How many busy threads compete for the server's core.
    pub(crate) throttle: usize,
}

#[derive(Clone)]
pub(crate) enum Subject {
    /// See [`floor`].
    Floor,
    /// Our server with this `--store`, where `disk` is a new folder.
    Ours(String),
    /// A running AUSF, with its process if that is on this machine.
    Target(ApiRoot, Option<u32>),
}

#[derive(Clone, Copy)]
pub(crate) enum Pace {
    /// This many runs are in flight at all times.
    Closed(usize),
    /// This many runs begin each second, whatever becomes of those before.
    Fixed(f64),
}

impl Plan {
    pub(crate) fn of(subject: Subject, runs: u64) -> Self {
        Self {
            subject,
            flow: Flow::FiveGAka,
            runs,
            pace: Pace::Closed(64),
            clients: 1,
            secure: false,
            neighbours: (Ipv4Addr::LOCALHOST, 0).into(),
            lab_dir: None,
            throttle: 0,
        }
    }
}

/// Rates and latencies count only the runs that were completed and verified.
#[derive(Clone, Serialize)]
pub(crate) struct Figures {
    pub(crate) completed: u64,
    pub(crate) failed: u64,
    pub(crate) first_failure: Option<String>,
    pub(crate) seconds: f64,
    pub(crate) runs_per_second: f64,
    pub(crate) runs_per_cpu_second: Option<f64>,
    pub(crate) p50_ms: f64,
    pub(crate) p99_ms: f64,
    pub(crate) p999_ms: f64,
    /// The growth of the server's resident memory, for flows in which each run is a new UE.
    pub(crate) bytes_per_ue: Option<f64>,
}

/// Call this on a single-threaded runtime that keeps to the driver's core.
pub(crate) async fn measure(
    plan: &Plan,
    cores: Cores,
    progress: &ProgressBar,
) -> Result<Figures, Error> {
    let lab = Lab::start(lab::Options {
        listen: plan.neighbours,
        subscribers: Vec::new(),
        dir: plan.lab_dir.clone(),
        tls: plan.secure,
        front: Some(udm::stand_in(plan.flow)),
        ..lab::Options::default()
    })
    .await?;
    let (root, process, _child) = match &plan.subject {
        Subject::Target(root, id) => (root.clone(), id.map(Process::of).transpose()?, None),
        _ => {
            let (child, root) = Child::start(plan, &lab, cores).await?;
            (root, Process::of(child.id()).ok(), Some(child))
        }
    };
    let runner = Runner::prepare(plan, &root, &lab).await?;

    let warm_up = WARM_UP.min(plan.runs.div_ceil(10));
    let warmed = drive::drive(&runner, 0..warm_up, Pace::Closed(64), &ProgressBar::hidden()).await;
    if let Some(failure) = warmed.first_failure.filter(|_| warmed.latencies.is_empty()) {
        let udm = lab.root();
        return Err(format!("no run succeeds: {failure}. Is the target's UDM or NRF {udm}?").into());
    }

    let _throttle = cores.throttle(plan.throttle);
    let before = process.and_then(Process::usage);
    progress.reset();
    progress.set_length(plan.runs);
    let tally = drive::drive(&runner, warm_up..warm_up + plan.runs, plan.pace, progress).await;
    let used = before.zip(process.and_then(Process::usage));

    let completed = tally.latencies.len();
    let used = used.filter(|_| completed > 0);
    let cpu = used.map(|(before, after)| after.cpu_seconds - before.cpu_seconds);
    let grown = used.map(|(before, after)| after.resident.saturating_sub(before.resident));
    let millis = |quantile| tally.latencies.value_at_quantile(quantile) as f64 / 1e3;
    Ok(Figures {
        completed,
        failed: plan.runs - completed,
        seconds: tally.took.as_secs_f64(),
        runs_per_second: completed as f64 / tally.took.as_secs_f64(),
        runs_per_cpu_second: cpu.filter(|cpu| *cpu > 0.).map(|cpu| completed as f64 / cpu),
        p50_ms: millis(0.5),
        p99_ms: millis(0.99),
        p999_ms: millis(0.999),
        bytes_per_ue: grown
            .filter(|_| runner.adds_ues())
            .map(|grown| grown as f64 / completed as f64),
        first_failure: tally.first_failure,
    })
}
