//! The subcommands, and the entry point that dispatches to them.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use clap_complete::Shell;

use super::{
    bench, config, conform, demo, inspect, manual, neighbours, new, serve, spec, store, subscriber,
    ue,
};
use crate::process::{block_on, conclude};
use crate::sbi::ApiRoot;

/// The authentication functions of a 5G core: AUSF, NSSAAF, UAS-NF and AAnF.
#[derive(Parser)]
#[command(name = "auth5g", version)]
enum Command {
    /// Run the functions. With none of --udm, --nrf and --scp, simulated neighbours start too.
    Serve(serve::Arguments),
    /// Play a UE and its AMF against any AUSF, and say what happened; also a drone or a handset.
    Ue(Box<ue::Arguments>),
    /// Run flows end to end, and draw each as a call-flow ladder.
    Demo(demo::Arguments),
    /// Run only the neighbours (UDM, NRF, AAA servers, USS), for someone else's function.
    Lab(neighbours::Command),
    /// Measure whole, verified runs per second, their latency, and what they cost the server.
    Bench(bench::Arguments),
    #[command(hide = true)]
    Floor { udm: ApiRoot },
    /// Test an AUSF, NSSAAF, NEF or AAnF for conformance, playing all of its neighbours.
    Conform(Box<conform::Arguments>),
    /// Read a packet capture: check its messages, and say why an authentication failed.
    Inspect(inspect::Arguments),
    /// Write a crate that serves any 3GPP API, as the start of a function of your own.
    New(new::Arguments),
    /// Work with sets of OpenAPI files.
    #[command(subcommand)]
    Spec(spec::Command),
    /// Check, salvage, copy, back up or restore the store.
    Store(store::Arguments),
    /// Show or erase what is held about one subscriber.
    Subscriber(subscriber::Arguments),
    /// Work with configuration files.
    #[command(subcommand)]
    Config(config::Command),
    /// Print the name under which the log has a subscriber, to search for.
    Pseudonym(config::Pseudonym),
    /// Print the completions for a shell.
    Completions { shell: Shell },
    /// Write the man pages into a folder.
    #[command(hide = true)]
    Man { folder: PathBuf },
}

/// Runs the command line. The status is 0 for success, 1 for a failure and 2 for bad usage.
pub fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Serve(arguments) => block_on(arguments.run()),
        Command::Ue(arguments) => block_on(arguments.run()),
        Command::Demo(arguments) => block_on(arguments.run()),
        Command::Lab(arguments) => block_on(arguments.run()),
        Command::Bench(arguments) => arguments.run(),
        Command::Floor { udm } => bench::floor(&udm),
        Command::Conform(arguments) => block_on(arguments.run()),
        Command::Inspect(arguments) => arguments.run(),
        Command::New(arguments) => arguments.run(),
        Command::Spec(command) => command.run(),
        Command::Store(arguments) => block_on(arguments.run()),
        Command::Subscriber(arguments) => block_on(arguments.run()),
        Command::Config(command) => block_on(command.run()),
        Command::Pseudonym(arguments) => arguments.run(),
        Command::Completions { shell } => manual::completions(Command::command(), shell),
        Command::Man { folder } => manual::man_pages(Command::command(), &folder),
    };
    conclude(outcome)
}
