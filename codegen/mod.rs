//! OpenAPI files in, Rust out:
//!
//! ```text
//! specs/ or $AUTH5G_SPECS -> errata -> bundle -> openapi-generator -> rustfmt
//! ```

mod generator;
mod names;
// The command uses the rest of it.
#[allow(dead_code)]
mod openapi;
mod operations;
mod rust;
mod schemas;

use std::path::{Path, PathBuf};
use std::{env, fs};

use sha2::{Digest, Sha256};

use openapi::errata::Mending;
use openapi::files::{Files, Origin};
use operations::Bundle;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const FINGERPRINT: &str = "FINGERPRINT";

/// Returns the directory that holds the code for the chosen specs.
pub fn run() -> Result<PathBuf> {
    let root = env::var_os("CARGO_MANIFEST_DIR")
        .map(PathBuf::from)
        .ok_or("build.rs must be run by cargo")?;
    let out = env::var_os("OUT_DIR").map(PathBuf::from).ok_or("build.rs must be run by cargo")?;
    let [own, committed, codegen] = ["specs", "generated", "codegen"].map(|name| root.join(name));
    let specs = path_from("AUTH5G_SPECS").map_or(own.clone(), |path| root.join(path));
    let export = path_from("AUTH5G_GENERATE_INTO").map(|path| root.join(path));
    for watched in [&own, &specs, &committed, &codegen] {
        println!("cargo::rerun-if-changed={}", watched.display());
    }
    embed(&own, &out.join("specs.rs"))?;

    let bundle = operations::bundle(Files::open(Origin::Folder(specs.clone()), Mending::Choices)?)?;
    report(&bundle, &specs)?;
    if export.is_none()
        && let Ok(recorded) = fs::read_to_string(committed.join(FINGERPRINT))
        && recorded.trim() == fingerprint(&bundle, &codegen, &committed)?
    {
        return Ok(committed);
    }

    let fresh = generator::generate(&root, &bundle.document, &out)?;
    fs::write(fresh.join(FINGERPRINT), fingerprint(&bundle, &codegen, &fresh)? + "\n")?;
    if let Some(export) = export {
        replace_files(&fresh, &export)?;
    }
    Ok(fresh)
}

fn path_from(variable: &str) -> Option<PathBuf> {
    println!("cargo::rerun-if-env-changed={variable}");
    env::var_os(variable).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Writes the list of files that `auth5g conform` carries with it.
fn embed(specs: &Path, list: &Path) -> Result<()> {
    const ROOT: &str = r#"env!("CARGO_MANIFEST_DIR")"#;
    let names = Origin::Folder(specs.to_owned()).names()?;
    let entry =
        |name| format!(r#"({name:?}, include_str!(concat!({ROOT}, "/specs/", {name:?}))),"#);
    Ok(fs::write(list, format!("&[{}]", names.iter().map(entry).collect::<String>()))?)
}

/// Says how the files differ from what the hand-written code expects. The bare scaffold can be
/// made of whichever APIs there are; the functions need them all.
fn report(bundle: &Bundle, specs: &Path) -> Result<()> {
    let specs = specs.display();
    if openapi::members(&bundle.document["paths"]).next().is_none() {
        return Err(format!("{specs} holds none of the files in codegen/apis.toml").into());
    }
    if !bundle.missing.is_empty() && env::var_os("CARGO_FEATURE_NODE").is_some() {
        return Err(format!(
            "The network functions need the APIs of Release 17 or later. Missing from {specs}:\n  \
             {}\nAdd them, or build the bare scaffold with --no-default-features.",
            bundle.missing.join("\n  ")
        )
        .into());
    }
    for missing in &bundle.missing {
        println!("cargo::warning=left out, as the specs lack it: {missing}");
    }
    for new in &bundle.new {
        println!("cargo::warning=new {new}");
    }
    // An older release is bound to lack some.
    if bundle.missing.is_empty() {
        for place in &bundle.unmended {
            println!("cargo::warning=codegen/errata.toml mends {place}, which does not exist");
        }
    }
    Ok(())
}

/// Hashes what the generator reads and what it wrote, so that an edit to either shows. Line
/// endings do not count, so that a Windows checkout needs no Java either.
fn fingerprint(bundle: &Bundle, codegen: &Path, generated: &Path) -> Result<String> {
    let mut paths = vec![codegen.join("generator.rs")];
    for (directory, extension) in [(&*codegen.join("templates"), "mustache"), (generated, "rs")] {
        let all = entries(directory)?.into_iter();
        paths.extend(all.filter(|path| path.extension().is_some_and(|found| found == extension)));
    }
    let mut hash = Sha256::new_with_prefix(bundle.document.to_string());
    for path in paths {
        let mut text = fs::read(&path)?;
        text.retain(|&octet| octet != b'\r');
        hash.update(path.file_name().unwrap_or_default().as_encoded_bytes());
        hash.update(Sha256::digest(text));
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
