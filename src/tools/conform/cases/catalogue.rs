//! The list of all cases.

use super::{
    aanf, aka, akma_features, diameter, disasters, eap, errors, interworking, nef, nrf, nssaaf,
    private, prose, protection, sbi, security, uav_events,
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
        diameter::CASES,
        interworking::CASES,
        nef::CASES,
        uav_events::CASES,
        aanf::CASES,
        akma_features::CASES,
        nrf::CASES,
        security::CASES,
        sbi::CASES,
    ];
    tables.into_iter().flatten()
}
