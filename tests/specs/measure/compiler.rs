//! Compiles the crates of generated code, and links them into the runner.
//!
//! Cargo builds only the runner's library and auth5g. It would compile every crate again after any
//! change to the generator, which auth5g's build script includes. So rustc is run from here, and a
//! crate is kept for as long as its text and the libraries that it uses are the same.

use std::collections::BTreeSet;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;
use std::{env, fs, iter, thread};

use serde_json::Value;
use sha2::{Digest, Sha256};

use super::crates::Crate;
use crate::root;

/// The runner is started again after a panic, so it needs no code for unwinding.
const FLAGS: &str = "--edition=2024 --cap-lints=allow -Cpanic=abort -Cembed-bitcode=no \
    -Cdebug-assertions=no -Ccodegen-units=1 -Cstrip=symbols";

/// A compiled crate, or the program.
#[derive(Clone)]
struct Artifact {
    name: String,
    file: PathBuf,
    /// This changes whenever the file does.
    hash: String,
}

/// Builds the runner in `folder`, and returns its path.
pub fn build(folder: &Path, crates: &[Crate]) -> PathBuf {
    fs::create_dir_all(folder).unwrap();
    let [auth5g, runner] = build_with_cargo();
    let mut libraries = compile_all(folder, crates, &auth5g);

    let [models, relays] = ["MODELS", "RELAYS"].map(|list| {
        Vec::from_iter(libraries.iter().map(|it| format!("{}::{list}", it.name))).join(", ")
    });
    let main = format!("fn main() {{ runner::run(&[{models}], &[{relays}]) }}\n");
    libraries.extend([auth5g, runner]);
    compile(folder, "main", "bin", &main, &libraries).expect("the runner does not link").file
}

/// Compiles as many crates at a time as cargo would.
fn compile_all(folder: &Path, crates: &[Crate], auth5g: &Artifact) -> Vec<Artifact> {
    let jobs = env::var("CARGO_BUILD_JOBS").ok().and_then(|jobs| jobs.parse().ok());
    let jobs = jobs.or(thread::available_parallelism().ok()).map_or(1, NonZero::get);
    let compiled = Vec::from_iter(crates.iter().map(|_| OnceLock::<Option<Artifact>>::new()));
    let compile_one = |index: usize| {
        let Crate { source, uses } = &crates[index];
        let mut libraries = vec![auth5g.clone()];
        for used in uses {
            libraries.push(compiled[*used].wait().clone()?);
        }
        compile(folder, &format!("part_{index}"), "lib", source, &libraries)
    };

    let next = AtomicUsize::new(0);
    thread::scope(|scope| {
        for _ in 0..jobs {
            scope.spawn(|| {
                let indexes = iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for index in indexes.take_while(|index| *index < crates.len()) {
                    compiled[index].get_or_init(|| compile_one(index));
                }
            });
        }
    });
    let compiled: Option<_> = compiled.into_iter().map(|it| it.into_inner().flatten()).collect();
    compiled.expect("the generated code does not compile")
}

/// Runs rustc, unless it has been run on the same input before.
fn compile(
    folder: &Path,
    name: &str,
    kind: &str,
    source: &str,
    libraries: &[Artifact],
) -> Option<Artifact> {
    let mut hash = Sha256::new_with_prefix(FLAGS).chain_update(source);
    for library in libraries {
        hash.update(&library.hash);
    }
    let file = folder.join(if kind == "lib" { format!("lib{name}.rlib") } else { name.to_owned() });
    let artifact = Artifact { name: name.to_owned(), file, hash: hex::encode(hash.finalize()) };
    let record = folder.join(format!("{name}.hash"));
    if artifact.file.exists() && fs::read_to_string(&record).is_ok_and(|it| it == artifact.hash) {
        return Some(artifact);
    }

    let start = Instant::now();
    let source_file = folder.join(format!("{name}.rs"));
    fs::write(&record, "").ok()?;
    fs::write(&source_file, source).ok()?;
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc.args(FLAGS.split(' ')).args(["--crate-type", kind]).arg(source_file);
    rustc.arg("-o").arg(&artifact.file);
    for Artifact { name, file, .. } in libraries {
        rustc.arg("--extern").arg(format!("{name}={}", file.display()));
    }
    for folder in BTreeSet::from_iter(libraries.iter().filter_map(|it| it.file.parent())) {
        rustc.arg("-L").arg(format!("dependency={}", folder.display()));
    }
    if !rustc.status().is_ok_and(|status| status.success()) {
        return None;
    }
    println!("{name} has {} lines, and took {:.0?}.", source.lines().count(), start.elapsed());
    fs::write(record, &artifact.hash).ok()?;
    Some(artifact)
}

/// auth5g without features, and `runner.rs.in`.
fn build_with_cargo() -> [Artifact; 2] {
    let temporary = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let package = temporary.join("measure/runner");
    fs::create_dir_all(package.join("src")).unwrap();
    update(&package.join("Cargo.toml"), &manifest());
    update(&package.join("src/lib.rs"), include_str!("runner.rs.in"));
    fs::copy(root().join("Cargo.lock"), package.join("Cargo.lock")).unwrap();

    // Our own target folder has most of the dependencies built already.
    let target = temporary.parent().unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--offline", "--message-format=json-render-diagnostics"]);
    cargo.arg("--target-dir").arg(target).current_dir(package).stderr(Stdio::inherit());
    let output = cargo.output().unwrap();
    assert!(output.status.success(), "the runner does not compile");

    let messages = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>();
    let messages = Vec::from_iter(messages.map(Result::unwrap));
    ["auth5g", "runner"].map(|name| {
        let message = messages.iter().rfind(|message| message["target"]["name"] == name).unwrap();
        let file = PathBuf::from(message["filenames"][0].as_str().unwrap());
        let hash = hex::encode(Sha256::digest(fs::read(&file).unwrap()));
        Artifact { name: name.to_owned(), file, hash }
    })
}

/// Leaves a file alone if it has this text already, so that cargo does not compile again.
fn update(file: &Path, text: &str) {
    if fs::read_to_string(file).ok().as_deref() != Some(text) {
        fs::write(file, text).unwrap();
    }
}

fn manifest() -> String {
    let auth5g = root();
    format!(
        r#"
        [workspace]

        [package]
        name = "runner"
        edition = "2024"

        [dependencies]
        auth5g = {{ path = {auth5g:?}, default-features = false }}
        tokio = "1"

        [profile.dev]
        debug = false
        incremental = false
        "#
    )
}
