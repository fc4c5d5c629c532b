//! The list of the functions. This is the only place that names all four.

use crate::config::{Nf, Settings};
use crate::function::{Function, StartError};

/// The functions of this build.
pub(super) const BUILT: &[&dyn Function] = &[
    #[cfg(feature = "ausf")]
    &crate::ausf::Ausf,
    #[cfg(feature = "nssaaf")]
    &crate::nssaaf::Nssaaf,
    #[cfg(feature = "nef")]
    &crate::nef::Nef,
    #[cfg(feature = "aanf")]
    &crate::aanf::Aanf,
];

/// What the operator's commands ask about records, whichever functions are to run.
#[cfg(feature = "cli")]
pub(crate) const KEEPERS: &[&dyn crate::function::Keeper] = &[
    &crate::ausf::AusfKeeper,
    &crate::nssaaf::NssaafKeeper,
    &crate::nef::NefKeeper,
    &crate::aanf::AanfKeeper,
];

/// The functions that are to run. One may call those that come after it.
pub(super) fn selected(settings: &Settings) -> Result<Vec<&'static dyn Function>, StartError> {
    let mut selected = Vec::new();
    for nf in Nf::ALL.into_iter().filter(|nf| settings.runs(*nf)) {
        let Some(function) = BUILT.iter().find(|function| function.nf() == nf) else {
            return Err(StartError::Settings(format!("this build has no {}", nf.nf_type())));
        };
        selected.push(*function);
    }
    Ok(selected)
}
