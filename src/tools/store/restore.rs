//! `auth5g store restore`: brings back from a backup what cannot have become unsafe.
//!
//! A record that the store has is newer than the backup's, and stays. So a restore that is cut short
//! can be run again.

use std::collections::BTreeMap;
use std::path::Path;

use super::access::Access;
use super::archive::Archive;
use super::error::CommandError;
use super::progress::Progress;
use crate::config::Settings;
use crate::function::Restored;
use crate::node::KEEPERS;
use crate::state::{Editor, Keyring, Opened};
use crate::store::{Bulk, Error, Item};
use crate::tools::say;

const OTHER_SEED: &str = "another server has used this store, so it has other NF instance ids, \
    and the links that AMFs and USSs were given before the backup lead nowhere";

pub(crate) async fn restore(
    settings: &Settings,
    path: &Path,
    with_rights: bool,
) -> Result<(), CommandError> {
    let keys = &settings.store.encryption_keys;
    let mut archive = Archive::open(path)?;
    let old_keys = Keyring::new(Some(archive.header.manifest.as_bytes()), keys)?;
    let seed = read_through(&mut archive, &old_keys)?;

    let access = Access::to(&settings.store.url, settings).await?;
    let writer = access.writer().await?;
    let store = &*writer.store;
    let manifest = store.manifest().await?;
    let new_keys = Keyring::new(manifest.as_deref(), keys)?;
    let has_other_seed = has_other_seed(store, &new_keys, seed.as_ref()).await?;
    if has_other_seed && with_rights {
        return Err(CommandError::Refused(format!(
            "{OTHER_SEED}; restore rights into an empty one"
        )));
    }
    if manifest.is_none() {
        new_keys.describe(store).await?;
    }

    let now = store.time().await?.as_millis() as u64;
    let mut tally = Tally::default();
    let mut progress = Progress::new("restored");
    while let Some(mut page) = archive.next_page(&old_keys)? {
        page.retain(|item| item.entry.is_alive(now));
        let mut items = Vec::new();
        for item in page {
            if let Some(record) = tally.sift(item, &old_keys, with_rights) {
                items.push(new_keys.close(record)?);
            }
        }
        tally.offered += items.len();
        progress.add(store.load(items).await?);
    }
    if !has_other_seed {
        let run_lifetime = settings.limits.run_lifetime.0;
        let editor = Editor::new(writer.store.clone(), &new_keys, run_lifetime).await?;
        editor.note_move(archive.header.is_shared).await?;
    }
    access.tell_server(Vec::new()).await?;

    say!("{} records were restored from the backup of {}", progress.count, archive.header.time);
    tally.report(progress.count, with_rights);
    if has_other_seed {
        say!("warning: {OTHER_SEED}");
    }
    Ok(())
}

/// Verifies every page before anything is written, and returns the seed.
fn read_through(archive: &mut Archive, keyring: &Keyring) -> Result<Option<Opened>, CommandError> {
    let mut progress = Progress::new("verified");
    let mut seed = None;
    while let Some(page) = archive.next_page(keyring)? {
        progress.add(page.len());
        let mut seeds = page.into_iter().filter(|item| Keyring::is_seed(&item.key));
        seed = seed.or_else(|| keyring.open(seeds.next()?).ok());
    }
    Ok(seed)
}

async fn has_other_seed(
    store: &dyn Bulk,
    keyring: &Keyring,
    seed: Option<&Opened>,
) -> Result<bool, Error> {
    let Some(seed) = seed else { return Ok(true) };
    let Some(own) = store.fetch(vec![seed.key.clone()]).await?.pop() else { return Ok(false) };
    Ok(!keyring.open(own)?.has_value_of(seed))
}

#[derive(Default)]
struct Tally {
    offered: usize,
    keys: usize,
    rights: BTreeMap<&'static str, usize>,
    unreadable: usize,
}

impl Tally {
    /// Returns a record as it may come back, if it may.
    fn sift(&mut self, item: Item, keyring: &Keyring, with_rights: bool) -> Option<Opened> {
        let Ok((record, verdict)) = judge(item, keyring) else {
            self.unreadable += 1;
            return None;
        };
        match verdict {
            Restored::Whole => {}
            Restored::WithoutKey => self.keys += 1,
            Restored::Right(kind) => *self.rights.entry(kind).or_default() += 1,
            Restored::WithRights => {}
        }
        (with_rights || matches!(verdict, Restored::Whole | Restored::WithoutKey)).then_some(record)
    }

    fn report(&self, restored: usize, with_rights: bool) {
        if self.offered > restored {
            say!(
                "kept as they are: {} records that the store has already",
                self.offered - restored
            );
        }
        if self.keys > 0 {
            say!(
                "left out: the K_AUSF of {} UEs, as their SoR and UPU counters may have moved on. \
                 Each gets a new key with its next authentication.",
                self.keys
            );
        }
        for (kind, count) in &self.rights {
            if with_rights {
                say!("warning: {count} {kind} are back, though they may have been ended since");
            } else {
                say!(
                    "left out: {count} {kind}, which may have been ended since; see --with-rights"
                );
            }
        }
        if self.unreadable > 0 {
            say!("left out: {} records that were damaged before the backup", self.unreadable);
        }
    }
}

fn judge(item: Item, keyring: &Keyring) -> Result<(Opened, Restored), Error> {
    let mut record = keyring.open(item)?;
    for keeper in KEEPERS {
        match keeper.restore(&mut record)? {
            Restored::Whole => {}
            verdict => return Ok((record, verdict)),
        }
    }
    Ok((record, Restored::Whole))
}
