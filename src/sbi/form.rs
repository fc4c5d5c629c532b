//! Models as query strings and form bodies. A value that is not a string is written as JSON
//! (TS 29.501 5.3.13, TS 29.510 6.3.5.2.2).

use serde_json::{Map, Value};

use super::body::unencodable;
use super::json::Json;
use super::{Cause, Model, Problem};

/// How a list of strings is written.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Style {
    /// Joined by commas.
    Query,
    /// As one pair for each.
    Body,
}

pub(super) fn encode(model: &impl Model, style: Style) -> Result<String, Problem> {
    let mut form = form_urlencoded::Serializer::new(String::new());
    let members = serde_json::to_value(model).map_err(unencodable)?;
    for (name, value) in members.as_object().into_iter().flatten() {
        let strings: Option<Vec<&str>> = match value {
            Value::Array(items) => items.iter().map(Value::as_str).collect(),
            other => other.as_str().map(|text| vec![text]),
        };
        match (strings, style) {
            (Some(strings), Style::Query) => form.append_pair(name, &strings.join(",")),
            (Some(strings), Style::Body) => {
                form.extend_pairs(strings.iter().map(|text| (name, text)))
            }
            (None, _) => form.append_pair(name, &value.to_string()),
        };
    }
    let encoded = form.finish();
    // A plus sign means a space only in a form.
    Ok(if style == Style::Query { encoded.replace('+', "%20") } else { encoded })
}

pub(super) fn decode<T: Model>(form: &[u8], style: Style) -> Result<T, Problem> {
    let schema = T::schema();
    let mut members = Map::new();
    for (name, text) in form_urlencoded::parse(form) {
        let Some(expected) = schema.member(&name) else { continue };
        let takes = |sample| expected.mistyped(&sample).is_none();
        let value = if takes(Json::String("".into())) {
            Value::from(text)
        } else if takes(Json::Array(Vec::new())) && !text.starts_with('[') {
            let earlier = members.get(&*name).and_then(Value::as_array).into_iter().flatten();
            earlier.cloned().chain(text.split(',').map(Value::from)).collect()
        } else {
            serde_json::from_str(&text).unwrap_or_else(|_| Value::from(text))
        };
        members.insert(name.into_owned(), value);
    }

    let json = Value::Object(members).to_string();
    if style == Style::Query
        && let Some(fault) = schema.faults(&Json::parse(&json)?).first()
    {
        let cause = if fault.missing {
            Cause::MandatoryQueryParamMissing
        } else {
            Cause::InvalidQueryParam
        };
        let name = fault.pointer.split('/').nth(1).unwrap_or_default();
        return Err(cause.at(format!("query: {name}"), &fault.reason));
    }
    T::from_json(json.as_bytes())
}
