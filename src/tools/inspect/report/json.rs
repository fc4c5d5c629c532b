//! The JSON report, which has every exchange and every authentication, each on a line.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use serde::Serialize;
use serde_json::json;

use super::findings::Findings;

/// The items of an array, in a temporary file.
pub(super) struct List {
    file: BufWriter<File>,
    is_empty: bool,
}

impl List {
    /// The report's own folder is preferred, as the system's may be kept in memory.
    fn new(folder: &Path) -> io::Result<Self> {
        let file = tempfile::tempfile_in(folder).or_else(|_| tempfile::tempfile())?;
        Ok(Self { file: BufWriter::with_capacity(256 << 10, file), is_empty: true })
    }

    pub(super) fn add(&mut self, item: &impl Serialize) -> io::Result<()> {
        self.file.write_all(if self.is_empty { b"\n" } else { b",\n" })?;
        self.is_empty = false;
        Ok(serde_json::to_writer(&mut self.file, item)?)
    }

    fn write(&mut self, name: &str, out: &mut dyn Write) -> io::Result<()> {
        write!(out, "\"{name}\": [")?;
        self.file.rewind()?;
        io::copy(&mut io::BufReader::with_capacity(256 << 10, self.file.get_ref()), out)?;
        write!(out, "\n]")
    }
}

/// The lists wait on disk, because the sums come first and are known last.
pub(super) struct Spool {
    pub(super) exchanges: List,
    pub(super) authentications: List,
}

impl Spool {
    pub(super) fn beside(report: &Path) -> io::Result<Self> {
        let folder = report.parent().filter(|folder| folder.is_dir()).unwrap_or(Path::new("."));
        Ok(Self { exchanges: List::new(folder)?, authentications: List::new(folder)? })
    }

    pub(super) fn write(&mut self, findings: &Findings, out: &mut dyn Write) -> io::Result<()> {
        let outcomes = findings.outcomes.iter().map(|(outcome, count)| (outcome.as_str(), count));
        let summary = json!({
            "packets": findings.packets,
            "connections": findings.connections,
            "exchanges": findings.exchanges,
            "checked": findings.checked(),
            "with_faults": findings.faulty,
            "without_response": findings.without_response,
            "authentications": findings.authentications(),
            "recomputed": findings.recomputed,
            "outcomes": BTreeMap::from_iter(outcomes),
            "causes": findings.causes,
        });
        writeln!(out, "{{")?;
        for (name, value) in [
            ("tool", json!(concat!("auth5g ", env!("CARGO_PKG_VERSION")))),
            ("capture", json!(findings.capture)),
            ("specs", json!(findings.specs)),
            ("summary", summary),
            ("limits", json!(findings.limits)),
            ("faults", json!(findings.faults)),
        ] {
            writeln!(out, "\"{name}\": {value:#},")?;
        }
        self.authentications.write("authentications", out)?;
        writeln!(out, ",")?;
        self.exchanges.write("exchanges", out)?;
        writeln!(out, "\n}}")
    }
}
