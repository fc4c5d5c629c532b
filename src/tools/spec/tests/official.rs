//! The validator under 3GPP's files of Releases 15 to 19, which are not part of the repository.
//! Run these tests with `cargo test -- --ignored official::`.

use std::path::Path;
use std::sync::LazyLock;

use serde_json::json;

use super::release::{Release, finds};
use super::suite::{HEX, JSON, bytes, tests_of_suite};
use crate::tools::spec::Specs;

/// Cargo runs tests in the root of the package, which this is relative to.
const FOLDER: &str = "../shared/3gpp";

static RELEASES: LazyLock<Vec<Release>> = LazyLock::new(|| (15..=19).map(load).collect());

fn load(number: u8) -> Release {
    let folder = Path::new(FOLDER).join(format!("rel{number}"));
    assert!(folder.is_dir(), "3GPP's files of Release {number} are not in {}", folder.display());
    Release::new(number, Specs::load(&folder).unwrap())
}

tests_of_suite!(RELEASES, ignore = "needs 3GPP's files in ../shared/3gpp");

/// From Release 18 a GPSI may stand in for the SUPI. Our generated code requires the SUPI.
#[test]
#[ignore = "needs 3GPP's files in ../shared/3gpp"]
fn our_choice_of_the_supi_binds_no_one_else() {
    const REGISTER: &str = "/naanf-akma/v1/register-anchorkey";
    let by_gpsi = bytes(json!({ "gpsi": "msisdn-12345", "aKId": "a@b", "kAkma": HEX }));
    finds(&RELEASES, 18, &[], |v| v.request("POST", REGISTER, JSON, &by_gpsi));

    // An unknown operation has no faults either, so this shows that the body is looked at.
    let no_a_kid = bytes(json!({ "gpsi": "msisdn-12345", "kAkma": HEX }));
    finds(&RELEASES, 18, &["/aKId is missing"], |v| v.request("POST", REGISTER, JSON, &no_a_kid));
}
