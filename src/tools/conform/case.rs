//! What a case is, and the table form in which cases are declared.

use futures::future::LocalBoxFuture;
use serde::Serialize;

use super::need::Need;
use super::stop::Step;
use super::trial::Trial;
use crate::config::Nf;

/// One requirement of the standard, and the function that tests it.
#[derive(Serialize)]
pub(crate) struct Case {
    /// The id does not change from release to release.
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
    /// The part of the id before the first dot.
    pub(crate) fn group(&self) -> &'static str {
        self.id.split('.').next().unwrap_or_default()
    }

    /// The function that the case is about. A case that asks every function has none.
    pub(super) fn function(&self) -> Option<Nf> {
        Nf::ALL.into_iter().find(|nf| nf.nf_type().eq_ignore_ascii_case(self.group()))
    }

    /// Whether a pattern, which may have `*` in it, fits the id or the id up to a dot.
    pub(super) fn matches(&self, pattern: &str) -> bool {
        id_matches(self.id, pattern)
    }
}

fn id_matches(id: &str, pattern: &str) -> bool {
    let glob = pattern.trim_end_matches('.');
    let mut ends = id.match_indices('.').map(|(end, _)| end).chain([id.len()]);
    ends.any(|end| glob_matches(glob, &id[..end]))
}

fn glob_matches(glob: &str, text: &str) -> bool {
    let Some((head, tail)) = glob.split_once('*') else { return glob == text };
    let Some(rest) = text.strip_prefix(head) else { return false };
    (0..=rest.len()).any(|start| glob_matches(tail.trim_start_matches('*'), &rest[start..]))
}

/// Declares `CASES`. A row is the id, the level, the clause, the needs, the title, and the
/// function, with any arguments that follow the trial.
macro_rules! cases {
    ($($id:literal $level:ident $clause:literal [$($need:ident),*]
        $title:literal => $run:ident $(($($argument:expr),*))?;)*) => {
        pub(super) const CASES: &[$crate::tools::conform::case::Case] =
            &[$($crate::tools::conform::case::Case {
                id: $id,
                level: $crate::tools::conform::case::Level::$level,
                clause: $clause,
                title: $title,
                needs: &[$($crate::tools::conform::need::Need::$need),*],
                run: |trial| Box::pin($run(trial $($(, $argument)*)?)),
            }),*];
    };
}
pub(super) use cases;

#[cfg(test)]
mod tests {
    use super::id_matches;

    #[test]
    fn a_pattern_matches_whole_parts_of_an_id() {
        for pattern in ["ausf.sor.wrap", "ausf.sor", "ausf.", "*.wrap", "a*.s*", "*"] {
            assert!(id_matches("ausf.sor.wrap", pattern), "{pattern}");
        }
        for pattern in ["ausf.so", "sor", "*.wra", "ausf.sor.wrap.x", ""] {
            assert!(!id_matches("ausf.sor.wrap", pattern), "{pattern}");
        }
    }
}
