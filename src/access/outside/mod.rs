//! Who may call the NEF from outside the core (TS 33.501 12.4).
//!
//! With an `[[nef.issuer]]`, an [`OutsideGuard`] stands at the NEF's own listener in place of the
//! core's guard. It takes the JWTs of ordinary OAuth2 authorisation servers (RFC 9068), and nothing
//! of the core's: no token of the NRF, no assertion, and no NF type or instance id in a certificate.

mod claims;
mod guard;
mod issuer;
mod jwks;

pub(crate) use self::guard::OutsideGuard;
