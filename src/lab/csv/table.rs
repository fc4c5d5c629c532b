//! Finds the table in a file: its header row, its delimiter, and its rows.

use std::collections::BTreeMap;

use csv::{ReaderBuilder, StringRecord, Trim};

use super::error::FileError;

/// Each column, and the other names that it goes by, in lower-case letters and digits alone.
const COLUMNS: [(&str, &[&str]); 11] = [
    ("imsi", &["supi"]),
    ("k", &["ki", "key"]),
    ("opc", &[]),
    ("op", &[]),
    ("amf", &[]),
    ("sqn", &[]),
    ("rand", &[]),
    ("method", &["authtype"]),
    ("msisdn", &["gpsi"]),
    ("akma", &[]),
    ("error", &[]),
];

/// The delimiters that are tried. Of those that give equally many known columns the last wins, so
/// spaces count only where they are all that there is.
const DELIMITERS: [u8; 5] = *b" |\t;,";

/// A header row, and the text below it.
pub(super) struct Table<'a> {
    /// The line number of the header, from 1.
    header_row: usize,
    delimiter: u8,
    /// How many headings there are, known or not.
    width: usize,
    /// The place of each known column.
    columns: BTreeMap<&'static str, usize>,
    body: &'a str,
}

/// One row that is meant to be a subscriber.
pub(super) struct Row<'a> {
    /// The line number in the file, from 1.
    pub(super) number: usize,
    columns: &'a BTreeMap<&'static str, usize>,
    record: StringRecord,
}

impl<'a> Table<'a> {
    /// Finds the first line that is a header. The title rows above it are skipped as lines and not
    /// as records, since a stray quote in one would swallow what follows.
    pub(super) fn find(text: &'a str) -> Result<Self, FileError> {
        let mut offset = 0;
        for (line, header_row) in text.split_inclusive('\n').zip(1..) {
            offset += line.len();
            let Some((delimiter, headings)) = read_header(line) else { continue };
            let mut columns = BTreeMap::new();
            for (place, heading) in headings.iter().enumerate() {
                if let Some(column) = column_named(heading)
                    && columns.insert(column, place).is_some()
                {
                    return Err(FileError::RepeatedColumn { row: header_row, column });
                }
            }
            let width = headings.len();
            return Ok(Self { header_row, delimiter, width, columns, body: &text[offset..] });
        }
        Err(FileError::NoHeader)
    }

    /// The rows, less those that are empty, are comments, or repeat the header.
    pub(super) fn rows(&self) -> impl Iterator<Item = Result<Row<'_>, FileError>> {
        records(self.body, self.delimiter)
            .filter(|record| !record.as_ref().is_ok_and(is_ignored))
            .map(|record| self.row(record?))
    }

    fn row(&self, record: StringRecord) -> Result<Row<'_>, FileError> {
        let number = self.line_number(&record);
        if record.iter().skip(self.width).any(|cell| !cell.is_empty()) {
            return Err(FileError::TooManyCells { row: number });
        }
        Ok(Row { number, columns: &self.columns, record })
    }

    fn line_number(&self, record: &StringRecord) -> usize {
        let Some(position) = record.position() else { return self.header_row };
        // The reader takes a record to begin with the empty lines before it.
        let from_there = self.body.bytes().skip(position.byte() as usize);
        let empty_lines = from_there.take_while(|octet| *octet == b'\n').count();
        self.header_row + position.line() as usize + empty_lines
    }
}

impl Row<'_> {
    /// The text in a column, unless the column is missing or the cell is empty.
    pub(super) fn cell(&self, column: &str) -> Option<&str> {
        let text = unquote(self.record.get(*self.columns.get(column)?)?);
        (!text.is_empty()).then_some(text)
    }
}

/// The delimiter and the headings of a line, if it is a header.
fn read_header(line: &str) -> Option<(u8, StringRecord)> {
    let likely = DELIMITERS.into_iter().filter(|delimiter| may_be_header(line, *delimiter));
    let readings = likely.filter_map(|delimiter| {
        let record = records(line, delimiter).next()?.ok()?;
        is_header(&record).then_some((delimiter, record))
    });
    readings.max_by_key(|(_, record)| known_columns(record).count())
}

/// A quick test that ignores quoting. Setting up a reader costs far more than reading a line, and a
/// file without a header would need five for each of its lines.
fn may_be_header(line: &str, delimiter: u8) -> bool {
    line.split(char::from(delimiter)).filter_map(column_named).nth(1).is_some()
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = csv::Result<StringRecord>> {
    ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All)
        .delimiter(delimiter)
        .from_reader(text.as_bytes())
        .into_records()
}

/// Whether a record names the IMSI and another column. A title may mention the IMSI alone.
fn is_header(record: &StringRecord) -> bool {
    known_columns(record).any(|column| column == "imsi") && known_columns(record).count() > 1
}

fn is_ignored(record: &StringRecord) -> bool {
    let is_empty = record.iter().all(|cell| unquote(cell).is_empty());
    let is_comment = record.get(0).is_some_and(|cell| cell.starts_with('#'));
    is_empty || is_comment || is_header(record)
}

fn known_columns(record: &StringRecord) -> impl Iterator<Item = &'static str> {
    record.iter().filter_map(column_named)
}

/// The column that a heading means. Case, punctuation and a remark in brackets are ignored.
fn column_named(heading: &str) -> Option<&'static str> {
    let mut name = heading.split('(').next()?.to_ascii_lowercase();
    name.retain(|c| c.is_ascii_alphanumeric());
    let (column, _) =
        COLUMNS.iter().find(|(column, aliases)| *column == name || aliases.contains(&&*name))?;
    Some(column)
}

/// Removes what keeps a spreadsheet from reading digits as a number: `'0010…` or `="0010…"`.
fn unquote(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || "='\"\u{feff}\u{200b}‘’“”".contains(c))
}

#[cfg(test)]
mod tests {
    use super::Table;

    /// The line number and the IMSI of each row.
    fn imsis(text: &str) -> Vec<String> {
        let table = Table::find(text).unwrap();
        let rows = table.rows().map(Result::unwrap);
        rows.map(|row| format!("{}: {}", row.number, row.cell("imsi").unwrap())).collect()
    }

    #[test]
    fn the_header_tells_the_delimiter() {
        for delimiter in [",", ";", "\t", "|", " "] {
            assert_eq!(imsis(&"Ki,SUPI\n0,1".replace(',', delimiter)), ["2: 1"], "{delimiter:?}");
        }
    }

    #[test]
    fn rows_keep_their_line_numbers_when_others_are_skipped() {
        let text = "\"IMSI list\nIMSI (text),K\n\n\n'1,0\n# note\n,\nimsi,k\n=\"2\",0\n";
        assert_eq!(imsis(text), ["5: 1", "9: 2"]);
    }

    #[test]
    fn two_names_for_one_column_are_refused() {
        let error = Table::find("imsi,k,Ki").err().unwrap();
        assert_eq!(error.to_string(), "row 1: two columns are the K");
    }
}
