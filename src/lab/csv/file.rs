//! Reads a whole file.

use std::collections::HashMap;
use std::path::Path;

use super::entry::Entry;
use super::error::FileError;
use super::table::Table;

/// The entries of a file. There is at least one, and no two have the same SUPI.
pub(in crate::lab) fn read(path: &Path) -> Result<Vec<Entry>, FileError> {
    let text = crate::text::read(path)?;
    let table = Table::find(&text)?;
    let mut entries = Vec::new();
    let mut rows_by_supi = HashMap::new();
    for row in table.rows() {
        let row = row?;
        let entry =
            Entry::read(&row).map_err(|source| FileError::Cell { row: row.number, source })?;
        if let Some(earlier) = rows_by_supi.insert(entry.supi.clone(), row.number) {
            return Err(FileError::RepeatedImsi { row: row.number, earlier });
        }
        entries.push(entry);
    }
    if entries.is_empty() {
        return Err(FileError::NoSubscriber);
    }
    Ok(entries)
}
