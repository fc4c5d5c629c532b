//! The steps of the build script.

use std::fs;
use std::path::{Path, PathBuf};

use super::absent::{self, Absent};
use super::bundle::Bundle;
use super::engine::Engine;
use super::error::Result;
use super::modules::Home;
use super::openapi::apis::ApiList;
use super::openapi::errata::Mending;
use super::openapi::files::{Files, Origin};
use super::{cargo, features, folder};

/// Returns the folder that holds the code for the chosen specs.
pub fn run() -> Result<PathBuf> {
    let root = cargo::folder("CARGO_MANIFEST_DIR")?;
    let out = cargo::folder("OUT_DIR")?;
    let own_specs = root.join("specs");
    let committed = root.join("generated");
    let specs = cargo::path_from("AUTH5G_SPECS").map_or(own_specs.clone(), |path| root.join(path));
    let export = cargo::path_from("AUTH5G_GENERATE_INTO").map(|path| root.join(path));
    for folder in [&own_specs, &specs, &committed] {
        cargo::watch(folder);
    }
    embed(&own_specs, &out.join("specs.rs"))?;

    let list = ApiList::read()?;
    let (files, absent) = edition(&specs, &own_specs, &list, &out.join("edition.rs"))?;
    let bundle = Bundle::of(files, &list)?;
    require_apis(&bundle)?;
    warn_of_differences(&bundle, &absent);
    if export.is_none() && folder::is_current(&committed, &bundle.document, Home::Auth5g) {
        return Ok(committed);
    }

    let engine = Engine::find(cargo::path_from("OPENAPI_GENERATOR_JAR"), &root)?;
    let code = engine.generate(&bundle.document, Home::Auth5g)?;
    let fresh = out.join("generated");
    for target in export.iter().chain([&fresh]) {
        folder::write(target, &code, &bundle.document, Home::Auth5g)?;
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

/// Opens the files in `specs`, and fills them from our own. What features they allow is written to
/// the file `constants`.
fn edition(
    specs: &Path,
    own_specs: &Path,
    list: &ApiList,
    constants: &Path,
) -> Result<(Files, Absent)> {
    let open = |folder: &Path| Files::open(Origin::Folder(folder.to_owned()), Mending::Choices);
    let mut files = open(specs)?;
    if !list.api.iter().any(|api| files.has(&api.file)) {
        let specs = specs.display();
        return Err(format!("{specs} holds none of the files in codegen/apis.toml").into());
    }
    let mut absent = Absent::default();
    let code = if specs == own_specs {
        features::constants(&mut files, &absent)?
    } else {
        let mut own = open(own_specs)?;
        absent = absent::fill(&mut files, &mut own, list)?;
        features::constants(&mut own, &absent)?
    };
    fs::write(constants, code)?;
    Ok((files, absent))
}

/// What even `specs/` lacks has no shape. The bare scaffold can do without it, but no function can.
fn require_apis(bundle: &Bundle) -> Result<()> {
    if !bundle.missing.is_empty() && cargo::builds_functions() {
        return Err(format!(
            "specs/ must describe all that codegen/apis.toml lists. It lacks:\n  {}\n\
             Add them, or build the bare scaffold with --no-default-features.",
            bundle.missing.join("\n  ")
        )
        .into());
    }
    Ok(())
}

/// Says how the files differ from what the hand-written code expects.
fn warn_of_differences(bundle: &Bundle, absent: &Absent) {
    for warning in absent.warnings() {
        cargo::warn(warning);
    }
    for missing in &bundle.missing {
        cargo::warn(format!("left out, as the specs lack it: {missing}"));
    }
    for new in &bundle.new {
        cargo::warn(format!("new {new}"));
    }
    for warning in bundle.report.warnings() {
        cargo::warn(warning);
    }
    // An edition that lacks parts is bound to lack places that the errata mend.
    if bundle.missing.is_empty() && absent.warnings().next().is_none() {
        for place in &bundle.unmended {
            cargo::warn(format!("codegen/errata.toml mends {place}, which does not exist"));
        }
    }
}
