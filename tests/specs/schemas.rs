//! Schemas that are large or endless. What becomes of values is tried by the measure.

use std::fs;

use auth5g::codegen::{Generator, Report};
use auth5g::sbi::Model;
use serde_json::{Map, Value, json};
use tempfile::TempDir;

fn reference(index: usize) -> Value {
    json!({ "$ref": format!("#/components/schemas/S{index}") })
}

/// Plans an API whose one body is the first of `count` schemas. The last of them is a struct.
fn plan(count: usize, schema: impl Fn(usize) -> Value) -> Result<Report, String> {
    let mut schemas: Map<_, _> =
        (0..count).map(|index| (format!("S{index}"), schema(index))).collect();
    schemas.insert(format!("S{count}"), json!({ "properties": { "last": { "type": "string" } } }));
    let body = json!({ "content": { "application/json": { "schema": reference(0) } } });
    let file = json!({
        "paths": { "/things": { "post": { "requestBody": body, "responses": { "204": {} } } } },
        "components": { "schemas": schemas },
    });
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("TS1_Things.yaml"), format!("{file:#}")).unwrap();
    Generator::new(folder.path()).api("TS1_Things.yaml").plan().map_err(|error| error.to_string())
}

#[test]
fn a_chain_of_structs_may_be_of_any_length() {
    let report = plan(5000, |index| json!({ "properties": { "next": reference(index + 1) } }));
    assert_eq!(report.unwrap().models.len(), 5001);
}

#[test]
fn a_schema_that_is_inherited_twice_is_worked_out_once() {
    let twice = |index| json!({ "allOf": [reference(index + 1), reference(index + 1)] });
    assert_eq!(plan(40, twice).unwrap().models.len(), 1);

    let in_two_members = |index| {
        let heir = json!({ "allOf": [reference(index + 1), { "required": ["a"] }] });
        json!({ "properties": { "a": heir, "b": heir } })
    };
    assert_eq!(plan(40, in_two_members).unwrap().models.len(), 1);
}

#[test]
fn past_the_stated_depth_there_is_an_error() {
    let error = plan(5000, |index| reference(index + 1)).unwrap_err();
    assert!(
        error.contains("TS1_Things.yaml, line") && error.contains("48 references deep"),
        "{error}"
    );

    let nested = |index| {
        let heir = json!({ "allOf": [reference(index + 1), { "required": ["a"] }] });
        json!({ "properties": { "a": heir } })
    };
    let error = plan(5000, nested).unwrap_err();
    assert!(error.contains("more than 48 deep"), "{error}");
}

#[test]
fn a_schema_that_is_one_of_its_own_forms_is_an_error() {
    let choice = json!({ "anyOf": [reference(0), reference(1)] });
    let rule = json!({ "properties": { "a": {} }, "not": reference(0) });
    for endless in [choice, rule] {
        let error = plan(1, |_| endless.clone()).unwrap_err();
        assert!(error.contains("S0 refers to itself"), "{error}");
    }
}

#[test]
fn an_integer_that_is_too_large_is_refused_with_the_limit() {
    let refusal = |json: &str| format!("{:?}", i64::from_json(json.as_bytes()).unwrap_err());
    for large in ["9223372036854775808", "18446744073709551616", "-9223372036854775809"] {
        assert!(refusal(large).contains("must be an integer that fits in 64 bits"), "{large}");
    }
    assert!(!refusal("0.5").contains("64 bits"));
    assert_eq!(i64::from_json(b"-9223372036854775808").unwrap(), i64::MIN);
}
