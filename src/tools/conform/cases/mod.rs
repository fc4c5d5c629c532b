//! The cases, a file for each procedure.

pub(super) mod aanf;
pub(super) mod aka;
pub(super) mod eap;
mod errors;
pub(super) mod nef;
pub(super) mod nrf;
pub(super) mod nssaaf;
pub(super) mod protection;
mod sbi;
mod security;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::case::cases;
use super::{Case, Need, Reply, Request, Silence, Step, Stop, Trial};

/// In the order in which they run. Those most likely to bring a target down come last.
pub(crate) fn all() -> impl Iterator<Item = &'static Case> {
    [
        aka::CASES,
        errors::CASES,
        eap::CASES,
        protection::CASES,
        nssaaf::CASES,
        nef::CASES,
        aanf::CASES,
        nrf::CASES,
        security::CASES,
        sbi::CASES,
    ]
    .into_iter()
    .flatten()
}

fn base64(octets: &[u8]) -> String {
    BASE64_STANDARD.encode(octets)
}

/// For identities that no earlier case or run has used.
fn random_digits(count: usize) -> String {
    (0..count).map(|_| char::from(rand::random_range(b'0'..=b'9'))).collect()
}

/// Ends the case if the target turns down the first request of something optional.
fn offered<'a>(reply: Reply<'a>, feature: &str) -> Step<Reply<'a>> {
    match reply.is_stranger() {
        true => Err(not_offered(&reply, feature)),
        false => Ok(reply),
    }
}

fn not_offered(reply: &Reply<'_>, feature: &str) -> Stop {
    Stop::NotSupported(format!("the target does not offer {feature}: it answers {}", reply.gist()))
}
