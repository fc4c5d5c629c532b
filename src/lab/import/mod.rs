//! Reads subscribers and home network keys from the files that cores, simulators and SIM vendors
//! write.
//!
//! `file` tells the kind of a file from its content. The reader of that kind (`table`, `tree`,
//! `sql` or `assignments`) turns it into `record`s, in which each value has the `column` that its
//! name means. `entry` reads a record, with the parsers in `cells`. No error quotes a key.

mod assignments;
mod cells;
mod column;
mod document;
mod entry;
mod error;
mod file;
mod header;
mod home_keys;
mod record;
mod sql;
mod table;
mod tree;

pub(super) use self::entry::Entry;
pub(super) use self::file::read;
pub(crate) use self::home_keys::read_home_keys;
