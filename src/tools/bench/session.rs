//! One use of the benchmark: measures behind a progress bar, and prints the figures.
//!
//! Call these functions on a single-threaded runtime that keeps to the driver's core. Dropping one
//! of their futures ends the server that it started.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::cores::Cores;
use super::error::BenchError;
use super::measure::measure;
use super::plan::Plan;
use super::suite::Suite;
use super::table::{self, Row};
use crate::tools::say;

/// Measures one plan and prints its figures. Returns whether every run succeeded.
pub(crate) async fn run_plan(plan: &Plan, cores: Cores, as_json: bool) -> Result<bool, BenchError> {
    let figures = measure(plan, cores, &progress_bar()).await?;
    let all_succeeded = figures.failed == 0;
    if as_json {
        say!("{}", serde_json::to_string_pretty(&figures)?);
    } else {
        table::print(&[Row::new(&plan.name(), figures)]);
    }
    Ok(all_succeeded)
}

/// Measures the suite and prints its figures. Returns whether every run succeeded that should have.
pub(crate) async fn run_suite(
    suite: &Suite,
    cores: Cores,
    as_json: bool,
) -> Result<bool, BenchError> {
    let rows = suite.measure(cores, &progress_bar()).await?;
    report(&rows, as_json)
}

/// Like [`run_suite`], for the rows about overload alone.
pub(crate) async fn run_overload(
    suite: &Suite,
    obeys: bool,
    cores: Cores,
    as_json: bool,
) -> Result<bool, BenchError> {
    report(&suite.measure_overload(obeys, cores, &progress_bar()).await?, as_json)
}

fn report(rows: &[Row], as_json: bool) -> Result<bool, BenchError> {
    if as_json {
        say!("{}", serde_json::to_string_pretty(rows)?);
    } else {
        table::print(rows);
    }
    // The last row overloads the server on purpose.
    let judged = &rows[..rows.len() - 1];
    Ok(judged.iter().all(|row| row.figures.failed == 0))
}

/// A bar that disappears when it is dropped.
fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} {eta}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(0).with_style(style).with_finish(ProgressFinish::AndClear)
}
