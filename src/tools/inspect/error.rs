//! Why a capture could not be inspected at all.

use std::io;
use std::path::PathBuf;

use super::wire::OpenError;
use crate::tools::report::WriteError;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("{} cannot be read: {source}", path.display())]
    Capture { path: PathBuf, source: OpenError },
    #[error("{} cannot be read: {source}", path.display())]
    KeyLog { path: PathBuf, source: io::Error },
    #[error("{} holds no TLS secrets; it must be a file that SSLKEYLOGFILE has named", .0.display())]
    NoSecrets(PathBuf),
    #[error("{} is the capture, and cannot be its report too", .0.display())]
    ReportIsCapture(PathBuf),
    #[error(transparent)]
    Specs(#[from] crate::tools::spec::SpecError),
    #[error(transparent)]
    Report(#[from] WriteError),
    #[error("the temporary file for the JSON report cannot be written: {0}")]
    Spool(#[source] io::Error),
}
