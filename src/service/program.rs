//! A service as a whole program.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;

use super::builder::Service;
use crate::config::{Override, ServiceConfig, Sources};
use crate::process::{Daemon, Outcome, block_on, conclude, log};

/// A network function of a 5G core.
#[derive(Parser)]
#[command(
    after_help = "Flags beat AUTH5G_* variables, which beat the file. Any key can be set as \
    AUTH5G_SECTION__KEY. RUST_LOG beats the log level."
)]
struct Arguments {
    /// A configuration file
    #[arg(long, env = "AUTH5G_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// The address to serve on [default: 127.0.0.1:7777]
    #[arg(long, env = "AUTH5G_LISTEN", value_name = "ADDR")]
    listen: Option<String>,
    /// The NRF to register at, and to discover peers through
    #[arg(long, env = "AUTH5G_NRF", value_name = "URL")]
    nrf: Option<String>,
    /// The SCP to send everything through
    #[arg(long, env = "AUTH5G_SCP", value_name = "URL")]
    scp: Option<String>,
    /// The open core to suit: open5gs, free5gc, oai or sd-core
    #[arg(long, env = "AUTH5G_CORE", value_name = "CORE")]
    core: Option<String>,
    /// An address for /metrics, /livez and /readyz
    #[arg(long, env = "AUTH5G_ADMIN", value_name = "ADDR")]
    admin: Option<String>,
    /// off, error, warn, info, debug or trace [default: info]
    #[arg(long, env = "AUTH5G_LOG_LEVEL", value_name = "LEVEL")]
    log_level: Option<String>,
    /// text or json [default: text]
    #[arg(long, env = "AUTH5G_LOG_FORMAT", value_name = "FORMAT")]
    log_format: Option<String>,
}

impl Arguments {
    fn sources(self) -> Sources {
        let flags = [
            ("server.listen", self.listen),
            ("server.admin", self.admin),
            ("peers.core", self.core),
            ("peers.nrf", self.nrf),
            ("peers.scp", self.scp),
            ("log.level", self.log_level),
            ("log.format", self.log_format),
        ];
        let given = flags.into_iter().filter_map(|(key, text)| Some(Override::new(key, text?)));
        Sources { file: self.config, flags: given.collect() }
    }
}

/// Is the `main` of a program that runs a service until SIGTERM or Ctrl-C, and reloads on SIGHUP.
///
/// It reads `--config`, `--listen`, `--nrf` and the other flags that `--help` lists, and starts a
/// tokio runtime and the log. A program that wants its own of those calls [`Service::start`].
pub fn main(service: Service) -> ExitCode {
    conclude(block_on(serve(service, Arguments::parse())))
}

async fn serve(service: Service, arguments: Arguments) -> Outcome {
    let check = |layers: &_| ServiceConfig::of(layers).map(|config| config.0);
    let (mut daemon, settings) = Daemon::prepare(arguments.sources(), check)?;
    let starting = service.start(ServiceConfig(settings));
    let Some(started) = daemon.stop.run_until_cancelled(starting).await else {
        return Ok(ExitCode::SUCCESS);
    };
    let running = started?;
    let mut text = format!("serving at {}\n", running.api_root());
    if let Some(address) = running.admin_address() {
        text += &format!("metrics and health are at http://{address}\n");
    }
    log::print_in_background(text)?;

    let result = daemon.attend(&running.lifecycle, |_| {}).await;
    running.shutdown().await;
    result.map(|()| ExitCode::SUCCESS)
}
