//! What a file says about one subscriber, whatever the kind of file.

use std::rc::Rc;

use zeroize::Zeroizing;

use super::column::Column;
use super::error::Place;
use crate::excerpt::excerpt;
use crate::ids::is_digits;

/// A name in a file, and what it means.
#[derive(Clone)]
pub(super) struct Heading {
    pub(super) column: Column,
    /// The name as the file has it, for messages.
    pub(super) name: Rc<str>,
}

impl Heading {
    pub(super) fn new(name: &str) -> Option<Self> {
        Some(Self { column: Column::named(name)?, name: excerpt(name.trim(), 60).into() })
    }
}

/// A value that is not empty, and its heading.
#[derive(Clone)]
pub(super) struct Field {
    pub(super) heading: Heading,
    pub(super) value: Zeroizing<String>,
}

/// The values of one row, object or section.
pub(super) struct Record {
    pub(super) place: Place,
    pub(super) fields: Vec<Field>,
}

impl Record {
    pub(super) fn new(place: Place) -> Self {
        Self { place, fields: Vec::new() }
    }

    /// Adds a value, unless it is empty.
    pub(super) fn push(&mut self, heading: Heading, value: &str) {
        let value = unquote(value);
        if !["", "null", "NULL", "\\N", "[]"].contains(&value) {
            self.fields.push(Field { heading, value: Zeroizing::new(value.to_owned()) });
        }
    }

    /// Adds a value of a database or a configuration. Unlike a spreadsheet, these tell text from
    /// numbers. They also hold what is not meant for us: the last RAND, and stand-ins for an MSISDN.
    pub(super) fn push_typed(&mut self, mut heading: Heading, value: &str, is_number: bool) {
        match heading.column {
            Column::Imsi | Column::UeId | Column::LastImsi
                if !is_number && is_digits(value, 5..=15) =>
            {
                self.push(heading, &format!("imsi-{value}"));
            }
            Column::Sqn if is_number && heading.name.eq_ignore_ascii_case("sqn") => {
                heading.column = Column::DecimalSqn;
                self.push(heading, value);
            }
            Column::Rand => {}
            Column::Msisdn if super::cells::gpsi(value).is_err() => {}
            _ => self.push(heading, value),
        }
    }

    pub(super) fn field(&self, column: Column) -> Option<&Field> {
        self.fields.iter().find(|field| field.heading.column == column)
    }

    pub(super) fn get(&self, column: Column) -> Option<&str> {
        self.field(column).map(|field| field.value.as_str())
    }

    pub(super) fn has(&self, test: impl Fn(Column) -> bool) -> bool {
        self.fields.iter().any(|field| test(field.heading.column))
    }
}

/// Removes what keeps a spreadsheet from reading digits as a number: `'0010…` or `="0010…"`.
pub(super) fn unquote(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || "='\"\u{feff}\u{200b}‘’“”".contains(c))
}
