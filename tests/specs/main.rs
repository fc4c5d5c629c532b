//! Generation and upgrading: the build script, `generated/`, and `auth5g spec diff`.

#![cfg(feature = "cli")]

mod build;
mod diff;
mod diff_reports;
mod diff_wire;
mod editions;
mod future;
mod generator;
mod left_out;
mod measure;
mod official;
mod project;
mod release;
mod schemas;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = entries.filter(|path| path.is_file()).collect();
    files.sort();
    files
}

fn copy_files(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for file in files(from) {
        fs::write(to.join(file.file_name().unwrap()), fs::read(&file).unwrap()).unwrap();
    }
}

fn copy_of(folder: &Path) -> TempDir {
    let copy = TempDir::new().unwrap();
    copy_files(folder, copy.path());
    copy
}

fn parse(yaml: &str) -> Value {
    json!(serde_norway::from_str::<serde_norway::Value>(yaml).unwrap())
}

/// Writes each of the files in `from` into `to`, as `change` leaves it.
fn rewrite_files(from: &Path, to: &Path, change: impl Fn(&str, &mut Value)) {
    fs::create_dir_all(to).unwrap();
    for file in files(from) {
        let name = file.file_name().unwrap().to_str().unwrap();
        let mut document =
            parse(&fs::read_to_string(&file).unwrap().replace(['\t', '\u{a0}'], " "));
        change(name, &mut document);
        fs::write(to.join(name), format!("{document:#}")).unwrap();
    }
}

/// Replaces the first `find` in a file, and returns the number of its line.
#[track_caller]
fn edit(file: &Path, find: &str, replace: &str) -> usize {
    let text = fs::read_to_string(file).unwrap();
    let (before, after) = text.split_once(find).expect("the text to replace");
    fs::write(file, [before, replace, after].concat()).unwrap();
    before.matches('\n').count() + 1
}

#[derive(Debug)]
struct Outcome {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Outcome {
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|o| String::from_utf8(o).unwrap());
        Self { status: output.status.code(), stdout, stderr }
    }

    #[track_caller]
    fn succeeds(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self.stdout
    }

    /// Asserts an orderly failure whose message has each of `parts`.
    #[track_caller]
    fn fails_with(&self, parts: &[&str]) {
        assert!(matches!(self.status, Some(1 | 2)), "{self:?}");
        for part in parts {
            assert!(self.stderr.contains(part), "{part:?} is not in: {}", self.stderr);
        }
    }
}
