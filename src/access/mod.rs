//! Who may call what (TS 33.501 13.3 and 13.4).
//!
//! `Guard` is the first layer on every router. It settles four questions about a request, each
//! through a type of its own, and records the answers in the request's `Consumer`:
//!
//! 1. Who sent it? The client certificate says so, or else an assertion that a proxy has passed on
//!    and that `AssertionVerifier` accepts.
//! 2. Has the NRF authorised it? `TokenVerifier` checks the access token, if there is a key.
//! 3. May its network call the operation? `Networks` decides.
//! 4. May its NF type? `ConsumerTypes` finds the types, `AllowList` leaves those that the operator
//!    allows, and one of them must have the standard's `rights` to the operation.
//!
//! The NEF's own listener may have the guard in `outside` instead.
//!
//! This is above `generated`, and not in `sbi`, because a token's claims are a generated model.

mod allow_list;
mod assertion;
mod challenge;
mod claims;
mod consumer_types;
mod guard;
mod identity_scope;
pub(crate) mod jws;
mod key;
mod networks;
mod outside;
mod rights;
mod roaming;
mod scope;
mod token;
mod token_cache;
mod token_keys;

pub(crate) use self::guard::Guard;
pub(crate) use self::identity_scope::{may_learn_gpsi, may_learn_supi};
pub(crate) use self::networks::{Networks, consumer_networks};
pub(crate) use self::outside::OutsideGuard;
pub(crate) use self::token_keys::load_keys;
