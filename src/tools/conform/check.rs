//! The checks that a trial makes: what was expected, beside what came.

use std::cell::RefCell;
use std::fmt::{self, Display};

use serde::Serialize;

use super::stop::{Step, Stop};
use crate::tools::report::printable;

/// The name of the check that every message gets, whatever the case.
const SCHEMA: &str = "OpenAPI schema";

#[derive(Serialize)]
pub(super) struct Check {
    pub(super) what: String,
    pub(super) expected: String,
    pub(super) actual: String,
    pub(super) holds: bool,
    /// The number of the message that the check is about, counted from 1.
    pub(super) message: usize,
}

impl Check {
    /// Whether this is the validation of a message, rather than a check of the case's own.
    pub(super) fn is_validation(&self) -> bool {
        self.what == SCHEMA
    }
}

impl Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: expected {}, got {}", self.what, self.expected, self.actual)
    }
}

/// The checks of one trial, in the order in which they were made.
#[derive(Default)]
pub(super) struct Checks(RefCell<Vec<Check>>);

impl Checks {
    /// Records a check on the message with this number, and ends the case unless it holds.
    pub(super) fn record(
        &self,
        message: usize,
        what: &str,
        expected: impl Display,
        actual: impl Display,
        holds: bool,
    ) -> Step {
        self.push(message, what, &expected.to_string(), &actual.to_string(), holds);
        if holds { Ok(()) } else { Err(Stop::Failed) }
    }

    /// Records what the validator found in a message. A fault fails the case, but does not end it.
    pub(super) fn record_validation(&self, message: usize, faults: &[String]) {
        let actual = if faults.is_empty() { "valid".to_owned() } else { faults.join("; ") };
        self.push(message, SCHEMA, "valid", &actual, faults.is_empty());
    }

    fn push(&self, message: usize, what: &str, expected: &str, actual: &str, holds: bool) {
        self.0.borrow_mut().push(Check {
            what: what.to_owned(),
            expected: printable(expected),
            actual: printable(actual),
            holds,
            message,
        });
    }

    /// Describes the last check that failed.
    pub(super) fn last_fault(&self) -> Option<String> {
        self.0.borrow().iter().rfind(|check| !check.holds).map(Check::to_string)
    }

    pub(super) fn take(&self) -> Vec<Check> {
        self.0.take()
    }
}
