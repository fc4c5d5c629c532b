//! `auth5g serve` and `auth5g config check`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::config::{Config, ConfigError, Override};
use crate::node::Node;
use crate::process::{Outcome, log, prepare_to_serve};
use crate::tools;

#[derive(clap::Args)]
#[command(
    after_help = "Flags beat AUTH5G_* variables, which beat the file. Any key can be set as \
    AUTH5G_SECTION__KEY. RUST_LOG sets the log level."
)]
pub(super) struct Arguments {
    /// A configuration file
    #[arg(long, env = "AUTH5G_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    flags: Flags,
}

/// The flags that override keys of the file.
#[derive(clap::Args)]
pub(super) struct Flags {
    /// The address to serve on [default: 127.0.0.1:7777]
    #[arg(long, env = "AUTH5G_LISTEN", value_name = "ADDR")]
    listen: Option<String>,
    /// The functions to run [default: ausf,nssaaf,nef,aanf]
    #[arg(long, env = "AUTH5G_NF", value_name = "LIST")]
    nf: Vec<String>,
    /// The UDM, if it is not to be discovered
    #[arg(long, env = "AUTH5G_UDM", value_name = "URL")]
    udm: Option<String>,
    /// The NRF to register at, and to discover peers through
    #[arg(long, env = "AUTH5G_NRF", value_name = "URL")]
    nrf: Option<String>,
    /// The SCP to send everything through
    #[arg(long, env = "AUTH5G_SCP", value_name = "URL")]
    scp: Option<String>,
    /// The open core to suit: open5gs, free5gc, oai or sd-core
    #[arg(long, env = "AUTH5G_CORE", value_name = "CORE")]
    core: Option<String>,
    /// memory:, file:DIR or redis://HOST [default: the user's state folder]
    #[arg(long, env = "AUTH5G_STORE", hide_env_values = true)]
    store: Option<String>,
    /// An address for /metrics, /livez and /readyz
    #[arg(long, env = "AUTH5G_ADMIN", value_name = "ADDR")]
    admin: Option<String>,
    /// text or json [default: text]
    #[arg(long, env = "AUTH5G_LOG_FORMAT", value_name = "FORMAT")]
    log_format: Option<String>,
    /// A file of subscribers for lab mode (CSV, JSON, YAML or SQL)
    #[arg(long, env = "AUTH5G_SUBSCRIBERS", value_name = "FILE")]
    subscribers: Option<String>,
    /// Insist on lab mode, even beyond loopback
    #[arg(long, conflicts_with = "no_lab")]
    lab: bool,
    /// Never start the simulated neighbours
    #[arg(long)]
    no_lab: bool,
}

impl Arguments {
    pub(super) async fn run(self) -> Outcome {
        let config = self.flags.load(self.config.as_deref())?;
        let settings = config.0.clone();
        let stop = prepare_to_serve(&settings)?;
        let Some(started) = stop.run_until_cancelled(Node::start(config)).await else {
            return Ok(ExitCode::SUCCESS);
        };
        let node = started?;
        log::print_in_background(tools::serve::announcement(&node, &settings)?)?;

        let failure = stop.run_until_cancelled(node.failed()).await;
        stop.cancel();
        node.shutdown().await;
        match failure {
            Some(failure) => Err(failure),
            None => Ok(ExitCode::SUCCESS),
        }
    }
}

impl Flags {
    /// Loads the configuration, with each flag that was given in place of its key.
    fn load(self, file: Option<&Path>) -> Result<Config, ConfigError> {
        let flags = [
            ("server.listen", self.listen),
            ("server.nf", Some(self.nf.join(","))),
            ("server.admin", self.admin),
            ("peers.core", self.core),
            ("peers.udm", self.udm),
            ("peers.nrf", self.nrf),
            ("peers.scp", self.scp),
            ("store.url", self.store),
            ("log.format", self.log_format),
            ("lab.subscribers", self.subscribers),
            ("lab.enabled", (self.lab || self.no_lab).then(|| self.lab.to_string())),
        ];
        let given = flags.into_iter().filter_map(|(key, text)| Some(Override::new(key, text?)));
        Config::layered(file, given.collect())
    }
}

/// Runs `auth5g config check`.
pub(super) fn check(file: &Path, flags: Flags) -> Outcome {
    tools::serve::check(file, flags.load(Some(file))?)?;
    Ok(ExitCode::SUCCESS)
}
