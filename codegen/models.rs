//! A named schema as the templates see it: an alias, an enumeration, a union or a struct.
//!
//! openapi-generator is told that nearly everything is a string, so that it decides nothing. The
//! Rust names and types travel beside that, in `x-` extensions.

use serde_json::{Value, json};

use super::error::Result;
use super::kinds::{enumeration, forms, is_alias};
use super::names::{Name, Scope, field_name, type_name};
use super::openapi::{items, members};
use super::types::Speller;
use super::validators::validator;

pub fn model(speller: &Speller<'_>, name: &Name, schema: &Value) -> Result<Value> {
    let validator =
        validator(speller, schema).map_err(|error| format!("{}: {error}", name.key()))?;
    let mut model = json!({
        "type": "string",
        "properties": {},
        "x-module": name.module,
        "x-name": name.name,
        "x-definition": speller.definition(name),
        "x-validator": validator,
        "x-doc": description(speller, schema).unwrap_or(format!("The schema `{}`.", name.name)),
    });

    if is_alias(schema) {
        model["x-alias"] = json!(speller.bare_type(schema));
    } else if let Some(values) = enumeration(schema) {
        let values = [values, items(&schema["x-absent-values"])].concat();
        model["x-enum-varnames"] = json!(enumeration_variants(&values));
        model["enum"] = json!(values);
        model["x-open"] = json!(schema["x-open"] == true);
    } else if schema.get("x-union").is_some() {
        model["x-union"] = json!({
            "variants": union_variants(speller, name, schema),
            "mixed": has_mixed_values(speller, schema),
        });
    } else {
        model["type"] = json!("object");
        add_fields(speller, name, schema, &mut model);
    }
    Ok(model)
}

/// One line of documentation, whatever the layout of the source text.
pub fn one_line(text: &Value) -> Option<String> {
    let words: Vec<_> = text.as_str()?.split_whitespace().collect();
    (!words.is_empty()).then(|| words.join(" "))
}

/// What the file says of a schema, or else of the one that it refers to.
fn description(speller: &Speller<'_>, schema: &Value) -> Option<String> {
    speller.chain(schema).find_map(|schema| one_line(&schema["description"]))
}

fn enumeration_variants(values: &[Value]) -> Vec<String> {
    let mut scope = Scope::without("Unlisted");
    values.iter().filter_map(Value::as_str).map(|value| scope.claim(type_name(value))).collect()
}

/// Each variant of a union is named after the schema or the type that it holds.
fn union_variants(speller: &Speller<'_>, owner: &Name, schema: &Value) -> Vec<Value> {
    let mut scope = Scope::without("Mixed");
    let mut variants = Vec::new();
    for form in forms(schema) {
        let name = match Name::of(form) {
            Some(target) => target.name,
            None if form["type"] == "array" => "List".to_owned(),
            None => type_name(form["type"].as_str().unwrap_or("value")),
        };
        variants
            .push(json!({ "variant": scope.claim(name), "holds": speller.type_in(owner, form) }));
    }
    variants
}

/// Whether a valid value may have members of several forms, or not be what its tag says.
fn has_mixed_values(speller: &Speller<'_>, union: &Value) -> bool {
    let has_parts = |form: &&Value| {
        let parts = ["properties", "x-union", "items", "additionalProperties"];
        parts.iter().any(|part| speller.target(form)[part].is_object())
    };
    let is_tagged_by_base = union.get("x-tag").is_some() && union.get("discriminator").is_none();
    is_tagged_by_base
        || (union["x-union"].get("anyOf").is_some() && forms(union).filter(has_parts).count() > 1)
}

/// A required field, which is an argument of the struct's `new`.
struct Argument {
    member: String,
    field: String,
    rust_type: String,
}

fn add_fields(speller: &Speller<'_>, owner: &Name, schema: &Value, model: &mut Value) {
    let mut scope = Scope::without("vendor_specific other_members");
    let mut arguments = Vec::new();
    for (member, property) in members(&schema["properties"]) {
        let field = scope.claim(field_name(member));
        let rust_type = speller.type_in(owner, property);
        let is_required =
            speller.is_always_present(schema, member) || property["x-or-empty"] == true;
        let doc = field_doc(speller, member, property);
        model["properties"][member] =
            json!({ "type": "string", "x-field": field, "x-type": rust_type, "x-doc": doc });
        if let Some(attributes) = serde_attributes(speller, member, &field, property, is_required) {
            model["properties"][member]["x-serde"] = json!(attributes);
        }
        if is_required {
            arguments.push(Argument { member: member.clone(), field, rust_type });
        } else if member == "_links" {
            model["x-optional-links"] = json!(true);
        }
    }
    let others = &schema["additionalProperties"];
    if others.is_object() || others == true {
        model["x-others"] = json!(speller.type_of(others));
    }
    model["x-struct"] = json!(true);
    add_constructor(arguments, model);
}

fn field_doc(speller: &Speller<'_>, member: &str, property: &Value) -> String {
    let mut doc = format!("`{member}`");
    if speller.is("x-absent", property) {
        doc += ", absent from this edition";
    } else if speller.is("readOnly", property) {
        doc += ", in replies only";
    } else if speller.is("writeOnly", property) {
        doc += ", in requests only";
    }
    match description(speller, property) {
        Some(text) => format!("{doc}: {text}"),
        None => doc,
    }
}

/// A struct has `new` if any of its fields is required, and `Default` otherwise.
fn add_constructor(mut arguments: Vec<Argument>, model: &mut Value) {
    // They go by name, so that a release that reorders properties cannot swap two strings.
    arguments.sort_by(|a, b| a.member.cmp(&b.member));
    model["x-default"] = json!(arguments.is_empty());
    model["x-arguments"] = arguments
        .iter()
        .map(|argument| json!({ "argument": argument.field, "holds": argument.rust_type }))
        .collect();
    if !arguments.is_empty() {
        model["required"] = arguments.into_iter().map(|argument| argument.member).collect();
    }
}

fn serde_attributes(
    speller: &Speller<'_>,
    name: &str,
    field: &str,
    property: &Value,
    is_required: bool,
) -> Option<String> {
    let mut attributes = Vec::new();
    if field != name {
        attributes.push(format!("rename = {name:?}"));
    }
    if speller.is("x-absent", property) {
        attributes.push(if is_required { "skip_serializing" } else { "skip" }.to_owned());
        return Some(attributes.join(", "));
    }
    if !is_required {
        attributes.push(r#"skip_serializing_if = "Option::is_none""#.to_owned());
    }
    if property["x-or-empty"] == true {
        attributes.push(r#"default, skip_serializing_if = "String::is_empty""#.to_owned());
    } else if property["x-skip-invalid"] == true {
        attributes.push(r#"deserialize_with = "sbi::valid_items""#.to_owned());
    } else if !is_required && speller.may_hold_null(property) {
        let reader = if speller.is_nullable(property) { "nullable" } else { "present" };
        attributes.push(format!(r#"default, deserialize_with = "sbi::{reader}""#));
    }
    (!attributes.is_empty()).then(|| attributes.join(", "))
}
