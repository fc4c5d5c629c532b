//! `auth5g config` and `auth5g pseudonym`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::serve::Flags;
use crate::config::Sources;
use crate::process::Outcome;
use crate::tools::{config, say};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Check a file with the flags and variables of `serve`, and every file that they name.
    Check {
        #[command(flatten)]
        given: Given,
        /// Also try the store and each peer
        #[arg(long)]
        connect: bool,
        /// Exit with status 1 if there is a warning
        #[arg(long)]
        strict: bool,
    },
    /// Print the settings that `serve` would have, where each came from, and no secret.
    Show(Given),
}

#[derive(clap::Args)]
pub(super) struct Given {
    /// The configuration file [default: that of --config]
    file: Option<PathBuf>,
    /// The configuration file, as `serve` takes it
    #[arg(long, env = "AUTH5G_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    flags: Flags,
}

impl Given {
    fn sources(self) -> Sources {
        self.flags.sources(self.file.or(self.config))
    }
}

impl Command {
    pub(super) async fn run(self) -> Outcome {
        let is_good = match self {
            Self::Check { given, connect, strict } => {
                let checked = config::check(&given.sources())?;
                let is_reachable = !connect || config::connect(&checked.settings).await?;
                is_reachable && !(strict && checked.has_warnings)
            }
            Self::Show(given) => {
                config::show(&given.sources().read()?)?;
                true
            }
        };
        Ok(if is_good { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }
}

#[derive(clap::Args)]
pub(super) struct Pseudonym {
    /// An IMSI, a SUPI or a GPSI
    #[arg(required = true, value_name = "ID")]
    identities: Vec<String>,
    /// The configuration file of `serve`, for its log.secret
    #[arg(long, env = "AUTH5G_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
}

impl Pseudonym {
    pub(super) fn run(self) -> Outcome {
        let layers = Sources { file: self.config, flags: Vec::new() }.read()?;
        let naming = layers.log()?.naming();
        for identity in &self.identities {
            say!("{}", naming.name(identity.trim()));
        }
        Ok(ExitCode::SUCCESS)
    }
}
