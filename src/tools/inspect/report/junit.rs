//! The JUnit report: a test for each operation, and one for each authentication that is shown.

use std::collections::BTreeSet;

use super::console::{Drawing, FaultLine};
use super::findings::Findings;
use super::shown::ShownAuthentication;
use crate::tools::inspect::follow::Outcome;
use crate::tools::report::junit::{Document, Status, Suite, Test};

pub(super) fn document(findings: &Findings) -> Document {
    let checked = findings.operations.keys().map(|name| findings.keys.line(name));
    let faulty = findings.faults.iter().map(|fault| fault.operation.clone());
    let operations = BTreeSet::from_iter(checked.chain(faulty));
    let messages = operations.into_iter().map(|name| operation_test(findings, name));
    let authentications = findings.examples.iter().map(authentication_test);
    let limits =
        findings.limits.iter().map(|it| test(it.text.clone(), Status::Skipped(it.place())));

    let suite = |name: &str, tests| Suite { name: name.to_owned(), tests };
    let mut properties = findings.overview();
    properties.push(("Tool", concat!("auth5g ", env!("CARGO_PKG_VERSION")).to_owned()));
    Document {
        name: findings.capture.clone(),
        properties,
        suites: vec![
            suite("authentications", authentications.collect()),
            suite("messages", messages.collect()),
            suite("limits", limits.collect()),
        ],
    }
}

fn test(name: String, status: Status) -> Test {
    Test { name, seconds: 0.0, status }
}

fn operation_test(findings: &Findings, operation: String) -> Test {
    let faults = Vec::from_iter(findings.faults.iter().filter(|it| it.operation == operation));
    let status = faults.first().map_or(Status::Passed, |first| Status::Failed {
        kind: "fault".to_owned(),
        message: format!("{}: {}", first.of, first.text),
        details: Vec::from_iter(faults.iter().map(|it| FaultLine(it).to_string())).join("\n"),
    });
    test(operation, status)
}

fn authentication_test(shown: &ShownAuthentication) -> Test {
    let remark = shown.remark().unwrap_or(shown.outcome.as_str()).to_owned();
    let status = match shown.outcome {
        Outcome::Authenticated => Status::Passed,
        Outcome::Incomplete => Status::Skipped(remark),
        outcome => Status::Failed {
            kind: shown.cause.as_ref().map_or(outcome.as_str(), |cause| cause.code).to_owned(),
            message: remark,
            details: Drawing(&shown.ladder).to_string(),
        },
    };
    test(format!("{}: {}, frame {}", shown.number, shown.title(), shown.frame), status)
}
