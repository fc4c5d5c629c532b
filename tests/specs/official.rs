//! The build script and `spec diff` on 3GPP's own files, which are no part of the project.
//! `make test` runs these tests if the files are there.

use std::path::PathBuf;

use crate::diff::diff;
use crate::project::Project;
use crate::{Outcome, root};

fn official(release: u8) -> PathBuf {
    let folder = root().join(format!("../shared/3gpp/rel{release}"));
    assert!(folder.is_dir(), "3GPP's files of Release {release} are not in {}", folder.display());
    folder
}

#[test]
#[ignore = "needs 3GPP's files in ../shared/3gpp"]
fn early_releases_say_which_apis_they_lack() {
    for (release, lacks_nssaa) in [(15, true), (16, false)] {
        let folder = official(release);
        let outcome = Outcome::of(Project::new().script().env("AUTH5G_SPECS", folder));
        let lacks = |file| outcome.stdout.contains(&format!("absent from {file}.yaml: the whole"));
        assert!(lacks("TS29256_Nnef_Authentication") && lacks("TS29535_Naanf_AKMA"), "{outcome:?}");
        assert_eq!(lacks("TS29526_Nnssaaf_NSSAA"), lacks_nssaa);
    }
}

#[test]
#[ignore = "needs 3GPP's files in ../shared/3gpp"]
fn specs_serves_all_of_release_19() {
    assert_eq!(diff(root().join("specs"), official(19), &[]).succeeds(), "No differences.\n");
}

#[test]
#[ignore = "needs 3GPP's files in ../shared/3gpp"]
fn the_known_traps_of_release_19_show() {
    let report = diff(official(17), official(19), &[]).succeeds();
    for trap in ["schema ServingNetworkName\n    ! pattern changed", "! supi: now optional"] {
        assert_eq!(report.matches(trap).count(), 1, "{trap}");
    }
}

#[test]
#[ignore = "needs 3GPP's files in ../shared/3gpp"]
fn the_scopes_of_release_18_break_clients() {
    let report = diff(official(17), official(18), &[]).succeeds();
    assert!(report.contains("naanf-akma naanf-akma:anchorkey  [breaks clients]"), "{report}");
}

#[test]
#[ignore = "needs 3GPP's files in ../shared/3gpp"]
fn a_whole_release_does_not_differ_from_itself() {
    let report = diff(official(19), official(19), &["--scope", "all"]).succeeds();
    assert_eq!(report, "No differences.\n");
}
