//! The Rust expression that builds the `sbi::Schema` of a bundled schema.

use heck::ToSnakeCase;
use serde_json::{Value, json};

use super::error::Result;
use super::kinds::forms;
use super::names::Name;
use super::one_way::{leads_one_way, one_way_members};
use super::openapi::{items, members};
use super::types::{Speller, is_unsigned_64};

/// An expression of the type `sbi::Schema`.
pub fn validator(speller: &Speller<'_>, schema: &Value) -> Result<String> {
    let code = argument(speller, schema)?;
    Ok(if code.starts_with('&') { format!("Schema::from({code})") } else { code })
}

/// An expression that converts into an `sbi::Schema`: a reference to a named one, or else a
/// constructor with a method call for each constraint.
fn argument(speller: &Speller<'_>, schema: &Value) -> Result<String> {
    if let Some(name) = Name::of(schema) {
        let reference = format!("&{}", speller.definition(&name));
        if schema["nullable"] == true {
            return Ok(format!("Schema::from({reference}).nullable()"));
        }
        return Ok(reference);
    }
    let kind = match schema["type"].as_str() {
        Some("integer") if is_unsigned_64(schema) => "unsigned",
        Some(kind @ ("boolean" | "integer" | "number" | "string" | "array" | "object")) => kind,
        Some(unknown) => return Err(format!("`{unknown}` is no type of OpenAPI 3.0").into()),
        None => "any",
    };
    let mut code = format!("Schema::{kind}()");
    for (keyword, value) in members(schema) {
        code += &keyword_call(speller, schema, keyword, value)?;
    }
    code += &member_calls(speller, schema)?;
    if leads_one_way(speller, schema) {
        code += ".leads_one_way()";
    }
    if schema.get("x-union").is_some() {
        code += &format!(".union({})", union(speller, schema)?);
    }
    for rule in items(&schema["x-rules"]).iter().chain([schema]) {
        code += &combinator_calls(speller, rule)?;
    }
    Ok(code)
}

/// The call for a keyword that constrains the value by itself. Any other keyword has none.
fn keyword_call(
    speller: &Speller<'_>,
    schema: &Value,
    keyword: &str,
    value: &Value,
) -> Result<String> {
    Ok(match (keyword, value.as_str()) {
        ("nullable", _) if value == true => ".nullable()".to_owned(),
        ("pattern", Some(pattern)) => format!(".pattern({})", regex(pattern)?),
        ("format", Some("byte" | "base64")) => ".base64()".to_owned(),
        ("format", Some("uuid")) => ".uuid()".to_owned(),
        ("format", Some("date-time")) => ".date_time()".to_owned(),
        ("format", Some("date")) => ".date()".to_owned(),
        ("format", Some("int32")) => format!(".minimum({}.0).maximum({}.0)", i32::MIN, i32::MAX),
        ("uniqueItems", _) if value == true => ".unique_items()".to_owned(),
        ("enum", _) if schema["x-open"] != true => format!(".values({})", literals(items(value))),
        ("minimum", _) if schema["exclusiveMinimum"] == true => bound("exclusiveMinimum", value)?,
        ("maximum", _) if schema["exclusiveMaximum"] == true => bound("exclusiveMaximum", value)?,
        // From OpenAPI 3.1 on, these two hold the bound itself.
        ("exclusiveMinimum" | "exclusiveMaximum", _) if value.is_number() => bound(keyword, value)?,
        ("minimum" | "maximum" | "multipleOf", _) => bound(keyword, value)?,
        _ if sizes_another_type(keyword, schema) => String::new(),
        ("minLength" | "minItems" | "minProperties", _) => format!(".min_size({value})"),
        ("maxLength" | "maxItems" | "maxProperties", _) => format!(".max_size({value})"),
        ("items", _) if schema["x-skip-invalid"] == true => {
            format!(".each_or_skipped({})", argument(speller, value)?)
        }
        ("items", _) => format!(".each({})", argument(speller, value)?),
        ("additionalProperties", _) if value.is_object() && schema.get("properties").is_none() => {
            format!(".each({})", argument(speller, value)?)
        }
        _ => String::new(),
    })
}

/// Whether a keyword has no effect where it stands, as `maxItems` has none on a string.
fn sizes_another_type(keyword: &str, schema: &Value) -> bool {
    let sized = match keyword {
        "minLength" | "maxLength" => "string",
        "minItems" | "maxItems" => "array",
        "minProperties" | "maxProperties" => "object",
        _ => return false,
    };
    schema.get("type").is_some_and(|kind| kind != sized)
}

/// The call for a keyword whose value is a number.
fn bound(keyword: &str, value: &Value) -> Result<String> {
    let number = value.as_f64().ok_or_else(|| format!("`{keyword}` is {value}, not a number"))?;
    Ok(format!(".{}({number:?})", keyword.to_snake_case()))
}

/// The calls for the members of an object, including those that are required but not described.
fn member_calls(speller: &Speller<'_>, schema: &Value) -> Result<String> {
    let required = items(&schema["required"]);
    let mut code = String::new();
    for (name, property) in members(&schema["properties"]) {
        if speller.is_ignored(schema, name) {
            continue;
        }
        let method = if speller.is_always_present(schema, name) { "required" } else { "optional" };
        code += &format!(".{method}({name:?}, {})", argument(speller, property)?);
    }
    for name in required.iter().filter_map(Value::as_str) {
        if schema["properties"].get(name).is_none() {
            code += &format!(".present({name:?})");
        }
    }
    for name in one_way_members(speller, schema) {
        let way = if speller.is("readOnly", &schema["properties"][name]) {
            "replies"
        } else {
            "requests"
        };
        code += &format!(".required_in_{way}({name:?})");
    }
    let others = &schema["additionalProperties"];
    if others == false {
        code += ".no_others()";
    } else if others.is_object() && schema.get("properties").is_some() {
        code += &format!(".others({})", argument(speller, others)?);
    }
    Ok(code)
}

/// The calls for `oneOf`, `anyOf`, `allOf` and `not`, where they only constrain a value.
fn combinator_calls(speller: &Speller<'_>, rule: &Value) -> Result<String> {
    let mut code = String::new();
    for keyword in ["oneOf", "anyOf", "allOf"] {
        if let Some(branches) = rule[keyword].as_array() {
            code += &format!(".{}({})", keyword.to_snake_case(), array(speller, branches.iter())?);
        }
    }
    if let Some(forbidden) = rule.get("not") {
        code += &format!(".unless({})", validator(speller, forbidden)?);
    }
    Ok(code)
}

/// An expression for the `sbi::Union` of a choice between types.
fn union(speller: &Speller<'_>, schema: &Value) -> Result<String> {
    let kind = if schema["x-union"].get("oneOf").is_some() { "one_of" } else { "any_of" };
    let mut code = format!("sbi::Union::{kind}({})", array(speller, forms(schema))?);
    if let Some(member) = schema["x-tag"].as_str() {
        let method = if schema.get("discriminator").is_some() { "discriminated" } else { "tagged" };
        let tags = members(&schema["x-tags"]).map(|(tag, index)| format!("({tag:?}, {index}),"));
        code += &format!(".{method}({member:?}, &[{}])", tags.collect::<String>());
    }
    Ok(code)
}

/// An array of the validators of `schemas`.
fn array<'a>(speller: &Speller<'_>, schemas: impl Iterator<Item = &'a Value>) -> Result<String> {
    let validators: Vec<_> =
        schemas.map(|schema| validator(speller, schema)).collect::<Result<_>>()?;
    Ok(format!("[{}]", validators.join(", ")))
}

/// An array whose items convert into JSON values.
fn literals(values: &[Value]) -> String {
    let is_of_one_type =
        values.iter().all(Value::is_string) || values.iter().all(Value::is_boolean);
    if is_of_one_type && !values.is_empty() {
        return json!(values).to_string();
    }
    let literals = values.iter().map(|value| format!("serde_json::json!({value}),"));
    format!("Vec::<serde_json::Value>::from([{}])", literals.collect::<String>())
}

/// A raw string literal of the pattern. In ECMA-262, unlike in Rust, `\d` and `\w` are ASCII only.
fn regex(pattern: &str) -> Result<String> {
    let pattern = pattern.replace(r"\d", "[0-9]").replace(r"\w", "[0-9A-Za-z_]");
    regex_syntax::parse(&pattern)?;
    Ok(if pattern.contains('"') { format!("{pattern:?}") } else { format!("r\"{pattern}\"") })
}
