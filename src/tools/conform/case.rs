//! What a case is, and the table form in which cases are declared.

use futures::future::LocalBoxFuture;

use super::need::Need;
use super::requirement::Requirement;
use super::stop::Step;
use super::trial::Trial;

/// One requirement of the standard, and the function that tests it.
pub(super) struct Case {
    pub(super) requirement: Requirement,
    pub(super) needs: &'static [Need],
    pub(super) run: for<'a> fn(&'a Trial<'a>) -> LocalBoxFuture<'a, Step>,
}

/// Declares `CASES`. A row is the id, the level, the clause, the needs, the title, and the
/// function, with any arguments that follow the trial.
macro_rules! cases {
    ($($id:literal $level:ident $clause:literal [$($need:ident),*]
        $title:literal => $run:ident $(($($argument:expr),*))?;)*) => {
        pub(super) const CASES: &[$crate::tools::conform::case::Case] =
            &[$($crate::tools::conform::case::Case {
                requirement: $crate::tools::conform::requirement::Requirement {
                    id: $id,
                    level: $crate::tools::conform::requirement::Level::$level,
                    clause: $clause,
                    title: $title,
                },
                needs: &[$($crate::tools::conform::need::Need::$need),*],
                run: |trial| Box::pin($run(trial $($(, $argument)*)?)),
            }),*];
    };
}
pub(super) use cases;
