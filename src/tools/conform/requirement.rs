//! What the standard asks of a target, by which a case is listed, chosen and reported.

use serde::Serialize;

use crate::config::Nf;

/// One requirement of the standard.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Requirement {
    /// The id does not change from release to release.
    pub(super) id: &'static str,
    pub(super) level: Level,
    pub(super) clause: &'static str,
    pub(super) title: &'static str,
}

/// How strongly its clause asks for what a case checks.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Level {
    Shall,
    Should,
    // A target may leave this out, and then does not fail. One that does it must do it right.
    May,
}

impl Level {
    pub(super) fn as_str(self) -> &'static str {
        match self {
            Self::Shall => "shall",
            Self::Should => "should",
            Self::May => "may",
        }
    }
}

impl Requirement {
    /// The part of the id before the first dot.
    pub(super) fn group(&self) -> &'static str {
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
