//! Reads 3GPP's OpenAPI files. The build script and the `auth5g` command both compile this module.
//!
//! [`files`] parses a file when it is first needed, mends it by the [`errata`], and follows
//! references from one file to another. On top of that, [`operation`] lists a file's operations,
//! and [`shape`] brings each schema into one of a few forms. [`apis`] is the list of the APIs that
//! are wanted.

pub mod apis;
pub mod errata;
mod error;
pub mod files;
mod merge;
mod node;
pub mod operation;
pub mod shape;

pub use error::{Error, Result};
pub use node::{items, members, referenced_name};
