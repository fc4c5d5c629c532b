//! The `auth5g` command.

mod bench;
mod conform;
mod demo;
mod neighbours;
mod serve;
mod spec;

use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use tracing_subscriber::EnvFilter;

use crate::config::LogFormat;
use crate::tools::say;

type Outcome = Result<ExitCode, Box<dyn std::error::Error>>;

/// The authentication functions of a 5G core: AUSF, NSSAAF, UAS-NF and AAnF.
#[derive(Parser)]
#[command(name = "auth5g", version)]
enum Command {
    /// Run the functions. With none of --udm, --nrf and --scp, simulated neighbours start too.
    Serve(serve::Arguments),
    /// Run flows end to end, and draw each as a call-flow ladder.
    Demo(demo::Arguments),
    /// Run only the neighbours (UDM, NRF, AAA servers, USS), for someone else's function.
    Lab(neighbours::Arguments),
    /// Measure whole, verified runs per second, their latency, and what they cost the server.
    Bench(bench::Arguments),
    #[command(hide = true)]
    Floor { udm: crate::sbi::ApiRoot },
    /// Test an AUSF, NSSAAF, NEF or AAnF for conformance, playing all of its neighbours.
    Conform(Box<conform::Arguments>),
    /// Work with sets of OpenAPI files.
    #[command(subcommand)]
    Spec(spec::Command),
    /// Work with configuration files.
    #[command(subcommand)]
    Config(ConfigCommand),
}

#[derive(Subcommand)]
enum ConfigCommand {
    /// Check a file with the flags and variables of `serve`, and every file that they name.
    Check {
        /// The configuration file
        file: PathBuf,
        #[command(flatten)]
        flags: serve::Flags,
    },
}

/// Runs the command line. The status is 0 for success, 1 for a failure and 2 for bad usage.
pub fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Serve(arguments) => block_on(arguments.run()),
        Command::Demo(arguments) => block_on(arguments.run()),
        Command::Lab(arguments) => block_on(arguments.run()),
        Command::Bench(arguments) => arguments.run(),
        Command::Floor { udm } => bench::floor(&udm),
        Command::Conform(arguments) => block_on(arguments.run()),
        Command::Spec(command) => command.run(),
        Command::Config(ConfigCommand::Check { file, flags }) => serve::check(&file, flags),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}

/// On one core, a scheduler that never locks or wakes another thread is markedly faster.
fn block_on(work: impl Future<Output = Outcome>) -> Outcome {
    let mut builder = match std::thread::available_parallelism().map(usize::from) {
        Ok(1) => tokio::runtime::Builder::new_current_thread(),
        _ => tokio::runtime::Builder::new_multi_thread(),
    };
    builder.enable_all().build()?.block_on(work)
}

/// To standard error, at `level` unless `RUST_LOG` says otherwise.
fn start_logging(format: LogFormat, level: &str) {
    let wanted = std::env::var("RUST_LOG").ok().filter(|directives| !directives.is_empty());
    // At their finest levels these print what passes through them, tokens among it.
    let filter = EnvFilter::new(format!(
        "{},h2=off,hyper=off,hyper_util=off",
        wanted.as_deref().unwrap_or(level)
    ));
    let builder = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr);
    match format {
        LogFormat::Json => builder.json().flatten_event(true).init(),
        LogFormat::Text => builder.with_ansi(std::io::stderr().is_terminal()).init(),
    }
}

/// Completes on SIGTERM or Ctrl-C. It listens from the call on, not from the first poll.
fn termination() -> std::io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let (mut terminate, mut interrupt) =
            (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
        Ok(async move {
            tokio::select! {
                _ = terminate.recv() => {}
                _ = interrupt.recv() => {}
            }
        })
    }
    #[cfg(not(unix))]
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
