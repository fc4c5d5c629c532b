//! Hands each exchange and authentication to the reports that want it.

use std::collections::BTreeMap;

use super::findings::Findings;
use super::html::{Page, Selection};
use super::json::Spool;
use super::junit;
use super::shown::{ShownAuthentication, ShownExchange};
use crate::tools::inspect::check::Verdict;
use crate::tools::inspect::error::Error;
use crate::tools::inspect::follow::{Authentication, Cause, Ladder};
use crate::tools::inspect::record::Record;
use crate::tools::inspect::wire::Totals;
use crate::tools::report::{Format, ReportFile};
use crate::tools::say;

pub(crate) struct Reports {
    findings: Findings,
    files: Vec<ReportFile>,
    /// Each is there only if a file of its format is wanted.
    json: Option<Spool>,
    html: Option<Selection>,
    list: bool,
}

impl Reports {
    pub(crate) fn new(
        findings: Findings,
        files: Vec<ReportFile>,
        list: bool,
    ) -> Result<Self, Error> {
        for file in &files {
            file.check_writable()?;
        }
        let json = files.iter().find(|file| matches!(file.format, Format::Json));
        let json = json.map(|file| Spool::beside(&file.path)).transpose().map_err(Error::Spool)?;
        let has_html = files.iter().any(|file| matches!(file.format, Format::Html));
        Ok(Self { findings, files, json, html: has_html.then(Selection::default), list })
    }

    pub(crate) fn add_exchange(
        &mut self,
        record: &Record,
        verdict: &Verdict,
        authentication: Option<u64>,
    ) -> Result<(), Error> {
        let has_new_fault = self.findings.add_exchange(record, verdict);
        let html = self.html.as_mut().filter(|html| html.wants(record, has_new_fault));
        if html.is_none() && self.json.is_none() && !self.list {
            return Ok(());
        }
        let shown = ShownExchange::new(record, verdict, authentication, self.findings.keys);
        if self.list {
            say!("{shown}");
        }
        if let Some(html) = html {
            html.add(&shown);
        }
        if let Some(json) = &mut self.json {
            json.exchanges.add(&shown).map_err(Error::Spool)?;
        }
        Ok(())
    }

    pub(crate) fn add_authentication(
        &mut self,
        authentication: &Authentication,
        cause: Option<&Cause>,
        is_recomputed: bool,
        ladder: impl FnOnce() -> Ladder,
    ) -> Result<(), Error> {
        let is_example = self.findings.add_authentication(authentication, cause, is_recomputed);
        if !is_example && self.json.is_none() {
            return Ok(());
        }
        let keys = self.findings.keys;
        let shown = ShownAuthentication::new(authentication, cause, is_recomputed, keys);
        if let Some(json) = &mut self.json {
            json.authentications.add(&shown).map_err(Error::Spool)?;
        }
        if is_example {
            self.findings.examples.push(shown.with_ladder(ladder(), keys));
        }
        Ok(())
    }

    /// Writes the files.
    pub(crate) fn finish(
        mut self,
        totals: Totals,
        spec_errors: BTreeMap<String, u64>,
    ) -> Result<Findings, Error> {
        self.findings.conclude(totals, spec_errors);
        let findings = &self.findings;
        for file in &self.files {
            match (file.format, &mut self.json, &self.html) {
                (Format::Json, Some(json), _) => {
                    file.write_with(|out| json.write(findings, out))?
                }
                (Format::Html, _, Some(exchanges)) => file.write(Page { findings, exchanges })?,
                _ => file.write(junit::document(findings))?,
            }
        }
        Ok(self.findings)
    }
}
