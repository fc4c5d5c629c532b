//! What a case is, and the table form in which cases are declared.

use futures::future::LocalBoxFuture;
use serde::Serialize;

use super::{Need, Step, Trial};

#[derive(Serialize)]
pub(crate) struct Case {
    /// Stable from release to release. The part before the first dot is its group.
    pub(crate) id: &'static str,
    pub(crate) level: Level,
    pub(crate) clause: &'static str,
    pub(crate) title: &'static str,
    #[serde(skip)]
    pub(super) needs: &'static [Need],
    #[serde(skip)]
    pub(super) run: for<'a> fn(&'a Trial<'a>) -> LocalBoxFuture<'a, Step>,
}

/// How strongly its clause asks for what a case checks.
#[derive(Clone, Copy, PartialEq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Level {
    Shall,
    Should,
}

impl Level {
    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Shall => "shall",
            Self::Should => "should",
        }
    }
}

impl Case {
    pub(crate) fn group(&self) -> &'static str {
        self.id.split('.').next().unwrap_or_default()
    }

    /// Whether a pattern is its id, its id up to a dot, or a glob with `*` that fits.
    pub(crate) fn matches(&self, pattern: &str) -> bool {
        let mut ends = self.id.match_indices('.').map(|(end, _)| end).chain([self.id.len()]);
        ends.any(|end| fits(pattern.trim_end_matches('.'), &self.id[..end]))
    }
}

fn fits(glob: &str, text: &str) -> bool {
    let Some((head, tail)) = glob.split_once('*') else { return glob == text };
    let Some(rest) = text.strip_prefix(head) else { return false };
    (0..=rest.len()).any(|start| fits(tail.trim_start_matches('*'), &rest[start..]))
}

/// Declares `CASES`. A row is the id, the level, the clause, the needs, the title, and the
/// function, with any arguments that follow the trial.
macro_rules! cases {
    ($($id:literal $level:ident $clause:literal [$($need:ident),*]
        $title:literal => $run:ident $(($($argument:expr),*))?;)*) => {
        pub(super) const CASES: &[$crate::tools::conform::Case] = &[$($crate::tools::conform::Case {
            id: $id,
            level: $crate::tools::conform::Level::$level,
            clause: $clause,
            title: $title,
            needs: &[$($crate::tools::conform::Need::$need),*],
            run: |trial| Box::pin($run(trial $($(, $argument)*)?)),
        }),*];
    };
}
pub(super) use cases;
