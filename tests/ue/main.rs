//! `auth5g ue`, the sandbox that it makes with the lab, and the files that both read.

#![cfg(feature = "cli")]

#[path = "../common/mod.rs"]
mod common;

mod files;
mod lab;
mod primary;
mod sandbox;
mod suci_keys;

use std::path::Path;
use std::process::Command;

use auth5g::Node;

use crate::common::{Process, auth5g};

/// Test set 1 of TS 35.208, which the lab's subscribers have.
const K: &str = "465b5ce8b199b49faa5f0a2ee238a6bc";
const OP: &str = "cdc202d5123e20f62b6d676ac72cb318";
const OPC: &str = "cd63cb71954a9f4e48a5994e37a02baf";
const IMSI: &str = "001010000000042";

/// How a program ended.
struct Ended {
    status: Option<i32>,
    output: String,
}

impl Ended {
    #[track_caller]
    fn is(&self, status: i32, words: &str) {
        assert_eq!(self.status, Some(status), "{}", self.output);
        assert!(self.output.contains(words), "no {words:?} in {}", self.output);
    }
}

async fn run(command: &mut Command) -> Ended {
    let mut process = Process::start(command);
    Ended { status: process.ends().await.code(), output: process.output() }
}

fn ue_command(node: &Node, arguments: &[&str]) -> Command {
    auth5g(&[&["ue", "--target", node.api_root().as_str()], arguments].concat())
}

async fn ue(node: &Node, arguments: &[&str]) -> Ended {
    run(&mut ue_command(node, arguments)).await
}

/// Writes a file, and returns its path.
fn write(dir: impl AsRef<Path>, name: &str, content: impl AsRef<[u8]>) -> String {
    let path = dir.as_ref().join(name);
    std::fs::write(&path, content).unwrap();
    path.display().to_string()
}

/// Runs `openssl` in a folder, and returns what it printed.
fn openssl(dir: impl AsRef<Path>, arguments: &str) -> String {
    let ran = Command::new("openssl").args(arguments.split(' ')).current_dir(dir).output().unwrap();
    assert!(ran.status.success(), "{arguments}: {}", String::from_utf8_lossy(&ran.stderr));
    String::from_utf8_lossy(&ran.stdout).into_owned()
}
