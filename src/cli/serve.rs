//! `auth5g serve`.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::config::{Config, Override, Sources};
use crate::process::{Daemon, Outcome};
use crate::tools;

#[derive(clap::Args)]
#[command(
    after_help = "Flags beat AUTH5G_* variables, which beat the file. Any key can be set as \
    AUTH5G_SECTION__KEY. RUST_LOG beats the log level. SIGHUP reloads the file, and SIGUSR2 \
    starts a new process that takes over."
)]
pub(super) struct Arguments {
    /// A configuration file
    #[arg(long, env = "AUTH5G_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    /// Take the place of the server that has the disk store, without an outage
    #[arg(long)]
    take_over: bool,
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
    /// off, error, warn, info, debug or trace [default: info]
    #[arg(long, env = "AUTH5G_LOG_LEVEL", value_name = "LEVEL")]
    log_level: Option<String>,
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
        let check = |layers: &_| Config::of(layers).map(|config| config.0);
        let (daemon, settings) = Daemon::prepare(self.flags.sources(self.config), check)?;
        tools::serve::serve(daemon, settings, self.take_over).await?;
        Ok(ExitCode::SUCCESS)
    }
}

impl Flags {
    /// The file, and each flag that was given in place of its key.
    pub(super) fn sources(self, file: Option<PathBuf>) -> Sources {
        let flags = [
            ("server.listen", self.listen),
            ("server.nf", Some(self.nf.join(","))),
            ("server.admin", self.admin),
            ("peers.core", self.core),
            ("peers.udm", self.udm),
            ("peers.nrf", self.nrf),
            ("peers.scp", self.scp),
            ("store.url", self.store),
            ("log.level", self.log_level),
            ("log.format", self.log_format),
            ("lab.subscribers", self.subscribers),
            ("lab.enabled", (self.lab || self.no_lab).then(|| self.lab.to_string())),
        ];
        let given = flags.into_iter().filter_map(|(key, text)| Some(Override::new(key, text?)));
        Sources { file, flags: given.collect() }
    }
}
