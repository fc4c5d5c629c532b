//! `auth5g spec diff` misses nothing that is on the wire, invents nothing, and always ends.

use std::fs;

use serde_json::{Map, Value, json};
use tempfile::TempDir;

use crate::diff::{changes, diff};

const API: &str = "
servers: [{ url: '{apiRoot}/pets/{version}', variables: { version: { default: v1 } } }]
security: [{}, { token: [pets] }]
paths:
  /pets:
    post:
      parameters:
        - { name: tags, in: query, schema: { type: array, items: { type: string } } }
        - { name: page, in: query, schema: { type: integer, format: int32, default: 1 } }
        - { name: near, in: query, content: { application/json: { schema: { type: object } } } }
      requestBody:
        content:
          multipart/related:
            schema:
              properties: { pet: { $ref: '#/components/schemas/Pet' }, photo: { type: string } }
            encoding:
              photo: { contentType: image/png, headers: { Content-Id: { schema: { type: string } } } }
      responses:
        201:
          headers: { Location: { required: true, schema: { type: string } } }
          content: { text/plain: { schema: { type: string } } }
      callbacks:
        fed:
          '{$request.body#/uri}/fed':
            post:
              requestBody:
                content: { application/json: { schema: { $ref: '#/components/schemas/Meal' } } }
components:
  securitySchemes:
    token: { type: oauth2, flows: { clientCredentials: { tokenUrl: '{nrf}/oauth2/token' } } }
  schemas:
    Pet:
      oneOf: [{ $ref: '#/components/schemas/Cat' }, { $ref: '#/components/schemas/Dog' }]
      discriminator:
        propertyName: kind
        mapping: { CAT: '#/components/schemas/Cat', DOG: '#/components/schemas/Dog' }
    Cat:
      allOf:
        - properties: { lives: { type: integer, minimum: 1 } }
        - properties: { lives: { maximum: 9 } }
    Dog:
      additionalProperties: false
      properties:
        friend: { allOf: [{ $ref: '#/components/schemas/Dog' }], nullable: true }
        name: { type: string, not: { $ref: '#/components/schemas/Rude' } }
    Rude: { type: string, enum: [BAD] }
    Meal: { properties: { grams: { type: integer } } }
";

const BOTH: &str = "[breaks clients and servers]";

fn release(text: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("Pets.yaml"), text).unwrap();
    folder
}

fn report(old: &str, new: &str) -> String {
    diff(release(old), release(new), &["--scope", "all"]).succeeds()
}

/// Replaces every `find` in the API, and asserts all the changes that this makes.
#[track_caller]
fn assert_edit(find: &str, replace: &str, expected: &[&str]) {
    assert!(API.contains(find), "{find}");
    assert_eq!(changes(&report(API, &API.replace(find, replace))), expected);
}

#[test]
fn scopes_and_credentials_are_compared() {
    assert_edit(
        "    post:\n      parameters",
        "    post:\n      security: [{}, { token: [pets] }, { token: [pets, 'pets:add'] }]\n      parameters",
        &["! security: requirement added: OAuth2 with scope pets pets:add  [breaks clients]"],
    );
    assert_edit(
        "[{}, ",
        "[",
        &["! security: requirement removed: no credentials  [breaks clients]"],
    );
    assert_edit(
        "[pets]",
        "[cats]",
        &[
            &format!("! security: requirement added: OAuth2 with scope cats  {BOTH}"),
            "! security: requirement removed: OAuth2 with scope pets  [breaks clients]",
        ],
    );
    assert_edit(
        "oauth2/token",
        "token",
        &[&format!(
            "! security: clientCredentials tokenUrl changed from {{nrf}}/oauth2/token to {{nrf}}/token  {BOTH}"
        )],
    );
}

#[test]
fn where_a_message_goes_is_compared() {
    let moved = "! moved from POST {$request.body#/uri}/fed to";
    assert_edit("}/fed", "}/ate", &[&format!("{moved} POST {{$request.body#/uri}}/ate  {BOTH}")]);
    assert_edit("#/uri", "#/url", &[&format!("{moved} POST {{$request.body#/url}}/fed  {BOTH}")]);
    assert_edit(
        "            post:",
        "            put:",
        &[&format!("{moved} PUT {{$request.body#/uri}}/fed  {BOTH}")],
    );
    let changed = "! base path changed from /pets/v1 to";
    assert_edit("default: v1", "default: v2", &[&format!("{changed} /pets/v2  {BOTH}")]);
    assert_edit(
        "default: v1",
        "default: v1, enum: [v1, v2]",
        &["! base path /pets/v2 added  [breaks servers]"],
    );
    assert_edit(
        "  /pets:\n",
        "  /pets:\n    servers: [{ url: '{apiRoot}/zoo' }]\n",
        &[&format!("{changed} /zoo  {BOTH}")],
    );
}

#[test]
fn how_a_value_is_written_is_compared() {
    assert_edit(
        "name: tags,",
        "name: tags, explode: false,",
        &[&format!(
            "! query parameter tags: encoding changed from style form with explode true to style form with explode false  {BOTH}"
        )],
    );
    assert_edit(
        "content: { application/json: { schema: { type: object } } }",
        "schema: { type: object }",
        &[&format!(
            "! query parameter near: encoding changed from application/json to style form with explode true  {BOTH}"
        )],
    );
    let photo = "! request multipart/related part photo";
    assert_edit(
        "image/png",
        "'image/png, image/gif'",
        &[&format!("{photo} image/gif: added  [breaks servers]")],
    );
    assert_edit(
        "Content-Id: {",
        "Content-Id: { required: true,",
        &[&format!("{photo} header content-id: now required  [breaks clients]")],
    );
    assert_edit(
        "required: true, ",
        "",
        &["! response 201 header location: now optional  [breaks clients]"],
    );
    assert_edit(
        "content: { text/plain",
        "x-content: { text/plain",
        &[&format!("! response 201 text/plain: removed  {BOTH}")],
    );
}

#[test]
fn discriminators_are_compared() {
    assert_edit(
        ": kind",
        ": sort",
        &[&format!("! discriminator: changed from kind to sort  {BOTH}")],
    );
    assert_edit(
        "CAT:",
        "LION:",
        &[
            "! discriminator value CAT: removed  [breaks clients]",
            "! discriminator value LION: added  [breaks servers]",
        ],
    );
    let swapped =
        report(API, &API.replace("CAT:", "X:").replace("DOG:", "CAT:").replace("X:", "DOG:"));
    assert!(
        swapped.contains("! discriminator value CAT (Cat, now Dog).lives: optional field removed")
    );

    // Without a mapping, the name of a schema is the value on the wire.
    let implicit = API.replace("mapping:", "x-mapping:");
    assert_eq!(changes(&report(&implicit, &implicit.replace("Cat", "Lion"))).len(), 2);
}

#[test]
fn no_keyword_hides_in_a_combination() {
    assert_edit(
        "minimum: 1",
        "minimum: 2",
        &["! lives: minimum changed from 1 to 2  [breaks clients]"],
    );
    assert_edit(", nullable: true", "", &["! friend: nullable true removed  [breaks clients]"]);
    assert_edit("[BAD]", "[BAD, WORSE]", &["! enum values added: WORSE  [breaks clients]"]);
    assert_edit(
        "        name:",
        "        age: { type: integer }\n        name:",
        &["! age: optional field added  [breaks servers]"],
    );
    let page = "! query parameter page:";
    assert_edit(
        "default: 1",
        "default: 0",
        &[&format!("{page} default changed from 1 to 0  {BOTH}")],
    );
    assert_edit(
        "int32",
        "int64",
        &[&format!("{page} format changed from int32 to int64  [breaks servers]")],
    );
    assert_edit(
        "grams: { type: integer }",
        "grams: { oneOf: [{ type: integer }, { type: string }] }",
        &["! grams as string: form added  [breaks clients]"],
    );
}

#[test]
fn names_and_spellings_are_no_difference() {
    for (find, replace) in [
        ("Meal", "Dinner"),
        ("Cat", "Lion"),
        ("Rude", "Impolite"),
        (" token:", " oauth:"),
        ("{nrf}", "{nrfApiRoot}"),
        ("{$request.body#/uri}", "{request.body#/uri}"),
        ("name: tags,", "name: tags, style: form, explode: true,"),
        ("name: page,", "name: page, explode: false,"),
        ("text/plain", "Text/Plain"),
        ("Location", "location"),
        ("{ $ref: '#/components/schemas/Meal' }", "{ properties: { grams: { type: integer } } }"),
    ] {
        assert_edit(find, replace, &[]);
    }
    let swapped = API.replace("Cat", "Tmp").replace("Dog", "Cat").replace("Tmp", "Dog");
    let rebased = API.replace("/pets/{version}", "/pets").replace("  /pets:", "  /v1/pets:");
    for new in [swapped, rebased] {
        assert_eq!(report(API, &new), "No differences.\n");
    }

    let renamed = release(API);
    fs::rename(renamed.path().join("Pets.yaml"), renamed.path().join("Zoo.yaml")).unwrap();
    assert_eq!(diff(release(API), renamed, &["--scope", "all"]).succeeds(), "No differences.\n");
}

#[test]
fn a_change_in_a_renamed_schema_is_found() {
    let new = API.replace("Cat", "Lion").replace("maximum: 9", "maximum: 7");
    let report = report(API, &new);
    assert!(report.contains("  schema Lion (was Cat)\n"), "{report}");
    assert_eq!(changes(&report), ["! lives: maximum changed from 9 to 7  [breaks clients]"]);
}

/// An API whose request is the first of `count` schemas. `schema` gets the index of each, and a
/// function that refers to another.
fn generated(
    prefix: &str,
    count: usize,
    schema: impl Fn(usize, &dyn Fn(usize) -> Value) -> Value,
) -> String {
    let refer = |index| json!({ "$ref": format!("#/components/schemas/{prefix}{index}") });
    let schemas: Map<_, _> =
        (0..count).map(|index| (format!("{prefix}{index}"), schema(index, &refer))).collect();
    let body = json!({ "content": { "application/json": { "schema": refer(0) } } });
    let paths = json!({ "/x": { "post": { "requestBody": body } } });
    format!("{:#}", json!({ "paths": paths, "components": { "schemas": schemas } }))
}

#[test]
fn schemas_that_all_refer_to_each_other_are_compared_once_each() {
    let web = |prefix, maximum: u8| {
        generated(prefix, 30, |index, refer| {
            let mut fields: Map<_, _> = (0..30).map(|to| (format!("f{to}"), refer(to))).collect();
            fields.insert("n".into(), json!({ "maximum": if index == 29 { maximum } else { 9 } }));
            json!({ "properties": fields })
        })
    };
    assert_eq!(report(&web("Old", 9), &web("New", 9)), "No differences.\n");
    assert_eq!(changes(&report(&web("Old", 9), &web("New", 8))).len(), 1);
}

#[test]
fn a_long_chain_is_followed_to_its_end() {
    let chain = |prefix, last: &str| {
        generated(prefix, 5000, |index, refer| match index {
            4999 => json!({ "type": last }),
            _ => json!({ "properties": { "next": refer(index + 1) } }),
        })
    };
    let report = report(&chain("Old", "string"), &chain("New", "boolean"));
    assert_eq!(changes(&report), [format!("! type changed from string to boolean  {BOTH}")]);
}

#[test]
fn inheritance_that_doubles_at_each_step_ends_and_has_a_stated_depth() {
    let tower = |height| {
        generated("S", height + 1, |index, refer| match index {
            _ if index == height => json!({ "required": ["a"] }),
            _ => json!({ "allOf": [refer(index + 1), refer(index + 1)] }),
        })
    };
    assert_eq!(report(&tower(20), &tower(21)), "No differences.\n");
    diff(release(&tower(20)), release(&tower(500)), &["--scope", "all"])
        .fails_with(&["Pets.yaml", "levels of aliases and `allOf`"]);
}
