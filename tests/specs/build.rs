//! The build script, where it needs no generator.

use std::fs;

use crate::project::{AUSF, Project, warnings};
use crate::{Outcome, edit, files};

#[test]
fn generated_is_up_to_date_and_needs_no_java() {
    let outcome = Outcome::of(Project::new().script().env("PATH", ""));
    assert_eq!(outcome.status, Some(0), "run `make generate`: {}", outcome.stderr);
    assert_eq!(warnings(&outcome.stdout), [""; 0]);
}

#[test]
fn an_edit_to_an_input_or_an_output_calls_for_the_generator() {
    for (file, find, replace) in
        [(AUSF, "nswoInd:", "otherInd:"), ("generated/common_data.rs", "Clone, ", "")]
    {
        let project = Project::new();
        edit(&project.path(file), find, replace);
        project.build().fails_with(&["make tools"]);
    }
}

#[test]
fn a_jar_without_java_gives_the_same_advice() {
    let project = Project::new();
    edit(&project.path(AUSF), "nswoInd:", "otherInd:");
    let outcome = Outcome::of(project.script().env("OPENAPI_GENERATOR_JAR", AUSF).env("PATH", ""));
    outcome.fails_with(&["Java", "make tools"]);
    assert_eq!(outcome.stderr.lines().count(), 1);
}

/// With no generator at hand, a build succeeds only if the specs give exactly the same code.
#[test]
fn encodings_and_unrelated_files_make_no_difference() {
    let variants: [fn(&str) -> String; 7] = [
        |text| format!("\u{feff}{text}"),
        |text| text.replace('\n', "\r\n"),
        |text| text.replace('\n', "\t\n").replace("\n ", "\n\t").replace("type: ", "type:\t"),
        |text| text.replace("  ", "\t"),
        |text| text.replace(&" ".repeat(4), "\t"),
        |text| text.replace(&" ".repeat(8), "\t"),
        |text| text.replace("  ", "\u{a0} ").replace("type: ", "type:\u{a0}"),
    ];
    for variant in variants {
        let project = Project::new();
        for file in files(&project.path("specs")) {
            let text = fs::read_to_string(&file).unwrap().replace('\r', "");
            fs::write(&file, variant(&text)).unwrap();
        }
        project.build().succeeds();
    }

    let project = Project::new();
    for number in 0..500 {
        fs::write(project.path(&format!("specs/TS28{number:03}_Other.yaml")), b"{ \xff").unwrap();
    }
    fs::create_dir(project.path("specs/.git")).unwrap();
    project.build().succeeds();
}

#[test]
fn a_missing_file_is_named_with_the_line_that_needs_it() {
    let project = Project::new();
    let line = edit(&project.path(AUSF), "TS29503_Nudm_UEAU.yaml#", "TS29999_Gone.yaml#");
    project
        .build()
        .fails_with(&[&format!("{AUSF}, line {line}:"), "TS29999_Gone.yaml, which is missing"]);

    Outcome::of(project.script().env("AUTH5G_SPECS", "nowhere"))
        .fails_with(&["cannot read", "nowhere"]);
    Outcome::of(project.script().env("AUTH5G_SPECS", "codegen"))
        .fails_with(&["codegen holds none"]);
}

#[test]
fn a_dangling_reference_is_named_with_its_line() {
    for (find, replace) in [
        ("schemas/Av5gAka'", "schemas/Av5g'"),
        ("schemas/Pei'", "schemas/Pie'"),
        ("responses/501'", "responses/599'"),
    ] {
        let project = Project::new();
        let line = edit(&project.path(AUSF), find, replace);
        let target = replace.trim_end_matches('\'');
        project.build().fails_with(&[&format!("{AUSF}, line {line}:"), target, "does not exist"]);
    }
}

#[test]
fn a_reference_with_a_tab_in_it_is_named_with_its_line() {
    let project = Project::new();
    let line = edit(&project.path(AUSF), "schemas/Pei'", "schemas/\tPei'");
    project.build().fails_with(&[&format!("{AUSF}, line {line}:"), "does not exist"]);
}

#[test]
fn a_reference_may_be_percent_encoded() {
    let project = Project::new();
    edit(&project.path(AUSF), "responses/501'", "responses/%3501'");
    project.build().succeeds();
}

#[test]
fn a_cycle_of_references_is_an_error() {
    let itself = "{ $ref: '#/components/schemas/EapPayload' }";
    for cycle in [itself.to_owned(), format!("{{ allOf: [{itself}, {{ type: string }}] }}")] {
        let project = Project::new();
        edit(&project.path(AUSF), "{ type: string, format: byte, nullable: true }", &cycle);
        project.build().fails_with(&[AUSF, "EapPayload refers to itself"]);
    }
}

#[test]
fn broken_yaml_is_named_with_its_line() {
    let project = Project::new();
    let line = edit(&project.path(AUSF), "nswoInd:", "nswoInd: a: b");
    project.build().fails_with(&[AUSF, &format!("line {line} ")]);

    fs::write(project.path(AUSF), "404 Not Found").unwrap();
    project.build().fails_with(&[AUSF, "neither `paths` nor `components`"]);
}

#[test]
fn the_functions_need_every_api_but_the_scaffold_does_not() {
    let project = Project::new();
    fs::remove_file(project.path("specs/TS29535_Naanf_AKMA.yaml")).unwrap();
    edit(&project.path(AUSF), "  /rg-authentications:", "  /other:");
    let missing = ["TS29535_Naanf_AKMA.yaml", "POST /rg-authentications"];
    project.build().fails_with(&[missing[0], missing[1], "--no-default-features"]);

    let scaffold = Outcome::of(project.script().env_remove("CARGO_FEATURE_NODE"));
    scaffold.fails_with(&["make tools"]);
    assert!(missing.iter().all(|part| warnings(&scaffold.stdout).concat().contains(part)));
}
