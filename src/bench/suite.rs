//! Every figure of `docs/performance.md`, each as the median of interleaved rounds.

use indicatif::ProgressBar;
use serde::Serialize;

use super::{Cores, Error, Figures, Flow, Pace, Plan, Subject, measure};

/// With three busy threads beside it the server has a quarter of its core, so that the driver can
/// offer twice what it manages.
const THROTTLE: usize = 3;

#[derive(Serialize)]
pub(crate) struct Row {
    pub(crate) name: &'static str,
    #[serde(flatten)]
    pub(crate) figures: Figures,
    /// By runs per CPU-second.
    pub(crate) share_of_floor: Option<f64>,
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
        // Enough connections for the overload to reach the server, not wait for a stream.
        let throttled =
            || Plan { throttle: THROTTLE, clients: 8, pace: Pace::Closed(512), ..memory() };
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
        plans.push(("throttled, peak", Plan { runs: self.runs.div_ceil(2), ..throttled() }));
        let mut rows = self.medians(plans).await?;

        let times =
            |factor: f64, peak: &Row| Pace::Fixed((factor * peak.figures.runs_per_second).max(1.));
        let (half, twice) = (times(0.5, &rows[1]), times(2., &rows[rows.len() - 1]));
        let paced = vec![
            ("5G-AKA, half of peak", Plan { pace: half, ..memory() }),
            ("throttled, twice its peak", Plan { pace: twice, ..throttled() }),
        ];
        rows.extend(self.medians(paced).await?);

        let floor = rows[0].figures.runs_per_cpu_second;
        for row in &mut rows {
            row.share_of_floor = row.figures.runs_per_cpu_second.zip(floor).map(|(a, b)| a / b);
        }
        Ok(rows)
    }

    /// For each plan, the round with the median cost.
    async fn medians(&self, plans: Vec<(&'static str, Plan)>) -> Result<Vec<Row>, Error> {
        let mut rounds = vec![Vec::new(); plans.len()];
        for round in 1..=self.rounds {
            for ((name, plan), results) in plans.iter().zip(&mut rounds) {
                self.progress.set_message(format!("{name}, round {round}"));
                results.push(measure(plan, self.cores, self.progress).await?);
            }
        }

        let speed = |of: &Figures| of.runs_per_cpu_second.unwrap_or(of.runs_per_second);
        let median = |((name, _), mut results): ((&'static str, Plan), Vec<Figures>)| {
            results.sort_by(|one, other| speed(one).total_cmp(&speed(other)));
            Row { name, figures: results.swap_remove(self.rounds / 2), share_of_floor: None }
        };
        Ok(plans.into_iter().zip(rounds).map(median).collect())
    }
}
