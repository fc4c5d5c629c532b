//! Reads the rows of a table, as spreadsheets, SIM vendors and databases export it.

use csv::StringRecord;

use super::cells;
use super::column::Column;
use super::error::{FileError, Place};
use super::header::{self, Header};
use super::record::{Heading, Record, unquote};

/// A header, and the text below it.
pub(super) struct Table<'a> {
    header: Header,
    /// The place and the meaning of each known column.
    columns: Vec<(usize, Heading)>,
    /// What the titles say about every row.
    common: Record,
    body: &'a str,
}

impl<'a> Table<'a> {
    pub(super) fn find(text: &'a str) -> Result<Self, FileError> {
        let header = Header::find(text).ok_or(FileError::NoHeader)?;
        let mut columns: Vec<(usize, Heading)> = Vec::new();
        for (place, name) in header.names.iter().enumerate() {
            let Some(heading) = Heading::new(name) else { continue };
            // Tools that export a list or a document give these several columns.
            let may_repeat = matches!(heading.column, Column::Unsupported(_) | Column::Msisdn);
            if let Some((_, first)) = columns.iter().find(|(_, it)| it.column == heading.column)
                && !may_repeat
            {
                return Err(FileError::RepeatedColumn {
                    row: header.lines,
                    names: [first.name.to_string(), heading.name.to_string()],
                });
            }
            columns.push((place, heading));
        }
        let (titles, body) = text.split_at(header.end);
        Ok(Self { header, columns, common: read_titles(titles), body })
    }

    /// The rows, less those that are empty, are comments, or repeat the header.
    pub(super) fn records(&self) -> impl Iterator<Item = Result<Record, FileError>> {
        header::records(self.body, self.header.delimiter)
            .filter(|row| !row.as_ref().is_ok_and(|row| self.is_ignored(row)))
            .map(|row| self.record(row?))
    }

    fn record(&self, mut row: StringRecord) -> Result<Record, FileError> {
        let number = self.line_number(&row);
        let width = self.header.names.len();
        if self.header.delimiter == b' ' && row.len() > width {
            row = header::without_gaps(&row);
        }
        if row.iter().skip(width).any(|cell| !cell.is_empty()) {
            return Err(FileError::TooManyCells { row: number });
        }
        let mut record = Record::new(Place::Row(number));
        for (place, heading) in &self.columns {
            record.push(heading.clone(), row.get(*place).unwrap_or_default());
        }
        for field in &self.common.fields {
            if record.field(field.heading.column).is_none() {
                record.fields.push(field.clone());
            }
        }
        Ok(record)
    }

    fn is_ignored(&self, row: &StringRecord) -> bool {
        let is_empty = row.iter().all(|cell| unquote(cell).is_empty());
        is_empty || self.is_comment(row) || (!self.has_imsi(row) && header::is_header(row))
    }

    /// A row that starts with `#` is a comment, unless that is the sign of a number in a name.
    fn is_comment(&self, row: &StringRecord) -> bool {
        let Some(rest) = row.get(0).and_then(|cell| cell.strip_prefix('#')) else { return false };
        if !self.has_imsi(row) {
            return true;
        }
        if rest.starts_with(|c: char| c.is_ascii_digit()) {
            return false;
        }
        if self.header.is_row {
            let row = self.line_number(row);
            let column = self.header.names.get(0).unwrap_or_default();
            tracing::warn!(row, column, "a subscriber is left out, as its row starts with #");
        }
        true
    }

    fn has_imsi(&self, row: &StringRecord) -> bool {
        let identities = self.columns.iter().filter(|(_, heading)| heading.column.is_identity());
        let mut found = identities.filter_map(|(place, _)| row.get(*place));
        found.any(|cell| cells::supi(unquote(cell)).is_ok())
    }

    fn line_number(&self, row: &StringRecord) -> usize {
        let Some(position) = row.position() else { return self.header.lines };
        // The reader takes a record to begin with the empty lines before it.
        let from_there = self.body.bytes().skip(position.byte() as usize);
        let empty_lines = from_there.take_while(|octet| *octet == b'\n').count();
        self.header.lines + position.line() as usize + empty_lines
    }
}

/// Reads the lines above the header that bear on the keys, such as `Transport_Key: 001`.
fn read_titles(titles: &str) -> Record {
    let mut common = Record::new(Place::Row(1));
    for line in titles.lines().filter(|line| !unquote(line).starts_with('#')) {
        if let Some((name, value)) = line.split_once(':')
            && let Some(heading) = Heading::new(name)
            && matches!(heading.column, Column::Op | Column::Algorithm | Column::Unsupported(_))
        {
            common.push(heading, value.trim_matches([',', ';', '\t', ' ']));
        }
    }
    common
}

#[cfg(test)]
mod tests {
    use super::{Column, Table};

    /// The place and the IMSI of each row.
    fn imsis(text: &str) -> Vec<String> {
        let table = Table::find(text).unwrap();
        let rows = table.records().map(Result::unwrap);
        rows.map(|row| format!("{}: {}", row.place, row.get(Column::Imsi).unwrap())).collect()
    }

    #[test]
    fn the_header_tells_the_delimiter() {
        for delimiter in [",", ";", "\t", "|", " ", "   "] {
            let text = "Ki,SUPI\n0,1".replace(',', delimiter);
            assert_eq!(imsis(&text), ["row 2: 1"], "{delimiter:?}");
        }
    }

    #[test]
    fn rows_keep_their_line_numbers_when_others_are_skipped() {
        let text = "\"IMSI list\nIMSI (text),K\n\n\n'1,0\n# note\n,\nimsi,k\n=\"2\",0\n";
        assert_eq!(imsis(text), ["row 5: 1", "row 9: 2"]);
    }

    #[test]
    fn two_names_for_one_column_are_refused() {
        let error = Table::find("imsi,k,Ki").err().unwrap();
        assert_eq!(error.to_string(), "row 1: two columns mean the same, k and Ki");
    }
}
