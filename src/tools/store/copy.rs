//! `auth5g store copy`: moves every record, as it is, into an empty store.

use std::collections::HashMap;

use futures::{TryStreamExt, stream};

use super::access::{Access, unless_damaged};
use super::error::CommandError;
use super::progress::Progress;
use crate::config::Settings;
use crate::state::{Editor, UNFINISHED, is_unfinished};
use crate::store::{Bulk, Error, Item, Location, Table, check_mark};
use crate::tools::say;

/// One page is read while others are written and verified.
const PAGES_AT_ONCE: usize = 4;
const REMOVALS_AT_ONCE: usize = 512;

pub(crate) async fn copy(settings: &Settings, to: &Location) -> Result<(), CommandError> {
    let access = Access::to(&settings.store.url, settings).await?;
    let source = access.reader().await?;
    let keyring = source.keyring(settings).await?;
    if let Access::Stopped(folder) = &access {
        check_mark(folder)?;
    }
    let writer = Access::to(to, settings).await?.writer().await?;
    let target = &*writer.store;
    prepare(target, to).await?;

    let mut faults = 0;
    let mut progress = Progress::new("copied");
    let pages = source.scan_intact(&mut faults).await?;
    let mut written = pages.map_ok(|page| write(target, page.items)).try_buffered(PAGES_AT_ONCE);
    while let Some(count) = written.try_next().await? {
        progress.add(count);
    }
    drop(written);
    let editor =
        Editor::new(writer.store.clone(), &keyring, settings.limits.run_lifetime.0).await?;
    editor.note_move(source.is_shared()).await?;
    keyring.describe(target).await?;

    say!("{} records were copied to {to}, and verified", progress.count);
    if matches!(access, Access::Stopped(_)) {
        say!("Serve from there, and never again from the old store: its counters would repeat.");
    } else {
        say!(
            "warning: if a server uses the old store, the copy lacks what that does from now on, \
             and would repeat its counters. To move for good, stop the servers first."
        );
    }
    unless_damaged(faults)
}

/// Until the copy is complete, the target's manifest keeps every server away.
async fn prepare(target: &dyn Bulk, name: &Location) -> Result<(), CommandError> {
    let manifest = target.manifest().await?;
    let is_leftover = manifest.as_deref().is_some_and(is_unfinished);
    let occupied = || CommandError::Refused(format!("the target, {name}, is not empty"));
    if manifest.is_some() && !is_leftover {
        return Err(occupied());
    }
    let mut pages = target.scan(Table::ALL).await?;
    while let Some(page) = pages.try_next().await? {
        if !page.items.is_empty() && !is_leftover {
            return Err(occupied());
        }
        let remove = async |item: Item| target.take(&item.key, None).await.map(|_removed| ());
        let items = stream::iter(page.items.into_iter().map(Ok));
        items.try_for_each_concurrent(REMOVALS_AT_ONCE, remove).await?;
    }
    Ok(target.set_manifest(UNFINISHED).await?)
}

/// Writes a page and reads it back. Returns how many of its records were new.
async fn write(target: &dyn Bulk, items: Vec<Item>) -> Result<usize, Error> {
    let count = target.load(items.clone()).await?;
    let found = target.fetch(items.iter().map(|item| item.key.clone()).collect()).await?;
    let now = target.time().await?.as_millis() as u64;
    let found = HashMap::<_, _>::from_iter(found.into_iter().map(|item| (item.key, item.entry)));
    for Item { key, entry } in items {
        if found.get(&key).map_or(entry.is_alive(now), |found| *found != entry) {
            let table = key.table.name();
            let name = key.name;
            return Err(Error::Unavailable(format!(
                "{table}/{name} does not read back as it was written; is a server using either store?"
            )));
        }
    }
    Ok(count)
}
