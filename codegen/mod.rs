//! OpenAPI files in, Rust out:
//!
//! ```text
//! specs/ or $AUTH5G_SPECS -> errata -> bundle -> openapi-generator -> rustfmt
//! ```

mod errata;
mod generator;
mod operations;
mod rust;
mod schemas;
mod sources;

use std::path::{Path, PathBuf};
use std::{env, fs};

use sha2::{Digest, Sha256};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const FINGERPRINT: &str = "FINGERPRINT";

/// Returns the directory that holds the code for the chosen specs.
pub fn run() -> Result<PathBuf> {
    let root = path_from("CARGO_MANIFEST_DIR").ok_or("build.rs must be run by cargo")?;
    let out = path_from("OUT_DIR").ok_or("build.rs must be run by cargo")?;
    let specs = root.join(path_from("AUTH5G_SPECS").unwrap_or("specs".into()));
    let committed = root.join("generated");
    let export = path_from("AUTH5G_GENERATE_INTO").map(|path| root.join(path));
    for watched in [&specs, &root.join("codegen"), &committed.join(FINGERPRINT)] {
        println!("cargo::rerun-if-changed={}", watched.display());
    }

    let fingerprint = fingerprint(&[&specs, &root.join("codegen")])?;
    let recorded = fs::read_to_string(committed.join(FINGERPRINT)).unwrap_or_default();
    if export.is_none() && recorded.trim() == fingerprint {
        return Ok(committed);
    }

    let bundle = operations::bundle(&root.join("codegen"), &specs)?;
    let fresh = generator::generate(&root, &bundle, &out)?;
    fs::write(fresh.join(FINGERPRINT), fingerprint + "\n")?;
    if let Some(export) = export {
        replace_files(&fresh, &export)?;
    }
    Ok(fresh)
}

fn path_from(variable: &str) -> Option<PathBuf> {
    println!("cargo::rerun-if-env-changed={variable}");
    env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Hashes every input, ignoring line endings so that a Windows checkout needs no Java either.
fn fingerprint(directories: &[&Path]) -> Result<String> {
    const INPUTS: [&str; 4] = ["yaml", "toml", "mustache", "rs"];
    let mut hash = Sha256::new();
    let mut pending: Vec<PathBuf> = directories.iter().map(PathBuf::from).collect();
    while let Some(directory) = pending.pop() {
        for path in entries(&directory)? {
            if path.is_dir() {
                pending.push(path);
            } else if path.extension().is_some_and(|found| INPUTS.iter().any(|e| found == *e)) {
                let mut text = fs::read(&path)?;
                text.retain(|&octet| octet != b'\r');
                hash.update(path.file_name().unwrap_or_default().as_encoded_bytes());
                hash.update(Sha256::digest(text));
            }
        }
    }
    Ok(hex::encode(hash.finalize()))
}

fn entries(directory: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(directory)
        .map_err(|error| format!("cannot read {}: {error}", directory.display()))?
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// Makes `to` a copy of `from`, deleting only files that an earlier run wrote.
fn replace_files(from: &Path, to: &Path) -> Result<()> {
    fs::create_dir_all(to)?;
    for old in entries(to)? {
        if fs::read_to_string(&old).is_ok_and(|text| text.starts_with(generator::NOTICE)) {
            fs::remove_file(old)?;
        }
    }
    for new in entries(from)? {
        fs::copy(&new, to.join(new.file_name().unwrap_or_default()))?;
    }
    Ok(())
}
