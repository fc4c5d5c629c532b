//! The error of reading OpenAPI files.

use std::fmt;

pub type Result<T> = std::result::Result<T, Error>;

type Source = Box<dyn std::error::Error + Send + Sync>;

/// The OpenAPI files cannot be used. The message names the file, the place and the cause.
#[derive(Debug)]
pub struct Error {
    message: String,
    source: Option<Source>,
}

impl Error {
    pub fn new(message: String) -> Self {
        Self { message, source: None }
    }

    /// The error of a reader or a parser, which happened at `place`.
    pub fn at(place: impl fmt::Display, source: impl Into<Source>) -> Self {
        let source = source.into();
        Self { message: format!("{place}: {source}"), source: Some(source) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.source.as_deref()?)
    }
}
