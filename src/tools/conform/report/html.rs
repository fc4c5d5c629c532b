//! One page with everything in it. It has no script, and its policy would allow none.

use std::fmt::{self, Display, Formatter};

use super::{Check, Outcome, Report, Shown, Verdict, escaped};
use crate::lab::in_order;

const STYLE: &str = include_str!("page.css");

const GROUPS: [(&str, &str); 8] = [
    ("ausf", "AUSF"),
    ("nssaaf", "NSSAAF"),
    ("nef", "NEF"),
    ("aanf", "AAnF"),
    ("nrf", "Registration"),
    ("token", "Access tokens"),
    ("tls", "TLS"),
    ("sbi", "Protocol errors"),
];

pub(super) struct Page<'a>(pub(super) &'a Report);

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let report = self.0;
        let (target, specs) = (escaped(&report.target), escaped(&report.specs));
        let (started, version) = (&report.started, env!("CARGO_PKG_VERSION"));
        writeln!(
            f,
            r#"<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Conformance of {target}</title>
<style>{STYLE}</style></head><body>
<header><h1>Conformance of {target}</h1>
<p>Tested by auth5g {version} at {started}. OpenAPI files: {specs}.
A case opens as its call flow, and an arrow as its message.</p></header>"#
        )?;
        if let Some(lost) = &report.lost {
            writeln!(f, r#"<p class="lost">The run is incomplete: {}</p>"#, escaped(lost))?;
        }
        filter(f, "all", "cases", report.cases.len())?;
        for verdict in Verdict::ALL {
            filter(f, &class(verdict), verdict.as_str(), report.count(verdict))?;
        }
        writeln!(f, "<main>")?;
        for (group, outcomes) in report.groups() {
            let heading = GROUPS.iter().find(|(id, _)| *id == group).map_or(group, |known| known.1);
            let passed = outcomes.iter().filter(|each| each.verdict == Verdict::Passed).count();
            let total = outcomes.len();
            writeln!(f, "<section><h2>{heading} <small>{passed} of {total} passed</small></h2>")?;
            outcomes.iter().try_for_each(|outcome| case(f, outcome))?;
            writeln!(f, "</section>")?;
        }
        writeln!(f, "</main></body></html>")
    }
}

fn class(verdict: Verdict) -> String {
    verdict.as_str().replace(' ', "-")
}

fn filter(f: &mut Formatter<'_>, class: &str, name: &str, count: usize) -> fmt::Result {
    let checked = if class == "all" { " checked" } else { "" };
    write!(f, r#"<input type="radio" name="show" id="{class}"{checked}>"#)?;
    writeln!(f, r#"<label for="{class}" class="{class}"><b>{count}</b> {name}</label>"#)
}

fn case(f: &mut Formatter<'_>, outcome: &Outcome) -> fmt::Result {
    let Outcome { case, verdict, checks, messages, .. } = outcome;
    let (id, clause, level, title) =
        (case.id, case.clause, case.level.as_str(), escaped(case.title));
    let (class, verdict, reason) = (class(*verdict), verdict.as_str(), escaped(&outcome.reason));
    writeln!(
        f,
        r#"<details class="case {class}" id="{id}"><summary><span class="verdict">{verdict}</span>
<span class="title">{title}</span><code>{id}</code>
<span class="reason">{reason}</span><span class="clause">{clause} · {level}</span></summary>"#
    )?;
    if !messages.is_empty() {
        ladder(f, messages, checks)?;
    }
    if !checks.is_empty() {
        table(f, checks)?;
    }
    writeln!(f, "</details>")
}

/// Each party has two columns of a grid, with its rail between them. A message that failed a
/// check is open.
fn ladder(f: &mut Formatter<'_>, messages: &[Shown], checks: &[Check]) -> fmt::Result {
    let parties = in_order(messages.iter().flat_map(|message| [&message.from, &message.to]));
    let rail = |name: &String| 2 + 2 * parties.iter().position(|party| party == name).unwrap_or(0);
    write!(f, r#"<div class="flow"><div class="ladder" style="--parties:{}">"#, parties.len())?;
    write!(f, r#"<div class="parties">"#)?;
    parties.iter().try_for_each(|party| write!(f, "<span>{party}</span>"))?;
    writeln!(f, "</div>")?;
    for (number, message) in (1..).zip(messages) {
        let (from, to) = (rail(&message.from), rail(&message.to));
        let (direction, start, end) = match from.cmp(&to) {
            std::cmp::Ordering::Less => ("right", from, to),
            std::cmp::Ordering::Greater => ("left", to, from),
            std::cmp::Ordering::Equal => ("self", from, from + 2),
        };
        let faulty = checks.iter().any(|check| check.message == number && !check.holds);
        let state = if faulty { r#" class="faulty" open"# } else { "" };
        let (label, text) = (escaped(&message.label), escaped(&message.text));
        let answer = if message.is_answer { " answer" } else { "" };
        let arrow = format!(
            r#"<i>{number}</i><span class="{direction}{answer}" style="grid-column:{start}/{end}">{label}</span>"#
        );
        match text.is_empty() {
            true => writeln!(f, r#"<div class="row">{arrow}</div>"#)?,
            false => writeln!(
                f,
                r#"<details{state}><summary class="row">{arrow}</summary><pre>{text}</pre></details>"#
            )?,
        }
    }
    writeln!(f, "</div></div>")
}

fn table(f: &mut Formatter<'_>, checks: &[Check]) -> fmt::Result {
    let mut checks: Vec<_> = checks.iter().collect();
    checks.sort_by_key(|check| (check.holds, check.message));
    writeln!(f, "<table><tr><th>No.</th><th>Check</th><th>Expected</th><th>Actual</th></tr>")?;
    for check in checks {
        let [what, expected, actual] =
            [&check.what, &check.expected, &check.actual].map(|t| escaped(t));
        let (class, number) = (if check.holds { "holds" } else { "faulty" }, check.message);
        write!(f, r#"<tr class="{class}"><td>{number}</td><td>{what}</td>"#)?;
        writeln!(f, "<td>{expected}</td><td>{actual}</td></tr>")?;
    }
    writeln!(f, "</table>")
}
