//! The figures as a table.

use serde::Serialize;

use super::measure::Figures;
use crate::tools::say;

const HEADINGS: [&str; 8] =
    ["runs/s", "runs/CPU-s", "of floor", "p50 ms", "p99 ms", "p99.9 ms", "B/UE", "failed"];

/// A measurement under its name. The names of the fields are those of the suite's JSON.
#[derive(Serialize)]
pub(super) struct Row {
    pub(super) name: String,
    #[serde(flatten)]
    pub(super) figures: Figures,
    /// Its runs per CPU-second, divided by the floor's.
    pub(super) share_of_floor: Option<f64>,
    /// Only under overload: each pair's runs per second as a share of its peak, in rising order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) shares_of_peak: Vec<f64>,
    /// Only at half of the peak: each pair's 99th percentile, in rising order.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) p99s_ms: Vec<f64>,
}

impl Row {
    pub(super) fn new(name: &str, figures: Figures) -> Self {
        Self {
            name: name.to_owned(),
            figures,
            share_of_floor: None,
            shares_of_peak: Vec::new(),
            p99s_ms: Vec::new(),
        }
    }

    /// The cells under [`HEADINGS`].
    fn cells(&self) -> [String; 8] {
        let figures = &self.figures;
        [
            cell(Some(figures.runs_per_second), 0),
            cell(figures.runs_per_cpu_second, 0),
            cell(self.share_of_floor, 2),
            cell(Some(figures.p50_ms), 2),
            cell(Some(figures.p99_ms), 2),
            cell(Some(figures.p999_ms), 2),
            cell(figures.bytes_per_ue, 0),
            figures.failed.to_string(),
        ]
    }
}

/// Prints the table, and below it what does not fit into a cell.
pub(super) fn print(rows: &[Row]) {
    let name_width = rows.iter().map(|row| row.name.len()).max().unwrap_or(0);
    print_line("", name_width, HEADINGS.map(String::from));
    for row in rows {
        print_line(&row.name, name_width, row.cells());
    }
    for row in rows {
        print_footnotes(row);
    }
}

fn print_line(name: &str, name_width: usize, cells: [String; 8]) {
    let cells = cells.map(|cell| format!("{cell:>11}")).concat();
    say!("{name:name_width$}{cells}");
}

fn print_footnotes(row: &Row) {
    let Row { name, figures, shares_of_peak, p99s_ms, .. } = row;
    if !p99s_ms.is_empty() {
        say!("\n{name}: p99 is the median of {p99s_ms:.1?} ms");
    }
    if let Some(median) = shares_of_peak.get(shares_of_peak.len() / 2) {
        say!("\n{name}: completes {median:.2} of the peak, the median of {shares_of_peak:.2?}");
    }
    if let Some(failure) = &figures.first_failure {
        say!("\n{name}: the first failure was {failure:?}");
    }
}

fn cell(value: Option<f64>, decimals: usize) -> String {
    match value {
        Some(value) => format!("{value:.decimals$}"),
        None => "-".to_owned(),
    }
}
