//! `auth5g inspect`: say what a capture holds, and what went wrong in it.

use std::path::PathBuf;
use std::process::ExitCode;

use super::Outcome;
use super::neighbours::{SUCI_KEY, suci_key};
use crate::config::SuciKey;
use crate::lab::{Subscriber, read_home_keys};
use crate::tools::inspect::{self, Keys, Settings, Summary};
use crate::tools::report::{Format, ReportFile};
use crate::tools::say;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A pcap or pcapng file, plain or compressed with gzip; `-` is the standard input
    capture: PathBuf,
    /// Check messages against the OpenAPI files in this folder, in place of the built-in ones
    #[arg(long, value_name = "DIR")]
    specs: Option<PathBuf>,
    /// Recompute each authentication from the keys in this file, to name the cause of a failure
    #[arg(long, value_name = "FILE")]
    subscribers: Option<PathBuf>,
    /// A private key that opens SUCIs, or a UDM's configuration that has some; may be repeated
    #[arg(long, value_name = SUCI_KEY, value_parser = suci_key)]
    suci_key: Vec<SuciKey>,
    /// Report only the authentications of this SUPI or SUCI
    #[arg(long, value_name = "SUPI")]
    supi: Option<String>,
    /// Decrypt TLS with the secrets in this file, as SSLKEYLOGFILE makes programs write them
    #[arg(long, alias = "keylog", value_name = "FILE")]
    key_log: Option<PathBuf>,
    /// Write a report, as its extension says: .html, .xml (JUnit) or .json; may be repeated
    #[arg(long, value_name = "FILE", value_parser = parse_report)]
    report: Vec<ReportFile>,
    /// Print a line for each exchange
    #[arg(long)]
    list: bool,
    /// Show keys and tokens, which are otherwise replaced by fingerprints
    #[arg(long)]
    show_keys: bool,
    /// Exit with status 1 if a message has a fault or an authentication has failed
    #[arg(long)]
    check: bool,
}

fn parse_report(text: &str) -> Result<ReportFile, &'static str> {
    let path = PathBuf::from(text);
    let format = Format::of(&path).ok_or("it must end in .html, .xml or .json")?;
    Ok(ReportFile { path, format })
}

impl Arguments {
    pub(super) fn run(self) -> Outcome {
        let subscribers = self.subscribers.as_deref().map(Subscriber::read_csv).transpose()?;
        let findings = inspect::run(Settings {
            capture: self.capture,
            specs: self.specs,
            subscribers: subscribers.unwrap_or_default(),
            home_keys: read_home_keys(&self.suci_key)?,
            key_log: self.key_log,
            supi: self.supi,
            keys: if self.show_keys { Keys::Shown } else { Keys::Hidden },
            list: self.list,
            report_files: self.report,
        })?;
        say!("{}", Summary(&findings));
        Ok(if self.check && findings.has_failure() { ExitCode::FAILURE } else { ExitCode::SUCCESS })
    }
}
