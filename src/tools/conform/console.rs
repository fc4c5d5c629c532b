//! What the user sees in the terminal: a line for each case, above a progress bar.

use std::io::IsTerminal;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::case::Case;
use super::report::{Outcome, Report, Verdict};
use super::rig::Rig;
use crate::tools::say;

/// Prints the id, the level, the title and the clause of each case.
pub(crate) fn list(cases: &[&Case]) {
    for case in cases {
        say!("{:<35}{:<8}{} ({})", case.id, case.level.as_str(), case.title, case.clause);
    }
}

/// Shows the progress of a session.
pub(super) struct Console {
    bar: ProgressBar,
    /// The reason of the previous case. Cases that are skipped for one reason print it once.
    last_reason: String,
}

impl Console {
    pub(super) fn start(rig: &Rig, case_count: usize) -> Self {
        say!("Testing {}, with the neighbours at {}\n", rig.target_name(), rig.lab.root());
        let style = ProgressStyle::with_template("{bar:24} {pos}/{len} {elapsed} {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(case_count as u64)
            .with_style(style)
            .with_message("waiting for the target");
        bar.enable_steady_tick(Duration::from_millis(250));
        Self { bar, last_reason: String::new() }
    }

    pub(super) fn begin_case(&self, case: &Case) {
        self.bar.set_message(case.id);
    }

    pub(super) fn end_case(&mut self, outcome: &Outcome) {
        self.bar.suspend(|| self.print(outcome));
        self.last_reason.clone_from(&outcome.reason);
        self.bar.inc(1);
    }

    pub(super) fn finish(self, report: &Report) {
        self.bar.finish_and_clear();
        say!("\n{}", report.summary());
    }

    fn print(&self, outcome: &Outcome) {
        let Outcome { case, verdict, reason, .. } = outcome;
        say!("{} {:<35}{}", label(*verdict), case.id, case.title);
        match verdict {
            Verdict::Passed => {}
            Verdict::Failed => {
                print_detail(reason);
                print_detail(&format!("{}, {}", case.clause, case.level.as_str()));
            }
            Verdict::NotSupported | Verdict::NotRun => {
                if *reason != self.last_reason {
                    print_detail(reason);
                }
            }
        }
    }
}

/// Prints a line in the column of the ids.
fn print_detail(text: &str) {
    say!("{:14}{text}", "");
}

/// The verdict at a fixed width, and in colour if the terminal wants it.
fn label(verdict: Verdict) -> String {
    let (colour, name) = match verdict {
        Verdict::Passed => ("32", verdict.as_str()),
        Verdict::Failed => ("1;31", "FAILED"),
        Verdict::NotSupported => ("2", verdict.as_str()),
        Verdict::NotRun => ("33", verdict.as_str()),
    };
    if std::io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none() {
        format!("\x1b[{colour}m{name:<13}\x1b[0m")
    } else {
        format!("{name:<13}")
    }
}
