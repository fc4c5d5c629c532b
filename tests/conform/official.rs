//! `auth5g conform` with 3GPP's own files. `make test` runs this test if they are there.

use std::path::Path;

use crate::conform;

#[tokio::test]
#[ignore = "needs 3GPP's files in ../shared/3gpp"]
async fn our_own_server_passes_against_each_official_release() {
    let official = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/3gpp");
    assert!(official.is_dir(), "3GPP's files are not in {}", official.display());
    let release = async |number: u8| {
        let specs = official.join(format!("rel{number}"));
        let run = conform(&["--specs", specs.to_str().unwrap()]).await.ended_with(0);
        let lacking = run.ids("not-supported");
        let reasons = ["this release has no", "these OpenAPI files have no"];
        for id in &lacking {
            assert!(reasons.iter().any(|it| run.case(id).contains(it)), "{}", run.case(id));
        }
        assert_eq!(lacking.is_empty(), number == 19, "{lacking:?}");
        assert_eq!(run.case("ausf.eap.success"), "passed: ");
        assert_eq!(run.case("nssaaf.auth.success") == "passed: ", number >= 16);
    };
    futures::future::join_all((15..=19).map(release)).await;
}
