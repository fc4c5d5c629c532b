//! An NRF (TS 29.510 5.2 to 5.4), in two halves that share nothing: `registry` serves registration
//! and discovery, and `issuer` serves access tokens.

mod issuer;
mod registry;
mod services;
mod token_check;

pub(super) use self::issuer::TokenIssuer;
pub(crate) use self::services::Nrf;
pub(super) use self::token_check::TokenCheck;
