//! Generates Rust servers and clients from 3GPP's OpenAPI files.
//!
//! A build script names a folder of files, the APIs that it wants, and the folder for the code:
//!
//! ```no_run
//! let generator = auth5g::codegen::Generator::new("specs").api("TS29521_Nbsf_Management.yaml");
//! let report = generator.build("generated")?;
//! assert!(report.warnings().is_empty(), "some part of an operation is left out");
//! # Ok::<(), auth5g::codegen::Error>(())
//! ```
//!
//! `docs/generator.md` says what each part of a file becomes.

// The files go through these steps:
//
//     errata -> bundle -> openapi-generator -> modules -> rustfmt -> folder
//
// `openapi` reads and mends the files. `bundle` gathers the `operations`, and the `schemas` that they
// reach, into one document. Every decision about Rust is made here and written into that document
// as an `x-` extension, so the templates only print. `engine` runs the programs.
//
// `build.rs` compiles this module too, and runs `script` on our own `apis.toml`. There,
// `absent` first adds to an edition what the hand-written code uses and the edition lacks.

mod absent;
mod bundle;
mod cargo;
mod contradictions;
mod cycles;
mod engine;
mod error;
mod features;
mod folder;
mod generator;
mod kinds;
mod models;
mod modules;
mod names;
mod naming;
mod one_way;
// The command uses the rest of it.
#[allow(dead_code, unused_imports)]
pub(crate) mod openapi;
mod operations;
mod recursion;
mod report;
mod schemas;
// Only `build.rs` runs it.
#[allow(dead_code)]
pub(crate) mod script;
mod types;
mod validators;

pub use error::Error;
pub use generator::Generator;
pub use report::{ApiReport, Argument, LeftOut, ModelReport, OperationReport, Report};
