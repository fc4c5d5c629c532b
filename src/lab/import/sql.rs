//! Reads the rows that an SQL dump inserts, such as OpenAirInterface's `oai_db.sql`.

use std::collections::HashMap;

use zeroize::Zeroizing;

use super::column::Column;
use super::error::{FileError, Place};
use super::record::{Heading, Record};

/// The table of a 5G core. A dump that has it may also have the same SIMs in one for 4G.
const MAIN_TABLE: &str = "AuthenticationSubscription";

/// The words with which the definition of a table names something other than a column.
const CONSTRAINTS: [&str; 6] = ["PRIMARY", "UNIQUE", "KEY", "INDEX", "CONSTRAINT", "FOREIGN"];

#[derive(PartialEq)]
enum Kind {
    /// A keyword, a number, or a name without quotes.
    Word,
    /// A name in quotes.
    Name,
    Text,
    Sign,
}

struct Token {
    kind: Kind,
    text: Zeroizing<String>,
    line: usize,
}

impl Token {
    fn is(&self, text: &str) -> bool {
        matches!(self.kind, Kind::Word | Kind::Sign) && self.text.eq_ignore_ascii_case(text)
    }
}

/// A record for each inserted row that has an identity and credentials.
pub(super) fn records(text: &str) -> Result<Vec<Record>, FileError> {
    let tokens = tokens(text)?;
    let mut tables = HashMap::new();
    let mut main = Vec::new();
    let mut others = Vec::new();
    for statement in tokens.split(|token| token.is(";")) {
        let Some(first) = statement.first() else { continue };
        if first.is("CREATE") {
            tables.extend(definition(statement));
        } else if first.is("INSERT") || first.is("REPLACE") {
            let (table, rows) = insertion(statement, &tables)?;
            let is_main = table.eq_ignore_ascii_case(MAIN_TABLE);
            if is_main { &mut main } else { &mut others }.extend(rows);
        } else if first.is("UPDATE") && statement.iter().any(names_credential) {
            return Err(FileError::Sql { line: first.line, fault: "UPDATE is not followed" });
        }
    }
    Ok(if main.is_empty() { others } else { main })
}

fn names_credential(token: &Token) -> bool {
    token.kind != Kind::Text && Column::named(&token.text).is_some_and(Column::is_credential)
}

/// The name and the columns in a `CREATE TABLE`.
fn definition(statement: &[Token]) -> Option<(&str, Vec<Option<Heading>>)> {
    let open = statement.iter().position(|token| token.is("("))?;
    let (items, _) = group(&statement[open..])?;
    let names = items.iter().filter_map(|item| item.first());
    let columns = names.filter(|name| !CONSTRAINTS.iter().any(|word| name.is(word)));
    Some((&statement[..open].last()?.text, columns.map(|it| Heading::new(&it.text)).collect()))
}

/// The table of an `INSERT`, and those of its rows that are subscribers.
fn insertion<'a>(
    statement: &'a [Token],
    tables: &HashMap<&str, Vec<Option<Heading>>>,
) -> Result<(&'a str, Vec<Record>), FileError> {
    let fault = |line, fault| FileError::Sql { line, fault };
    let line = statement.first().map_or(0, |token| token.line);
    let values = statement.iter().position(|token| token.is("VALUES") || token.is("VALUE"));
    let (head, mut rest) = statement.split_at(values.ok_or(fault(line, "INSERT has no VALUES"))?);
    let open = head.iter().position(|token| token.is("(")).unwrap_or(head.len());
    let table = head[..open].last().map_or("", |token| token.text.as_str());
    let columns = match (group(&head[open..]), tables.get(table)) {
        (Some((names, _)), _) => {
            names.iter().map(|name| Heading::new(&name.first()?.text)).collect()
        }
        (None, Some(columns)) => columns.clone(),
        (None, None) => {
            return Err(fault(line, "neither INSERT nor CREATE TABLE names the columns"));
        }
    };

    let mut records = Vec::new();
    // Each row follows VALUES or a comma.
    while let [before, after @ ..] = rest
        && let Some(open) = after.first().filter(|_| !before.is("ON"))
    {
        let (row, next) = group(after).ok_or(fault(open.line, "a row is not in brackets"))?;
        if row.len() != columns.len() {
            return Err(fault(open.line, "a row does not have one value for each column"));
        }
        records.push(record(&columns, &row, open.line));
        rest = next;
    }
    records.retain(|record| record.has(Column::is_identity) && record.has(Column::is_credential));
    Ok((table, records))
}

fn record(columns: &[Option<Heading>], row: &[&[Token]], line: usize) -> Record {
    let mut record = Record::new(Place::Line(line));
    for (heading, value) in columns.iter().zip(row) {
        // The text in `UNHEX('…')` or `x'…'` is the value.
        let token = value.iter().find(|token| token.kind == Kind::Text).or(value.first());
        if let (Some(heading), Some(token)) = (heading, token) {
            record.push_typed(heading.clone(), &token.text, token.kind == Kind::Word);
        }
    }
    record
}

/// Splits the list in brackets with which `tokens` begin at its commas. Also returns what follows.
fn group(tokens: &[Token]) -> Option<(Vec<&[Token]>, &[Token])> {
    tokens.first().filter(|token| token.is("("))?;
    let mut items = Vec::new();
    let mut start = 1;
    let mut depth = 0;
    for (index, token) in tokens.iter().enumerate() {
        if depth == 1 && (token.is(",") || token.is(")")) {
            items.push(&tokens[start..index]);
            start = index + 1;
        }
        depth += i64::from(token.is("(")) - i64::from(token.is(")"));
        if depth == 0 {
            return Some((items, &tokens[start..]));
        }
    }
    None
}

fn tokens(text: &str) -> Result<Vec<Token>, FileError> {
    let mut tokens = Vec::new();
    let mut rest = text;
    let mut line = 1;
    while let Some(first) = rest.chars().next() {
        let unclosed = FileError::Sql { line, fault: "a quote or a comment is not closed" };
        let length = if first.is_whitespace() {
            first.len_utf8()
        } else if rest.starts_with("--") || first == '#' {
            rest.find('\n').unwrap_or(rest.len())
        } else if rest.starts_with("/*") {
            rest.find("*/").ok_or(unclosed)? + 2
        } else {
            let (kind, text, length) = token(first, rest).ok_or(unclosed)?;
            tokens.push(Token { kind, text, line });
            length
        };
        line += rest[..length].matches('\n').count();
        rest = &rest[length..];
    }
    Ok(tokens)
}

/// The token at the start of `rest`, and how many octets it takes there.
fn token(first: char, rest: &str) -> Option<(Kind, Zeroizing<String>, usize)> {
    let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
    let (kind, length) = match first {
        '\'' | '"' => return quoted(Kind::Text, first, rest),
        '`' => return quoted(Kind::Name, first, rest),
        _ if is_in_word(first) => (Kind::Word, rest.find(|c| !is_in_word(c)).unwrap_or(rest.len())),
        _ => (Kind::Sign, first.len_utf8()),
    };
    Some((kind, rest[..length].to_owned().into(), length))
}

/// Reads what is in quotes. A quote inside is doubled, or has a backslash before it.
fn quoted(kind: Kind, quote: char, rest: &str) -> Option<(Kind, Zeroizing<String>, usize)> {
    let mut text = Zeroizing::new(String::with_capacity(40));
    let mut characters = rest.char_indices().skip(1).peekable();
    while let Some((index, c)) = characters.next() {
        if c == '\\' {
            text.push(characters.next()?.1);
        } else if c != quote || characters.next_if(|(_, next)| *next == quote).is_some() {
            text.push(c);
        } else {
            return Some((kind, text, index + 1));
        }
    }
    None
}
