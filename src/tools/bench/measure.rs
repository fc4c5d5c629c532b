//! One measurement, and the figures that come of it.

use std::cell::Cell;

use indicatif::ProgressBar;
use serde::Serialize;

use super::cores::Cores;
use super::drive::Tally;
use super::error::BenchError;
use super::plan::{Plan, Subject};
use super::process::Usage;
use super::rig::Rig;

/// How many runs a server gets before it is the other's turn. They take about a tenth of a second.
const RUNS_PER_TURN: u64 = 2000;

/// Rates and latencies count only the runs that were completed and verified.
#[derive(Clone, Serialize)]
pub(super) struct Figures {
    pub(super) completed: u64,
    pub(super) failed: u64,
    pub(super) first_failure: Option<String>,
    pub(super) seconds: f64,
    pub(super) runs_per_second: f64,
    pub(super) runs_per_cpu_second: Option<f64>,
    pub(super) p50_ms: f64,
    pub(super) p99_ms: f64,
    pub(super) p999_ms: f64,
    /// The growth of the server's resident memory, for flows in which each run is a new UE.
    pub(super) bytes_per_ue: Option<f64>,
}

impl Figures {
    /// The figures that the driver sees by itself, without those on the server's process.
    fn new(tally: Tally) -> Self {
        let completed = tally.latencies.len();
        let seconds = tally.elapsed.as_secs_f64();
        Self {
            completed,
            failed: tally.wanted - completed,
            seconds,
            runs_per_second: completed as f64 / seconds,
            runs_per_cpu_second: None,
            p50_ms: tally.latency_ms(0.5),
            p99_ms: tally.latency_ms(0.99),
            p999_ms: tally.latency_ms(0.999),
            bytes_per_ue: None,
            first_failure: tally.first_failure,
        }
    }
}

/// Starts and warms a server, and drives the plan's runs against it.
pub(super) async fn measure(
    plan: &Plan,
    cores: Cores,
    progress: &ProgressBar,
) -> Result<Figures, BenchError> {
    let mut rig = Rig::start(plan, cores).await?;
    let _throttle = cores.throttle(plan.throttle);
    let before = rig.usage();
    progress.reset();
    progress.set_length(plan.runs);
    let tally = rig.drive(plan.runs, plan.pace, progress).await;
    Ok(figures(&rig, before, tally))
}

/// Measures two servers at once, until `paced` has had its runs. They share the core, so whatever
/// changes the speed of the host changes it for both, and each stands in for one busy thread.
pub(super) async fn measure_together(
    closed: &Plan,
    paced: &Plan,
    cores: Cores,
    progress: &ProgressBar,
) -> Result<[Figures; 2], BenchError> {
    let mut closed_rig = Rig::start(closed, cores).await?;
    let mut paced_rig = Rig::start(paced, cores).await?;
    let _throttle = cores.throttle(paced.throttle.saturating_sub(1));
    let closed_before = closed_rig.usage();
    let paced_before = paced_rig.usage();
    progress.reset();
    progress.set_length(paced.runs);

    let is_over = Cell::new(false);
    let at_peak = closed_rig.drive_while(|| !is_over.get(), closed.pace);
    let overloaded = async {
        let tally = paced_rig.drive(paced.runs, paced.pace, progress).await;
        is_over.set(true);
        tally
    };
    let (at_peak, overloaded) = tokio::join!(at_peak, overloaded);
    Ok([
        figures(&closed_rig, closed_before, at_peak),
        figures(&paced_rig, paced_before, overloaded),
    ])
}

/// The figures of runs that have just ended, with what the server has used since `before`.
fn figures(rig: &Rig, before: Option<Usage>, tally: Tally) -> Figures {
    let mut figures = Figures::new(tally);
    if let (Some(before), Some(after)) = (before, rig.usage())
        && figures.completed > 0
    {
        let completed = figures.completed as f64;
        let cpu_seconds = after.cpu_seconds - before.cpu_seconds;
        if cpu_seconds > 0. {
            figures.runs_per_cpu_second = Some(completed / cpu_seconds);
        }
        if rig.adds_ues() {
            let growth = after.resident_bytes.saturating_sub(before.resident_bytes);
            figures.bytes_per_ue = Some(growth as f64 / completed);
        }
    }
    figures
}

/// The plan's runs per CPU-second as a share of the floor's. The two take short turns, as the speed
/// of a shared host changes from one second to the next.
pub(super) async fn share_of_floor(
    plan: &Plan,
    cores: Cores,
    progress: &ProgressBar,
) -> Result<Option<f64>, BenchError> {
    let mut floor = Rig::start(&Plan::new(Subject::Floor, plan.runs), cores).await?;
    let mut server = Rig::start(plan, cores).await?;
    let floor_before = floor.usage();
    let server_before = server.usage();

    progress.reset();
    progress.set_length(plan.runs);
    for done in (0..plan.runs).step_by(RUNS_PER_TURN as usize) {
        progress.set_position(done);
        let runs = RUNS_PER_TURN.min(plan.runs - done);
        for rig in [&mut floor, &mut server] {
            let tally = rig.drive(runs, plan.pace, &ProgressBar::hidden()).await;
            if let Some(first_failure) = tally.first_failure {
                return Err(BenchError::FailedBesideFloor { first_failure });
            }
        }
    }

    let floor_seconds = floor.cpu_seconds_since(floor_before);
    let server_seconds = server.cpu_seconds_since(server_before);
    let share = floor_seconds.zip(server_seconds).map(|(floor, server)| floor / server);
    Ok(share.filter(|share| share.is_normal()))
}
