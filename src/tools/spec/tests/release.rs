//! A validator that knows which release it is of, for assertions that depend on that.

use crate::tools::spec::{Specs, Validator};

pub(super) struct Release {
    pub(super) number: u8,
    pub(super) validator: Validator,
}

impl Release {
    pub(super) fn new(number: u8, specs: Specs) -> Self {
        Self { number, validator: Validator::new(specs).unwrap() }
    }
}

/// Asserts that each release from `since` on finds as many faults as `expected` has texts, and that
/// each text is part of a fault. It fails if there is no such release, as it would assert nothing.
#[track_caller]
pub(super) fn finds(
    releases: &[Release],
    since: u8,
    expected: &[&str],
    check: impl Fn(&Validator) -> Vec<String>,
) {
    let releases: Vec<_> = releases.iter().filter(|release| release.number >= since).collect();
    assert!(!releases.is_empty(), "there is no Release {since} or later to test with");
    for Release { number, validator } in releases {
        let faults = check(validator);
        let all_found = expected.iter().all(|part| faults.iter().any(|fault| fault.contains(part)));
        assert!(all_found && faults.len() == expected.len(), "Release {number}: {faults:?}");
    }
}
