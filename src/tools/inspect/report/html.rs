//! The HTML report: one page without scripts, whose size does not grow with the capture.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use super::findings::{Findings, counted};
use super::keys::Keys;
use super::shown::{ShownAuthentication, ShownExchange, ShownMessage};
use crate::tools::inspect::follow::{Arrow, Outcome};
use crate::tools::inspect::record::Record;
use crate::tools::report::{PageHead, escaped, truncate};

/// The page has the first exchanges, and then so many more that went wrong.
const FIRST: u64 = 1000;
const MAX_ERRORS: usize = 500;

/// How many characters of one message are shown, and how many octets all exchanges may take.
const MAX_MESSAGE: usize = 6000;
const MAX_SIZE: usize = 16 << 20;

/// The exchanges that the page shows, as HTML by their number.
#[derive(Default)]
pub(super) struct Selection {
    exchanges: BTreeMap<u64, String>,
    size: usize,
}

impl Selection {
    pub(super) fn wants(&self, record: &Record, has_new_fault: bool) -> bool {
        let is_error = record.exchange.status().is_none_or(|status| status >= 400);
        let has_room = self.exchanges.len() < FIRST as usize + MAX_ERRORS;
        self.size < MAX_SIZE && (record.number <= FIRST || has_new_fault || (is_error && has_room))
    }

    pub(super) fn add(&mut self, shown: &ShownExchange) {
        let html = Exchange(shown).to_string();
        self.size += html.len();
        self.exchanges.insert(shown.number, html);
    }

    fn has(&self, number: u64) -> bool {
        self.exchanges.contains_key(&number)
    }
}

struct Exchange<'a>(&'a ShownExchange);

impl Display for Exchange<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let shown = self.0;
        let ShownExchange { number, client, server, protocol, time, .. } = shown;
        let tone = match shown.status {
            _ if !shown.faults.is_empty() => "failed",
            Some(..400) if shown.operation.is_some() => "passed",
            Some(..400) => "not-supported",
            _ => "not-run",
        };
        let line = shown.request_line();
        write!(f, r#"<details class="case exchange {tone}"><summary>"#)?;
        write!(f, r#"<span class="verdict">{}</span>"#, shown.ending())?;
        write!(f, "<code>{}</code>", escaped(&truncate(&line, 160)))?;
        write!(f, r#"<span class="clause">{server} · frame {}</span>"#, shown.request.frame)?;
        write!(f, r#"</summary><div class="messages" id="exchange-{number}">"#)?;

        let tls = if shown.tls { " over TLS" } else { "" };
        let checked = if shown.operation.is_some() { "" } else { " It was not checked." };
        write!(
            f,
            r#"<p class="note">{protocol}{tls} from {client} to {server} at {time}.{checked}</p>"#
        )?;
        if !shown.faults.is_empty() {
            f.write_str("<ul>")?;
            for fault in &shown.faults {
                write!(f, "<li>{}: {}</li>", fault.of, escaped(&truncate(&fault.text, 300)))?;
            }
            f.write_str("</ul>")?;
        }
        write_message(f, &line, &shown.request)?;
        if let Some(response) = &shown.response {
            write_message(f, &shown.ending(), response)?;
        }
        writeln!(f, "</div></details>")
    }
}

fn write_message(f: &mut Formatter<'_>, first_line: &str, message: &ShownMessage) -> fmt::Result {
    let mut text = first_line.to_owned();
    for (name, value) in &message.headers {
        text += &format!("\n{name}: {value}");
    }
    if !message.body.is_empty() {
        text += &format!("\n\n{}", message.body);
    }
    write!(f, "<pre>{}</pre>", escaped(&truncate(&text, MAX_MESSAGE)))?;
    for unknown in &message.unknown {
        write!(f, r#"<p class="note">In this message, {unknown}.</p>"#)?;
    }
    Ok(())
}

pub(super) struct Page<'a> {
    pub(super) findings: &'a Findings,
    pub(super) exchanges: &'a Selection,
}

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let findings = self.findings;
        write!(f, "{}", PageHead { title: &findings.capture, style: include_str!("inspect.css") })?;
        let keys = match findings.keys {
            Keys::Hidden => "Keys and tokens are replaced by fingerprints.",
            Keys::Shown => "This report shows keys and tokens.",
        };
        writeln!(f, "<header><h1>{}</h1>", escaped(&findings.capture))?;
        writeln!(f, "<p>Inspected by auth5g {}. {keys}</p><dl>", env!("CARGO_PKG_VERSION"))?;
        for (title, text) in findings.overview() {
            writeln!(f, "<dt>{title}</dt><dd>{}</dd>", escaped(&text))?;
        }
        writeln!(f, "</dl></header><main>")?;
        self.write_limits(f)?;
        self.write_authentications(f)?;
        self.write_faults(f)?;
        self.write_exchanges(f)?;
        writeln!(f, "</main></body></html>")
    }
}

impl Page<'_> {
    fn write_limits(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.findings.limits.is_empty() {
            return Ok(());
        }
        writeln!(f, "<h2>What could not be read or checked</h2><ul>")?;
        for limit in &self.findings.limits {
            writeln!(f, "<li>{}<small>{}</small></li>", escaped(&limit.text), limit.place())?;
        }
        writeln!(f, "</ul>")
    }

    fn write_authentications(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let examples = &self.findings.examples;
        let total = self.findings.authentications();
        if total == 0 {
            return Ok(());
        }
        writeln!(f, "<h2>Authentications<small>failures first</small></h2>")?;
        if total > examples.len() as u64 {
            writeln!(
                f,
                r#"<p class="note">These are {} of {total}: the first with each outcome and cause. "#,
                examples.len(),
            )?;
            writeln!(f, "Choose a subscriber with --supi, or find all in the JSON report.</p>")?;
        }
        for shown in examples {
            self.write_authentication(f, shown)?;
        }
        Ok(())
    }

    fn write_authentication(
        &self,
        f: &mut Formatter<'_>,
        shown: &ShownAuthentication,
    ) -> fmt::Result {
        let tone = match shown.outcome {
            Outcome::Authenticated => "passed",
            Outcome::Incomplete => "not-run",
            _ => "failed",
        };
        let open = if self.findings.examples.len() <= 3 { " open" } else { "" };
        write!(f, r#"<details class="case {tone}"{open}><summary>"#)?;
        write!(f, r#"<span class="verdict">{}</span>"#, shown.outcome.as_str())?;
        write!(f, "<span>{}</span>", escaped(&shown.title()))?;
        write!(f, r#"<span class="clause">{} · frame {}</span>"#, shown.time, shown.frame)?;
        if let Some(remark) = shown.remark() {
            let noted = if shown.cause.is_some() { " noted" } else { "" };
            write!(f, r#"<span class="reason{noted}">{}</span>"#, escaped(remark))?;
        }
        let parties = &shown.ladder.parties;
        write!(f, r#"</summary><div class="flow">"#)?;
        write!(
            f,
            r#"<div class="ladder" style="--parties:{}"><div class="parties">"#,
            parties.len()
        )?;
        for party in parties {
            write!(f, "<span>{party}</span>")?;
        }
        writeln!(f, "</div>")?;
        for arrow in &shown.ladder.arrows {
            self.write_arrow(f, arrow)?;
        }
        writeln!(f, "</div></div></details>")
    }

    /// Each party has two columns of the grid, with its lifeline between them.
    fn write_arrow(&self, f: &mut Formatter<'_>, arrow: &Arrow) -> fmt::Result {
        let Arrow { from, to, frame, exchange, .. } = *arrow;
        let start = 2 + 2 * from.min(to);
        let end = 2 + 2 * from.max(to);
        let direction = if from < to { "right" } else { "left" };
        let answer = if arrow.is_response { " answer" } else { "" };
        let class = if arrow.is_error { "row faulty" } else { "row" };
        let content = format!(
            r#"<i>{frame}</i><span class="{direction}{answer}" style="grid-column:{start}/{end}">{}</span>"#,
            escaped(&arrow.label),
        );
        if self.exchanges.has(exchange) {
            writeln!(f, r##"<a class="{class}" href="#exchange-{exchange}">{content}</a>"##)
        } else {
            writeln!(f, r#"<div class="{class}">{content}</div>"#)
        }
    }

    fn write_faults(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if self.findings.faults.is_empty() {
            return Ok(());
        }
        writeln!(f, r#"<h2>Faults in messages</h2><table class="faults">"#)?;
        writeln!(f, "<tr><th>Times</th><th>Operation</th><th>Fault</th><th>First</th></tr>")?;
        for fault in &self.findings.faults {
            write!(f, "<tr><td>{}</td><td>{}</td>", fault.count, escaped(&fault.operation))?;
            write!(f, "<td>{}: {}</td><td>", fault.of, escaped(&fault.text))?;
            if self.exchanges.has(fault.exchange) {
                write!(f, r##"<a href="#exchange-{}">frame {}</a>"##, fault.exchange, fault.frame)?;
            } else {
                write!(f, "frame {}", fault.frame)?;
            }
            writeln!(f, ", from {}</td></tr>", fault.sender)?;
        }
        writeln!(f, "</table>")
    }

    fn write_exchanges(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let shown = &self.exchanges.exchanges;
        let total = self.findings.exchanges;
        writeln!(f, "<h2>Exchanges</h2>")?;
        if total == 0 {
            writeln!(f, r#"<p class="note">No HTTP request was found.</p>"#)?;
        } else if total > shown.len() as u64 {
            let total = counted(total, "exchange");
            writeln!(
                f,
                r#"<p class="note">These are {} of {total}: the first ones,"#,
                shown.len()
            )?;
            writeln!(f, "the first with each fault, and errors. The JSON report has all.</p>")?;
        }
        for html in shown.values() {
            f.write_str(html)?;
        }
        Ok(())
    }
}
