//! Models as pairs of a name and a value: a query, cookies, or a form (TS 29.510 6.3.5.2.2).

use std::collections::BTreeMap;

use serde_json::{Map, Value};

use super::style::{self, Escaping, Style};
use crate::sbi::schema::{Fault, Schema};

/// The name and the style of a parameter. Its schema is that of a member of a model.
pub type Parameter = (&'static str, Style);

/// Whether a pair of this name is one of the parameters, or a part of one.
pub(in crate::sbi) fn is_known(parameters: &[Parameter], name: &str) -> bool {
    parameters.iter().any(|(known, _)| *known == name) || spread_from(parameters, name).is_some()
}

/// The parameter of which the pair of this name is a member.
fn spread_from(parameters: &[Parameter], name: &str) -> Option<&'static str> {
    parameters.iter().find_map(|(parameter, style)| match style {
        Style::Spread(members) if members.contains(&name) => Some(*parameter),
        _ => None,
    })
}

/// What `parameters` does not list is written as the members of a form are.
pub(super) fn style_of(parameters: &[Parameter], name: &str) -> Style {
    let listed = parameters.iter().find(|(known, _)| *known == name);
    listed.map_or(Style::Repeated, |(_, style)| *style)
}

/// The members of an object, each as `name=value`.
pub(super) fn write(object: &Value, schema: &Schema, parameters: &[Parameter]) -> Vec<String> {
    let any = Schema::any();
    let mut pairs = Vec::new();
    for (name, value) in object.as_object().into_iter().flatten() {
        let schema = schema.member(name).unwrap_or(&any);
        let style = style_of(parameters, name);
        if let (Style::Spread(known), Value::Object(members)) = (style, value)
            && !members.is_empty()
            && members.keys().all(|member| known.contains(&member.as_str()))
        {
            pairs.extend(write(value, schema, &[]));
            continue;
        }
        for text in style::write(value, schema, style, Escaping::Form) {
            pairs.push(format!("{}={text}", Escaping::Form.escape(name)));
        }
    }
    pairs
}

/// Gathers the pairs that `schema` knows into an object, which is yet to be checked.
pub(super) fn read<'a>(
    pairs: impl Iterator<Item = &'a str>,
    schema: &Schema,
    parameters: &[Parameter],
    escaping: Escaping,
) -> Result<Value, Fault> {
    let mut given = BTreeMap::<String, Vec<&str>>::new();
    for pair in pairs {
        let (name, raw) = pair.split_once('=').unwrap_or((pair, ""));
        if let Ok(name) = escaping.unescape(name) {
            given.entry(name).or_default().push(raw);
        }
    }

    let mut object = Map::new();
    let mut spread = BTreeMap::<&str, Map<String, Value>>::new();
    for (name, raws) in given {
        let (schema, members) = match spread_from(parameters, &name) {
            Some(parent) => (schema.member(parent), spread.entry(parent).or_default()),
            None => (Some(schema), &mut object),
        };
        let Some(schema) = schema.and_then(|schema| schema.member(&name)) else { continue };
        let value = style::read(&raws, schema, style_of(parameters, &name), escaping)
            .map_err(|reason| Fault::incorrect(format!("/{name}"), reason))?;
        members.insert(name, value);
    }
    for (name, members) in spread {
        if object.insert(name.to_owned(), Value::Object(members)).is_some() {
            return Err(Fault::incorrect(format!("/{name}"), "is given twice"));
        }
    }
    Ok(Value::Object(object))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn read_query(query: &str, schema: &Schema, parameters: &[Parameter]) -> Option<Value> {
        read(query.split('&'), schema, parameters, Escaping::Form).ok()
    }

    #[test]
    fn the_schema_decides_the_type_of_each_pair() {
        let schema = Schema::object()
            .optional("text", Schema::string())
            .optional("number", Schema::integer())
            .optional("list", Schema::array());
        assert_eq!(
            read_query("text=1&number=1&list=a,b&list=c&unknown=1", &schema, &[]),
            Some(json!({ "text": "1", "number": 1, "list": ["a", "b", "c"] }))
        );
    }

    #[test]
    fn an_object_is_spread_and_is_understood_as_json_too() {
        let slice = Schema::object().required("sst", Schema::integer());
        let schema = Schema::object().optional("slice", slice);
        let parameters = [("slice", Style::Spread(&["sst"]))];
        let value = json!({ "slice": { "sst": 1 } });
        assert_eq!(write(&value, &schema, &parameters), ["sst=1"]);
        for query in ["sst=1", r#"slice={"sst":1}"#] {
            assert_eq!(read_query(query, &schema, &parameters).as_ref(), Some(&value));
        }
        assert_eq!(read_query("sst=1&slice={}", &schema, &parameters), None);
    }
}
