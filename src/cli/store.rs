//! `auth5g store`: look after the store.

use std::path::PathBuf;
use std::process::ExitCode;

use super::Outcome;
use crate::config::{Config, Override, Sources};
use crate::store::Location;
use crate::tools::store::{check, salvage};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// file:DIR or redis://HOST [default: the user's state folder]
    #[arg(long, global = true, env = "AUTH5G_STORE", hide_env_values = true, value_name = "URL")]
    store: Option<String>,
    /// The configuration file of `serve`, for the store and its encryption keys
    #[arg(long, global = true, env = "AUTH5G_CONFIG", value_name = "FILE")]
    config: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Read every record, and exit with status 1 if anything is damaged
    Check,
    /// Copy all that is intact in a folder to a new one, and leave the old one untouched
    Salvage {
        /// The new folder, as file:DIR [default: the old one's name with .salvaged]
        #[arg(long, value_name = "URL", value_parser = folder)]
        to: Option<PathBuf>,
    },
}

impl Arguments {
    pub(super) async fn run(self) -> Outcome {
        let flags = self.store.map(|url| Override::new("store.url", url));
        let sources = Sources { file: self.config, flags: Vec::from_iter(flags) };
        let Config(settings) = Config::of(&sources.read()?)?;
        match self.command {
            Command::Check if check(&settings).await? => Ok(ExitCode::SUCCESS),
            Command::Check => Ok(ExitCode::FAILURE),
            Command::Salvage { to } => {
                salvage(&settings, to)?;
                Ok(ExitCode::SUCCESS)
            }
        }
    }
}

/// Reads `file:DIR`, or a bare path.
fn folder(text: &str) -> Result<PathBuf, &'static str> {
    match text.parse() {
        Ok(Location::Folder(folder)) => Ok(folder),
        Err(_) if !text.contains("://") => Ok(text.into()),
        _ => Err("the new store must be a folder"),
    }
}
