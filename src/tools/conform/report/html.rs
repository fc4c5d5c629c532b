//! The report as one HTML page. It has no script, and its content security policy allows none:
//! cases open as `<details>`, and the filters are radio buttons that the style sheet acts on.

use std::cmp::Ordering;
use std::fmt::{self, Display, Formatter};

use super::findings::Finding;
use super::summary::Report;
use crate::lab::in_order;
use crate::tools::conform::check::Check;
use crate::tools::conform::outcome::{Outcome, Verdict};
use crate::tools::conform::shown::Shown;
use crate::tools::report::{PageHead, escaped};

/// The heading of each group of cases.
const GROUPS: [(&str, &str); 10] = [
    ("ausf", "AUSF"),
    ("nssaaf", "NSSAAF"),
    ("nef", "NEF"),
    ("aanf", "AAnF"),
    ("nrf", "Registration"),
    ("token", "Access tokens"),
    ("tls", "TLS"),
    ("sbi", "Protocol errors"),
    ("api", "Requests"),
    ("message", "All messages"),
];

pub(super) struct Page<'a>(pub(super) &'a Report);

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let report = self.0;
        write_header(f, report)?;
        writeln!(f, "<h2>{}</h2>", report.headline())?;
        for (number, finding) in (1..).zip(&report.findings) {
            write_finding(f, number, finding)?;
        }
        for note in &report.notes {
            writeln!(f, "<p>{}</p>", escaped(note))?;
        }

        let hint = "A case opens as its call flow, and an arrow as its message.";
        writeln!(f, "<h2>Cases <small>{hint}</small></h2>")?;
        write_filter(f, "all", "cases", report.cases.len())?;
        for verdict in Verdict::ALL {
            write_filter(f, &class(verdict), verdict.as_str(), report.count(verdict))?;
        }
        writeln!(f, "<main>")?;
        for (group, outcomes) in report.groups() {
            write_group(f, group, &outcomes)?;
        }
        writeln!(f, "</main></body></html>")
    }
}

fn write_header(f: &mut Formatter<'_>, report: &Report) -> fmt::Result {
    let title = format!("Conformance of {}", report.name());
    write!(f, "{}", PageHead { title: &title, style: include_str!("findings.css") })?;
    writeln!(f, "<header><h1>{}</h1><dl>", escaped(&title))?;
    for (name, value) in report.provenance() {
        writeln!(f, "<dt>{name}</dt><dd>{}</dd>", escaped(value))?;
    }
    writeln!(f, "</dl></header>")?;
    for reason in report.incompleteness() {
        writeln!(f, r#"<p class="lost">Incomplete: {}</p>"#, escaped(&reason))?;
    }
    Ok(())
}

fn write_finding(f: &mut Formatter<'_>, number: usize, finding: &Finding) -> fmt::Result {
    let id = finding.case.id;
    let title = escaped(finding.case.title);
    let clause = escaped(finding.case.clause);
    let level = finding.case.level.as_str();
    let impact = finding.impact.as_str();
    let known = if finding.known { " known" } else { "" };
    let reason = escaped(&finding.reason);
    writeln!(
        f,
        r##"<article class="finding{known}"><h3>{number}. Required: {title}</h3>
<p class="found">Found: {reason}</p><p class="about"><span class="impact">{impact}{known}</span>
{clause} · {level} · <a href="#{id}">{id}</a></p>"##
    )?;
    writeln!(f, "<p>{}</p>", escaped(&finding.remarks().join(" ")))?;

    let open = if number == 1 { " open" } else { "" };
    write!(f, r#"<details{open}><summary>Exchange and curl line</summary><div class="exchange">"#)?;
    for Shown { from, to, text, .. } in &finding.exchange {
        writeln!(f, "<pre><b>{} → {}</b>\n{}</pre>", escaped(from), escaped(to), escaped(text))?;
    }
    write!(f, "</div>")?;
    if let Some(replay) = &finding.replay {
        write!(f, r#"<pre class="curl">{}</pre>"#, escaped(&replay.curl))?;
    }
    writeln!(f, "</details></article>")
}

fn write_group(f: &mut Formatter<'_>, group: &str, outcomes: &[&Outcome]) -> fmt::Result {
    let heading = GROUPS.iter().find(|(id, _)| *id == group).map_or(group, |(_, heading)| heading);
    let passed = outcomes.iter().filter(|outcome| outcome.verdict == Verdict::Passed).count();
    let total = outcomes.len();
    writeln!(f, "<section><h2>{heading} <small>{passed} of {total} passed</small></h2>")?;
    for outcome in outcomes {
        write_case(f, outcome)?;
    }
    writeln!(f, "</section>")
}

/// The CSS class of a verdict.
fn class(verdict: Verdict) -> String {
    verdict.as_str().replace(' ', "-")
}

fn write_filter(f: &mut Formatter<'_>, class: &str, name: &str, count: usize) -> fmt::Result {
    let checked = if class == "all" { " checked" } else { "" };
    write!(f, r#"<input type="radio" name="show" id="{class}"{checked}>"#)?;
    writeln!(f, r#"<label for="{class}" class="{class}"><b>{count}</b> {name}</label>"#)
}

fn write_case(f: &mut Formatter<'_>, outcome: &Outcome) -> fmt::Result {
    let Outcome { case, verdict, checks, messages, .. } = outcome;
    let id = case.id;
    let clause = escaped(case.clause);
    let level = case.level.as_str();
    let title = escaped(case.title);
    let class = class(*verdict);
    let verdict = verdict.as_str();
    let reason = escaped(&outcome.reason);
    writeln!(
        f,
        r#"<details class="case {class}" id="{id}"><summary><span class="verdict">{verdict}</span>
<span class="title">{title}</span><code>{id}</code>
<span class="reason">{reason}</span><span class="clause">{clause} · {level}</span></summary>"#
    )?;
    if !messages.is_empty() {
        write_ladder(f, messages, checks)?;
    }
    if !checks.is_empty() {
        write_table(f, checks)?;
    }
    writeln!(f, "</details>")
}

/// Writes a call flow as a CSS grid. A message that failed a check is open.
fn write_ladder(f: &mut Formatter<'_>, messages: &[Shown], checks: &[Check]) -> fmt::Result {
    let parties = in_order(messages.iter().flat_map(|message| [&message.from, &message.to]));
    write!(f, r#"<div class="flow"><div class="ladder" style="--parties:{}">"#, parties.len())?;
    write!(f, r#"<div class="parties">"#)?;
    for party in &parties {
        write!(f, "<span>{}</span>", escaped(party))?;
    }
    writeln!(f, "</div>")?;
    for (number, message) in (1..).zip(messages) {
        let is_faulty = checks.iter().any(|check| check.message == number && !check.holds);
        let state = if is_faulty { r#" class="faulty" open"# } else { "" };
        let arrow = arrow(&parties, number, message);
        let text = escaped(&message.text);
        if text.is_empty() {
            writeln!(f, r#"<div class="row">{arrow}</div>"#)?;
        } else {
            write!(f, r#"<details{state}><summary class="row">{arrow}</summary>"#)?;
            writeln!(f, "<pre>{text}</pre></details>")?;
        }
    }
    writeln!(f, "</div></div>")
}

fn arrow(parties: &[String], number: usize, message: &Shown) -> String {
    let from = grid_line(parties, &message.from);
    let to = grid_line(parties, &message.to);
    let (direction, start, end) = match from.cmp(&to) {
        Ordering::Less => ("right", from, to),
        Ordering::Greater => ("left", to, from),
        Ordering::Equal => ("self", from, from + 2),
    };
    let answer = if message.is_answer { " answer" } else { "" };
    let attributes = format!(r#"class="{direction}{answer}" style="grid-column:{start}/{end}""#);
    format!("<i>{number}</i><span {attributes}>{}</span>", escaped(&message.label))
}

/// The grid line of a party's lifeline. Each party has two columns, with the line between them.
fn grid_line(parties: &[String], name: &str) -> usize {
    2 + 2 * parties.iter().position(|party| party == name).unwrap_or(0)
}

/// Writes the checks as a table, with those that failed first.
fn write_table(f: &mut Formatter<'_>, checks: &[Check]) -> fmt::Result {
    let mut checks: Vec<_> = checks.iter().collect();
    checks.sort_by_key(|check| (check.holds, check.message));
    writeln!(f, "<table><tr><th>No.</th><th>Check</th><th>Expected</th><th>Actual</th></tr>")?;
    for check in checks {
        let what = escaped(&check.what);
        let expected = escaped(&check.expected);
        let actual = escaped(&check.actual);
        let class = if check.holds { "holds" } else { "faulty" };
        let number = check.message;
        write!(f, r#"<tr class="{class}"><td>{number}</td><td>{what}</td>"#)?;
        writeln!(f, "<td>{expected}</td><td>{actual}</td></tr>")?;
    }
    writeln!(f, "</table>")
}
