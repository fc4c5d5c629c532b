//! The build script with the generator. `make test` installs that, and runs these tests.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::project::{AUSF, Project, warnings};
use crate::{Outcome, edit, files, root};

fn script_with_generator(project: &Project) -> Command {
    let named = std::env::var_os("OPENAPI_GENERATOR_JAR");
    let jar = root().join(named.unwrap_or(".tools/openapi-generator-7.26.0.jar".into()));
    assert!(jar.is_file(), "{} is missing: run `make tools`", jar.display());
    let mut script = project.script();
    script.env("OPENAPI_GENERATOR_JAR", jar);
    script
}

#[test]
#[ignore = "needs the generator, which `make tools` installs"]
fn generated_is_what_the_generator_writes() {
    let project = Project::new();
    let mut script = script_with_generator(&project);
    Outcome::of(script.env("AUTH5G_GENERATE_INTO", "fresh")).succeeds();

    let read = |folder: &Path| {
        let text = |file: &PathBuf| fs::read_to_string(file).unwrap().replace('\r', "");
        Vec::from_iter(files(folder).iter().map(|f| (f.file_name().unwrap().to_owned(), text(f))))
    };
    let same = read(&project.path("fresh")) == read(&root().join("generated"));
    assert!(same, "generated/ is stale or was edited; run `make generate`");
}

#[test]
#[ignore = "needs the generator, which `make tools` installs"]
fn a_new_operation_is_listed_and_answers_501() {
    let project = Project::new();
    let operation =
        "paths:\n  /pings:\n    post:\n      responses: { '202': { description: x } }\n";
    edit(&project.path(AUSF), "paths:", operation);
    let mut script = script_with_generator(&project);
    let stdout = Outcome::of(&mut script).succeeds();
    assert_eq!(warnings(&stdout), ["new operation POST /nausf-auth/v1/pings answers 501"]);

    let code =
        fs::read_to_string(project.path("out/generated/nausf_ue_authentication.rs")).unwrap();
    let (_, method) = code.split_once("async fn post_pings").unwrap();
    assert_eq!(method.lines().nth(1).unwrap().trim(), "Err(Problem::not_implemented())");
    assert!(code.contains(".route(&POST_PINGS"));
}
