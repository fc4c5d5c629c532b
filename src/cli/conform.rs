//! `auth5g conform`.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use super::neighbours::{self, socket};
use super::{Outcome, start_logging};
use crate::config::{LogFormat, Nf, Span, UnknownNf, ValueError};
use crate::ids::Network;
use crate::lab::{self, AF_FQDN};
use crate::sbi::{ApiRoot, TlsFiles};
use crate::tools::conform::{
    self, Level, Plan, Selection, Session, SetupError, Target, Tokens, Verdict,
};
use crate::tools::report::{Format, ReportFile};

/// The exit status for bad usage or set-up.
const UNUSABLE: u8 = 2;
/// The exit status if the target was lost, or nothing could be tested.
const INCOMPLETE: u8 = 3;

#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 no case failed; 1 a case failed; 2 bad usage or set-up; \
    3 the target was lost, or nothing could be tested.")]
pub(super) struct Arguments {
    /// The apiRoot of the function to test [default: an auth5g in this process]
    #[arg(long, value_name = "URL")]
    target: Option<ApiRoot>,
    /// The functions to test [default: whichever of ausf,nssaaf,nef,aanf the target has]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse_function)]
    nf: Vec<Nf>,
    /// Run only these: an id, the start of one up to a dot, or a pattern with *
    #[arg(long, alias = "filter", value_name = "IDS", value_delimiter = ',')]
    case: Vec<String>,
    /// Leave these out
    #[arg(long, value_name = "IDS", value_delimiter = ',')]
    skip: Vec<String>,
    /// Run only the cases whose clause says this
    #[arg(long)]
    level: Option<Level>,
    /// Also run the counters to their end, which takes 65,535 requests each
    #[arg(long)]
    slow: bool,
    /// List the chosen cases, and run none
    #[arg(long)]
    list: bool,
    /// Write a report, as its extension says: .html, .xml (JUnit) or .json; may be repeated
    #[arg(long, value_name = "FILE", value_parser = parse_report)]
    report: Vec<ReportFile>,
    /// Validate against the OpenAPI files in this folder [default: the built-in ones]
    #[arg(long, value_name = "DIR")]
    specs: Option<PathBuf>,
    /// How long one answer may take
    #[arg(long, value_name = "TIME", default_value = "15s", value_parser = parse_span)]
    timeout: Duration,
    /// How long the target may take to start, to register, or to come back
    #[arg(long, value_name = "TIME", default_value = "6s", value_parser = parse_span)]
    wait: Duration,
    #[command(flatten, next_help_heading = "About the target")]
    about: About,
    #[command(flatten, next_help_heading = "The simulated neighbours")]
    neighbours: neighbours::Arguments,
}

#[derive(clap::Args)]
struct About {
    /// Its home network, which is also the serving network
    #[arg(long, value_name = "MCC-MNC", default_value = "001-01")]
    plmn: Network,
    /// A serving network that it is set to refuse
    #[arg(long, value_name = "MCC-MNC", requires = "target")]
    barred: Option<Network>,
    /// An AF that it gives AKMA keys to
    #[arg(long, value_name = "FQDN", default_value = AF_FQDN, requires = "target")]
    af: String,
    /// Where its NEF serves AFs and USSs [default: --target]
    #[arg(long, value_name = "URL", requires = "target")]
    target_outside: Option<ApiRoot>,
    /// Where its NSSAAF takes Disconnect-Request and CoA-Request
    #[arg(long, value_name = "ADDR", value_parser = socket, requires = "target")]
    target_radius: Option<SocketAddr>,
    /// The CA of its certificate [default: the test CA]
    #[arg(long, value_name = "FILE", requires = "target")]
    ca: Option<PathBuf>,
    /// A client certificate to show it [default: one of the test CA]
    #[arg(long, value_name = "FILE", requires_all = ["key", "target"])]
    cert: Option<PathBuf>,
    /// The key of that certificate
    #[arg(long, value_name = "FILE", requires = "cert")]
    key: Option<PathBuf>,
    /// It requires client certificates
    #[arg(long, requires = "target")]
    mutual: bool,
    /// It requires access tokens, and trusts nrf.pem in --dir
    #[arg(long, requires_all = ["dir", "target"])]
    tokens: bool,
    /// It requires access tokens, and this file has one from its own NRF
    #[arg(long, value_name = "FILE", conflicts_with = "tokens", requires = "target")]
    token: Option<PathBuf>,
}

fn parse_function(name: &str) -> Result<Nf, UnknownNf> {
    name.to_owned().try_into()
}

fn parse_span(text: &str) -> Result<Duration, ValueError> {
    Span::try_from(toml::Value::from(text)).map(|span| span.0)
}

fn parse_report(text: &str) -> Result<ReportFile, &'static str> {
    let path = PathBuf::from(text);
    let format = Format::of(&path).ok_or("it must end in .html, .xml or .json")?;
    Ok(ReportFile { path, format })
}

impl Arguments {
    pub(super) async fn run(self) -> Outcome {
        match self.list_or_test().await {
            Ok(status) => Ok(status),
            Err(error) => {
                eprintln!("error: {error}");
                Ok(UNUSABLE.into())
            }
        }
    }

    async fn list_or_test(&self) -> Result<ExitCode, SetupError> {
        let selection = Selection {
            only: &self.case,
            skip: &self.skip,
            level: self.level,
            functions: &self.nf,
        };
        let cases = selection.cases()?;
        if self.list {
            conform::list(&cases);
            return Ok(ExitCode::SUCCESS);
        }

        // The log lines of the refusals that cases provoke would bury the results.
        start_logging(LogFormat::Text, "off");
        let neighbours = self.neighbour_options()?;
        let session = Session {
            cases,
            plan: self.plan()?,
            neighbours_may_move: socket(neighbours::LISTEN).ok() == Some(neighbours.listen),
            neighbours,
            report_files: &self.report,
        };
        let report = conform::run(session).await?;

        if let Some(why) = report.incompleteness(&self.nf) {
            eprintln!("error: {why}");
            return Ok(INCOMPLETE.into());
        }
        let has_failure = report.count(Verdict::Failed) > 0;
        Ok(if has_failure { ExitCode::FAILURE } else { ExitCode::SUCCESS })
    }

    fn neighbour_options(&self) -> Result<lab::Options, lab::Error> {
        let mut options = self.neighbours.options()?;
        if self.neighbours.subscribers.is_none() {
            options.subscribers = lab::Subscriber::built_in_for(&self.about.plmn);
        }
        Ok(options)
    }

    fn plan(&self) -> Result<Plan, SetupError> {
        Ok(Plan {
            target: self.target.as_ref().map(|root| self.about.target(root)).transpose()?,
            functions: if self.nf.is_empty() { Nf::ALL.into() } else { self.nf.clone() },
            specs: self.specs.clone(),
            plmn: self.about.plmn.clone(),
            af: self.about.af.clone(),
            timeout: self.timeout,
            wait: self.wait,
            slow: self.slow,
        })
    }
}

impl About {
    fn target(&self, root: &ApiRoot) -> Result<Target, SetupError> {
        let tokens = match &self.token {
            Some(path) => Tokens::read(path)?,
            None if self.tokens => Tokens::Lab,
            None => Tokens::None,
        };
        if self.mutual && !root.as_str().starts_with("https:") {
            return Err(SetupError::MutualWithoutTls);
        }
        let identity = self.cert.clone().zip(self.key.clone());
        Ok(Target {
            root: root.clone(),
            outside: self.target_outside.as_ref().unwrap_or(root).clone(),
            radius: self.target_radius,
            barred: self.barred.clone(),
            tls: TlsFiles { identity, ca: self.ca.clone(), ..TlsFiles::default() },
            mutual: self.mutual,
            tokens,
        })
    }
}
