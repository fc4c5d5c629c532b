//! Tells the kind of a file from its content, and reads all its subscribers.

use std::collections::HashMap;
use std::path::Path;

use super::column::Column;
use super::document::Node;
use super::entry::Entry;
use super::error::FileError;
use super::record::{Record, unquote};
use super::table::Table;
use super::{assignments, sql, tree};

/// The most subscribers that the ranges of a file may add up to.
const MAX_IN_RANGES: usize = 1_000_000;

/// The entries of a file. There is at least one, and no two have the same SUPI.
pub(in crate::lab) fn read(path: &Path) -> Result<Vec<Entry>, FileError> {
    let text = crate::text::read(path)?;
    let records = match Kind::of(&text) {
        Kind::Workbook => return Err(FileError::Workbook),
        Kind::Binary => return Err(FileError::Binary),
        Kind::Json => tree::records(&Node::from_json(after_comments(&text))?),
        Kind::Yaml => tree::records(&Node::from_yaml(&text)?),
        Kind::Sql => sql::records(&text)?,
        Kind::Assignments => assignments::records(&text),
        Kind::Table => return entries(Table::find(&text)?.records()),
    };
    entries(records.into_iter().map(Ok))
}

fn entries(
    records: impl Iterator<Item = Result<Record, FileError>>,
) -> Result<Vec<Entry>, FileError> {
    let mut entries = Vec::new();
    let mut places = HashMap::new();
    for record in records {
        let record = record?;
        let place = record.place;
        let room = MAX_IN_RANGES.saturating_sub(entries.len());
        let found =
            Entry::read_all(&record, room).map_err(|source| FileError::Cell { place, source })?;
        for entry in found {
            if let Some(earlier) = places.insert(entry.supi.clone(), place) {
                return Err(FileError::RepeatedImsi { place, earlier });
            }
            entries.push(entry);
        }
    }
    if entries.is_empty() {
        return Err(FileError::NoSubscriber);
    }
    Ok(entries)
}

/// JSON has no comments, but people put some above it.
fn after_comments(text: &str) -> &str {
    let mut rest = text.trim_start();
    while rest.starts_with('#') || rest.starts_with("//") {
        rest = rest.split_once('\n').map_or("", |(_, after)| after.trim_start());
    }
    rest
}

enum Kind {
    Workbook,
    Binary,
    Json,
    Yaml,
    Sql,
    Assignments,
    Table,
}

impl Kind {
    fn of(text: &str) -> Self {
        if text.starts_with("PK\x03\x04") || text.chars().take(8).any(|c| c == '\x11') {
            return Self::Workbook;
        }
        if text.trim_end_matches('\0').contains('\0') {
            return Self::Binary;
        }
        let start = after_comments(text);
        if start.strip_prefix('[').unwrap_or(start).trim_start().starts_with(['{', ']']) {
            return Self::Json;
        }
        let mut lines = text.lines().map(str::trim).filter(|line| !line.starts_with('#'));
        lines.find_map(Self::shown_by).unwrap_or(Self::Table)
    }

    /// The kind that a line can only be a part of.
    fn shown_by(line: &str) -> Option<Self> {
        let mut words = line.split_whitespace();
        let verb = words.next()?;
        let is_verb = ["INSERT", "REPLACE"].iter().any(|it| verb.eq_ignore_ascii_case(it));
        if is_verb && words.take(2).any(|word| word.eq_ignore_ascii_case("INTO")) {
            return Some(Self::Sql);
        }
        line.split([',', ';', '{']).find_map(|part| {
            let (name, value) = part.split_once([':', '='])?;
            // A title such as "Key: blue for staff" has a name for K too.
            let value = unquote(value.split('#').next()?.trim_end_matches(['}', ' ']));
            let is_key = value.len() > 20
                && value.chars().all(|c| c.is_ascii_hexdigit() || " :x".contains(c));
            let kind =
                if part[name.len()..].starts_with(':') { Self::Yaml } else { Self::Assignments };
            (is_key && Column::named(name) == Some(Column::K)).then_some(kind)
        })
    }
}
