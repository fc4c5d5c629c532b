//! The OpenAPI files at run time.
//!
//! [`Specs`] names the files of one release. A [`Validator`] checks messages against them, and
//! [`diff()`] compares two releases. Both read the files with the generator's own reader, but use
//! none of the generated code, so they work with any release and can find faults in that code.

mod diff;
mod example;
mod json_schema;
mod specs;
#[cfg(test)]
mod tests;
mod validator;

use crate::codegen::openapi;

pub(crate) use self::diff::{Format, Scope, diff};
pub(crate) use self::example::{Place, example, example_with};
pub(crate) use self::json_schema::{Compiler, Schema};
pub(crate) use self::openapi::Error as SpecError;
pub(crate) use self::specs::Specs;
pub(crate) use self::validator::Validator;
