//! `auth5g spec`: work with sets of OpenAPI files.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use super::Outcome;
use crate::tools::spec::{Format, Scope, Specs, diff};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// List what changed between two releases, and mark what breaks a client or a server
    Diff {
        /// The folder of the earlier OpenAPI files
        old: PathBuf,
        /// The folder of the later ones
        new: PathBuf,
        /// Which operations to compare
        #[arg(long, value_enum, default_value = "served")]
        scope: Scope,
        /// How to write the report
        #[arg(long, value_enum, default_value = "text")]
        format: Format,
        /// Exit with status 1 if a change is breaking
        #[arg(long)]
        check: bool,
    },
}

impl Command {
    pub(super) fn run(self) -> Outcome {
        let Self::Diff { old, new, scope, format, check } = self;
        let report = diff(Specs::load(&old)?, Specs::load(&new)?, scope)?;
        // A pager that has seen enough closes the pipe, which is no failure.
        if let Err(error) = io::stdout().write_all(format.render(&report).as_bytes())
            && error.kind() != io::ErrorKind::BrokenPipe
        {
            return Err(error.into());
        }
        Ok(if check && report.is_breaking() { ExitCode::FAILURE } else { ExitCode::SUCCESS })
    }
}
