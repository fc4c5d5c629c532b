//! The list of all cases.

use super::{
    aanf, aka, disasters, eap, errors, nef, nrf, nssaaf, private, prose, protection, sbi, security,
};
use crate::tools::conform::case::Case;

/// Every case, in the order in which they run. Those most likely to bring a target down come last.
pub(in crate::tools::conform) fn all() -> impl Iterator<Item = &'static Case> {
    let tables = [
        aka::CASES,
        errors::CASES,
        eap::CASES,
        private::CASES,
        protection::CASES,
        prose::CASES,
        disasters::CASES,
        nssaaf::CASES,
        super::diameter::CASES,
        super::interworking::CASES,
        nef::CASES,
        aanf::CASES,
        nrf::CASES,
        security::CASES,
        sbi::CASES,
    ];
    tables.into_iter().flatten()
}
