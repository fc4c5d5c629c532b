//! Every figure of `docs/performance.md`, each as the median of interleaved rounds.

use indicatif::ProgressBar;
use serde::Serialize;

use super::{Cores, Error, Figures, Flow, Pace, Plan, Subject, measure, share_of_floor};

/// With three busy threads beside it the server has a quarter of its core, so that the driver can
/// offer twice what it manages.
const THROTTLE: usize = 3;

/// With this many runs in flight the throttled server completes the most.
const PEAK_IN_FLIGHT: usize = 256;

#[derive(Serialize)]
pub(crate) struct Row {
    pub(crate) name: &'static str,
    #[serde(flatten)]
    pub(crate) figures: Figures,
    /// By runs per CPU-second.
    pub(crate) share_of_floor: Option<f64>,
    /// Under overload: by runs per second, for each pair of a peak and twice that load, in rising order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) shares_of_peak: Vec<f64>,
    /// At half of peak: for each pair of a peak and half that load, in rising order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) p99s_ms: Vec<f64>,
}

impl Row {
    pub(crate) fn of(name: &'static str, figures: Figures) -> Self {
        Self {
            name,
            figures,
            share_of_floor: None,
            shares_of_peak: Vec::new(),
            p99s_ms: Vec::new(),
        }
    }
}

pub(crate) struct Suite<'a> {
    pub(crate) runs: u64,
    pub(crate) rounds: usize,
    pub(crate) redis: Option<String>,
    pub(crate) cores: Cores,
    pub(crate) progress: &'a ProgressBar,
}

impl Suite<'_> {
    pub(crate) async fn run(&self) -> Result<Vec<Row>, Error> {
        let ours = |store: &str| Plan::of(Subject::Ours(store.into()), self.runs);
        let memory = || ours("memory:");
        let mut plans = vec![
            ("floor", Plan::of(Subject::Floor, self.runs)),
            ("5G-AKA", memory()),
            ("5G-AKA, disk", ours("disk")),
            ("5G-AKA, ten times the UEs", Plan { runs: 10 * self.runs, ..memory() }),
            ("5G-AKA, TLS and OAuth2", Plan { secure: true, ..memory() }),
            ("EAP-AKA'", Plan { flow: Flow::EapAka, ..memory() }),
            ("SoR", Plan { flow: Flow::Sor, ..memory() }),
            ("AKMA key", Plan { flow: Flow::Akma, ..memory() }),
        ];
        plans.extend(self.redis.as_deref().map(|url| ("5G-AKA, Redis", ours(url))));
        let mut rows = self.medians(&plans).await?;
        for (row, (name, plan)) in rows.iter_mut().zip(&plans).skip(1) {
            if matches!(plan.flow, Flow::FiveGAka | Flow::EapAka) {
                row.share_of_floor = self.beside_floor(name, plan).await?;
            }
        }

        let [peak, overload] = self.overload(memory()).await?;
        rows.extend([peak, self.half_load(memory()).await?, overload]);

        let floor = rows[0].figures.runs_per_cpu_second;
        for row in rows.iter_mut().filter(|row| row.share_of_floor.is_none()) {
            row.share_of_floor = row.figures.runs_per_cpu_second.zip(floor).map(|(a, b)| a / b);
        }
        Ok(rows)
    }

    /// For each plan, the round with the median cost.
    async fn medians(&self, plans: &[(&'static str, Plan)]) -> Result<Vec<Row>, Error> {
        let mut rounds = vec![Vec::new(); plans.len()];
        for round in 1..=self.rounds {
            for ((name, plan), results) in plans.iter().zip(&mut rounds) {
                self.progress.set_message(format!("{name}, round {round}"));
                results.push(measure(plan, self.cores, self.progress).await?);
            }
        }

        let speed = |of: &Figures| of.runs_per_cpu_second.unwrap_or(of.runs_per_second);
        let row = |(&(name, _), results)| Row::of(name, median(results, speed));
        Ok(plans.iter().zip(rounds).map(row).collect())
    }

    async fn beside_floor(&self, name: &str, plan: &Plan) -> Result<Option<f64>, Error> {
        let mut shares = Vec::new();
        for round in 1..=self.rounds {
            self.progress.set_message(format!("{name} beside the floor, round {round}"));
            shares.extend(share_of_floor(plan, self.cores, self.progress).await?);
        }
        Ok((!shares.is_empty()).then(|| median(shares, |share| *share)))
    }

    /// The pair with the median 99th percentile.
    async fn half_load(&self, plan: Plan) -> Result<Row, Error> {
        let pairs = self.pairs("half load", &plan, 0.5, &plan).await?;
        let (p99s_ms, (_, half)) = ranked(pairs, |(_, half)| half.p99_ms);
        Ok(Row { p99s_ms, ..Row::of("5G-AKA, half of peak", half) })
    }

    /// The pair with the median ratio.
    async fn overload(&self, plan: Plan) -> Result<[Row; 2], Error> {
        // Enough connections for the overload to reach the server, not wait for a stream.
        let throttled = Plan { throttle: THROTTLE, clients: 8, ..plan };
        let closed = Plan {
            runs: self.runs.div_ceil(4),
            pace: Pace::Closed(PEAK_IN_FLIGHT),
            ..throttled.clone()
        };
        let pairs = self.pairs("overload", &closed, 2., &throttled).await?;
        let (shares_of_peak, (peak, twice)) =
            ranked(pairs, |(peak, twice)| twice.runs_per_second / peak.runs_per_second);
        Ok([
            Row::of("throttled, peak", peak),
            Row { shares_of_peak, ..Row::of("throttled, twice its peak", twice) },
        ])
    }

    /// Each pair is a peak and, straight after it, a multiple of that load. A queue needs time to
    /// build up, so the two cannot take turns, and more pairs are needed than rounds.
    async fn pairs(
        &self,
        name: &str,
        closed: &Plan,
        factor: f64,
        paced: &Plan,
    ) -> Result<Vec<(Figures, Figures)>, Error> {
        let mut pairs = Vec::new();
        for pair in 1..=3 * self.rounds {
            self.progress.set_message(format!("{name}, pair {pair}"));
            let peak = measure(closed, self.cores, self.progress).await?;
            let pace = Pace::Fixed((factor * peak.runs_per_second).max(1.));
            let paced = Plan { pace, ..paced.clone() };
            pairs.push((peak, measure(&paced, self.cores, self.progress).await?));
        }
        Ok(pairs)
    }
}

/// Every value in rising order, and the item that has the median one.
fn ranked<T>(some: Vec<T>, by: impl Fn(&T) -> f64) -> (Vec<f64>, T) {
    let mut values: Vec<_> = some.iter().map(&by).collect();
    values.sort_by(f64::total_cmp);
    (values, median(some, by))
}

fn median<T>(mut some: Vec<T>, by: impl Fn(&T) -> f64) -> T {
    some.sort_by(|one, other| by(one).total_cmp(&by(other)));
    some.swap_remove(some.len() / 2)
}
