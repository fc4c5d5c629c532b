//! JUnit XML for a CI server, within the schema of Jenkins's xUnit plugin (`junit-10.xsd`).
//!
//! The text is escaped here. It must already be free of control characters, which XML cannot hold.

use std::fmt::{self, Display, Formatter};

use super::markup::escaped;

pub(crate) struct Document {
    pub(crate) name: String,
    /// Names and values that say how the report came about. The schema has no place for them at
    /// the top, so each suite repeats them.
    pub(crate) properties: Vec<(&'static str, String)>,
    pub(crate) suites: Vec<Suite>,
}

pub(crate) struct Suite {
    /// This is also the `classname` of its tests, by which GitLab groups them.
    pub(crate) name: String,
    pub(crate) tests: Vec<Test>,
}

pub(crate) struct Test {
    pub(crate) name: String,
    pub(crate) seconds: f32,
    pub(crate) status: Status,
}

pub(crate) enum Status {
    Passed,
    Failed {
        kind: String,
        message: String,
        details: String,
    },
    /// The test did not apply, for this reason.
    Skipped(String),
}

impl Display for Document {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let totals = Totals::of(self.suites.iter().flat_map(|suite| &suite.tests));
        writeln!(f, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(f, r#"<testsuites name="{}" {totals}>"#, escaped(&self.name))?;
        for suite in &self.suites {
            self.write_suite(f, suite)?;
        }
        writeln!(f, "</testsuites>")
    }
}

impl Document {
    fn write_suite(&self, f: &mut Formatter<'_>, suite: &Suite) -> fmt::Result {
        let name = escaped(&suite.name);
        let totals = Totals::of(&suite.tests);
        writeln!(f, r#"  <testsuite name="{name}" {totals} skipped="{}">"#, totals.skipped)?;
        if !self.properties.is_empty() {
            writeln!(f, "    <properties>")?;
            for (property, value) in &self.properties {
                writeln!(f, r#"      <property name="{property}" value="{}"/>"#, escaped(value))?;
            }
            writeln!(f, "    </properties>")?;
        }
        for test in &suite.tests {
            write_test(f, &name, test)?;
        }
        writeln!(f, "  </testsuite>")
    }
}

fn write_test(f: &mut Formatter<'_>, class: &str, test: &Test) -> fmt::Result {
    let name = escaped(&test.name);
    write!(f, r#"    <testcase classname="{class}" name="{name}" time="{:.3}">"#, test.seconds)?;
    match &test.status {
        Status::Passed => {}
        Status::Failed { kind, message, details } => {
            write!(f, r#"<failure type="{}" message="{}">"#, escaped(kind), escaped(message))?;
            write!(f, "{}</failure>", escaped(details))?;
        }
        Status::Skipped(reason) => write!(f, r#"<skipped message="{}"/>"#, escaped(reason))?,
    }
    writeln!(f, "</testcase>")
}

/// The sums over some tests. They display as the attributes that `testsuites` and `testsuite` share.
#[derive(Default)]
struct Totals {
    tests: usize,
    failures: usize,
    skipped: usize,
    seconds: f32,
}

impl Totals {
    fn of<'a>(tests: impl IntoIterator<Item = &'a Test>) -> Self {
        let mut totals = Self::default();
        for test in tests {
            totals.tests += 1;
            totals.seconds += test.seconds;
            match test.status {
                Status::Passed => {}
                Status::Failed { .. } => totals.failures += 1,
                Status::Skipped(_) => totals.skipped += 1,
            }
        }
        totals
    }
}

impl Display for Totals {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { tests, failures, seconds, .. } = self;
        write!(f, r#"tests="{tests}" failures="{failures}" errors="0" time="{seconds:.3}""#)
    }
}
