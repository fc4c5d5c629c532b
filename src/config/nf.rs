//! The names of the four functions.

use serde::Deserialize;

/// One of the four functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) enum Nf {
    Ausf,
    Nssaaf,
    Nef,
    Aanf,
}

impl Nf {
    pub(crate) const ALL: [Self; 4] = [Self::Ausf, Self::Nssaaf, Self::Nef, Self::Aanf];

    /// Whether this build includes the function.
    pub(super) fn is_built(self) -> bool {
        let features = [
            (Self::Ausf, cfg!(feature = "ausf")),
            (Self::Nssaaf, cfg!(feature = "nssaaf")),
            (Self::Nef, cfg!(feature = "nef")),
            (Self::Aanf, cfg!(feature = "aanf")),
        ];
        features.contains(&(self, true))
    }

    /// The NF type of the function (TS 29.510 6.1.6.3.3).
    pub(crate) fn nf_type(self) -> &'static str {
        match self {
            Self::Ausf => "AUSF",
            Self::Nssaaf => "NSSAAF",
            Self::Nef => "NEF",
            Self::Aanf => "AANF",
        }
    }
}

/// A name that is not that of a function.
#[derive(Debug, thiserror::Error)]
#[error("{0:?} is none of ausf, nssaaf, nef and aanf")]
pub(crate) struct UnknownNf(String);

impl TryFrom<String> for Nf {
    type Error = UnknownNf;

    fn try_from(name: String) -> Result<Self, UnknownNf> {
        let found = Self::ALL.into_iter().find(|nf| nf.nf_type().eq_ignore_ascii_case(name.trim()));
        found.ok_or(UnknownNf(name))
    }
}
