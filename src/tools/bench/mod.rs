//! Load, and what it costs the server. `docs/performance.md` has the method.

mod drive;
pub(crate) mod floor;
mod flow;
mod process;
mod rig;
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
use self::rig::Rig;
use crate::sbi::ApiRoot;

type Error = Box<dyn std::error::Error>;

/// So many runs take about a tenth of a second.
const TURN: u64 = 2000;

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
    let mut rig = Rig::warmed(plan, cores).await?;
    let _throttle = cores.throttle(plan.throttle);
    let before = rig.usage();
    progress.reset();
    progress.set_length(plan.runs);
    let tally = rig.drive(plan.runs, plan.pace, progress).await;
    let used = before.zip(rig.usage());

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
            .filter(|_| rig.runner.adds_ues())
            .map(|grown| grown as f64 / completed as f64),
        first_failure: tally.first_failure,
    })
}

/// The plan's runs per CPU-second as a share of the floor's. The two take short turns, as the speed
/// of a shared host changes from one second to the next.
async fn share_of_floor(
    plan: &Plan,
    cores: Cores,
    progress: &ProgressBar,
) -> Result<Option<f64>, Error> {
    let floor = Plan::of(Subject::Floor, plan.runs);
    let mut rigs = [Rig::warmed(&floor, cores).await?, Rig::warmed(plan, cores).await?];
    let before = rigs.each_ref().map(Rig::usage);
    progress.reset();
    progress.set_length(plan.runs);
    for done in (0..plan.runs).step_by(TURN as usize) {
        progress.set_position(done);
        for rig in &mut rigs {
            let runs = TURN.min(plan.runs - done);
            if let Some(failure) =
                rig.drive(runs, plan.pace, &ProgressBar::hidden()).await.first_failure
            {
                return Err(format!("a run beside the floor failed: {failure}").into());
            }
        }
    }
    let cpu = |index: usize| Some(rigs[index].usage()?.cpu_seconds - before[index]?.cpu_seconds);
    Ok(cpu(0).zip(cpu(1)).map(|(floor, ours)| floor / ours).filter(|share| share.is_normal()))
}
