//! Finds the subscribers in JSON or YAML, however deep a tool has put them.

use super::cells;
use super::column::Column;
use super::document::Node;
use super::error::Place;
use super::record::{Heading, Record};

/// A record for each object that has an identity and credentials.
pub(super) fn records(root: &Node) -> Vec<Record> {
    let mut records = Vec::new();
    search("", root, &mut records);
    records
}

fn search(name: &str, node: &Node, records: &mut Vec<Record>) {
    match node {
        Node::List(items) => {
            for item in items {
                search("", item, records);
            }
        }
        Node::Object(members) => match read(name, members, Place::Entry(records.len() + 1)) {
            Some(record) => records.push(record),
            None => {
                for (name, member) in members {
                    search(name, member, records);
                }
            }
        },
        _ => {}
    }
}

/// Reads an object as a subscriber, if it is one. Its identity is a member, or else its own name.
/// One that has keys and no identity is a subscriber too, so that it is refused and not passed over.
fn read(name: &str, members: &[(String, Node)], place: Place) -> Option<Record> {
    let scalars = members.iter().filter(|(_, member)| member.scalar().is_some());
    let own: Vec<_> = scalars.filter_map(|(name, _)| Column::named(name)).collect();
    let has_identity = own.iter().any(|column| column.is_identity());
    let has_keys =
        own.contains(&Column::K) && own.iter().filter(|it| it.is_credential()).count() > 1;

    let mut record = Record::new(place);
    if !has_identity && cells::supi(name).is_ok() {
        record.push(Heading::new("imsi")?, name);
    } else if !has_identity && !has_keys {
        return None;
    }
    for (name, member) in members {
        gather(name, member, &mut record);
    }
    record.has(Column::is_credential).then_some(record)
}

/// Adds a member, or all that is inside it. Of a list of values the first counts, and a list of
/// objects is about sessions or slices.
fn gather(name: &str, node: &Node, record: &mut Record) {
    let (value, is_number) = match node {
        Node::Text(text) => (text, is_shell_number(text)),
        Node::Number(number) => (number, true),
        Node::List(items) => {
            if let Some(first) = items.first().filter(|item| item.scalar().is_some()) {
                gather(name, first, record);
            }
            return;
        }
        Node::Object(members) => {
            for (inner, member) in members {
                match member {
                    // MongoDB's extended JSON has `{"$numberLong": "97"}`.
                    Node::Text(number) if inner.starts_with("$number") => {
                        gather(name, &Node::Number(number.clone()), record);
                    }
                    _ => gather(inner, member, record),
                }
            }
            return;
        }
        Node::Null => return,
    };
    if let Some(heading) = Heading::new(name) {
        record.push_typed(heading, value, is_number);
    }
}

/// Whether a text is `Long('97')` or `NumberLong(97)`, as MongoDB's shells print a number.
fn is_shell_number(text: &str) -> bool {
    text.trim_start_matches("Number").starts_with("Long(")
}
