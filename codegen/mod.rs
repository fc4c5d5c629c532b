//! OpenAPI files in, Rust out:
//!
//! ```text
//! specs/ or $AUTH5G_SPECS -> errata -> bundle -> openapi-generator -> rustfmt
//! ```
//!
//! `openapi` reads and mends the files. `bundle` gathers the operations that `apis.toml` lists, and
//! the `schemas` that they reach, into one document. Every decision about Rust is made here and
//! written into that document as an `x-` extension: `names`, `types`, `validators` and `models`. The
//! templates only print them. `generator` runs openapi-generator and rustfmt.
//!
//! The result for `specs/` is committed as `generated/`, with a `fingerprint` of its inputs. While
//! that matches, the `script` uses it as it is, and a build needs no Java.

mod bundle;
mod cargo;
mod error;
mod fingerprint;
mod generator;
mod models;
mod names;
// The command uses the rest of it.
#[allow(dead_code, unused_imports)]
mod openapi;
mod schemas;
mod script;
mod types;
mod validators;

pub use script::run;
