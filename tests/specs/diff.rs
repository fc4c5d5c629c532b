//! `auth5g spec diff`, on a small API with one edit at a time.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::{Outcome, copy_of, edit, root};

const FILE: &str = "TS29526_Nnssaaf_NSSAA.yaml";

/// `Ask` goes to the server, `Answer` and `Notice` to the client, and `Id` both ways.
const API: &str = "
servers: [{ url: '{apiRoot}/things/v1' }]
paths:
  /things/{id}:
    parameters:
      - { name: id, in: path, required: true, schema: { type: string } }
      - { name: page, in: query, schema: { type: integer } }
    put:
      requestBody:
        content: { application/json: { schema: { $ref: '#/components/schemas/Ask' } } }
      responses:
        200:
          content: { application/json: { schema: { $ref: '#/components/schemas/Answer' } } }
        404: { description: None. }
      callbacks:
        done:
          '{$request.body#/uri}':
            post:
              requestBody:
                content: { application/json: { schema: { $ref: '#/components/schemas/Notice' } } }
    delete: { responses: { 204: { description: Gone. } } }
components:
  schemas:
    Ask:
      required: [id]
      properties:
        id: { $ref: 'Common.yaml#/components/schemas/Id' }
        size: { type: integer, maximum: 9 }
        mode: { anyOf: [{ type: string, enum: [FAST, SLOW] }, { type: string }] }
        more: { type: array, items: { $ref: '#/components/schemas/Ask' } }
    Answer:
      properties:
        id: { $ref: 'Common.yaml#/components/schemas/Id' }
        state: { type: string, enum: [UP, DOWN] }
        data: { oneOf: [{ type: string }, { type: boolean }] }
    Notice:
      properties:
        text: { type: string, minLength: 1 }
";

const COMMON: &str = "components: { schemas: { Id: { type: string, pattern: '^a+$' } } }";

fn api() -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join(FILE), API).unwrap();
    fs::write(folder.path().join("Common.yaml"), COMMON).unwrap();
    folder
}

fn edited(file: &str, find: &str, replace: &str) -> TempDir {
    let folder = api();
    edit(&folder.path().join(file), find, replace);
    folder
}

pub fn diff(old: impl AsRef<Path>, new: impl AsRef<Path>, flags: &[&str]) -> Outcome {
    let mut command = Command::new(env!("CARGO_BIN_EXE_auth5g"));
    Outcome::of(command.args(["spec", "diff"]).args([old.as_ref(), new.as_ref()]).args(flags))
}

/// The changes that a report lists, without their headings.
pub fn changes(report: &str) -> Vec<&str> {
    report.lines().filter(|line| line.starts_with("    ")).map(str::trim).collect()
}

/// A row is the text to find in the API, what replaces it, and the one change that this makes.
#[track_caller]
fn assert_changes(rows: &[(&str, &str, &str)]) {
    for (find, replace, expected) in rows {
        let report = diff(api(), edited(FILE, find, replace), &[]).succeeds();
        assert_eq!(changes(&report), [*expected], "{find} became {replace}");
    }
}

#[test]
fn whom_a_change_breaks_depends_on_who_sends_the_message() {
    assert_changes(&[
        ("maximum: 9", "maximum: 5", "! size: maximum changed from 9 to 5  [breaks clients]"),
        (", maximum: 9", "", "! size: maximum 9 removed  [breaks servers]"),
        ("[id]", "[id, size]", "! size: now required  [breaks clients]"),
        ("[id]", "[]", "! id: now optional  [breaks servers]"),
        ("DOWN]", "DOWN, LOST]", "! state: enum values added: LOST  [breaks clients]"),
        (", DOWN]", "]", "! state: enum values removed: DOWN  [breaks servers]"),
        ("minLength: 1", "minLength: 2", "! text: minLength changed from 1 to 2  [breaks servers]"),
        (
            "minLength: 1",
            "minLength: 1, nullable: true",
            "! text: nullable true added  [breaks clients]",
        ),
    ]);
}

#[test]
fn fields_forms_and_rules_are_compared() {
    assert_changes(&[
        ("SLOW]", "SLOW, LAZY]", "mode: enum values added: LAZY"),
        ("size:", "hue: { type: string }\n        size:", "hue: optional field added"),
        ("[id]", "[id, hue]", "! hue: required field added  [breaks clients]"),
        (
            "size: { type: integer, maximum: 9 }",
            "",
            "! size: optional field removed  [breaks clients]",
        ),
        (
            "integer, max",
            "string, max",
            "! size: type changed from integer to string  [breaks clients and servers]",
        ),
        (
            "boolean }]",
            "boolean }, { type: array }]",
            "! data as array: form added  [breaks clients]",
        ),
        (
            "[id]",
            "[id]\n      not: { required: [size, mode] }",
            "! rule added: not required (mode, size)  [breaks clients]",
        ),
    ]);
}

#[test]
fn operations_callbacks_parameters_and_statuses_are_compared() {
    assert_changes(&[
        ("    delete:", "    get: {}\n    delete:", "added"),
        ("    delete:", "    x-delete:", "! removed  [breaks clients]"),
        ("callbacks:", "x-callbacks:", "! removed  [breaks servers]"),
        ("404:", "500: {}\n        404:", "error responses added: 500"),
        ("404:", "204: {}\n        404:", "! response 204: added  [breaks clients]"),
        (
            "requestBody:",
            "requestBody:\n        required: true",
            "! request: now required  [breaks clients]",
        ),
        (
            "    put:",
            "    put:\n      parameters: [{ name: page, in: query, required: true, schema: { type: integer } }]",
            "! query parameter page: now required  [breaks clients]",
        ),
        (
            "things/v1",
            "things/v2",
            "! base path changed from /things/v1 to /things/v2  [breaks clients and servers]",
        ),
    ]);
}

#[test]
fn a_schema_that_is_used_in_many_places_is_told_of_once() {
    let report = diff(api(), edited("Common.yaml", "a+", "b+"), &[]).succeeds();
    let expected = "\
Common.yaml
  schema Id
    ! pattern changed from ^a+$ to ^b+$  [breaks clients and servers]

1 change: 1 breaking for clients, 1 for servers.
";
    assert_eq!(report, expected);
}

#[test]
fn what_does_not_show_on_the_wire_is_no_difference() {
    let respelt = format!("\u{feff}{API}")
        .replace("{id}", "{key}")
        .replace("name: id", "name: key")
        .replace("Answer", "Reply")
        .replace("done:", "finished:")
        .replace("[UP, DOWN]", "[DOWN, UP], description: New.")
        .replace(
            "{ $ref: 'Common.yaml#/components/schemas/Id' }",
            "{ allOf: [{ type: string, pattern: '^a+$' }] }",
        )
        .replace('\n', "\r\n");
    let new = api();
    fs::write(new.path().join(FILE), respelt).unwrap();
    assert_eq!(diff(api(), new, &["--check"]).succeeds(), "No differences.\n");
}

#[test]
fn check_fails_only_on_a_breaking_change() {
    diff(api(), edited(FILE, "SLOW]", "SLOW, LAZY]"), &["--check"]).succeeds();
    assert_eq!(diff(api(), edited(FILE, "[id]", "[]"), &["--check"]).status, Some(1));
}

#[test]
fn the_scope_chooses_the_operations() {
    let old = root().join("specs");
    let new = copy_of(&root().join("specs"));
    edit(&new.path().join("TS29510_Nnrf_NFDiscovery.yaml"), "validityPeriod:", "period:");
    fs::write(new.path().join("Other.yaml"), "paths: { /x: { get: {} } }").unwrap();
    for (scope, count) in [("served", 0), ("used", 2), ("all", 4)] {
        let report = diff(&old, &new, &["--scope", scope]).succeeds();
        assert_eq!(changes(&report).len(), count, "{report}");
    }
}

#[test]
fn an_unusable_input_is_an_error_that_names_the_place() {
    diff(api(), "nowhere", &[]).fails_with(&["nowhere"]);
    diff(api(), TempDir::new().unwrap(), &[]).fails_with(&["no .yaml file"]);
    diff(api(), edited(FILE, "/Answer'", "/Gone'"), &[]).fails_with(&[FILE, "line 13:", "Gone"]);
    diff(api(), edited(FILE, "404:", "404: a: b"), &[]).fails_with(&[FILE, "line 14 "]);
    let cycle = edited("Common.yaml", "type: string", "$ref: '#/components/schemas/Id'");
    diff(api(), cycle, &[]).fails_with(&["Id refers to itself"]);
}
