//! Whole records in large numbers, for copies and backups. Only the built-in back ends offer this.

use async_trait::async_trait;
use futures::stream::BoxStream;

use super::entry::Entry;
use super::error::Error;
use super::interface::{Key, Store, Table};
use crate::sbi::Wiped;

/// About how many records a page has.
pub(super) const PAGE: usize = 1024;

#[async_trait]
pub(crate) trait Bulk: Store {
    /// Reads every record of some tables. On disk they are all of the moment of this call. On Redis
    /// each is of the moment of its page, and one may come twice.
    async fn scan(&self, tables: &[Table]) -> Result<Pages<'_>, Error>;

    /// Reads those of the records that exist, in any order.
    async fn fetch(&self, keys: Vec<Key>) -> Result<Vec<Item>, Error>;

    /// Writes each record whose key has none, and returns how many those were.
    async fn load(&self, items: Vec<Item>) -> Result<usize, Error>;

    /// Removes from the files whatever has been replaced or removed, if the files are ours.
    async fn purge(&self) -> Result<(), Error>;
}

/// A record with its key, its counters, and its expiry in milliseconds since 1970.
#[derive(Clone, PartialEq)]
pub(crate) struct Item {
    pub(crate) key: Key,
    pub(crate) entry: Entry,
}

#[derive(Default)]
pub(crate) struct Page {
    pub(crate) items: Vec<Item>,
    /// A sentence for each fault that was met.
    pub(crate) damage: Vec<String>,
}

pub(crate) type Pages<'a> = BoxStream<'a, Result<Page, Error>>;

impl Item {
    /// Each item is its table, its name and its entry. Each of those follows its length (4 octets,
    /// big-endian). This is part of the format of a backup.
    pub(crate) fn encode_all(items: &[Self]) -> Wiped {
        let size = |Self { key, entry }: &Self| {
            3 * size_of::<u32>() + key.table.name().len() + key.name.len() + entry.size()
        };
        let mut octets = Wiped(Vec::with_capacity(items.iter().map(size).sum()));
        for Self { key, entry } in items {
            for text in [key.table.name(), &key.name] {
                octets.0.extend((text.len() as u32).to_be_bytes());
                octets.0.extend_from_slice(text.as_bytes());
            }
            octets.0.extend((entry.size() as u32).to_be_bytes());
            entry.encode(&mut octets.0);
        }
        octets
    }

    pub(crate) fn decode_all(mut octets: &[u8]) -> Result<Vec<Self>, Error> {
        let malformed = || Error::Damaged("a list of records cannot be read".into());
        let mut items = Vec::new();
        while !octets.is_empty() {
            let table = text(&mut octets).ok_or_else(malformed)?;
            let name = text(&mut octets).ok_or_else(malformed)?;
            let entry = part(&mut octets).and_then(Entry::decode).ok_or_else(malformed)?;
            items.push(Self { key: Key { table: table_named(table)?, name: name.into() }, entry });
        }
        Ok(items)
    }
}

pub(super) fn table_named(name: &str) -> Result<Table, Error> {
    let table = Table::ALL.iter().copied().find(|table| table.name() == name);
    table.ok_or_else(|| Error::Unavailable(format!("the table {name:?} is of another release")))
}

fn part<'a>(octets: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (length, rest) = octets.split_first_chunk()?;
    let (part, rest) = rest.split_at_checked(u32::from_be_bytes(*length) as usize)?;
    *octets = rest;
    Some(part)
}

fn text<'a>(octets: &mut &'a [u8]) -> Option<&'a str> {
    str::from_utf8(part(octets)?).ok()
}

#[cfg(test)]
mod tests {
    use super::{Entry, Item, Key, Table};
    use crate::store::Record;

    #[test]
    fn items_read_back_unless_they_are_cut_short() {
        let record = Record { tag: [1; 16], value: vec![0xab] };
        let entry = Entry { record, counters: [2, 3], expires: Some(4) };
        let items = [Item { key: Key { table: Table::ANCHOR_KEYS, name: "ue".into() }, entry }];
        let octets = Item::encode_all(&items);
        assert!(octets.starts_with(b"\0\0\0\x05kakma\0\0\0\x02ue\0\0\0\x21\x01"));
        assert!(Item::decode_all(&octets).unwrap() == items);
        for length in 1..octets.len() {
            assert!(Item::decode_all(&octets[..length]).is_err());
        }
    }
}
