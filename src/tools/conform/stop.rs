//! How a case ends early. Every step of a case returns a [`Step`], so `?` ends the case.

use std::time::Duration;

use crate::lab;
use crate::sbi::{Origin, Problem};

/// The result of one step of a case.
pub(super) type Step<T = ()> = Result<T, Stop>;

/// Why a case ends early. The reasons are text, because they go into reports as they are.
#[derive(Clone)]
pub(super) enum Stop {
    /// A check failed. The trial has recorded which.
    Failed,
    /// The target or the release lacks something optional.
    NotSupported(String),
    /// The set-up does not allow the case.
    NotRun(String),
    /// A request got no answer.
    Lost(NoAnswer),
}

/// Why a request got no answer.
#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum NoAnswer {
    #[error("the target hangs: no answer in {0:?}")]
    Hung(Duration),
    #[error("the connection failed ({0})")]
    Broken(String),
    #[error("the answer cannot be used ({0})")]
    Unusable(String),
}

impl NoAnswer {
    pub(super) fn of(problem: &Problem, timeout: Duration) -> Self {
        match problem.origin() {
            Origin::TimedOut => Self::Hung(timeout),
            Origin::Unreachable => Self::Broken(problem.note().to_owned()),
            _ => Self::Unusable(problem.note().to_owned()),
        }
    }
}

impl From<lab::Error> for Stop {
    fn from(error: lab::Error) -> Self {
        Self::NotRun(format!("the lab failed: {error}"))
    }
}

impl From<Problem> for Stop {
    fn from(problem: Problem) -> Self {
        lab::Error::from(problem).into()
    }
}
