//! How a function refuses an identifier in a request.

use crate::ids::InvalidId;
use crate::sbi::{Cause, Problem};

/// Turns the fault of a mandatory identifier into the answer that names it by its JSON pointer.
pub(crate) fn incorrect(pointer: &str) -> impl FnOnce(InvalidId) -> Problem {
    move |fault| Cause::MandatoryIeIncorrect.at(pointer, fault.to_string())
}
