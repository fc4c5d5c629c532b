//! The errors of the lab.

use std::fmt::Display;

use crate::sbi::{Cause, Problem};

/// What went wrong in the lab.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or an address cannot be used.
    #[error("{0}")]
    Setup(String),
    /// A function answered with an error, or not at all.
    #[error(transparent)]
    Problem(#[from] Problem),
    /// The network refused the UE.
    #[error("the authentication failed")]
    Rejected,
    /// The UE or the AMF found fault with what the network sent.
    #[error("{0}")]
    Protocol(&'static str),
}

/// The 500 with which the NRF answers when the fault is its own.
pub(super) fn nrf_failure(error: impl Display) -> Problem {
    Cause::SystemFailure.because("the lab's NRF failed").with_note(error)
}
