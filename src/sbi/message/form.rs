//! Models as query strings and form bodies. A value that is not a string is written as JSON
//! (TS 29.501 5.3.13, TS 29.510 6.3.5.2.2).

use serde_json::{Map, Value};

use super::cause::Cause;
use super::model::Model;
use super::problem::Problem;
use crate::sbi::schema::{Fault, Json, Schema};

/// Where the pairs go, which decides how a list of strings is written.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::sbi) enum Style {
    /// In a query, the strings are joined by commas.
    Query,
    /// In a body, each string is a pair of its own.
    Body,
}

pub(super) fn encode(model: &impl Model, style: Style) -> Result<String, Problem> {
    let mut form = form_urlencoded::Serializer::new(String::new());
    let members = serde_json::to_value(model).map_err(Problem::unencodable)?;
    for (name, value) in members.as_object().into_iter().flatten() {
        match strings_in(value) {
            Some(strings) if style == Style::Query => form.append_pair(name, &strings.join(",")),
            Some(strings) => form.extend_pairs(strings.iter().map(|text| (name, text))),
            None => form.append_pair(name, &value.to_string()),
        };
    }
    let encoded = form.finish();
    // A plus sign means a space only in a body.
    Ok(if style == Style::Query { encoded.replace('+', "%20") } else { encoded })
}

/// The strings of a value that is one string, or a list of nothing else.
fn strings_in(value: &Value) -> Option<Vec<&str>> {
    match value {
        Value::String(text) => Some(vec![text]),
        Value::Array(items) => items.iter().map(Value::as_str).collect(),
        _ => None,
    }
}

pub(in crate::sbi) fn decode<T: Model>(form: &[u8], style: Style) -> Result<T, Problem> {
    let schema = T::schema();
    let json = to_json(form, &schema).to_string();
    if style == Style::Query
        && let Some(fault) = schema.first_fault(&Json::parse(&json)?)
    {
        return Err(query_problem(&fault));
    }
    T::from_json(json.as_bytes())
}

/// Gathers the pairs that `schema` knows into an object, each with the type that it expects.
fn to_json(form: &[u8], schema: &Schema) -> Value {
    let mut members = Map::new();
    for (name, text) in form_urlencoded::parse(form) {
        let Some(expected) = schema.member(&name) else { continue };
        let value = if expected.takes_strings() {
            Value::from(text)
        } else if expected.is_list() && !text.starts_with('[') {
            let earlier = members.get(&*name).and_then(Value::as_array).into_iter().flatten();
            earlier.cloned().chain(text.split(',').map(Value::from)).collect()
        } else {
            serde_json::from_str(&text).unwrap_or_else(|_| Value::from(text))
        };
        members.insert(name.into_owned(), value);
    }
    Value::Object(members)
}

/// A fault in a query has causes of its own, and names the parameter (TS 29.500 5.2.7.2).
fn query_problem(fault: &Fault) -> Problem {
    let cause =
        if fault.is_missing { Cause::MandatoryQueryParamMissing } else { Cause::InvalidQueryParam };
    let name = fault.pointer.split('/').nth(1).unwrap_or_default();
    cause.at(format!("query: {name}"), &fault.reason)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_schema_decides_the_type_of_each_pair() {
        let schema = Schema::object()
            .optional("text", Schema::string())
            .optional("number", Schema::integer())
            .optional("list", Schema::array());
        assert_eq!(
            to_json(b"text=1&number=1&list=a,b&list=c&unknown=1", &schema),
            json!({ "text": "1", "number": 1, "list": ["a", "b", "c"] })
        );
    }
}
