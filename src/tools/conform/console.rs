//! What the user sees in the terminal: a line for each case above a progress bar, then the faults.

use std::io::IsTerminal;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::outcome::{Outcome, Verdict};
use super::report::{Finding, Mask, Report};
use super::requirement::Requirement;
use super::selection::Chosen;
use crate::tools::say;

/// Prints the id, the level, the title and the clause of each case.
pub(crate) fn list(chosen: &Chosen) {
    for case in &chosen.cases {
        say!("{:<34} {:<8}{} ({})", case.id, case.level.as_str(), case.title, case.clause);
    }
}

/// Shows the progress of a session.
pub(super) struct Console<'a> {
    bar: ProgressBar,
    mask: &'a Mask,
    /// The reason of the previous case. Cases that are skipped for one reason print it once.
    last_reason: String,
}

impl<'a> Console<'a> {
    pub(super) fn start(report: &Report, notice: &str, case_count: usize, mask: &'a Mask) -> Self {
        for (name, value) in report.provenance() {
            say!("{name:<9}{}", mask.apply(value));
        }
        say!("\n{notice}\n");
        let style = ProgressStyle::with_template("{bar:24} {pos}/{len} {elapsed} {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(case_count as u64)
            .with_style(style)
            .with_message("waiting for the target");
        bar.enable_steady_tick(Duration::from_millis(250));
        Self { bar, mask, last_reason: String::new() }
    }

    pub(super) fn begin_case(&self, case: &Requirement) {
        self.bar.set_message(case.id);
    }

    pub(super) fn end_case(&mut self, outcome: &Outcome) {
        self.bar.suspend(|| self.print_case(outcome));
        self.last_reason.clone_from(&outcome.reason);
        self.bar.inc(1);
    }

    pub(super) fn finish(self, report: &Report) {
        self.bar.finish_and_clear();
        say!("\n{}", report.headline());
        for (number, finding) in (1..).zip(&report.findings) {
            self.print_finding(number, finding);
        }
        say!();
        for note in &report.notes {
            self.print(0, note);
        }
        say!("{}", report.summary());
        for reason in report.incompleteness() {
            eprintln!("error: {}", self.mask.apply(&reason));
        }
    }

    fn print_case(&self, outcome: &Outcome) {
        let Outcome { case, verdict, reason, .. } = outcome;
        say!("{} {:<34} {}", label(*verdict), case.id, case.title);
        if *verdict == Verdict::Failed || (!reason.is_empty() && *reason != self.last_reason) {
            self.print(14, reason);
        }
    }

    fn print_finding(&self, number: usize, finding: &Finding) {
        let Requirement { id, level, clause, title } = finding.case;
        let known = if finding.known { ", known" } else { "" };
        say!("\n{number:>2}. {id} ({}{known})", finding.impact.as_str());
        self.print(4, &format!("Required: {title} ({clause}, {}).", level.as_str()));
        self.print(4, &format!("Found: {}.", finding.reason));
        for remark in finding.remarks() {
            self.print(4, &remark);
        }
        if let Some(replay) = &finding.replay {
            self.print(4, &replay.curl);
        }
    }

    fn print(&self, indent: usize, text: &str) {
        say!("{:indent$}{}", "", self.mask.apply(text));
    }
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
