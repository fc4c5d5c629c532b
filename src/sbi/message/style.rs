//! One parameter as text, in the styles of OpenAPI 3.0.3 that 3GPP uses (TS 29.501 5.3.13).
//!
//! Text has no types, so the schema says what it stands for. A value that its style cannot express,
//! such as a list of objects, is written as JSON, and JSON is understood in every style.

use std::borrow::Cow;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Map, Value};

use crate::sbi::schema::{Json, Schema};

/// What is escaped in a URI: all but RFC 3986's unreserved characters and `@`.
pub(super) const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b'@');

/// How the items of a list, or the members of an object, are written.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// A path variable that is a string, and is handed on as such.
    Text,
    /// As JSON.
    Json,
    /// `a,b` for a list, and `x,1,y,2` for an object.
    Joined,
    /// `a,b` for a list, and `x=1,y=2` for an object.
    Assigned,
    /// The parameter is repeated for each item of a list.
    Repeated,
    /// Each of these members of an object is a parameter of its own.
    Spread(&'static [&'static str]),
}

/// Where the text stands, which decides how it is escaped.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Escaping {
    /// In a path or a cookie.
    Percent,
    /// In a query or a form, where a plus sign is a space too.
    Form,
    /// In a header, where nothing is escaped.
    None,
}

/// Why text cannot be read.
pub(super) type Unreadable = &'static str;

impl Escaping {
    /// Many clients escape the commas between items too, always as `%2C`. A comma inside an item is
    /// written as `%2c`, which means the same to others, so that we can tell the two apart.
    pub(super) fn escape(self, text: &str) -> String {
        match self {
            Self::None => text.to_owned(),
            _ => utf8_percent_encode(text, ESCAPED).to_string().replace("%2C", "%2c"),
        }
    }

    pub(super) fn unescape(self, raw: &str) -> Result<String, Unreadable> {
        let raw = match self {
            Self::None => return Ok(raw.trim().to_owned()),
            Self::Form => Cow::Owned(raw.replace('+', " ")),
            Self::Percent => Cow::Borrowed(raw),
        };
        Ok(percent_decode_str(&raw).decode_utf8().map_err(|_| "must be UTF-8")?.into_owned())
    }

    /// The pieces between the commas, unescaped.
    fn split(self, raw: &str, style: Style) -> Result<Vec<String>, Unreadable> {
        let may_be_escaped = self != Self::None && style != Style::Repeated;
        let comma = if may_be_escaped && !raw.contains(',') { "%2C" } else { "," };
        raw.split(comma).map(|piece| self.unescape(piece)).collect()
    }
}

/// The escaped text for each time that the parameter is given.
pub(super) fn write(
    value: &Value,
    schema: &Schema,
    style: Style,
    escaping: Escaping,
) -> Vec<String> {
    let piece = |value: &Value| match value {
        Value::String(text) if style != Style::Json => escaping.escape(text),
        other => escaping.escape(&other.to_string()),
    };
    let pieces: Vec<String> = match (value, style) {
        (Value::Array(items), Style::Repeated | Style::Joined | Style::Assigned)
            if schema.is_list() && is_plain_list(items, style) =>
        {
            items.iter().map(piece).collect()
        }
        (Value::Object(members), Style::Joined | Style::Assigned)
            if schema.is_object() && is_plain_object(members) =>
        {
            let sign = if style == Style::Joined { "," } else { "=" };
            let member = |(name, value): (&String, _)| escaping.escape(name) + sign + &piece(value);
            members.iter().map(member).collect()
        }
        _ => return vec![piece(value)],
    };
    if style == Style::Repeated { pieces } else { vec![pieces.join(",")] }
}

/// Whether a list can be written item by item, and be read back as it was.
fn is_plain_list(items: &[Value], style: Style) -> bool {
    let is_plain = |item: &Value| match item {
        Value::String(text) => !text.starts_with(['[', '{']) && !text.is_empty(),
        Value::Bool(_) | Value::Number(_) => true,
        Value::Null | Value::Array(_) | Value::Object(_) => false,
    };
    items.iter().all(is_plain) && !(items.is_empty() && style == Style::Repeated)
}

/// Whether an object can be written member by member.
fn is_plain_object(members: &Map<String, Value>) -> bool {
    !members.is_empty() && !members.values().any(|value| value.is_array() || value.is_object())
}

/// The value of a parameter, from the text of each time that it is given. It is yet to be checked.
pub(super) fn read(
    raws: &[&str],
    schema: &Schema,
    style: Style,
    escaping: Escaping,
) -> Result<Value, Unreadable> {
    if let [raw] = raws {
        return read_one(raw, schema, style, escaping);
    }
    if !schema.is_list() || style == Style::Json {
        return Err("is given twice");
    }
    let mut all = Vec::new();
    for raw in raws {
        match read_one(raw, schema, style, escaping)? {
            Value::Array(items) => all.extend(items),
            other => all.push(other),
        }
    }
    Ok(Value::Array(all))
}

fn read_one(
    raw: &str,
    schema: &Schema,
    style: Style,
    escaping: Escaping,
) -> Result<Value, Unreadable> {
    let text = escaping.unescape(raw)?;
    if style == Style::Json {
        // Peers leave the quotes off a string.
        return Ok(serde_json::from_str(&text).unwrap_or(Value::String(text)));
    }
    if schema.is_list() {
        let as_json = match text.as_bytes().first() {
            None if style != Style::Repeated => Some(Value::Array(Vec::new())),
            Some(b'[') => serde_json::from_str(&text).ok(),
            Some(b'{') if !schema.item().is_some_and(Schema::takes_strings) => {
                serde_json::from_str(&format!("[{text}]")).ok()
            }
            _ => None,
        };
        let item = |piece: String| typed(piece, schema.item());
        let by_pieces = || Ok(escaping.split(raw, style)?.into_iter().map(item).collect());
        return as_json.map_or_else(by_pieces, Ok);
    }
    if schema.is_object()
        && !text.starts_with('{')
        && matches!(style, Style::Joined | Style::Assigned)
    {
        return read_members(escaping.split(raw, style)?, schema, style);
    }
    Ok(typed(text, Some(schema)))
}

fn read_members(pieces: Vec<String>, schema: &Schema, style: Style) -> Result<Value, Unreadable> {
    let mut members = Map::new();
    let mut pieces = pieces.iter();
    while let Some(piece) = pieces.next() {
        let member = match style {
            Style::Assigned => piece.split_once('='),
            _ => pieces.next().map(|value| (piece.as_str(), value.as_str())),
        };
        let (name, text) = member.ok_or("must have a value for each name")?;
        members
            .insert(name.to_owned(), typed(text.to_owned(), schema.member(name).or(schema.item())));
    }
    Ok(Value::Object(members))
}

/// Text is a string, unless it is JSON of another type that the schema wants.
fn typed(text: String, schema: Option<&Schema>) -> Value {
    let Some(schema) = schema else { return Value::String(text) };
    let fits = || Json::parse(&text).is_ok_and(|json| schema.first_fault(&json).is_none());
    match serde_json::from_str(&text) {
        _ if matches!(&*text, "" | "null") && is_flag(schema, &text) => Value::Null,
        Ok(Value::String(_)) | Err(_) => Value::String(text),
        Ok(value) if !schema.takes_strings() || (!value.is_null() && fits()) => value,
        Ok(_) => Value::String(text),
    }
}

/// Whether the schema takes null and not this text. TS 29.598 uses `NullValue` for a parameter that
/// has its meaning by being there.
fn is_flag(schema: &Schema, text: &str) -> bool {
    schema.first_fault(&Json::Null).is_none()
        && schema.first_fault(&Json::String(text.into())).is_some()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn strings() -> Schema {
        Schema::array().each(Schema::string())
    }

    fn slice() -> Schema {
        Schema::object().required("sst", Schema::integer()).optional("sd", Schema::string())
    }

    /// The first five are as in the table of style examples in OpenAPI 3.0.3.
    #[test]
    fn each_style_is_written_and_read_back() {
        let numbers = Schema::array().each(Schema::integer());
        for (value, schema, style, expected) in [
            (json!("a b+"), Schema::string(), Style::Repeated, &["a%20b%2B"][..]),
            (json!(["1", "b"]), strings(), Style::Joined, &["1,b"]),
            (json!([1, 2]), numbers, Style::Repeated, &["1", "2"]),
            (json!({ "sd": "1", "sst": 1 }), slice(), Style::Joined, &["sd,1,sst,1"]),
            (json!({ "sd": "1", "sst": 1 }), slice(), Style::Assigned, &["sd=1,sst=1"]),
            (json!("1"), Schema::string(), Style::Json, &["%221%22"]),
            (json!(["a,b"]), strings(), Style::Joined, &["a%2cb"]),
            (json!([]), strings(), Style::Joined, &[""]),
            (json!([""]), strings(), Style::Joined, &["%5B%22%22%5D"]),
            (json!([]), strings(), Style::Repeated, &["%5B%5D"]),
            (json!([{}]), Schema::array().each(slice()), Style::Joined, &["%5B%7B%7D%5D"]),
        ] {
            assert_eq!(write(&value, &schema, style, Escaping::Form), expected);
            assert_eq!(read(expected, &schema, style, Escaping::Form), Ok(value));
        }
    }

    #[test]
    fn a_list_is_understood_however_its_commas_come() {
        for (raws, style) in [
            (&["a%2Cb"][..], Style::Joined),
            (&["a", "b"], Style::Joined),
            (&["a,b"], Style::Repeated),
        ] {
            assert_eq!(read(raws, &strings(), style, Escaping::Form), Ok(json!(["a", "b"])));
        }
    }

    #[test]
    fn a_flag_needs_no_value() {
        let flag = Schema::any().values([Value::Null]);
        for raw in ["", "null"] {
            assert_eq!(read(&[raw], &flag, Style::Repeated, Escaping::Form), Ok(Value::Null));
        }
    }

    #[test]
    fn a_single_value_must_come_once_and_be_text() {
        let read = |raws| read(raws, &Schema::string(), Style::Repeated, Escaping::Form);
        assert_eq!(read(&["a", "b"]), Err("is given twice"));
        assert_eq!(read(&["%ff"]), Err("must be UTF-8"));
    }
}
