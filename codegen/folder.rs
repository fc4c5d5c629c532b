//! A folder of generated code, with a fingerprint that tells whether it is still what the specs and
//! the templates would give.

use std::fs;
use std::path::Path;

use serde_json::Value;
use sha2::{Digest, Sha256};

use super::engine::TEMPLATES;
use super::error::Error;
use super::modules::{Code, Home, NOTICE};

const FINGERPRINT: &str = "FINGERPRINT";

/// The steps after the bundle. A change to those before it shows in the bundle itself.
const LATER_STEPS: [(&str, &str); 2] =
    [("engine.rs", include_str!("engine.rs")), ("modules.rs", include_str!("modules.rs"))];

/// Whether the code in `folder` was made from this bundle, and has not been edited since.
pub fn is_current(folder: &Path, bundle: &Value, home: Home) -> bool {
    match (fs::read_to_string(folder.join(FINGERPRINT)), generated_in(folder)) {
        (Ok(recorded), Ok(code)) => recorded.trim() == fingerprint(&code, bundle, home),
        _ => false,
    }
}

/// Puts `code` in the place of what was generated into `folder` before.
pub fn write(folder: &Path, code: &Code, bundle: &Value, home: Home) -> Result<(), Error> {
    fs::create_dir_all(folder).map_err(Error::at(folder))?;
    let old = generated_in(folder)?;
    let new_names = code.keys().filter(|name| !old.contains_key(*name));
    if let Some(path) = new_names.map(|name| folder.join(name)).find(|path| path.exists()) {
        return Err(Error::InTheWay(path));
    }
    for path in old.keys().filter(|name| !code.contains_key(*name)).map(|name| folder.join(name)) {
        fs::remove_file(&path).map_err(Error::at(&path))?;
    }
    for (name, text) in code {
        let path = folder.join(name);
        fs::write(&path, text).map_err(Error::at(&path))?;
    }
    let path = folder.join(FINGERPRINT);
    fs::write(&path, fingerprint(code, bundle, home) + "\n").map_err(Error::at(&path))
}

/// The Rust files of a folder that start with the generator's notice.
fn generated_in(folder: &Path) -> Result<Code, Error> {
    let mut code = Code::new();
    for entry in fs::read_dir(folder).map_err(Error::at(folder))? {
        let entry = entry.map_err(Error::at(folder))?;
        if let Ok(name) = entry.file_name().into_string()
            && name.ends_with(".rs")
            && let Ok(text) = fs::read_to_string(entry.path())
            && text.lines().take(2).any(|line| line == NOTICE.trim_end())
        {
            code.insert(name, text);
        }
    }
    Ok(code)
}

/// Hashes what the generator reads and what it wrote, so that an edit to either shows. Line
/// endings do not count, so that a Windows checkout needs no Java either.
fn fingerprint(code: &Code, bundle: &Value, home: Home) -> String {
    let written = code.iter().map(|(name, text)| (name.as_str(), text.as_str()));
    let mut hash = Sha256::new_with_prefix(format!("{home:?}{bundle}"));
    for (name, text) in written.chain(LATER_STEPS).chain(TEMPLATES.iter().copied()) {
        hash.update(name);
        hash.update(Sha256::digest(text.replace('\r', "")));
    }
    hex::encode(hash.finalize())
}
