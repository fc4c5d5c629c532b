//! `auth5g new`, without the generator. `make test-vendors` builds and tests a crate that it wrote.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use crate::common::auth5g;

const SPECS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/specs");
const API: &str = "TS29535_Naanf_AKMA.yaml";

/// Runs the command in `place`, and returns what it printed if it succeeds, or else its complaint.
fn new(place: &TempDir, folder: &str, flags: &[&str]) -> Result<String, String> {
    let mut command = auth5g(&["new", folder]);
    command.args(flags).current_dir(place).env("OPENAPI_GENERATOR_JAR", "absent.jar");
    let output = command.output().unwrap();
    if output.status.success() {
        return Ok(String::from_utf8(output.stdout).unwrap());
    }
    assert_eq!(output.status.code(), Some(1));
    Err(String::from_utf8(output.stderr).unwrap())
}

fn names(folder: impl AsRef<Path>) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name());
    entries.map(|name| name.into_string().unwrap()).collect()
}

#[test]
fn without_the_generator_the_rest_is_written_and_the_need_is_named() {
    let place = TempDir::new().unwrap();
    let printed = new(&place, "my-aanf", &["--specs", SPECS, "--api", API]).unwrap();
    for text in ["POST /naanf-akma/v1/remove-context", "Java 11", "make tools"] {
        assert!(printed.contains(text), "{printed}");
    }

    let folder = place.path().join("my-aanf");
    let read = |name| fs::read_to_string(folder.join(name)).unwrap();
    assert!(read("Cargo.toml").contains("name = \"my-aanf\""));
    assert!(read("src/main.rs").contains("my_aanf::service()"));
    assert!(read("tests/operations.rs").contains("POST /naanf-akma/v1/remove-context"));
    let specs = names(folder.join("specs"));
    assert!(specs.iter().any(|name| name == "TS29571_CommonData.yaml"));
    assert!(!specs.iter().any(|name| name == "TS29526_Nnssaaf_NSSAA.yaml"));
}

#[test]
fn a_mistake_gets_a_list_of_what_is_there_and_nothing_is_written() {
    let place = TempDir::new().unwrap();
    fs::create_dir(place.path().join("rel19")).unwrap();
    for (folder, flags, complaint) in [
        ("nf", &["--specs", SPECS, "--api", "Absent.yaml"][..], API),
        ("nf", &["--specs", SPECS, "--api", API, "TS29571_CommonData.yaml"], API),
        ("nf", &["--specs", "rel91", "--api", API], "rel19"),
        ("nf", &["--specs", ".", "--api", API], "rel19"),
        ("nf", &["--specs", SPECS, "--api", API, "--auth5g", "."], "no checkout"),
        ("5g nf", &["--specs", SPECS, "--api", API], "cannot be called"),
        ("test", &["--specs", SPECS, "--api", API], "cannot be called"),
    ] {
        let error = new(&place, folder, flags).unwrap_err();
        assert!(error.contains(complaint), "{error}");
        assert_eq!(names(&place), ["rel19"]);
    }
}

#[test]
fn a_folder_in_use_is_left_alone() {
    let place = TempDir::new().unwrap();
    let folder = place.path().join("nf");
    fs::create_dir(&folder).unwrap();
    fs::write(folder.join("Cargo.toml"), "mine").unwrap();
    for path in ["nf", "absent/../nf"] {
        let error = new(&place, path, &["--specs", SPECS, "--api", API]).unwrap_err();
        assert!(error.contains("is not empty") && error.contains("Cargo.toml"), "{error}");
        assert_eq!(names(&folder), ["Cargo.toml"]);
        assert_eq!(fs::read_to_string(folder.join("Cargo.toml")).unwrap(), "mine");
    }
}
