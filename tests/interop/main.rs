//! The functions against programs that share no code with them: wpa_supplicant's `eapol_test`,
//! FreeRADIUS with its `radclient`, Erlang's `diameter`, freeDiameter, `tshark`, `curl` and
//! `openssl`. A test fails if its program is missing.

#![cfg(feature = "cli")]

#[allow(dead_code, reason = "the tests of the functions use the rest")]
#[path = "../functions/ca.rs"]
mod ca;
#[path = "../common/mod.rs"]
mod common;

mod akma;
mod ausf;
mod bridge;
mod credentials_holder;
mod diameter;
mod eapol_test;
mod freeradius;
mod nssaaf;
mod ocsp;
mod radsec;

use std::path::PathBuf;
use std::process::Command;

/// The file of a program. This also looks in `/usr/sbin`, which a plain user's `PATH` lacks.
fn find_program(name: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let folders = std::env::split_paths(&path).chain([PathBuf::from("/usr/sbin")]);
    folders.map(|folder| folder.join(name)).find(|file| file.is_file())
}

fn program(name: &str, package: &str) -> Command {
    match find_program(name) {
        Some(file) => Command::new(file),
        None => panic!("{name} is missing: install the package {package}"),
    }
}

/// Runs a program to its end, and returns whether it succeeded and what it said.
async fn run(command: &mut Command) -> (bool, String) {
    let mut process = common::Process::start(command);
    (process.ends().await.success(), process.output())
}
