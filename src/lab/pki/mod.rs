//! A certificate authority for tests, and the NRF's token key, with their files in one folder.
//!
//! A file that is already there is kept, so that a function which trusts it goes on doing so when
//! the lab restarts. Only the lab's own certificates are made anew, once the CA is another.

mod authority;
mod error;
mod files;
mod signer;
mod token_key;

pub(crate) use self::authority::Pki;
pub(crate) use self::token_key::TokenAlgorithm;
pub(super) use self::token_key::{TokenKey, token_key_file};
