//! The authentication functions of a 5G core: AUSF, NSSAAF, UAS-NF and AAnF.
//!
//! - [`generated`] has the models, traits, routers and clients of the 3GPP APIs, and [`sbi`] the
//!   runtime under them. With `default-features = false` these two are the whole library.
//! - `codegen` generates the same for any other 3GPP API, in a crate of your own, and `service`
//!   runs that as a network function.
//! - `Node` runs the four functions from a `Config`. A vendor wraps any of their traits there,
//!   or plugs in a `store::Store`.
//! - `lab` simulates their neighbours, `keys` derives what TS 33.501 and TS 33.535 define, and
//!   `af` is the application's side of AKMA.

#![warn(missing_docs)]
// What the functions share is all used only when all of them are built.
#![cfg_attr(all(feature = "runtime", not(feature = "cli")), allow(dead_code, unused_imports))]

/// The 3GPP APIs, a module for each OpenAPI file.
///
/// Build a model with its `new` or `default` and then set optional fields, and match
/// enumerations with a wildcard: a later release adds fields and values.
#[allow(dead_code, clippy::all, rustdoc::all)]
pub mod generated {
    include!(concat!(env!("AUTH5G_GENERATED"), "/mod.rs"));
}
pub mod sbi;
mod secret;

#[cfg(feature = "node")]
pub mod af;
#[cfg(feature = "codegen")]
#[path = "../codegen/mod.rs"]
pub mod codegen;
#[cfg(feature = "node")]
pub mod keys;
#[cfg(feature = "lab")]
pub mod lab;
#[cfg(feature = "service")]
pub mod service;
#[cfg(feature = "node")]
pub mod store;

#[cfg(feature = "node")]
pub use config::Config;
#[cfg(feature = "runtime")]
pub use config::ConfigError;
#[cfg(feature = "node")]
pub use node::{Node, NodeBuilder};
#[cfg(feature = "runtime")]
pub use runtime::StartError;

// Public only for the binary, the fuzz targets and the tests, and no part of the API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "node")]
#[doc(hidden)]
pub mod diameter;
#[cfg(feature = "node")]
#[doc(hidden)]
pub mod eap;
mod excerpt;
#[cfg(feature = "node")]
#[doc(hidden)]
pub mod radius;

#[cfg(feature = "aanf")]
mod aanf;
#[cfg(feature = "runtime")]
mod access;
#[cfg(feature = "runtime")]
mod audit;
#[cfg(feature = "ausf")]
mod ausf;
#[cfg(feature = "runtime")]
mod config;
#[cfg(feature = "runtime")]
mod edition;
#[cfg(feature = "node")]
mod function;
#[cfg(feature = "runtime")]
mod ids;
#[cfg(feature = "nef")]
mod nef;
#[cfg(feature = "node")]
mod node;
#[cfg(feature = "nssaaf")]
mod nssaaf;
#[cfg(feature = "runtime")]
mod peers;
#[cfg(feature = "service")]
mod process;
#[cfg(feature = "runtime")]
mod runtime;
#[cfg(feature = "node")]
mod state;
mod text;
#[cfg(feature = "cli")]
mod tools;
