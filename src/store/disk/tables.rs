//! The tables of the redb database. They are part of the stored format.

use redb::TableDefinition;

/// Maps the path of a record, `table/name`, to a checksum and the encoded entry. Only the journal
/// writes to it.
pub(super) const ENTRIES: TableDefinition<&str, &[u8]> = TableDefinition::new("entries");

/// Holds the expiry, in milliseconds since 1970, and the path of each entry that has one.
pub(super) const EXPIRIES: TableDefinition<(u64, &str), ()> = TableDefinition::new("expiries");

/// Maps a sequence number to the changes of one transaction, as the journal encodes them.
pub(super) const JOURNAL: TableDefinition<u64, &[u8]> = TableDefinition::new("journal");
