//! Reads subscribers from a file, as SIM vendors and spreadsheets write them.
//!
//! `table` finds the header row and the delimiter, and yields the rows below it. `entry` reads one
//! row, with the parsers in `cells`. `file` does both for a whole file. No error quotes a key.

mod cells;
mod entry;
mod error;
mod file;
mod table;

pub(super) use self::entry::Entry;
pub(super) use self::file::read;
