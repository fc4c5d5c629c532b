//! Every figure of `docs/performance.md`, each as the median of interleaved rounds.

use indicatif::ProgressBar;

use super::cores::Cores;
use super::error::BenchError;
use super::flow::Flow;
use super::measure::{Figures, measure, measure_together, share_of_floor};
use super::plan::{Pace, Plan, Subject};
use super::table::Row;

/// With three busy threads beside it the server has a quarter of its core, so that the driver can
/// offer twice what it manages.
const THROTTLE: usize = 3;

/// With this many runs in flight the throttled server completes the most.
const PEAK_IN_FLIGHT: usize = 256;

/// The settings of the suite.
pub(crate) struct Suite {
    pub(crate) runs: u64,
    pub(crate) rounds: usize,
    /// The URL of a Redis server that may be filled.
    pub(crate) redis: Option<String>,
}

impl Suite {
    /// Measures every row. The first is the floor's, and the last is the one under overload.
    pub(super) async fn measure(
        &self,
        cores: Cores,
        progress: &ProgressBar,
    ) -> Result<Vec<Row>, BenchError> {
        let rounds = Rounds { count: self.rounds, cores, progress };
        let plans = self.plans();
        let mut rows = rounds.medians(&plans).await?;
        for (row, (name, plan)) in rows.iter_mut().zip(&plans).skip(1) {
            if matches!(plan.flow, Flow::FiveGAka | Flow::EapAka) {
                row.share_of_floor = rounds.beside_floor(name, plan).await?;
            }
        }

        let plan = self.plan_with_store("memory:");
        let [peak, overload] = rounds.overload(&plan).await?;
        let half_load = rounds.half_load(&plan).await?;
        rows.extend([peak, half_load, overload]);

        fill_in_shares_of_floor(&mut rows);
        Ok(rows)
    }

    /// Measures only the two rows of a throttled server, at its peak and at twice that load.
    pub(super) async fn measure_overload(
        &self,
        obeys: bool,
        cores: Cores,
        progress: &ProgressBar,
    ) -> Result<[Row; 2], BenchError> {
        let rounds = Rounds { count: self.rounds, cores, progress };
        rounds.overload(&Plan { obeys, ..self.plan_with_store("memory:") }).await
    }

    /// The plans that keep a fixed number of runs in flight, each under the name of its row.
    fn plans(&self) -> Vec<(&'static str, Plan)> {
        let memory = self.plan_with_store("memory:");
        let disk = self.plan_with_store("disk");
        let mut plans = vec![
            ("floor", Plan::new(Subject::Floor, self.runs)),
            ("5G-AKA", memory.clone()),
            ("5G-AKA, disk", disk.clone()),
            ("5G-AKA, ten times the UEs", Plan { runs: 10 * self.runs, ..memory.clone() }),
            ("5G-AKA, TLS and OAuth2", Plan { secure: true, ..memory.clone() }),
            ("EAP-AKA'", Plan { flow: Flow::EapAka, ..memory.clone() }),
            ("SoR", Plan { flow: Flow::Sor, ..memory.clone() }),
            ("AKMA key", Plan { flow: Flow::Akma, ..memory.clone() }),
            ("5G-AKA, disk, ten times the UEs", Plan { runs: 10 * self.runs, ..disk }),
            ("5G-AKA, two threads", Plan { has_two_threads: true, ..memory }),
        ];
        if let Some(url) = &self.redis {
            plans.push(("5G-AKA, Redis", self.plan_with_store(url)));
        }
        plans
    }

    fn plan_with_store(&self, store: &str) -> Plan {
        Plan::new(Subject::Ours(store.to_owned()), self.runs)
    }
}

/// Compares the rows that took no turns with the floor to the floor's own row.
fn fill_in_shares_of_floor(rows: &mut [Row]) {
    let Some(floor) = rows[0].figures.runs_per_cpu_second else { return };
    for row in rows.iter_mut().filter(|row| row.share_of_floor.is_none()) {
        row.share_of_floor = row.figures.runs_per_cpu_second.map(|speed| speed / floor);
    }
}

/// Repeats measurements, and takes their median.
struct Rounds<'a> {
    count: usize,
    cores: Cores,
    progress: &'a ProgressBar,
}

/// A measurement of the peak, and one at a multiple of that load straight after it.
struct Pair {
    peak: Figures,
    paced: Figures,
}

impl Rounds<'_> {
    /// For each plan, the round with the median cost.
    async fn medians(&self, plans: &[(&str, Plan)]) -> Result<Vec<Row>, BenchError> {
        let mut results = vec![Vec::new(); plans.len()];
        for round in 1..=self.count {
            for ((name, plan), of_plan) in plans.iter().zip(&mut results) {
                self.progress.set_message(format!("{name}, round {round}"));
                of_plan.push(measure(plan, self.cores, self.progress).await?);
            }
        }
        let rows = plans
            .iter()
            .zip(results)
            .map(|((name, _), of_plan)| Row::new(name, median(of_plan, speed)));
        Ok(rows.collect())
    }

    /// The median of a plan's shares of the floor.
    async fn beside_floor(&self, name: &str, plan: &Plan) -> Result<Option<f64>, BenchError> {
        let mut shares = Vec::new();
        for round in 1..=self.count {
            self.progress.set_message(format!("{name} beside the floor, round {round}"));
            if let Some(share) = share_of_floor(plan, self.cores, self.progress).await? {
                shares.push(share);
            }
        }
        if shares.is_empty() {
            return Ok(None);
        }
        Ok(Some(median(shares, |share| *share)))
    }

    /// The row at half of the peak, from the pair with the median 99th percentile.
    async fn half_load(&self, plan: &Plan) -> Result<Row, BenchError> {
        let pairs = self.pairs("half load", plan, 0.5, plan).await?;
        let (p99s_ms, pair) = ranked(pairs, |pair| pair.paced.p99_ms);
        Ok(Row { p99s_ms, ..Row::new("5G-AKA, half of peak", pair.paced) })
    }

    /// The rows of a throttled server at its peak and at twice that load, from the pair with the
    /// median ratio.
    async fn overload(&self, plan: &Plan) -> Result<[Row; 2], BenchError> {
        // With fewer connections the overload would wait for a stream, and not reach the server.
        let throttled = Plan { throttle: THROTTLE, clients: 8, ..plan.clone() };
        let closed = Plan {
            runs: plan.runs.div_ceil(4),
            pace: Pace::Closed(PEAK_IN_FLIGHT),
            obeys: false,
            ..throttled.clone()
        };
        let pairs = self.pairs("overload", &closed, 2., &throttled).await?;
        let (shares_of_peak, pair) =
            ranked(pairs, |pair| pair.paced.runs_per_second / pair.peak.runs_per_second);
        Ok([
            Row::new("throttled, peak", pair.peak),
            Row { shares_of_peak, ..Row::new("throttled, twice its peak", pair.paced) },
        ])
    }

    /// Finds the peak with `closed`, and then offers `factor` times that load with `paced`. A queue
    /// needs time to build up, so the two cannot take turns, and more pairs are needed than rounds.
    /// Consumers that obey leave the driver time to hold a second server at its peak meanwhile.
    async fn pairs(
        &self,
        name: &str,
        closed: &Plan,
        factor: f64,
        paced: &Plan,
    ) -> Result<Vec<Pair>, BenchError> {
        let mut pairs = Vec::new();
        for number in 1..=3 * self.count {
            self.progress.set_message(format!("{name}, pair {number}"));
            let peak = measure(closed, self.cores, self.progress).await?;
            let pace = Pace::Fixed((factor * peak.runs_per_second).max(1.));
            let paced = Plan { pace, ..paced.clone() };
            let [peak, paced] = if paced.obeys {
                measure_together(closed, &paced, self.cores, self.progress).await?
            } else {
                [peak, measure(&paced, self.cores, self.progress).await?]
            };
            pairs.push(Pair { peak, paced });
        }
        Ok(pairs)
    }
}

/// Runs per CPU-second, or per second where the server's CPU time is not known.
fn speed(figures: &Figures) -> f64 {
    figures.runs_per_cpu_second.unwrap_or(figures.runs_per_second)
}

/// Every key in rising order, and the item that has the median one.
fn ranked<T>(items: Vec<T>, key: impl Fn(&T) -> f64) -> (Vec<f64>, T) {
    let mut keys: Vec<_> = items.iter().map(&key).collect();
    keys.sort_by(f64::total_cmp);
    (keys, median(items, key))
}

/// The item with the median key, or the higher of two. There must be an item.
fn median<T>(mut items: Vec<T>, key: impl Fn(&T) -> f64) -> T {
    items.sort_by(|one, other| key(one).total_cmp(&key(other)));
    items.swap_remove(items.len() / 2)
}
