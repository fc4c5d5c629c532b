//! Why a body is refused.

use std::fmt;
use std::str::Utf8Error;

/// Why a body cannot be read as its type.
#[derive(Debug, thiserror::Error)]
pub(in crate::sbi) enum Violation {
    #[error("the body is not JSON: {0}")]
    NotUtf8(#[from] Utf8Error),
    #[error("the body is not JSON: {0}")]
    NotJson(#[from] serde_json::Error),
    /// Reading stopped at this fault.
    #[error("{0}")]
    At(Fault),
    /// The body was checked against its schema, and these faults were found.
    #[error("the body breaks its schema: {}", list(.0))]
    Schema(Vec<Fault>),
}

/// One thing that is wrong with a body.
#[derive(Debug)]
pub(in crate::sbi) struct Fault {
    /// The JSON pointer (RFC 6901) to the value.
    pub(in crate::sbi) pointer: String,
    /// What is wrong. It never quotes the value, which may be a key.
    pub(in crate::sbi) reason: String,
    /// Whether the fault is that a required member is absent.
    pub(in crate::sbi) is_missing: bool,
}

impl Fault {
    pub(in crate::sbi) fn incorrect(pointer: impl fmt::Display, reason: impl Into<String>) -> Self {
        Self { pointer: pointer.to_string(), reason: reason.into(), is_missing: false }
    }

    pub(super) fn missing(pointer: impl fmt::Display) -> Self {
        Self { is_missing: true, ..Self::incorrect(pointer, "is required") }
    }
}

/// The pointer holds names of the sender's choosing, so it is escaped and cut to fit a log line.
impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.600} {}", self.pointer.replace(char::is_control, " "), self.reason)
    }
}

fn list(faults: &[Fault]) -> String {
    let faults: Vec<_> = faults.iter().map(Fault::to_string).collect();
    faults.join(": ")
}
