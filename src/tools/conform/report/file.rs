//! Writes a report in the format of its file.

use std::collections::BTreeMap;

use serde_json::json;

use super::findings::{Report, Verdict};
use super::{html, junit};
use crate::tools::report::{Format, ReportFile, WriteError};

pub(in crate::tools::conform) fn write(
    report: &Report,
    file: &ReportFile,
) -> Result<(), WriteError> {
    match file.format {
        Format::Html => file.write(html::Page(report)),
        Format::Junit => file.write(junit::document(report)),
        Format::Json => file.write(render_json(report)),
    }
}

fn render_json(report: &Report) -> String {
    let summary = BTreeMap::from(Verdict::ALL.map(|verdict| (verdict, report.count(verdict))));
    let mut json = json!(report);
    json["summary"] = json!(summary);
    format!("{json:#}\n")
}
