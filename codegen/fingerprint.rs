//! Tells whether generated code is still what the specs and the templates would give.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;
use sha2::{Digest, Sha256};

use super::error::Result;

const FILE: &str = "FINGERPRINT";

/// Whether the code in `generated` was made from this bundle, and has not been edited since.
pub fn matches(bundle: &Value, codegen: &Path, generated: &Path) -> Result<bool> {
    let Ok(recorded) = fs::read_to_string(generated.join(FILE)) else { return Ok(false) };
    Ok(recorded.trim() == compute(bundle, codegen, generated)?)
}

/// Writes the fingerprint beside the code that has just been generated.
pub fn record(bundle: &Value, codegen: &Path, generated: &Path) -> Result<()> {
    Ok(fs::write(generated.join(FILE), compute(bundle, codegen, generated)? + "\n")?)
}

/// Hashes what the generator reads and what it wrote, so that an edit to either shows. Line
/// endings do not count, so that a Windows checkout needs no Java either.
fn compute(bundle: &Value, codegen: &Path, generated: &Path) -> Result<String> {
    let mut paths = vec![codegen.join("generator.rs")];
    paths.extend(files_in(&codegen.join("templates"), "mustache")?);
    paths.extend(files_in(generated, "rs")?);

    let mut hash = Sha256::new_with_prefix(bundle.to_string());
    for path in paths {
        let mut text = fs::read(&path)?;
        text.retain(|&octet| octet != b'\r');
        hash.update(path.file_name().unwrap_or_default().as_encoded_bytes());
        hash.update(Sha256::digest(text));
    }
    Ok(hex::encode(hash.finalize()))
}

/// The files of a folder that have this extension, sorted.
fn files_in(folder: &Path, extension: &str) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder)
        .map_err(|error| format!("cannot read {}: {error}", folder.display()))?;
    let mut paths = Vec::new();
    for entry in entries {
        let path = entry?.path();
        if path.extension().is_some_and(|found| found == extension) {
            paths.push(path);
        }
    }
    paths.sort();
    Ok(paths)
}
