//! `auth5g store salvage`: copies what is intact in a folder to a new one.

use std::path::{Path, PathBuf};

use super::findings::Findings;
use crate::config::Settings;
use crate::state::Verifier;
use crate::store::{Error, Stopped};
use crate::tools::say;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SalvageError {
    #[error(
        "only a folder can be salvaged; elsewhere, a UE's next authentication mends its record"
    )]
    NotAFolder,
    #[error("cannot find the folder {}: {source}", folder.display())]
    NoFolder { folder: PathBuf, source: std::io::Error },
    #[error("the new store must not be inside the old one, which is left untouched")]
    Nested,
    #[error(transparent)]
    Store(#[from] Error),
}

/// Writes the new store to `target`, or else beside the old one. Records are copied as they are, so
/// no encryption key is needed.
pub(crate) fn salvage(settings: &Settings, target: Option<PathBuf>) -> Result<(), SalvageError> {
    let folder = settings.store.url.folder()?.ok_or(SalvageError::NotAFolder)?;
    let folder =
        folder.canonicalize().map_err(|source| SalvageError::NoFolder { folder, source })?;
    let target = target.unwrap_or_else(|| beside(&folder));
    if is_inside(&target, &folder) {
        return Err(SalvageError::Nested);
    }

    let stopped = Stopped::open(&folder)?;
    let manifest = stopped.manifest()?;
    let mut findings = Findings::new(Verifier::new(&settings.store.encryption_keys)?, false);
    let admitted = findings.manifest(manifest.as_deref());
    if let Err(error @ Error::NewerFormat(_)) = admitted {
        return Err(error.into());
    }
    let salvaged = stopped.salvage(&target, &mut findings)?;
    // If the manifest names a key that no record needs, then it is the manifest that is damaged.
    let keeps_manifest = admitted.unwrap_or(findings.unopened > 0);
    salvaged.finish(manifest.as_deref().filter(|_| keeps_manifest))?;

    say!("{} records were copied to file:{}", findings.records, target.display());
    say!("Serve from there, and never again from the old folder: its counters would repeat.");
    Ok(())
}

fn beside(folder: &Path) -> PathBuf {
    let mut name = folder.as_os_str().to_owned();
    name.push(".salvaged");
    name.into()
}

fn is_inside(target: &Path, folder: &Path) -> bool {
    let target = std::path::absolute(target).unwrap_or_default();
    let existing = target.ancestors().find_map(|path| path.canonicalize().ok());
    existing.is_some_and(|existing| existing.starts_with(folder))
}
