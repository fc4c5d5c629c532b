//! The authentication functions of a 5G core: AUSF, NSSAAF, UAS-NF and AAnF.
//!
//! - [`generated`] has the models, traits, routers and clients of the 3GPP APIs, and [`sbi`] the
//!   runtime under them. With `default-features = false` these two are the whole library.
//! - `Node` runs the four functions from a `Config`. A vendor wraps any of their traits there,
//!   or plugs in a `store::Store`.
//! - `lab` simulates their neighbours, `keys` derives what TS 33.501 and TS 33.535 define, and
//!   `af` is the application's side of AKMA.

#![warn(missing_docs)]

/// The 3GPP APIs, a module for each OpenAPI file.
///
/// Build a model with its `new` or `default` and then set optional fields, and match
/// enumerations with a wildcard: a later release adds fields and values.
#[allow(missing_docs, dead_code, clippy::all, rustdoc::all)]
pub mod generated {
    include!(concat!(env!("AUTH5G_GENERATED"), "/mod.rs"));
}
pub mod sbi;

#[cfg(feature = "functions")]
include!("functions.rs");
