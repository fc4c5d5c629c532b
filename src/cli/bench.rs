//! `auth5g bench`.

use std::net::{Ipv4Addr, SocketAddr};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use super::conform::parse_span;
use super::neighbours::socket;
use super::{Outcome, block_on, termination};
use crate::sbi::ApiRoot;
use crate::tools::bench::{self, Cores, Flow, Pace, Plan, Subject, Suite};

/// Where a target looks for the stand-in UDM and NRF, unless `--listen` says otherwise.
const NEIGHBOURS_PORT: u16 = 7778;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A running AUSF, whose UDM or NRF is at --listen [default: start our own]
    #[arg(long, value_name = "URL", conflicts_with_all = ["store", "floor", "suite", "overload"])]
    target: Option<ApiRoot>,
    /// The target's process on this machine, for its CPU time and memory
    #[arg(long, requires = "target")]
    pid: Option<u32>,
    /// How long the target may take to open its port and to find its UDM
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = parse_span, requires = "target")]
    wait: Duration,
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
    /// Hold requests back as 3gpp-Sbi-Oci and Retry-After ask
    #[arg(long)]
    obey: bool,
    /// Measure a slowed server at its peak, and at twice that demand
    #[arg(long, group = "repeated", conflicts_with_all = [
        "store", "flow", "secure", "floor", "rate", "in_flight", "clients", "listen", "dir",
    ])]
    overload: bool,
    /// Measure everything, interleaved with the floor
    #[arg(long, group = "repeated", conflicts_with_all = [
        "obey", "store", "flow", "secure", "floor", "rate", "in_flight", "clients", "listen", "dir",
    ])]
    suite: bool,
    /// How many rounds of the suite to take the median of
    #[arg(long, value_name = "N", default_value = "3", requires = "repeated")]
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
        // This comes first, so that the runtime finds one core and starts no other threads.
        let cores = Cores::claim();
        block_on(async {
            let stop = termination()?;
            // Dropping the measurement ends the server that it started.
            tokio::select! {
                outcome = self.measure(cores) => outcome,
                () = stop => Ok(ExitCode::FAILURE),
            }
        })
    }

    async fn measure(&self, cores: Cores) -> Outcome {
        if cfg!(debug_assertions) {
            eprintln!("This is a debug build; for true figures use --release, or `make bench`.");
        }
        let suite = Suite { runs: self.runs, rounds: self.rounds.get(), redis: self.redis.clone() };
        let all_succeeded = if self.suite {
            bench::run_suite(&suite, cores, self.json).await?
        } else if self.overload {
            bench::run_overload(&suite, self.obey, cores, self.json).await?
        } else {
            bench::run_plan(&self.plan(), cores, self.json).await?
        };
        Ok(if all_succeeded { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }

    fn plan(&self) -> Plan {
        let subject = match &self.target {
            Some(root) => Subject::Target(root.clone(), self.pid),
            None if self.floor => Subject::Floor,
            None => Subject::Ours(self.store.clone()),
        };
        let pace = match self.rate {
            Some(rate) => Pace::Fixed(rate.into()),
            None => Pace::Closed(self.in_flight.get()),
        };
        let default_port = if self.target.is_some() { NEIGHBOURS_PORT } else { 0 };
        Plan {
            flow: self.flow,
            pace,
            clients: self.clients.into(),
            secure: self.secure,
            obeys: self.obey,
            neighbours: self.listen.unwrap_or((Ipv4Addr::LOCALHOST, default_port).into()),
            lab_dir: self.dir.clone(),
            wait: if self.target.is_some() { self.wait } else { Duration::ZERO },
            ..Plan::new(subject, self.runs)
        }
    }
}

/// The hidden subcommand `floor`, which is the process that `--floor` measures.
pub(super) fn floor(udm: &ApiRoot) -> Outcome {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(bench::floor::serve(udm))?;
    Ok(ExitCode::SUCCESS)
}
