//! The formats of `auth5g spec diff`, and the hand-written methods that it lists.

use serde_json::{Value, json};

use crate::diff::diff;
use crate::{copy_of, edit, root};

const FILE: &str = "TS29526_Nnssaaf_NSSAA.yaml";

/// The report on `specs/` after the notification of a revocation has come to require `field`.
fn report(field: &str, format: &str) -> String {
    let old = root().join("specs");
    let new = copy_of(&old);
    let schema = "\n    SliceAuthRevocNotification:\n";
    let rule = format!("{schema}      allOf: [{{ required: [{}] }}]\n", json!(field));
    edit(&new.path().join(FILE), schema, &rule);
    diff(old, new, &["--format", format]).succeeds()
}

#[test]
fn text_lists_the_methods_that_a_change_touches() {
    let expected = "\
TS29526_Nnssaaf_NSSAA.yaml
  schema SliceAuthRevocNotification
    ! why: required field added  [breaks servers]

Hand-written methods that these changes touch:
  NssaaCallbacks::notify_revocation  (1 change: 0 breaking for clients, 1 for servers)

1 change: 0 breaking for clients, 1 for servers.
";
    assert_eq!(report("why", "text"), expected);
}

#[test]
fn json_says_whom_each_change_breaks() {
    let tally = json!({ "changes": 1, "breaking_consumers": 0, "breaking_producers": 1 });
    let expected = json!({
        "summary": tally,
        "changes": [{
            "file": FILE,
            "kind": "schema",
            "name": "SliceAuthRevocNotification",
            "path": "\"why\"\n",
            "change": "required field added",
            "breaks": ["producer"],
            "methods": ["NssaaCallbacks::notify_revocation"],
        }],
        "methods": { "NssaaCallbacks::notify_revocation": tally },
    });
    assert_eq!(serde_json::from_str::<Value>(&report("\"why\"\n", "json")).unwrap(), expected);
}

#[test]
fn what_a_file_says_stays_text() {
    let field = "<b>|[a](b)`*\n# \u{1b}[2J";
    let row = r"| schema SliceAuthRevocNotification | &lt;b&gt;\|\[a\](b)\`\*\n\# \u{1b}\[2J: required field added | producers | `NssaaCallbacks::notify_revocation` |";
    assert_eq!(report(field, "markdown").lines().last(), Some(row));
    assert!(report(field, "text").contains(r"! <b>|[a](b)`*\n# \u{1b}[2J: required field added"));
}

#[test]
fn a_shared_schema_touches_every_method_that_reaches_it_and_no_other() {
    let old = root().join("specs");
    let new = copy_of(&old);
    edit(&new.path().join(FILE), "EapMessage: {", "EapMessage: { maxLength: 9,");
    let report: Value =
        serde_json::from_str(&diff(old, new, &["--format", "json"]).succeeds()).unwrap();
    let methods = [
        "Aiw::confirm_authentication",
        "Aiw::create_authentication",
        "Nssaa::confirm_slice_authentication",
        "Nssaa::create_slice_authentication",
    ];
    assert_eq!(report["changes"][0]["methods"], json!(methods));
}
