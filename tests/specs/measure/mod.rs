//! The measure of the generator: how much of a release works as its files say.
//!
//! The APIs are generated, cut into [`crates`], and built by the [`compiler`]. Seeded [`values`]
//! that the [`oracle`] finds valid then go through the [`models`], and over the [`wire`] through
//! each server and its client. The trials share only the reading of the files with the generator.
//! `make measure` runs this.

mod compiler;
mod crates;
#[path = "../../../codegen/cycles.rs"]
mod cycles;
mod models;
#[allow(dead_code, unused_imports)]
#[path = "../../../codegen/openapi/mod.rs"]
mod openapi;
mod oracle;
mod parts;
mod release;
mod runner;
mod table;
mod text;
mod values;
mod wire;

use std::env;
use std::fs;
use std::path::Path;
use std::time::Instant;

use auth5g::codegen::{ApiReport, Generator, OperationReport, Report};
use serde_json::json;

use models::Models;
use oracle::Oracle;
use release::Release;
use runner::Runner;
use table::{Table, Verdict};
use values::Maker;
use wire::Wire;

use crate::root;

#[test]
#[ignore = "takes minutes, so `make measure` runs it"]
fn no_operation_of_a_release_fails() {
    let specs = root().join(env::var("MEASURE_SPECS").expect("MEASURE_SPECS names a folder"));
    let wanted = env::var("MEASURE_APIS").unwrap_or_default();
    let seed = env::var("MEASURE_SEED").map_or(0, |seed| seed.parse().expect("a number"));
    // Each name has a folder that keeps its generated and compiled code for the next run.
    let name = env::var("MEASURE_NAME").expect("MEASURE_NAME names the run");
    let work = Path::new(env!("CARGO_TARGET_TMPDIR")).join("measure").join(name);

    let release = Release::read(&specs);
    let mut apis = release.apis();
    apis.retain(|api| wanted.is_empty() || wanted.split_whitespace().any(|w| api.starts_with(w)));
    assert!(!apis.is_empty(), "{} has none of these APIs: {wanted}", specs.display());

    let start = Instant::now();
    let generator = apis.iter().fold(Generator::new(&specs), |all, api| all.api(*api));
    let code = work.join("generated");
    let report = generator.generate(&code).unwrap_or_else(|error| panic!("{error}"));
    println!("{} APIs are generated after {:.0?}.", apis.len(), start.elapsed());
    let program = compiler::build(&work.join("crates"), &crates::cut(&code, &report));
    println!("They are compiled after {:.0?}.", start.elapsed());
    let table = measure(&release, &report, Runner::start(program), seed);
    println!("They are tried after {:.0?}.", start.elapsed());

    let details = work.join("details.txt");
    fs::write(&details, table.details()).unwrap();
    println!("\n{table}\nWhat is not whole is listed in {}.", details.display());
    assert_eq!(table.failed(), 0, "some operations do not work as their files say");
    // The share is a target for the series as a whole. A fixed choice of APIs has a known count.
    if wanted.is_empty() {
        assert!(table.core_is_whole_enough(), "less than 99% of TS 29.5xx is whole");
    }
    if let Ok(expected) = env::var("MEASURE_PARTIAL") {
        assert_eq!(table.partial().to_string(), expected, "the number of partial ones has changed");
    }
}

fn measure(release: &Release, report: &Report, mut runner: Runner, seed: u64) -> Table {
    let mut table = Table::default();
    let oracle = oracle(release, report);
    let mut maker = Maker::new(release, &oracle, seed);
    let models = Models::check(report, &mut maker, &mut runner);
    table.add_models(&models);

    let wire = Wire::new();
    for api in &report.apis {
        for (is_callback, operations) in [(false, &api.operations), (true, &api.callbacks)] {
            for operation in operations {
                let root = runner.serve(api, is_callback, &wire.upstream);
                let source = release.operation(&api.file, &operation.source);
                maker.begin(&format!("{} {}", api.file, operation.name));
                let outcome = match models.fault_under(release, &source) {
                    Some(fault) => Err(fault),
                    None => wire.check(&root, operation, &source, &mut maker),
                };
                table.add(api, is_callback, operation, verdict(operation, outcome));
            }
        }
        add_forgotten(release, api, &mut table);
    }
    table
}

/// An oracle for every struct, and for every part of every operation.
fn oracle(release: &Release, report: &Report) -> Oracle {
    let mut schemas: Vec<_> =
        report.models.iter().map(|model| json!({ "$ref": model.source })).collect();
    for api in &report.apis {
        for operation in api.operations.iter().chain(&api.callbacks) {
            schemas.extend(release.schemas_of(&release.operation(&api.file, &operation.source)));
        }
    }
    Oracle::new(release, schemas)
}

fn verdict(operation: &OperationReport, outcome: Result<(), String>) -> Verdict {
    if !operation.left_out.is_empty() {
        let mut parts: Vec<_> = operation.left_out.iter().map(ToString::to_string).collect();
        parts.extend(outcome.err().map(|fault| format!("in the trial, {fault}")));
        return Verdict::Partial(parts.join("; "));
    }
    outcome.map_or_else(Verdict::Failed, |()| Verdict::Whole)
}

/// Counts as failed each operation that the file has and the generator's report does not.
fn add_forgotten(release: &Release, api: &ApiReport, table: &mut Table) {
    for (method, path) in release.routes(&api.file) {
        if !api.operations.iter().any(|known| known.method == method && known.path == path) {
            table.add_forgotten(api, &format!("{method} {path}"));
        }
    }
}
