//! `auth5g store check`: reads every record, and changes nothing.

use futures::TryStreamExt;

use super::access::{Access, Reader};
use super::error::CommandError;
use super::findings::Findings;
use super::progress::Progress;
use crate::config::Settings;
use crate::state::Verifier;
use crate::store::{Bulk, Error, Inspector, Item, Stopped, Table};
use crate::tools::say;

/// Prints what is damaged, and fails if anything is.
pub(crate) async fn check(settings: &Settings) -> Result<(), CommandError> {
    let store = &settings.store;
    let mut findings = Findings::new(Verifier::new(&store.encryption_keys)?, true);
    match Access::to(&store.url, settings).await?.reader().await? {
        Reader::Open(store) => read_all(&*store, &mut findings).await?,
        Reader::Stopped(folder) => {
            let stopped = Stopped::open(&folder)?;
            findings.manifest(stopped.manifest()?.as_deref())?;
            stopped.check(&mut findings)?;
        }
    }

    let good = findings.records - findings.unopened;
    if findings.faults == 0 {
        say!("{} is sound: {good} records", store.url);
        return Ok(());
    }
    if !store.url.is_redis() {
        say!("`auth5g store salvage` copies the intact records to a new store");
    }
    Err(CommandError::Incomplete(format!(
        "{} is damaged: {} found, and {good} records intact",
        store.url, findings.faults
    )))
}

async fn read_all(store: &dyn Bulk, findings: &mut Findings) -> Result<(), Error> {
    let manifest = store.manifest().await?;
    if manifest.is_none() && store.keys(Table::SETTINGS).await?.is_empty() {
        return Err(Error::Unavailable("no server has written to it yet".into()));
    }
    findings.manifest(manifest.as_deref())?;
    let mut progress = Progress::new("checked");
    let mut pages = store.scan(Table::ALL).await?;
    while let Some(page) = pages.try_next().await? {
        progress.add(page.items.len());
        for Item { key, entry } in &page.items {
            findings.record(key, &entry.record);
        }
        page.damage.into_iter().for_each(|what| findings.damage(what));
    }
    Ok(())
}
