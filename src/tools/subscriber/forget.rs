//! Erases a subscriber, and has the servers tell the peers.

use std::time::Duration;

use futures::TryStreamExt;
use tokio::time::{Instant, sleep};

use super::holdings::{find, find_linked, introduce, lines};
use super::identities;
use crate::config::Settings;
use crate::function::Erasure;
use crate::node::KEEPERS;
use crate::state::{Editor, Keyring, Sought};
use crate::store::{Bulk, Error, Table};
use crate::tools::say;
use crate::tools::store::{Access, CommandError, Reader, Writer};

/// How long the servers get to deliver the messages, which name the subscriber too.
const DELIVERY_TIME: Duration = Duration::from_secs(10);
const POLL_INTERVAL: Duration = Duration::from_millis(250);

pub(crate) async fn forget(settings: &Settings, given: &[String]) -> Result<(), CommandError> {
    let access = Access::to(&settings.store.url, settings).await?;
    let keyring = access.reader().await?.keyring(settings).await?;
    let writer = access.writer().await?;
    let Writer { store, .. } = &writer;
    let reader = Reader::Open(store.clone());
    let editor = Editor::new(store.clone(), &keyring, settings.limits.run_lifetime.0).await?;
    let mut sought = identities::gather(given, &access, settings).await;
    let records = find_linked(&mut sought, &reader, &keyring, settings).await?;
    introduce(&sought);

    let generation = editor.clock().next();
    let erasure =
        Erasure { editor: &editor, generation, sought: &sought, records: &records, settings };
    for keeper in KEEPERS {
        keeper.forget(&erasure).await?;
    }
    remove_runs(&**store, &sought, &keyring, &editor).await?;
    access.tell_server(sought.supis.iter().chain(&sought.gpsis).cloned().collect()).await?;
    let held = lines(&records, &sought, settings);
    say!("{} records were erased", held.iter().filter(|line| !line.is_message).count());

    let has_server = !matches!(access, Access::Stopped(_));
    let deadline = Instant::now() + if has_server { DELIVERY_TIME } else { Duration::ZERO };
    let left = loop {
        let left = lines(&find(&sought, &reader, &keyring).await?, &sought, settings);
        if left.is_empty() || Instant::now() >= deadline {
            break left;
        }
        sleep(POLL_INTERVAL).await;
    };
    store.purge().await?;
    if left.is_empty() {
        say!("nothing is held any more, and no peer waits to be told");
        return Ok(());
    }
    say!("These stay until a server has told the peers. Run this again after that:");
    left.iter().for_each(|line| say!("{}", line.text));
    Ok(())
}

/// Only a shared store has runs. The server of a folder has them in its memory.
async fn remove_runs(
    store: &dyn Bulk,
    sought: &Sought,
    keyring: &Keyring,
    editor: &Editor,
) -> Result<(), Error> {
    let is_sought = sought.test()?;
    let mut pages = store.scan(&[Table::RUNS]).await?;
    while let Some(page) = pages.try_next().await? {
        let runs = page.items.into_iter().filter_map(|item| keyring.open(item).ok());
        for run in runs.filter(&is_sought) {
            editor.remove(&run).await?;
        }
    }
    Ok(())
}
