//! The outcome, by series of specifications.

use std::collections::BTreeMap;
use std::fmt;

use auth5g::codegen::{ApiReport, OperationReport};

use super::models::Models;

const CORE_SERIES: &str = "TS 29.5xx";

pub enum Verdict {
    Whole,
    /// The generator names these parts as left out.
    Partial(String),
    Failed(String),
}

#[derive(Clone, Copy, Default)]
struct Counts {
    whole: usize,
    partial: usize,
    failed: usize,
}

#[derive(Default)]
struct Series {
    files: Vec<String>,
    operations: Counts,
    callbacks: Counts,
}

#[derive(Default)]
pub struct Table {
    series: BTreeMap<String, Series>,
    /// A line on the models.
    models: String,
    details: Vec<String>,
}

impl Table {
    pub fn add(
        &mut self,
        api: &ApiReport,
        is_callback: bool,
        operation: &OperationReport,
        verdict: Verdict,
    ) {
        let OperationReport { method, path, name, .. } = operation;
        self.count(api, is_callback, &format!("{method} {path} ({name})"), verdict);
    }

    pub fn add_forgotten(&mut self, api: &ApiReport, route: &str) {
        self.count(api, false, route, Verdict::Failed("the generator does not report it".into()));
    }

    pub fn add_models(&mut self, models: &Models) {
        let Models { structs, valid, invalid, faults } = models;
        let faulty = faults.len();
        self.models = format!(
            "{structs} structs were given {valid} valid values and {invalid} invalid ones, and {faulty} failed."
        );
        self.details
            .extend(faults.iter().map(|(schema, fault)| format!("model: {schema}: {fault}")));
    }

    fn count(&mut self, api: &ApiReport, is_callback: bool, operation: &str, verdict: Verdict) {
        let series = self.series.entry(series_of(&api.file)).or_default();
        if !series.files.contains(&api.file) {
            series.files.push(api.file.clone());
        }
        let counts = if is_callback { &mut series.callbacks } else { &mut series.operations };
        match verdict {
            Verdict::Whole => counts.whole += 1,
            Verdict::Partial(parts) => {
                counts.partial += 1;
                self.details.push(format!("partial: {}: {operation}: {parts}", api.file));
            }
            Verdict::Failed(fault) => {
                counts.failed += 1;
                self.details.push(format!("failed: {}: {operation}: {fault}", api.file));
            }
        }
    }

    pub fn details(&self) -> String {
        self.details.iter().map(|line| format!("{line}\n")).collect()
    }

    pub fn failed(&self) -> usize {
        self.series.values().map(|series| series.operations.failed + series.callbacks.failed).sum()
    }

    pub fn partial(&self) -> usize {
        self.series.values().map(|it| it.operations.partial + it.callbacks.partial).sum()
    }

    pub fn core_is_whole_enough(&self) -> bool {
        self.series.get(CORE_SERIES).is_none_or(|series| {
            let Counts { whole, partial, failed } = series.operations;
            whole * 100 >= (whole + partial + failed) * 99
        })
    }
}

/// `TS29122_NIDD.yaml` is of `TS 29.1xx`, and `TS28532_ProvMnS.yaml` of `TS 28`.
fn series_of(file: &str) -> String {
    match file.get(.."TS295".len()).and_then(|start| start.strip_prefix("TS")?.split_at_checked(2))
    {
        Some(("29", hundreds)) => format!("TS 29.{hundreds}xx"),
        Some((series, _)) => format!("TS {series}"),
        None => "Other".to_owned(),
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} | {} | {}", self.whole, self.partial, self.failed)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "| Series | APIs | Operations: whole | partial | failed | Callbacks: whole | partial | failed |"
        )?;
        writeln!(f, "|---|---|---|---|---|---|---|---|")?;
        for (name, Series { files, operations, callbacks }) in &self.series {
            writeln!(f, "| {name} | {} | {operations} | {callbacks} |", files.len())?;
        }
        write!(f, "\n{}", self.models)
    }
}
