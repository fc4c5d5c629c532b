//! Which cases the user has chosen.

use super::case::{Case, Level};
use super::cases;
use super::error::SetupError;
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

impl Selection<'_> {
    /// The chosen cases, in the order in which they run. A pattern that matches no case is taken
    /// for a typing mistake.
    pub(crate) fn cases(&self) -> Result<Vec<&'static Case>, SetupError> {
        for pattern in self.only.iter().chain(self.skip) {
            if !cases::all().any(|case| case.matches(pattern)) {
                return Err(SetupError::UnknownPattern(pattern.clone()));
            }
        }
        let chosen: Vec<_> = cases::all().filter(|case| self.includes(case)).collect();
        if chosen.is_empty() {
            return Err(SetupError::NoCase);
        }
        Ok(chosen)
    }

    fn includes(&self, case: &Case) -> bool {
        let is_named = self.only.is_empty() || matches_any(case, self.only);
        let has_level = self.level.is_none_or(|level| level == case.level);
        let has_function = self.functions.is_empty()
            || case.function().is_none_or(|nf| self.functions.contains(&nf));
        is_named && has_level && has_function && !matches_any(case, self.skip)
    }
}

fn matches_any(case: &Case, patterns: &[String]) -> bool {
    patterns.iter().any(|pattern| case.matches(pattern))
}
