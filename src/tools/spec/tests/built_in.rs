//! The validator under the files that the binary carries.

use std::sync::LazyLock;

use super::release::Release;
use super::suite::tests_of_suite;
use crate::tools::spec::Specs;

static RELEASES: LazyLock<Vec<Release>> =
    LazyLock::new(|| vec![Release::new(17, Specs::builtin().unwrap())]);

tests_of_suite!(RELEASES);
