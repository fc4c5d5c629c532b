//! The steps of the build script.

use std::fs;
use std::path::{Path, PathBuf};

use super::bundle::Bundle;
use super::error::Result;
use super::openapi::errata::Mending;
use super::openapi::files::{Files, Origin};
use super::openapi::members;
use super::{cargo, fingerprint, generator};

/// Returns the folder that holds the code for the chosen specs.
pub fn run() -> Result<PathBuf> {
    let root = cargo::folder("CARGO_MANIFEST_DIR")?;
    let out = cargo::folder("OUT_DIR")?;
    let own_specs = root.join("specs");
    let committed = root.join("generated");
    let codegen = root.join("codegen");
    let specs = cargo::path_from("AUTH5G_SPECS").map_or(own_specs.clone(), |path| root.join(path));
    let export = cargo::path_from("AUTH5G_GENERATE_INTO").map(|path| root.join(path));
    for folder in [&own_specs, &specs, &committed, &codegen] {
        cargo::watch(folder);
    }
    embed(&own_specs, &out.join("specs.rs"))?;

    let bundle = Bundle::of(Files::open(Origin::Folder(specs.clone()), Mending::Choices)?)?;
    require_apis(&bundle, &specs)?;
    warn_of_differences(&bundle);
    if export.is_none() && fingerprint::matches(&bundle.document, &codegen, &committed)? {
        return Ok(committed);
    }

    let fresh = generator::generate(&root, &bundle.document, &out)?;
    fingerprint::record(&bundle.document, &codegen, &fresh)?;
    if let Some(export) = export {
        replace_files(&fresh, &export)?;
    }
    Ok(fresh)
}

/// Writes the list of files that `auth5g conform` carries with it, as a Rust expression.
fn embed(specs: &Path, list: &Path) -> Result<()> {
    const ROOT: &str = r#"env!("CARGO_MANIFEST_DIR")"#;
    let mut entries = String::new();
    for name in Origin::Folder(specs.to_owned()).names()? {
        entries += &format!(r#"({name:?}, include_str!(concat!({ROOT}, "/specs/", {name:?}))),"#);
    }
    Ok(fs::write(list, format!("&[{entries}]"))?)
}

/// The bare scaffold can be made of whichever APIs there are, but the functions need them all.
fn require_apis(bundle: &Bundle, specs: &Path) -> Result<()> {
    let specs = specs.display();
    if members(&bundle.document["paths"]).next().is_none() {
        return Err(format!("{specs} holds none of the files in codegen/apis.toml").into());
    }
    if !bundle.missing.is_empty() && cargo::builds_functions() {
        return Err(format!(
            "The network functions need the APIs of Release 17 or later. Missing from {specs}:\n  \
             {}\nAdd them, or build the bare scaffold with --no-default-features.",
            bundle.missing.join("\n  ")
        )
        .into());
    }
    Ok(())
}

/// Says how the files differ from what the hand-written code expects.
fn warn_of_differences(bundle: &Bundle) {
    for missing in &bundle.missing {
        cargo::warn(format!("left out, as the specs lack it: {missing}"));
    }
    for new in &bundle.new {
        cargo::warn(format!("new {new}"));
    }
    // A release that lacks whole operations is bound to lack places that the errata mend.
    if bundle.missing.is_empty() {
        for place in &bundle.unmended {
            cargo::warn(format!("codegen/errata.toml mends {place}, which does not exist"));
        }
    }
}

/// Makes `to` a copy of `from`, deleting only files that the generator wrote.
fn replace_files(from: &Path, to: &Path) -> Result<()> {
    fs::create_dir_all(to)?;
    for old in fs::read_dir(to)? {
        let old = old?.path();
        if fs::read_to_string(&old).is_ok_and(|text| text.starts_with(generator::NOTICE)) {
            fs::remove_file(old)?;
        }
    }
    for new in fs::read_dir(from)? {
        let new = new?;
        fs::copy(new.path(), to.join(new.file_name()))?;
    }
    Ok(())
}
