//! One pass over a capture.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::check::Checker;
use super::error::Error;
use super::follow::{Authentication, Credentials, Follower};
use super::record::Record;
use super::report::{Findings, Keys, Reports};
use super::wire::{KeyLog, Reader};
use crate::keys::bare_supi;
use crate::keys::suci::HomeKey;
use crate::lab::Subscriber;
use crate::tools::report::ReportFile;
use crate::tools::spec::Specs;

pub(crate) struct Settings {
    /// The path `-` is the standard input.
    pub(crate) capture: PathBuf,
    /// The folder of the OpenAPI files, unless the built-in ones are used.
    pub(crate) specs: Option<PathBuf>,
    pub(crate) subscribers: Vec<Subscriber>,
    pub(crate) home_keys: Vec<HomeKey>,
    pub(crate) key_log: Option<PathBuf>,
    /// The only subscriber whose authentications are reported.
    pub(crate) supi: Option<String>,
    pub(crate) keys: Keys,
    /// Whether a line is printed for each exchange.
    pub(crate) list: bool,
    pub(crate) report_files: Vec<ReportFile>,
}

/// Reads the capture, and writes the report files.
pub(crate) fn run(settings: Settings) -> Result<Findings, Error> {
    let specs = settings.specs.as_deref().map_or_else(Specs::builtin, Specs::load)?;
    let mut checker = Checker::new(specs)?;
    let mut reader = open(&settings.capture, read_key_log(settings.key_log.as_deref())?)?;
    refuse_overwriting(&settings.capture, &settings.report_files)?;

    let credentials = Credentials::new(settings.subscribers, settings.home_keys);
    let findings = Findings::new(
        &settings.capture,
        settings.specs.as_deref(),
        credentials.has_subscribers(),
        settings.keys,
    );
    let mut pass = Pass {
        follower: Follower::default(),
        credentials,
        supi: settings.supi,
        reports: Reports::new(findings, settings.report_files, settings.list)?,
    };
    for (number, exchange) in (1..).zip(&mut reader) {
        let record = Record::new(number, exchange);
        let verdict = checker.check(&record);
        let authentication = pass.follower.follow(&record);
        pass.reports.add_exchange(&record, &verdict, authentication)?;
        while let Some(closed) = pass.follower.take_closed() {
            pass.conclude(closed)?;
        }
    }

    let totals = reader.into_totals();
    let (_, end) = totals.span.unwrap_or_default();
    while let Some(open) = pass.follower.take_oldest(end) {
        pass.conclude(open)?;
    }
    pass.reports.finish(totals, checker.into_errors())
}

struct Pass {
    follower: Follower,
    credentials: Credentials,
    supi: Option<String>,
    reports: Reports,
}

impl Pass {
    fn conclude(&mut self, mut authentication: Authentication) -> Result<(), Error> {
        self.credentials.identify(&mut authentication);
        if let Some(wanted) = &self.supi
            && authentication.supi.as_deref().map(bare_supi) != Some(bare_supi(wanted))
            && authentication.identity != *wanted
        {
            return Ok(());
        }
        let cause = self.credentials.cause(&authentication);
        let is_recomputed = self.credentials.can_recompute(&authentication);
        let ladder = || self.follower.ladder(&authentication);
        self.reports.add_authentication(&authentication, cause.as_ref(), is_recomputed, ladder)
    }
}

fn open(path: &Path, keys: KeyLog) -> Result<Reader<'static>, Error> {
    let open = || {
        let input: Box<dyn Read> = if path == Path::new("-") {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(path)?)
        };
        Reader::open(input, keys)
    };
    open().map_err(|source| Error::Capture { path: path.to_owned(), source })
}

fn read_key_log(path: Option<&Path>) -> Result<KeyLog, Error> {
    let mut keys = KeyLog::default();
    let Some(path) = path else { return Ok(keys) };
    let text = crate::text::read(path)
        .map_err(|source| Error::KeyLog { path: path.to_owned(), source })?;
    keys.add(text.as_bytes());
    if keys.is_empty() {
        return Err(Error::NoSecrets(path.to_owned()));
    }
    Ok(keys)
}

fn refuse_overwriting(capture: &Path, reports: &[ReportFile]) -> Result<(), Error> {
    let Ok(capture) = fs::canonicalize(capture) else { return Ok(()) };
    let is_capture =
        |file: &&ReportFile| fs::canonicalize(&file.path).is_ok_and(|it| it == capture);
    match reports.iter().find(is_capture) {
        Some(file) => Err(Error::ReportIsCapture(file.path.clone())),
        None => Ok(()),
    }
}
