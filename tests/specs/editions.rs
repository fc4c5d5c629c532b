//! Made-up editions that lack what the hand-written code uses.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::project::{Project, warnings};
use crate::{Outcome, rewrite_files, root};

const AUSF: &str = "TS29509_Nausf_UEAuthentication.yaml";
const UDM: &str = "TS29503_Nudm_UEAU.yaml";
const AANF: &str = "TS29535_Naanf_AKMA.yaml";

#[track_caller]
fn remove(document: &mut Value, pointer: &str, key: &str) {
    document.pointer_mut(pointer).unwrap().as_object_mut().unwrap().remove(key).unwrap();
}

/// Runs the build script on `specs/` as `change` leaves it, less the files in `gone`. Returns its
/// warnings, and the features that it has switched off.
fn plan(gone: &[&str], change: impl Fn(&str, &mut Value)) -> (String, Vec<String>) {
    let project = Project::new();
    let edition = project.path("edition");
    rewrite_files(&project.path("specs"), &edition, change);
    for file in gone {
        fs::remove_file(edition.join(file)).unwrap();
    }
    let outcome = Outcome::of(project.script().env("AUTH5G_SPECS", edition));
    if outcome.status != Some(0) {
        // Only the generator is missing.
        outcome.fails_with(&["make tools"]);
    }
    let constants = fs::read_to_string(project.path("out/edition.rs")).unwrap();
    let off = constants.lines().filter_map(|line| {
        line.strip_prefix("pub(crate) const ")?.strip_suffix(": bool = false;").map(str::to_owned)
    });
    let mut warnings = warnings(&outcome.stdout);
    warnings.retain(|line| line.starts_with("absent"));
    (warnings.join("\n"), off.collect())
}

/// This also finds a misspelt place in `codegen/features.toml`.
#[test]
fn a_whole_edition_has_every_feature() {
    assert_eq!(plan(&[], |_, _| {}), (String::new(), Vec::new()));
}

#[test]
fn what_is_absent_is_listed_and_switches_its_features_off() {
    let (listed, off) = plan(&[AANF], |name, document| match name {
        AUSF => {
            remove(document, "/components/schemas/EapSession/properties", "msk");
            remove(document, "/paths", "/rg-authentications");
        }
        UDM => {
            document["components"]["schemas"]["AvType"]["anyOf"][0]["enum"] = json!(["5G_HE_AKA"]);
            remove(document, "/paths", "/{supi}/auth-events/{authEventId}");
        }
        "TS29510_Nnrf_NFDiscovery.yaml" => {
            let parameters = &mut document["paths"]["/nf-instances"]["get"]["parameters"];
            parameters.as_array_mut().unwrap().retain(|parameter| parameter["name"] != "gpsi");
        }
        "TS29526_Nnssaaf_NSSAA.yaml" => {
            let callbacks = "/paths/~1slice-authentications/post/callbacks";
            remove(document, callbacks, "revocationNotification");
        }
        _ => {}
    });
    let expected = "\
absent from TS29503_Nudm_UEAU.yaml: AvType EAP_AKA_PRIME, PUT /{supi}/auth-events/{authEventId}
absent from TS29509_Nausf_UEAuthentication.yaml: EapSession.msk, POST /rg-authentications
absent from TS29510_Nnrf_NFDiscovery.yaml: parameter gpsi of GET /nf-instances
absent from TS29526_Nnssaaf_NSSAA.yaml: callback SliceAuthRevocNotification
absent from TS29535_Naanf_AKMA.yaml: the whole file";
    assert_eq!(listed, expected);
    assert_eq!(off, ["AKMA", "AUN3", "NSWO", "RESULT_REMOVAL"]);
}

/// Leaves each object one member and each enumeration one value, and takes away every callback and
/// every query parameter.
fn shrink(node: &mut Value) {
    match node {
        Value::Array(items) => {
            items.retain(|item| item["in"] != "query");
            items.iter_mut().for_each(shrink);
        }
        Value::Object(members) => {
            members.remove("callbacks");
            members.values_mut().for_each(shrink);
        }
        _ => return,
    }
    if let Some(Value::Array(values)) = node.get_mut("enum") {
        values.truncate(1);
    }
    if let Some(Value::Object(properties)) = node.get_mut("properties") {
        *properties = properties.clone().into_iter().take(1).collect();
    }
}

#[test]
#[ignore = "runs the generator and the compiler"]
fn an_edition_that_lacks_nearly_everything_builds_with_no_edit() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("poor-edition");
    rewrite_files(&root().join("specs"), &folder, |name, document| {
        shrink(document);
        if name == UDM {
            document["paths"] = json!({});
        }
    });
    fs::remove_file(folder.join(AANF)).unwrap();

    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["check", "--locked", "--lib", "--message-format", "short"]).current_dir(root());
    let outcome = Outcome::of(cargo.env("AUTH5G_SPECS", folder));
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    assert!(outcome.stderr.contains("POST /{supi}/auth-events"), "{}", outcome.stderr);
}
