//! `auth5g serve` and `auth5g config check`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::{Outcome, say, start_logging, termination};
use crate::config::Nf;
use crate::lab::Method;
use crate::{Config, ConfigError, Node};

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

/// What stands above the file.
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
    /// A CSV file of subscribers for lab mode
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
        let config = self.flags.over(self.config.as_deref())?;
        start_logging(config.0.log.format, "info");
        let (settings, stop) = (config.0.clone(), termination()?);
        #[cfg(unix)]
        outlive_file_size_limit()?;
        let node = Node::start(config).await?;

        say!("auth5g is serving at {}", node.api_root());
        node.admin_address()
            .into_iter()
            .for_each(|address| say!("metrics and health are at http://{address}"));
        node.radius_address()
            .into_iter()
            .for_each(|address| say!("RADIUS Disconnect and CoA requests go to {address}"));
        if let Some(lab) = node.lab() {
            say!("lab mode: the simulated UDM, NRF and USS are at {}", lab.root());
            let subscribers = crate::lab::Options::of(&settings)?.subscribers;
            let first = subscribers
                .iter()
                .min_by_key(|found| (found.failure.is_some(), found.method != Method::FiveGAka));
            if let Some(subscriber) = first.filter(|_| {
                settings.runs(Nf::Ausf) && !settings.tls.serves() && settings.oauth2.key.is_empty()
            }) {
                let network = settings
                    .ausf
                    .serving_networks
                    .iter()
                    .flatten()
                    .next()
                    .unwrap_or(settings.network.first());
                let body = serde_json::json!({ "supiOrSuci": subscriber.supi, "servingNetworkName": network.serving_network_name() });
                let (root, body) = (node.api_root(), body.to_string().replace('\'', r"'\''"));
                say!(
                    "\nAsk for a challenge:\n\ncurl --http2-prior-knowledge {root}/nausf-auth/v1/ue-authentications -H 'content-type: application/json' -d '{body}'\n"
                );
            }
        }

        stop.await;
        let second_signal = termination()?;
        tracing::info!("shutting down; a second signal ends the wait");
        tokio::select! {
            () = node.shutdown() => Ok(ExitCode::SUCCESS),
            () = second_signal => Ok(ExitCode::FAILURE),
        }
    }
}

impl Flags {
    fn over(self, file: Option<&Path>) -> Result<Config, ConfigError> {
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
        let flags = flags.into_iter().filter_map(|(key, text)| Some((key.to_owned(), text?)));
        // Templates for containers leave a variable empty to mean that it is not set.
        let given = environment().chain(flags).filter(|(_, text)| !text.is_empty());
        Config::layered(file, given.collect())
    }
}

/// Under `ulimit -f` a write that is too large then fails like any other on a full disk, instead
/// of ending the process. The handler stays when its stream is dropped.
#[cfg(unix)]
fn outlive_file_size_limit() -> std::io::Result<()> {
    use tokio::signal::unix::{SignalKind, signal};
    const SIGXFSZ: i32 = 25;
    signal(SignalKind::from_raw(SIGXFSZ)).map(drop)
}

/// `AUTH5G_AUSF__EAP_AKA__RESULT_INDICATION=false`. A shell has no `-` in names, so the services
/// under `access.allow` have `_` in its place.
fn environment() -> impl Iterator<Item = (String, String)> {
    std::env::vars_os().filter_map(|(name, text)| {
        let name = name.to_str()?.strip_prefix("AUTH5G_").filter(|name| name.contains("__"))?;
        let key = name.to_lowercase().replace("__", ".");
        let key = if key.starts_with("access.allow.") { key.replace('_', "-") } else { key };
        Some((key, text.to_string_lossy().into_owned()))
    })
}

pub(super) fn check(file: &Path, flags: Flags) -> Outcome {
    let config = flags.over(Some(file))?;
    let settings = config.0.clone();
    Node::builder(config).check()?;
    let functions: Vec<_> =
        Nf::ALL.into_iter().filter(|nf| settings.runs(*nf)).map(Nf::nf_type).collect();
    let mode = if settings.is_lab() { ", in lab mode" } else { "" };
    let networks: Vec<_> = settings.network.networks().iter().map(ToString::to_string).collect();
    say!(
        "{} is valid: {} of {} on {}{mode}",
        file.display(),
        functions.join(", "),
        networks.join(", "),
        settings.server.listen.0,
    );
    Ok(ExitCode::SUCCESS)
}
