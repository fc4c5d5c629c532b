//! How busy this process is, which is the load that it reports (TS 29.500 6.3).

use std::time::{Duration, Instant};

use tokio::runtime::{Handle, RuntimeMetrics};

/// Smaller changes are not worth a report (TS 29.500 6.3.3.3).
const STEP_PERCENT: u8 = 5;

/// Measures the share of their time that the runtime's threads spend working.
pub(crate) struct CpuLoad {
    runtime: RuntimeMetrics,
    since: Instant,
    busy_before: Duration,
}

impl CpuLoad {
    /// This must be called on the runtime that is to be measured.
    pub(crate) fn new() -> Self {
        let runtime = Handle::current().metrics();
        Self { busy_before: busy(&runtime), since: Instant::now(), runtime }
    }

    /// The load since the last call, rounded down to a multiple of five.
    pub(crate) fn percent(&mut self) -> u8 {
        let now = Instant::now();
        let busy = busy(&self.runtime);
        let share = busy.saturating_sub(self.busy_before).div_duration_f64(now - self.since);
        self.since = now;
        self.busy_before = busy;
        ((share * 100.) as u8).min(100) / STEP_PERCENT * STEP_PERCENT
    }
}

/// The time that the average thread has worked.
fn busy(runtime: &RuntimeMetrics) -> Duration {
    let threads = runtime.num_workers();
    let total: Duration = (0..threads).map(|it| runtime.worker_total_busy_duration(it)).sum();
    total / threads as u32
}
