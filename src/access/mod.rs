//! Who may call what (TS 33.501 13.3 and 13.4).
//!
//! `Guard` is the first layer on every router. It settles three questions about a request, each
//! through a type of its own, and records the answers in the request's `Consumer`:
//!
//! | Question | Evidence | Type |
//! |---|---|---|
//! | Who sent it? | The client certificate, or an assertion that a proxy passed on | `AssertionVerifier` |
//! | Has the NRF authorised it? | The access token, if `[[oauth2.key]]` is set | `TokenVerifier` |
//! | May its NF type use the service? | `[access.allow]`, and what `ConsumerTypes` finds | `AllowList` |
//!
//! This is above `generated`, and not in `sbi`, because the claims of a token are a generated model.

mod allow_list;
mod assertion;
mod challenge;
mod claims;
mod consumer_types;
mod guard;
pub(crate) mod jws;
mod key;
mod roaming;
mod scope;
mod token;
mod token_cache;

pub(crate) use self::guard::Guard;
pub(crate) use self::key::load_keys;
