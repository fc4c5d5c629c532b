//! The error of reading OpenAPI files.

use std::fmt;

pub type Result<T> = std::result::Result<T, Error>;

/// The OpenAPI files cannot be used. The message names the file, the place and the cause.
#[derive(Debug)]
pub struct Error(pub String);

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
