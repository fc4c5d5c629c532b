//! Why a flow did not succeed.

use crate::sbi::Problem;
use crate::{ConfigError, StartError, lab};

#[derive(Debug, thiserror::Error)]
pub(crate) enum DemoError {
    /// The functions answered, but not as the flow expects.
    #[error("{0}")]
    Unexpected(&'static str),
    /// The UE and the network derived different values, which the text shows.
    #[error("the two ends disagree\n{0}")]
    Disagreement(String),
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    Start(#[from] StartError),
    #[error(transparent)]
    Lab(#[from] lab::Error),
    #[error(transparent)]
    Problem(#[from] Problem),
    #[error(transparent)]
    Hex(#[from] hex::FromHexError),
}
