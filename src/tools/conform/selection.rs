//! Which cases the user has chosen.

use super::error::SetupError;
use super::messages;
use super::requirement::{Level, Requirement};
use crate::config::Nf;

/// Filters on the cases. An empty list filters nothing out.
pub(crate) struct Selection<'a> {
    /// Patterns, of which a case must match one.
    pub(crate) only: &'a [String],
    /// Patterns, of which a case must match none.
    pub(crate) skip: &'a [String],
    pub(crate) level: Option<Level>,
    /// The functions whose cases are wanted. Cases that ask every function always are.
    pub(crate) functions: &'a [Nf],
}

/// The cases that the filters leave.
pub(crate) struct Chosen {
    /// These are in the order in which they run.
    pub(super) cases: Vec<Requirement>,
    /// The `message` cases that the user has neither named nor left out. They are reported only if
    /// they fail.
    pub(super) implied: Vec<Requirement>,
}

impl Chosen {
    pub(super) fn has(&self, case: &Requirement) -> bool {
        self.cases.iter().any(|chosen| chosen.id == case.id)
    }
}

impl Selection<'_> {
    /// Chooses among these cases and the `message` cases. A pattern that matches no case is taken
    /// for a typing mistake.
    pub(crate) fn choose(&self, mut all: Vec<Requirement>) -> Result<Chosen, SetupError> {
        all.extend(messages::CASES);
        for pattern in self.only.iter().chain(self.skip) {
            if !all.iter().any(|case| case.matches(pattern)) {
                return Err(SetupError::UnknownPattern(pattern.clone()));
            }
        }
        let (cases, mut implied): (Vec<_>, Vec<_>) = all
            .into_iter()
            .filter(|case| self.allows(case))
            .partition(|case| self.only.is_empty() || matches_any(case, self.only));
        if cases.is_empty() {
            return Err(SetupError::NoCase);
        }
        implied.retain(|case| case.group() == messages::GROUP);
        Ok(Chosen { cases, implied })
    }

    fn allows(&self, case: &Requirement) -> bool {
        let has_level = self.level.is_none_or(|level| level == case.level);
        let has_function = self.functions.is_empty()
            || case.function().is_none_or(|nf| self.functions.contains(&nf));
        has_level && has_function && !matches_any(case, self.skip)
    }
}

fn matches_any(case: &Requirement, patterns: &[String]) -> bool {
    patterns.iter().any(|pattern| case.matches(pattern))
}
