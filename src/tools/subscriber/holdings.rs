//! Finds the records of a subscriber, and says what they are.

use futures::TryStreamExt;

use super::identities;
use crate::config::Settings;
use crate::function::Holding;
use crate::node::KEEPERS;
use crate::sbi::time;
use crate::state::{Keyring, Opened, Sought};
use crate::store::Error;
use crate::tools::say;
use crate::tools::store::{Access, CommandError, Progress, Reader};

/// Prints what is held, and no key.
pub(crate) async fn show(settings: &Settings, given: &[String]) -> Result<(), CommandError> {
    let access = Access::to(&settings.store.url, settings).await?;
    let reader = access.reader().await?;
    let keyring = reader.keyring(settings).await?;
    let mut sought = identities::gather(given, &access, settings).await;
    let records = find_linked(&mut sought, &reader, &keyring, settings).await?;
    introduce(&sought);
    let lines = lines(&records, &sought, settings);
    if lines.is_empty() {
        say!("nothing is held");
    }
    for line in lines {
        say!("{}", line.text);
    }
    Ok(())
}

/// Searches until the records lead to no further identity.
pub(super) async fn find_linked(
    sought: &mut Sought,
    reader: &Reader,
    keyring: &Keyring,
    settings: &Settings,
) -> Result<Vec<Opened>, Error> {
    let mut records = None;
    loop {
        let before = sought.clone();
        for keeper in KEEPERS.iter().rev() {
            keeper.link(sought, records.as_deref().unwrap_or_default(), settings);
        }
        if let Some(records) = records.filter(|_| *sought == before) {
            return Ok(records);
        }
        records = Some(find(sought, reader, keyring).await?);
    }
}

/// Nothing leads from a subscriber to all its records, so every record is read.
pub(super) async fn find(
    sought: &Sought,
    reader: &Reader,
    keyring: &Keyring,
) -> Result<Vec<Opened>, Error> {
    let is_sought = sought.test()?;
    let mut found = Vec::new();
    let mut faults = 0;
    let mut progress = Progress::new("searched");
    let mut pages = reader.scan().await?;
    while let Some(page) = pages.try_next().await? {
        progress.add(page.items.len());
        faults += page.damage.len();
        for item in page.items {
            match keyring.open(item) {
                Ok(record) if is_sought(&record) => found.push(record),
                Ok(_) => {}
                Err(_) => faults += 1,
            }
        }
    }
    if faults > 0 {
        say!("warning: the store is damaged in {faults} places, which could not be searched");
    }
    Ok(found)
}

pub(super) fn introduce(sought: &Sought) {
    for (kind, identities) in [("SUPI", &sought.supis), ("GPSI", &sought.gpsis)] {
        if identities.is_empty() {
            say!(
                "{kind}: not known. If there is one, name it too, to reach what is held under it."
            );
        }
        identities.iter().for_each(|identity| say!("{kind}: {}", printable(identity)));
    }
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Line {
    pub(super) text: String,
    pub(super) is_message: bool,
}

pub(super) fn lines(records: &[Opened], sought: &Sought, settings: &Settings) -> Vec<Line> {
    let mut lines = Vec::new();
    for record in records {
        for keeper in KEEPERS {
            let Some(holding) = keeper.describe(record, sought, settings) else { continue };
            let (what, until) = match (&holding, record.expires) {
                (Holding::Message(what), _) => (*what, "it is delivered".into()),
                (Holding::Context(what), Some(at)) => (&**what, time::date(at as i64 / 1000)),
                (Holding::Context(what), None) => (&**what, "it is replaced or ended".into()),
            };
            let text = format!("{:<6}  {}, until {until}", keeper.nf_type(), printable(what));
            lines.push(Line { text, is_message: matches!(holding, Holding::Message(_)) });
        }
    }
    lines.sort();
    lines
}

/// Peers have chosen parts of the text, which must not steer the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}
