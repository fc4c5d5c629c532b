//! `auth5g bench`.

use std::net::{Ipv4Addr, SocketAddr};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::neighbours::socket;
use super::{Outcome, say, termination};
use crate::sbi::ApiRoot;
use crate::tools::bench::suite::{Row, Suite};
use crate::tools::bench::{self, Cores, Flow, Pace, Plan, Subject};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A running AUSF, whose UDM or NRF is at --listen [default: start our own]
    #[arg(long, value_name = "URL", conflicts_with_all = ["store", "floor", "suite"])]
    target: Option<ApiRoot>,
    /// The target's process on this machine, for its CPU time and memory
    #[arg(long, requires = "target")]
    pid: Option<u32>,
    /// The address of the stand-in UDM and NRF [default: 127.0.0.1:7778 for a target]
    #[arg(long, value_name = "ADDR", value_parser = socket)]
    listen: Option<SocketAddr>,
    /// The store of our server: memory:, disk (a new folder), file:DIR or redis://HOST
    #[arg(long, default_value = "memory:")]
    store: String,
    /// What one run is
    #[arg(long, value_enum, default_value = "5g-aka")]
    flow: Flow,
    /// How many runs to measure
    #[arg(long, default_value = "100000", value_parser = clap::value_parser!(u64).range(1..=900_000_000))]
    runs: u64,
    /// How many runs are in flight at all times
    #[arg(long, value_name = "RUNS", default_value = "64")]
    in_flight: NonZeroUsize,
    /// Start this many runs a second instead, and time each from when it was due
    #[arg(long, conflicts_with = "in_flight", value_parser = clap::value_parser!(u32).range(1..))]
    rate: Option<u32>,
    /// How many AMFs share the runs, each with its own connection
    #[arg(long, value_name = "N", default_value = "1", value_parser = clap::value_parser!(u16).range(1..))]
    clients: u16,
    /// Mutual TLS on both legs, and an access token on each request
    #[arg(long)]
    secure: bool,
    /// A folder to keep the test CA and the NRF's key in, for a target to trust
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// Measure a bare HTTP/2 relay in place of our server
    #[arg(long, conflicts_with_all = ["store", "flow", "secure"])]
    floor: bool,
    /// Measure everything, interleaved with the floor
    #[arg(long, conflicts_with_all = [
        "store", "flow", "secure", "floor", "rate", "in_flight", "clients", "listen", "dir",
    ])]
    suite: bool,
    /// How many rounds of the suite to take the median of
    #[arg(long, value_name = "N", default_value = "3", requires = "suite")]
    rounds: NonZeroUsize,
    /// A Redis server for the suite to fill; never one in service
    #[arg(long, value_name = "URL", requires = "suite")]
    redis: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub(super) fn run(self) -> Outcome {
        let cores = Cores::claim();
        super::block_on(async {
            let stop = termination()?;
            // Dropping the measurement ends the server that it started.
            tokio::select! {
                outcome = self.report(cores) => outcome,
                () = stop => Ok(ExitCode::FAILURE),
            }
        })
    }

    async fn report(&self, cores: Cores) -> Outcome {
        if cfg!(debug_assertions) {
            eprintln!("This is a debug build; for true figures use --release, or `make bench`.");
        }
        let rows = self.measure(cores).await?;
        match (self.json, self.suite) {
            (true, true) => say!("{}", serde_json::to_string_pretty(&rows)?),
            (true, false) => say!("{}", serde_json::to_string_pretty(&rows[0].figures)?),
            (false, _) => print(&rows),
        }
        // The suite overloads the server on purpose, in its last row.
        let judged = &rows[..rows.len() - usize::from(self.suite)];
        let failed = judged.iter().any(|row| row.figures.failed > 0);
        Ok(if failed { ExitCode::FAILURE } else { ExitCode::SUCCESS })
    }

    async fn measure(&self, cores: Cores) -> Result<Vec<Row>, Box<dyn std::error::Error>> {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} {eta}")?;
        let progress = ProgressBar::new(0).with_style(style).with_finish(ProgressFinish::AndClear);
        if self.suite {
            let (runs, rounds, redis) = (self.runs, self.rounds.get(), self.redis.clone());
            return Suite { runs, rounds, redis, cores, progress: &progress }.run().await;
        }
        let figures = bench::measure(&self.plan(), cores, &progress).await?;
        let flow = self.flow.to_possible_value().map(|flow| flow.get_name().to_owned());
        let name = if self.floor { "floor" } else { flow.unwrap_or_default().leak() };
        Ok(vec![Row::of(name, figures)])
    }

    fn plan(&self) -> Plan {
        let (subject, port) = match &self.target {
            Some(root) => (Subject::Target(root.clone(), self.pid), 7778),
            None if self.floor => (Subject::Floor, 0),
            None => (Subject::Ours(self.store.clone()), 0),
        };
        let closed = Pace::Closed(self.in_flight.get());
        Plan {
            flow: self.flow,
            pace: self.rate.map_or(closed, |rate| Pace::Fixed(rate.into())),
            clients: self.clients.into(),
            secure: self.secure,
            neighbours: self.listen.unwrap_or((Ipv4Addr::LOCALHOST, port).into()),
            lab_dir: self.dir.clone(),
            ..Plan::of(subject, self.runs)
        }
    }
}

fn print(rows: &[Row]) {
    let width = rows.iter().map(|row| row.name.len()).max().unwrap_or(0);
    let line = |name: &str, cells: [String; 8]| {
        say!("{name:width$}{}", cells.map(|cell| format!("{cell:>11}")).concat());
    };
    let cell = |value: Option<f64>, digits| value.map_or("-".into(), |v| format!("{v:.digits$}"));
    let heads =
        ["runs/s", "runs/CPU-s", "of floor", "p50 ms", "p99 ms", "p99.9 ms", "B/UE", "failed"];
    line("", heads.map(String::from));
    for Row { name, figures, share_of_floor, .. } in rows {
        let cells = [
            cell(Some(figures.runs_per_second), 0),
            cell(figures.runs_per_cpu_second, 0),
            cell(*share_of_floor, 2),
            cell(Some(figures.p50_ms), 2),
            cell(Some(figures.p99_ms), 2),
            cell(Some(figures.p999_ms), 2),
            cell(figures.bytes_per_ue, 0),
            figures.failed.to_string(),
        ];
        line(name, cells);
    }
    for row in rows {
        if !row.p99s_ms.is_empty() {
            say!("\n{}: p99 is the median of {:.1?} ms", row.name, row.p99s_ms);
        }
        if let Some(median) = row.shares_of_peak.get(row.shares_of_peak.len() / 2) {
            say!(
                "\n{}: completes {median:.2} of the peak, the median of {:.2?}",
                row.name,
                row.shares_of_peak
            );
        }
        if let Some(failure) = &row.figures.first_failure {
            say!("\n{}: the first failure was {failure:?}", row.name);
        }
    }
}

/// The process that `--floor` measures.
pub(super) fn floor(udm: &ApiRoot) -> Outcome {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let socket = tokio::net::TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        say!("the floor is serving at {}", ApiRoot::of_socket(socket.local_addr()?, false));
        bench::floor::serve(socket, udm).await.map(|()| ExitCode::SUCCESS)
    })
}
