//! The man pages and the shell completions, which are made from the help of the commands.

use std::path::Path;
use std::process::ExitCode;

use clap_complete::Shell;

use crate::process::Outcome;
use crate::tools::say;

pub(super) fn completions(mut command: clap::Command, shell: Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "auth5g", &mut script);
    say!("{}", String::from_utf8_lossy(&script).trim_end());
    Ok(ExitCode::SUCCESS)
}

pub(super) fn man_pages(command: clap::Command, folder: &Path) -> Outcome {
    std::fs::create_dir_all(folder)?;
    clap_mangen::generate_to(command, folder)?;
    Ok(ExitCode::SUCCESS)
}
