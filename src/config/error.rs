//! What can be wrong with a configuration.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;

use super::complaint::Complaint;

/// What is wrong with a configuration, and where.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct ConfigError(Fault);

// These are part of the released API, and the `io::Error` inside would take them away.
impl UnwindSafe for ConfigError {}
impl RefUnwindSafe for ConfigError {}

impl From<Fault> for ConfigError {
    fn from(fault: Fault) -> Self {
        Self(fault)
    }
}

/// The cases of a [`ConfigError`], which are not part of the API.
#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    #[error("{}: {source}", path.display())]
    Unreadable { path: PathBuf, source: std::io::Error },
    #[error("{origin}, line {line}: {complaint}")]
    AtLine { origin: String, line: usize, complaint: Complaint },
    #[error("{key}: {complaint}")]
    AtKey { key: String, complaint: Complaint },
    #[error("{0}")]
    Invalid(Complaint),
    #[error("{section}: give secret or secret_file, not both")]
    SecretGivenTwice { section: String },
    #[error("{section}: the secret is empty, or is not UTF-8 text")]
    UnusableSecret { section: String },
    #[error("{}: an encryption key is 64 hex digits", path.display())]
    UnusableEncryptionKey { path: PathBuf },
    #[error("{key} must not be zero")]
    ZeroDuration { key: &'static str },
    #[error("access.allow: unknown service `{}`; {hint}", name.escape_debug())]
    UnknownService { name: String, hint: String },
    #[error("`{0}` is a key of auth5g's own functions, and means nothing to this one")]
    ForeignKey(&'static str),
    #[error("{key}: this function is no `{}`, but {served}", name.escape_debug())]
    UnknownType { key: &'static str, name: String, served: String },
    /// The text states the rule that the values break.
    #[error("{0}")]
    BrokenRule(&'static str),
}
