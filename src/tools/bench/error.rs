//! Why a measurement cannot be made. A run that fails is no error: it is counted in the figures.

use crate::lab;
use crate::sbi::ApiRoot;

#[derive(Debug, thiserror::Error)]
pub(crate) enum BenchError {
    #[error("/proc tells nothing of process {0}")]
    UnknownProcess(u32),
    #[error("the server has no output")]
    NoServerOutput,
    #[error("the server did not start:\n{log}")]
    ServerDidNotStart { log: String },
    /// The server's first line has no URL where one belongs. The text is the parser's.
    #[error("{0}")]
    ServerRoot(String),
    #[error("no run succeeds: {first_failure}. Is the target's UDM or NRF {udm}?")]
    NoRunSucceeds { first_failure: String, udm: ApiRoot },
    #[error("a run beside the floor failed: {first_failure}")]
    FailedBesideFloor { first_failure: String },
    #[error(transparent)]
    Lab(#[from] lab::Error),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error(transparent)]
    Task(#[from] tokio::task::JoinError),
    #[error(transparent)]
    Json(#[from] serde_json::Error),
}
