//! `auth5g store backup`: writes every record to one file.

use std::path::Path;
use std::time::SystemTime;

use futures::TryStreamExt;

use super::access::{Access, unless_damaged};
use super::archive::{Header, NewArchive};
use super::error::CommandError;
use super::progress::Progress;
use crate::config::Settings;
use crate::sbi::time;
use crate::state::Keyring;
use crate::tools::say;

pub(crate) async fn backup(settings: &Settings, path: &Path) -> Result<(), CommandError> {
    let source = Access::to(&settings.store.url, settings).await?.reader().await?;
    let manifest = source.manifest().await?;
    let keyring = Keyring::new(Some(&manifest), &settings.store.encryption_keys)?;
    let header = Header {
        id: rand::random(),
        time: time::format(SystemTime::now()),
        is_shared: source.is_shared(),
        manifest: String::from_utf8_lossy(&manifest).into_owned(),
    };
    let mut archive = NewArchive::create(path, &header)?;

    let mut faults = 0;
    let mut progress = Progress::new("written");
    let mut pages = source.scan_intact(&mut faults).await?;
    while let Some(page) = pages.try_next().await? {
        if !page.items.is_empty() {
            archive.add(&page.items, &keyring)?;
            progress.add(page.items.len());
        }
    }
    drop(pages);
    archive.finish(&keyring)?;

    say!("{} records were written to {}", progress.count, path.display());
    if !keyring.encrypts() {
        say!("warning: the store is not encrypted, so the file holds keys in the clear");
    }
    unless_damaged(faults)
}
