//! The records as they were at one moment, read a page at a time while the store goes on changing.

use std::io;
use std::sync::Arc;

use super::format::decode_body;
use super::index::{Index, Located, Logs, Place, Unread};
use crate::store::bulk::{Item, PAGE, Page};
use crate::store::interface::{Key, Table};

pub(super) struct Snapshot {
    index: Arc<Index>,
    unread: Arc<Unread>,
    /// These stay readable, even if a compaction removes their segments.
    logs: Logs,
    /// The places that have been taken from the index, and not been read yet.
    places: Vec<Place>,
    /// The moment, in milliseconds since 1970.
    time: u64,
}

impl Snapshot {
    pub(super) fn of(index: Arc<Index>, tables: &[Table], time: u64) -> Self {
        let (unread, logs) = index.begin_snapshot(tables);
        Self { index, unread, logs, places: Vec::new(), time }
    }

    pub(super) fn next_page(&mut self) -> io::Result<Option<Page>> {
        while self.places.len() < PAGE
            && let Some(places) = self.index.next_of_snapshot(&self.unread)
        {
            self.places.extend(places.into_iter().filter(|place| place.is_alive(self.time)));
        }
        if self.places.is_empty() {
            return Ok(None);
        }
        let mut page = Page::default();
        for place in self.places.split_off(self.places.len().saturating_sub(PAGE)) {
            let Some(table) = place.id.table() else { continue };
            let body = Located { place, log: self.logs.get(&place.segment).cloned() }.read()?;
            match body.as_deref().and_then(decode_body) {
                Some((name, entry)) => {
                    page.items.push(Item { key: Key { table, name: name.to_owned() }, entry });
                }
                None => page.damage.push(format!("a record of {} is lost", table.name())),
            }
        }
        Ok(Some(page))
    }
}
