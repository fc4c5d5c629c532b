//! The error of the build script, which only ever prints it.

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;
