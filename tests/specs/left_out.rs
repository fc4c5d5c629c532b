//! What the generator cannot make is named, with its operation.

use std::fs;

use auth5g::codegen::{Error, Generator, Report};
use serde_json::{Value, json};
use tempfile::TempDir;

const FILE: &str = "TS29999_Nxyz_Things.yaml";

/// A file whose one operation is whole, with a part of each kind.
fn whole() -> Value {
    let reply = json!({ "headers": { "ETag": {} }, "content": { "application/json": {} } });
    let callback = json!({ "post": { "responses": { "204": {} } } });
    json!({ "paths": { "/things/{id}": { "put": {
        "parameters": [{ "name": "id", "in": "path" }, { "name": "page", "in": "query" }],
        "requestBody": { "content": { "application/json": {} } },
        "responses": { "200": reply, "404": {} },
        "callbacks": { "onChange": { "{uri}": callback } },
    } } } })
}

fn plan(document: &Value, file: &str) -> Result<Report, Error> {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join(FILE), document.to_string()).unwrap();
    Generator::new(folder.path()).api(file).plan()
}

#[test]
fn the_report_has_the_rust_names() {
    let report = plan(&whole(), FILE).unwrap();
    assert_eq!(report.warnings(), [""; 0]);
    let api = &report.apis[0];
    assert_eq!([&api.module, &api.name, &api.producer], ["nxyz_things", "NxyzThings", "XYZ"]);
    assert_eq!([&api.operations[0].name, &api.callbacks[0].name], ["put_things_id", "on_change"]);
    let types = Vec::from_iter(api.operations[0].arguments.iter().map(|it| &it.rust_type));
    assert_eq!(types, ["&str", "PutThingsIdQuery", "Option<serde_json::Value>"]);
}

#[test]
fn an_unknown_member_is_named_wherever_it_stands() {
    let operation = "/paths/~1things~1{id}/put";
    let inside = [
        "",
        "/parameters/0",
        "/parameters/1",
        "/requestBody",
        "/requestBody/content/application~1json",
        "/responses/200",
        "/responses/200/headers/ETag",
        "/responses/200/content/application~1json",
        "/responses/404",
        "/callbacks/onChange/{uri}",
        "/callbacks/onChange/{uri}/post",
        "/callbacks/onChange/{uri}/post/responses/204",
    ];
    let outside = [String::new(), "/paths/~1things~1{id}".to_owned()];
    for place in inside.map(|place| format!("{operation}{place}")).into_iter().chain(outside) {
        let mut document = whole();
        document.pointer_mut(&place).unwrap()["novelty"] = json!(true);
        let warnings = plan(&document, FILE).unwrap().warnings();
        assert!(matches!(&warnings[..], [it] if it.contains("`novelty`")), "{place}: {warnings:?}");
    }
}

#[test]
fn what_is_known_but_not_generated_is_named_with_its_operation() {
    let xml = json!({ "schema": { "type": "object" } });
    for (place, member, value, part) in [
        ("/parameters/1", "style", json!("deepObject"), "query parameter page"),
        ("/parameters/1", "in", json!("body"), "body parameter page"),
        ("/parameters/0", "name", json!("other"), "path parameter other"),
        ("/requestBody/content", "text/xml", xml, "the schema of the request body as text/xml"),
        ("/responses", "101", json!({}), "reply 101"),
        ("", "responses", json!({ "404": {} }), "its success"),
    ] {
        let mut document = whole();
        let place = format!("/paths/~1things~1{{id}}/put{place}");
        document.pointer_mut(&place).unwrap()[member] = value;
        let warnings = plan(&document, FILE).unwrap().warnings();
        let start = format!("{FILE}: PUT /things/{{id}} (put_things_id): {part} is left out");
        assert!(matches!(&warnings[..], [it] if it.starts_with(&start)), "{warnings:?}");
    }
}

#[test]
fn a_schema_that_no_value_can_fit_is_named_with_each_operation_that_uses_it() {
    let mut document = whole();
    let list = json!({ "$ref": "#/components/schemas/List" });
    document["components"]["schemas"] = json!({
        "List": { "type": "array", "items": { "$ref": "#/components/schemas/Both" } },
        "Both": { "allOf": [{ "properties": { "a": {} } }, { "type": "string" }] },
    });
    let operation = &mut document["paths"]["/things/{id}"]["put"];
    operation["requestBody"]["content"]["application/json"]["schema"] = list;
    document["paths"]["/things/{id}"]["post"] = operation.clone();
    let warnings = plan(&document, FILE).unwrap().warnings();
    assert_eq!(warnings.len(), 2, "{warnings:?}");
    assert!(warnings.iter().all(|it| it.contains("nxyz_things::Both is left out")), "{warnings:?}");
}

#[test]
fn an_unknown_api_is_answered_with_the_files_that_there_are() {
    let error = plan(&whole(), "TS29521_Nbsf_Management.yaml").unwrap_err();
    assert!(matches!(&error, Error::UnknownApi { known, .. } if known == &[FILE]), "{error}");
}
