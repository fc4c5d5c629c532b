//! What sets a replica's NF instance ids apart from those of others that share its store.
//!
//! The one server of a folder has the empty name, and a replica has its URL. Either must stay the
//! same from one release to the next, and when the records move to the other kind of store.

use serde::{Deserialize, Serialize};

use super::records::{Records, Stored};
use crate::store::{Condition, Error, Table, Tag};

const NAME: &str = "instances";

/// Who has the empty name. Only records that have moved have this note.
#[derive(Serialize, Deserialize)]
enum Heir {
    /// They have come from a folder, and the first replica to start gets the ids of its server.
    Vacant,
    Replica(String),
    /// They have come from a shared store, so even the server of a folder goes by its URL.
    Nobody,
}

impl Stored for Heir {
    const TABLE: Table = Table::SETTINGS;
}

/// The name of the process that is registered under `root`, if that is known yet.
pub(super) async fn replica_name(records: &Records, root: Option<String>) -> Result<String, Error> {
    loop {
        let (version, heir) = records.read::<Heir>(NAME).await?;
        if !records.is_shared() {
            return Ok(root.filter(|_| matches!(heir, Some(Heir::Nobody))).unwrap_or_default());
        }
        // Every replica whose address is not known yet would otherwise get the same id.
        let Some(root) = &root else { return Ok(uuid::Uuid::new_v4().to_string()) };
        match heir {
            Some(Heir::Replica(heir)) if heir == *root => return Ok(String::new()),
            Some(Heir::Vacant) => {
                records.amend(NAME, &version, &Heir::Replica(root.clone())).await?;
            }
            _ => return Ok(root.clone()),
        }
    }
}

pub(super) async fn note_move(records: &Records, was_shared: bool) -> Result<(), Error> {
    if was_shared != records.is_shared() {
        let heir = if was_shared { Heir::Nobody } else { Heir::Vacant };
        records.put(NAME, Tag::default(), &heir, None, Condition::Absent).await?;
    }
    Ok(())
}
