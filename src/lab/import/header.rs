//! Finds the names of a table's columns: in a header row, in a comment, or by the look of its rows.

use csv::{ReaderBuilder, StringRecord, Trim};

use super::column::{Column, word};
use super::record::unquote;
use crate::ids::is_digits;

/// The delimiters that are tried. Of those that do equally well the last wins, so spaces count only
/// where they are all that there is.
const DELIMITERS: [u8; 5] = *b" |\t;,";

/// The columns of srsRAN's `user_db.csv`, and of what `pySim-prog --write-csv` writes. Neither file
/// needs a header.
const SRSRAN: [&str; 10] =
    ["Name", "Auth", "IMSI", "Key", "OP_Type", "OP/OPc", "AMF", "SQN", "QCI", "IP_alloc"];
const PYSIM: [&str; 8] = ["name", "iccid", "mcc", "mnc", "imsi", "smsp", "ki", "opc"];

pub(super) struct Header {
    pub(super) names: StringRecord,
    pub(super) delimiter: u8,
    /// How many lines come before the rows, the header among them.
    pub(super) lines: usize,
    /// The offset of the rows.
    pub(super) end: usize,
    /// Whether the names are in a row like the others, as a spreadsheet has them.
    pub(super) is_row: bool,
}

impl Header {
    /// Finds the line above the first subscriber that names the most columns. The titles there are
    /// read as lines and not as records, since a stray quote in one would swallow what follows.
    pub(super) fn find(text: &str) -> Option<Self> {
        let mut best: Option<Self> = None;
        let mut end = 0;
        let mut first_row = None;
        for (line, lines) in text.split_inclusive('\n').zip(1..) {
            let start = end;
            end += line.len();
            if let Some((names, delimiter, is_row)) = names_in(line) {
                let header = Self { names, delimiter, lines, end, is_row };
                if best.as_ref().is_none_or(|best| header.rank() > best.rank()) {
                    best = Some(header);
                }
            } else if !line.starts_with('#') && has_digits(line, 13) {
                if let Some(header) = best {
                    return Some(header.fitted_to(line));
                }
                // A first row that is too damaged to show the columns is a row all the same.
                if has_digits(line, 32) {
                    first_row.get_or_insert((lines - 1, start));
                }
                if let Some((names, delimiter)) = implied_by(line) {
                    let (lines, end) = first_row.unwrap_or((lines - 1, start));
                    return Some(Self { names, delimiter, lines, end, is_row: false });
                }
            }
        }
        best
    }

    /// A row beats a comment, and a header beats a title that mentions fewer columns.
    fn rank(&self) -> (bool, usize) {
        (self.is_row && self.delimiter != b' ', known_columns(&self.names).count())
    }

    /// A list of names in a comment does not show how the rows are delimited, so a row must.
    fn fitted_to(self, row: &str) -> Self {
        if self.is_row {
            return self;
        }
        Self { delimiter: split(row).map_or(self.delimiter, |(_, delimiter)| delimiter), ..self }
    }
}

/// The names in a line, their delimiter, and whether they are a row.
fn names_in(line: &str) -> Option<(StringRecord, u8, bool)> {
    // The output file of a SIM vendor has `var_out: ICCID/IMSI/KI`, and spaces between the values.
    if let Some((label, list)) = line.split_once(':')
        && word(label) == "varout"
    {
        let names: StringRecord = list.split('/').map(str::trim).collect();
        return is_header(&names).then_some((names, b' ', false));
    }
    let is_comment = unquote(line).starts_with('#');
    let list = match line.split_once(':') {
        Some((_, list)) if is_comment => unquote(list),
        _ => line,
    };
    let likely = DELIMITERS.into_iter().filter(|delimiter| may_be_header(list, *delimiter));
    let readings = likely.filter_map(|delimiter| Some((cells(list, delimiter)?, delimiter)));
    let (names, delimiter) = readings
        .filter(|(names, delimiter)| {
            is_header(names) && !(is_comment && is_prose(names, *delimiter))
        })
        .max_by_key(|(names, _)| known_columns(names).count())?;
    Some((names, delimiter, !is_comment))
}

/// Whether a comment only mentions some columns.
fn is_prose(names: &StringRecord, delimiter: u8) -> bool {
    delimiter == b' ' && 2 * known_columns(names).count() <= names.len()
}

/// A quick test that ignores quoting. Setting up a reader costs far more than reading a line, and a
/// file without a header would need five for each of its lines.
fn may_be_header(line: &str, delimiter: u8) -> bool {
    line.split(char::from(delimiter)).filter_map(Column::named).nth(1).is_some()
}

/// Whether a record names the IMSI and another column. A title may mention the IMSI alone.
pub(super) fn is_header(record: &StringRecord) -> bool {
    known_columns(record).any(Column::is_identity)
        && known_columns(record).any(|column| !column.is_identity())
}

fn known_columns(record: &StringRecord) -> impl Iterator<Item = Column> {
    record.iter().filter_map(Column::named)
}

/// Whether a line has this many hex digits in a row. An IMSI has 13 at least, and a key 32.
fn has_digits(line: &str, count: usize) -> bool {
    line.split(|c: char| !c.is_ascii_hexdigit()).any(|digits| digits.len() >= count)
}

/// The columns of a file without a header, if its first row is like those of a known tool.
fn implied_by(row: &str) -> Option<(StringRecord, u8)> {
    if row.matches(DELIMITERS.map(char::from)).count() < PYSIM.len() - 1 {
        return None;
    }
    let (cells, delimiter) = split(row)?;
    let cell = |index| unquote(cells.get(index).unwrap_or_default());
    let names: &[&str] = if ["op", "opc"].contains(&&*word(cell(4))) {
        &SRSRAN
    } else if is_digits(cell(4), 13..=15) && has_digits(cell(6), 32) && has_digits(cell(7), 32) {
        &PYSIM
    } else {
        return None;
    };
    Some((names.iter().collect(), delimiter))
}

/// Splits a row at the delimiter that gives the most cells.
fn split(row: &str) -> Option<(StringRecord, u8)> {
    let present = DELIMITERS.into_iter().filter(|delimiter| row.as_bytes().contains(delimiter));
    let readings = present.filter_map(|delimiter| Some((cells(row, delimiter)?, delimiter)));
    readings.max_by_key(|(cells, delimiter)| (*delimiter != b' ', cells.len()))
}

/// The cells of one line. Several spaces that align the columns count as one delimiter.
fn cells(line: &str, delimiter: u8) -> Option<StringRecord> {
    let record = records(line, delimiter).next()?.ok()?;
    Some(if delimiter == b' ' { without_gaps(&record) } else { record })
}

pub(super) fn without_gaps(record: &StringRecord) -> StringRecord {
    record.iter().filter(|cell| !cell.is_empty()).collect()
}

pub(super) fn records(text: &str, delimiter: u8) -> csv::StringRecordsIntoIter<&[u8]> {
    ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All)
        .delimiter(delimiter)
        .from_reader(text.as_bytes())
        .into_records()
}
