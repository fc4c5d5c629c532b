//! Writes a report in the format of its file.

use std::collections::BTreeMap;

use serde_json::json;

use super::mask::Mask;
use super::summary::Report;
use super::{html, junit};
use crate::tools::conform::outcome::Verdict;
use crate::tools::report::{Format, ReportFile, WriteError};

pub(in crate::tools::conform) fn write(
    report: &Report,
    file: &ReportFile,
    mask: &Mask,
) -> Result<(), WriteError> {
    let text = match file.format {
        Format::Html => html::Page(report).to_string(),
        Format::Junit => junit::document(report).to_string(),
        Format::Json => render_json(report),
    };
    file.write(mask.apply(&text))
}

fn render_json(report: &Report) -> String {
    let summary = BTreeMap::from(Verdict::ALL.map(|verdict| (verdict, report.count(verdict))));
    let mut json = json!(report);
    json["summary"] = json!(summary);
    json["incomplete"] = json!(report.incompleteness());
    format!("{json:#}\n")
}
