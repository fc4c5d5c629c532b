//! The checks that a trial makes: what was expected, beside what came.

use std::cell::{Cell, RefCell};
use std::fmt::{self, Display};

use serde::Serialize;

use super::stop::{Step, Stop};
use crate::tools::report::printable;

/// The name of the check that every message gets, whatever the case.
const SCHEMA: &str = "OpenAPI schema";

/// The name of the check on the status of a response.
pub(super) const STATUS: &str = "status";

/// The name of the check that fails if a request gets no answer, though later ones do.
pub(super) const ANSWER: &str = "an answer";

/// From this length on, a run of hex digits is taken for a value that differs from run to run.
const VARIABLE_DIGITS: usize = 6;

#[derive(Clone, Serialize)]
pub(super) struct Check {
    pub(super) what: String,
    pub(super) expected: String,
    pub(super) actual: String,
    pub(super) holds: bool,
    /// The number of the message that the check is about, counted from 1.
    pub(super) message: usize,
    /// The earlier case whose fault made this check fail.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) blocked_by: Option<&'static str>,
}

impl Check {
    /// Whether this is the validation of a message, rather than a check of the case's own.
    pub(super) fn is_validation(&self) -> bool {
        self.what == SCHEMA
    }

    /// Whether this shows a message to be at odds with its OpenAPI file.
    pub(super) fn is_breach(&self) -> bool {
        !self.holds && self.is_validation()
    }

    /// Whether this is a check of the case's own that failed, through no earlier case's fault.
    pub(super) fn is_own_fault(&self) -> bool {
        !self.holds && !self.is_validation() && self.blocked_by.is_none()
    }

    /// What came, without the keys and identities that differ from run to run.
    pub(super) fn symptom(&self) -> String {
        let mut symptom = String::new();
        for piece in self.actual.split_inclusive(|c: char| !c.is_ascii_hexdigit()) {
            let rest = piece.trim_start_matches(|c: char| c.is_ascii_hexdigit());
            let digits = &piece[..piece.len() - rest.len()];
            let is_index = symptom.ends_with('/') && digits.parse::<u32>().is_ok();
            symptom += if is_index || digits.len() >= VARIABLE_DIGITS { "#" } else { digits };
            symptom += rest;
        }
        symptom
    }

    /// The status that came, if this is a check of a status.
    pub(super) fn status(&self) -> Option<u16> {
        self.actual.split(' ').next().filter(|_| self.what == STATUS)?.parse().ok()
    }
}

impl Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_validation() {
            return f.write_str(&self.actual);
        }
        write!(f, "{}: expected {}, got {}", self.what, self.expected, self.actual)
    }
}

/// The checks of one trial, in the order in which they were made.
///
/// A message that fails a check still gets its other checks, so that one fault does not hide the
/// next. The case ends when it turns to anything else, since that would only show the effects.
#[derive(Default)]
pub(super) struct Checks {
    made: RefCell<Vec<Check>>,
    /// The message that has failed a check.
    faulty: Cell<Option<usize>>,
    /// A probe gets an error for each check that fails, and decides for itself whether to go on.
    of_probe: bool,
}

impl Checks {
    pub(super) fn of_probe() -> Self {
        Self { of_probe: true, ..Self::default() }
    }

    /// Records a check on the message with this number, and ends the case unless it holds.
    pub(super) fn record(
        &self,
        message: usize,
        what: &str,
        expected: impl Display,
        actual: impl Display,
        holds: bool,
    ) -> Step {
        self.observe(message, what, &expected.to_string(), &actual.to_string(), holds)?;
        if holds { Ok(()) } else { Err(Stop::Failed) }
    }

    /// Records a check that the other checks of the same message do not depend on.
    pub(super) fn observe(
        &self,
        message: usize,
        what: &str,
        expected: &str,
        actual: &str,
        holds: bool,
    ) -> Step {
        if self.faulty.get() != Some(message) {
            self.proceed()?;
        }
        self.push(message, what, expected, actual, holds);
        if !holds && self.of_probe {
            return Err(Stop::Failed);
        }
        if !holds {
            self.faulty.set(Some(message));
        }
        Ok(())
    }

    /// Ends the case if a message has failed a check.
    pub(super) fn proceed(&self) -> Step {
        if self.faulty.get().is_some() { Err(Stop::Failed) } else { Ok(()) }
    }

    /// Lets the case go on with a part that does not depend on the earlier ones.
    pub(super) fn resume(&self) {
        self.faulty.set(None);
    }

    /// Records what the validator found in a message. That is for the `message` cases to judge.
    pub(super) fn record_validation(&self, message: usize, faults: &[String]) {
        if faults.is_empty() {
            self.push(message, SCHEMA, "valid", "valid", true);
        }
        for fault in faults {
            self.push(message, SCHEMA, "valid", fault, false);
        }
    }

    fn push(&self, message: usize, what: &str, expected: &str, actual: &str, holds: bool) {
        self.made.borrow_mut().push(Check {
            what: printable(what),
            expected: printable(expected),
            actual: printable(actual),
            holds,
            message,
            blocked_by: None,
        });
    }

    /// Describes the last check of the trial's own that failed.
    pub(super) fn last_fault(&self) -> Option<String> {
        self.made.borrow().iter().rfind(|check| check.is_own_fault()).map(Check::to_string)
    }

    pub(super) fn take(&self) -> Vec<Check> {
        self.made.take()
    }
}

#[cfg(test)]
mod tests {
    use super::Checks;

    #[test]
    fn a_faulty_message_gets_all_its_checks_and_the_next_gets_none() {
        let checks = Checks::default();
        assert!(checks.observe(1, "/kseaf", "a", "b", false).is_ok());
        assert!(checks.observe(1, "/supi", "a", "b", false).is_ok());
        assert!(checks.observe(2, "/success", "a", "b", false).is_err());
        assert_eq!(checks.take().len(), 2);
    }

    #[test]
    fn a_symptom_has_no_keys_and_no_indices() {
        let checks = Checks::default();
        checks.record_validation(1, &["/list/12/a is ‹key 57667beb›, not 404".to_owned()]);
        assert_eq!(checks.take()[0].symptom(), "/list/#/a is ‹key #›, not 404");
    }
}
