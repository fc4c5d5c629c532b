//! `auth5g store`: look after the store.

use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;

use super::Outcome;
use crate::config::{Config, Override, Settings, Sources};
use crate::process::{log, termination};
use crate::store::Location;
use crate::tools::store::{audited, backup, check, copy, restore, salvage};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    store: StoreFlags,
}

/// The flags that name a store and its keys.
#[derive(clap::Args)]
pub(super) struct StoreFlags {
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
    /// Copy everything into an empty store, to serve from there
    Copy {
        /// The new store, as file:DIR or redis://HOST
        #[arg(long, value_name = "URL")]
        to: String,
    },
    /// Write the store to one file, which is encrypted if the store is
    Backup { file: PathBuf },
    /// Bring back from a backup what is safe, and say what is left out
    Restore {
        file: PathBuf,
        /// Also bring back AKMA keys, slices and UAVs, though they may have been revoked since
        #[arg(long)]
        with_rights: bool,
    },
}

impl Arguments {
    pub(super) async fn run(self) -> Outcome {
        let settings = &self.store.settings()?;
        match self.command {
            Command::Check => run("store check", &[], settings, check(settings)).await,
            Command::Salvage { to } => {
                // It does not yield, so a signal must be left to end the process.
                audited("store salvage", &[], settings, async { salvage(settings, to) }).await?;
                Ok(ExitCode::SUCCESS)
            }
            // clap would quote a faulty URL, with its password.
            Command::Copy { to } => {
                run("store copy", &[], settings, copy(settings, &to.parse()?)).await
            }
            Command::Backup { file } => {
                run("store backup", &[], settings, backup(settings, &file)).await
            }
            Command::Restore { file, with_rights } => {
                run("store restore", &[], settings, restore(settings, &file, with_rights)).await
            }
        }
    }
}

impl StoreFlags {
    pub(super) fn settings(self) -> Result<Settings, Box<dyn Error>> {
        let flags = self.store.map(|url| Override::new("store.url", url));
        let sources = Sources { file: self.config, flags: Vec::from_iter(flags) };
        let Config(settings) = Config::of(&sources.read()?)?;
        log::start_logging(settings.log.format, settings.log.level);
        Ok(settings)
    }
}

/// Runs a command until it ends or is interrupted, and records it in the audit trail.
pub(super) async fn run<E: Error + 'static>(
    name: &str,
    subscribers: &[String],
    settings: &Settings,
    command: impl Future<Output = Result<(), E>>,
) -> Outcome {
    let interruption = termination()?;
    let work = async {
        tokio::select! {
            result = command => result.map_err(Box::<dyn Error>::from),
            () = interruption => Err("interrupted; nothing is lost, and it can be run again".into()),
        }
    };
    audited(name, subscribers, settings, work).await?;
    Ok(ExitCode::SUCCESS)
}

/// Reads `file:DIR`, or a bare path.
fn folder(text: &str) -> Result<PathBuf, &'static str> {
    match text.parse() {
        Ok(Location::Folder(folder)) => Ok(folder),
        Err(_) if !text.contains("://") => Ok(text.into()),
        _ => Err("the new store must be a folder"),
    }
}
