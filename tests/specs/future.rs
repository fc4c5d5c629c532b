//! A release that does not exist yet must build too. `make test-upgrade` runs this.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::{Outcome, files, parse, root};

/// New operations and types, in every awkward spelling that OpenAPI allows.
const NEWS: &str = r##"
paths:
  /things/{type}/{body}/{context}:
    parameters:
      - { name: type, in: path, required: true, schema: { type: integer } }
      - { name: body, in: path, required: true, schema: { type: string, enum: [A] } }
      - { name: context, in: path, required: true, schema: { type: string } }
      - { name: page, in: query, required: true, schema: { type: integer } }
    get:
      operationId: RemoveContext
      responses:
        200: { content: { application/json: { schema: { type: array, items: { type: string } } } } }
    put:
      operationId: API
      requestBody: { content: { application/json: { schema: { $ref: '#/components/schemas/Akma' } } } }
      responses:
        200: { content: { application/json: { schema: { $ref: '#/components/schemas/Context' } } } }
        201: { content: { application/json: { schema: { $ref: '#/components/schemas/Akma' } } } }
    patch:
      requestBody: { content: { application/octet-stream: {} } }
      responses: { 202: { description: Later. } }
    post:
      requestBody: { content: { multipart/related: { schema: { type: object } } } }
      responses: { 204: { description: Done. } }
components:
  schemas:
    Akma:
      description: "Says */ and \"quotes\", <tags>, [links] and\n\n    code."
      required: [self, type]
      properties:
        self: { type: string }
        type: { type: string, enum: [TRUE, 1, -1, '*', '', a, A, Self, UNLISTED, 'say "x"', null] }
        vendorSpecific: { type: boolean }
        some-name: { type: number, minimum: 0.5 }
        someName: { type: object }
        5qi: { type: integer, enum: [1, 2] }
        next: { $ref: '#/components/schemas/Akma' }
        either: { $ref: '#/components/schemas/AkmaEither' }
        inner: { properties: { a: { type: string } } }
        part: { $ref: '#/components/schemas/Akma/properties/inner' }
        elsewhere: { $ref: 'TS29999_CommonData.yaml#/components/schemas/Result' }
    AkmaEither:
      oneOf:
        - { $ref: '#/components/schemas/Akma' }
        - { type: array, items: { type: string } }
        - { type: array, items: { type: integer } }
        - { enum: [null] }
    AkmaInner: { properties: { b: { type: string } } }
    Context: { properties: { inner: { $ref: '#/components/schemas/AkmaInner' } } }
"##;

const NEW_FILE: &str = "components: { schemas: { Result: { properties: { a: {} } } } }";

/// Gives every object a field, every enumeration a value and every union a form.
fn grow(node: &mut Value) {
    match node {
        Value::Array(items) => items.iter_mut().for_each(grow),
        Value::Object(members) => members.values_mut().for_each(grow),
        _ => return,
    }
    if node["type"] == "object" && node["properties"].is_object() {
        node["properties"]["laterField"] = json!({ "type": "string" });
    }
    if node["type"] == "string"
        && let Some(Value::Array(values)) = node.get_mut("enum")
    {
        values.push(json!("LATER_VALUE"));
    }
    if let Some(Value::Array(forms)) = node.get_mut("oneOf")
        && forms.iter().any(|form| form.get("$ref").is_some())
    {
        forms.push(json!({ "type": "boolean" }));
    }
}

#[test]
#[ignore = "runs the generator and the compiler"]
fn a_later_release_builds_with_no_edit() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("later-release");
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("TS29999_CommonData.yaml"), NEW_FILE).unwrap();
    for file in files(&root().join("specs")) {
        let mut document = parse(&fs::read_to_string(&file).unwrap());
        grow(&mut document);
        if file.ends_with("TS29535_Naanf_AKMA.yaml") {
            for place in ["/paths", "/components/schemas"] {
                let news = parse(NEWS).pointer(place).unwrap().as_object().cloned().unwrap();
                document.pointer_mut(place).unwrap().as_object_mut().unwrap().extend(news);
            }
        }
        fs::write(folder.join(file.file_name().unwrap()), format!("{document:#}")).unwrap();
    }

    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["check", "--locked", "--lib", "--message-format", "short"]).current_dir(root());
    let outcome = Outcome::of(cargo.env("AUTH5G_SPECS", folder));
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    assert_eq!(outcome.stderr.matches("answers 501").count(), 4, "{}", outcome.stderr);
}
