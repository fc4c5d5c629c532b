//! Reads files of `name = value`, such as the `[usim]` section of srsUE's `ue.conf` and the `uicc0`
//! block of OpenAirInterface's UE.

use super::column::Column;
use super::error::Place;
use super::record::{Heading, Record};

/// A record for each section or block that has credentials.
pub(super) fn records(text: &str) -> Vec<Record> {
    let mut records = vec![Record::new(Place::Line(1))];
    for (line, number) in text.lines().zip(1..) {
        let line = line.split('#').next().unwrap_or_default();
        let line = line.split("//").next().unwrap_or_default().trim();
        if line.starts_with(';') {
            continue;
        }
        for statement in line.split_inclusive([';', '{']) {
            if statement.starts_with('[') || statement.ends_with('{') && opens_usim(statement) {
                records.push(Record::new(Place::Line(number)));
            } else if let Some((name, value)) = statement.split_once('=')
                && let Some(heading) = Heading::new(name.trim())
                && let Some(record) = records.last_mut()
            {
                record.push_typed(heading, value.trim_matches([';', '"', '\'', ' ', '\t']), false);
            }
        }
    }
    records.retain(|record| record.has(Column::is_credential));
    records
}

/// Whether a block begins that is not a part of the one before, as a PDU session is.
fn opens_usim(statement: &str) -> bool {
    statement.trim_start().starts_with("uicc")
}
