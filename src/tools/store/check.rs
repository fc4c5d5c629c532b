//! `auth5g store check`: reads every record, and changes nothing.

use futures::{StreamExt, stream};

use super::findings::Findings;
use crate::config::Settings;
use crate::state::Verifier;
use crate::store::{Error, Inspector, Stopped, Store, Table};
use crate::tools::say;

const CONCURRENT_READS: usize = 256;

/// Prints what is damaged, and returns whether the store is sound.
pub(crate) async fn check(settings: &Settings) -> Result<bool, Error> {
    let store = &settings.store;
    let mut findings = Findings::new(Verifier::new(&store.encryption_keys)?, true);
    let folder = store.url.folder()?;
    if let Some(folder) = &folder {
        let stopped = Stopped::open(folder)?;
        findings.manifest(stopped.manifest()?.as_deref())?;
        stopped.check(&mut findings)?;
    } else {
        let back_end = store.url.open(store.redis_options()).await?;
        read_all(&*back_end, &mut findings).await?;
    }

    let good = findings.records - findings.unopened;
    if findings.faults == 0 {
        say!("{} is sound: {good} records", store.url);
        return Ok(true);
    }
    say!("{} is damaged: {} found, and {good} records intact", store.url, findings.faults);
    if folder.is_some() {
        say!("`auth5g store salvage` copies the intact records to a new store");
    }
    Ok(false)
}

async fn read_all(store: &dyn Store, findings: &mut Findings) -> Result<(), Error> {
    let manifest = store.manifest().await?;
    if manifest.is_none() && store.keys(Table::SETTINGS).await?.is_empty() {
        return Err(Error::Unavailable("no server has written to it yet".into()));
    }
    findings.manifest(manifest.as_deref())?;
    for table in Table::ALL {
        let read = stream::iter(store.keys(*table).await?).map(async |key| {
            let found = store.get(&key).await;
            (key, found)
        });
        let mut read = read.buffer_unordered(CONCURRENT_READS);
        while let Some((key, found)) = read.next().await {
            match found {
                Ok(Some(record)) => findings.record(&key, &record),
                // It has expired, or a server has removed it since it was listed.
                Ok(None) => {}
                Err(Error::Damaged(what)) => findings.damage(what),
                Err(error) => return Err(error),
            }
        }
    }
    Ok(())
}
