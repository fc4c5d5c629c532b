//! The faults of an earlier report, which are known and fail no pipeline.

use std::path::Path;

use serde::Deserialize;

use super::findings::Finding;
use crate::tools::conform::error::SetupError;

/// The part of a JSON report that says which faults it has.
#[derive(Deserialize)]
pub(in crate::tools::conform) struct Baseline {
    findings: Vec<Known>,
}

#[derive(Deserialize)]
struct Known {
    id: String,
    occurrences: Vec<KnownOccurrence>,
}

#[derive(Deserialize)]
struct KnownOccurrence {
    signature: String,
}

impl Baseline {
    pub(in crate::tools::conform) fn read(path: &Path) -> Result<Self, SetupError> {
        let text = crate::text::read(path)
            .map_err(|source| SetupError::File { path: path.to_owned(), source })?;
        serde_json::from_str(&text)
            .map_err(|source| SetupError::Baseline { path: path.to_owned(), source })
    }

    /// Whether the same case has failed in the same way, on each of the operations.
    pub(super) fn knows(&self, finding: &Finding) -> bool {
        finding.occurrences.iter().all(|occurrence| {
            let of_case = self.findings.iter().filter(|known| known.id == finding.case.id);
            of_case
                .flat_map(|known| &known.occurrences)
                .any(|known| known.signature == occurrence.signature)
        })
    }

    pub(super) fn has_case(&self, id: &str) -> bool {
        self.findings.iter().any(|known| known.id == id)
    }
}
