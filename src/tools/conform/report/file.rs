//! The files that a report is written to.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::findings::{Report, Verdict};
use super::{html, junit};
use crate::tools::conform::error::SetupError;

#[derive(Clone, Copy)]
pub(crate) enum Format {
    Html,
    Junit,
    Json,
}

impl Format {
    /// The format that the extension of a file stands for.
    pub(crate) fn of(path: &Path) -> Option<Self> {
        match &*path.extension()?.to_str()?.to_lowercase() {
            "html" | "htm" => Some(Self::Html),
            "xml" => Some(Self::Junit),
            "json" => Some(Self::Json),
            _ => None,
        }
    }

    fn render(self, report: &Report) -> String {
        match self {
            Self::Html => html::Page(report).to_string(),
            Self::Junit => junit::Document(report).to_string(),
            Self::Json => render_json(report),
        }
    }
}

fn render_json(report: &Report) -> String {
    let summary = BTreeMap::from(Verdict::ALL.map(|verdict| (verdict, report.count(verdict))));
    let mut json = json!(report);
    json["summary"] = json!(summary);
    format!("{json:#}\n")
}

/// Where a report goes, and in which format.
#[derive(Clone)]
pub(crate) struct ReportFile {
    pub(crate) path: PathBuf,
    pub(crate) format: Format,
}

impl ReportFile {
    pub(crate) fn create_empty(&self) -> Result<(), SetupError> {
        self.write_text("")
    }

    pub(crate) fn write(&self, report: &Report) -> Result<(), SetupError> {
        self.write_text(&self.format.render(report))
    }

    fn write_text(&self, text: &str) -> Result<(), SetupError> {
        std::fs::write(&self.path, text)
            .map_err(|source| SetupError::ReportFile { path: self.path.clone(), source })
    }
}
