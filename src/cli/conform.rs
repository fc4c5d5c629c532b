//! `auth5g conform`.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use super::neighbours::{self, socket};
use super::{Outcome, start_logging, termination};
use crate::config::{LogFormat, LogLevel, Nf, Span, UnknownNf, ValueError};
use crate::ids::Network;
use crate::lab::{self, AF_FQDN};
use crate::sbi::{ApiRoot, TlsFiles};
use crate::tools::conform::api::{self, ApiPlan};
use crate::tools::conform::{
    self, Conclusion, Functions, Level, Plan, Selection, Session, SetupError, Target, Tokens,
};
use crate::tools::report::{Format, ReportFile};

/// The exit status for bad usage or set-up.
const UNUSABLE: u8 = 2;
/// The exit status if the target was lost or was not seen to work, or after Ctrl-C.
const INCOMPLETE: u8 = 3;

#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 the target works, and no new fault was found; \
    1 a new fault was found; 2 bad usage or set-up; \
    3 the target was lost or was not seen to work, or the session was interrupted.")]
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
    /// What to call the target in the reports, such as its product and version
    #[arg(long, value_name = "TEXT")]
    label: Option<String>,
    /// An earlier JSON report; only a fault that it lacks gives the exit status 1
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Hide the subscriber's digits of each IMSI and MSISDN, in the output and the reports
    #[arg(long)]
    mask_imsis: bool,
    /// Validate against the OpenAPI files in this folder [default: the built-in ones]
    #[arg(long, value_name = "DIR")]
    specs: Option<PathBuf>,
    /// How long one answer may take
    #[arg(long, value_name = "TIME", default_value = "15s", value_parser = parse_span)]
    timeout: Duration,
    /// How long the target may take to start, to register, or to come back
    #[arg(long, value_name = "TIME", default_value = "6s", value_parser = parse_span)]
    wait: Duration,
    #[command(flatten, next_help_heading = "Any other API")]
    any_api: AnyApi,
    #[command(flatten, next_help_heading = "About the target")]
    about: About,
    #[command(flatten, next_help_heading = "The simulated neighbours")]
    neighbours: neighbours::Arguments,
}

#[derive(clap::Args)]
struct AnyApi {
    /// Test the target for the API of this file in --specs; it creates and deletes resources there
    #[arg(long, value_name = "FILE", requires = "target", conflicts_with_all = [
        "nf", "slow", "plmn", "barred", "af", "target_outside", "target_radius", "mutual", "tokens",
        "neighbours",
    ])]
    api: Option<PathBuf>,
    /// Test only these operations, by their operationId
    #[arg(long, value_name = "IDS", value_delimiter = ',', requires = "api")]
    operation: Vec<String>,
    /// Send nothing to these operations
    #[arg(long, value_name = "IDS", value_delimiter = ',', requires = "api")]
    skip_operation: Vec<String>,
    /// The value of a variable, a parameter or a member, such as supi=imsi-…; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_value, requires = "api")]
    value: Vec<(String, String)>,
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
    /// It requires access tokens, and trusts the NRF's key in --dir
    #[arg(long, requires_all = ["dir", "target"])]
    tokens: bool,
    /// It requires access tokens, and this file has one from its own NRF
    #[arg(long, value_name = "FILE", conflicts_with = "tokens", requires = "target")]
    token: Option<PathBuf>,
}

fn parse_function(name: &str) -> Result<Nf, UnknownNf> {
    name.to_owned().try_into()
}

pub(super) fn parse_span(text: &str) -> Result<Duration, ValueError> {
    Span::try_from(toml::Value::from(text)).map(|span| span.0)
}

fn parse_value(text: &str) -> Result<(String, String), &'static str> {
    let pair = text.split_once('=').filter(|(name, _)| !name.is_empty());
    pair.map(|(name, value)| (name.to_owned(), value.to_owned())).ok_or("it must be NAME=VALUE")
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
        let any_api = self.any_api.api.as_deref().zip(self.target.as_ref());
        let catalogue = if any_api.is_some() { api::catalogue() } else { conform::catalogue() };
        let chosen = selection.choose(catalogue)?;
        if self.list {
            conform::list(&chosen);
            return Ok(ExitCode::SUCCESS);
        }

        // The log lines of the refusals that cases provoke would bury the results.
        start_logging(LogFormat::Text, LogLevel::Off);
        let arguments = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
        let session = Session {
            chosen,
            label: self.label.as_deref(),
            command: ["auth5g".to_owned()].into_iter().chain(arguments).collect(),
            report_files: &self.report,
            baseline: self.baseline.as_deref(),
            masks_identities: self.mask_imsis,
            interruption: Box::pin(termination().map_err(SetupError::Signals)?),
        };
        let report = match any_api {
            Some((file, root)) => session.test_api(self.api_plan(file, root)?).await?,
            None => session.test_functions(self.functions()?).await?,
        };
        Ok(match report.conclusion() {
            Conclusion::Sound => ExitCode::SUCCESS,
            Conclusion::Faulty => ExitCode::FAILURE,
            Conclusion::Incomplete => INCOMPLETE.into(),
        })
    }

    fn functions(&self) -> Result<Functions, SetupError> {
        let neighbours = self.neighbour_options()?;
        Ok(Functions {
            plan: self.plan()?,
            required: self.nf.clone(),
            neighbours_may_move: socket(neighbours::LISTEN).ok() == Some(neighbours.listen),
            neighbours,
        })
    }

    /// Without `--specs`, the other files are those beside `file`, if it is a path.
    fn api_plan(&self, file: &Path, root: &ApiRoot) -> Result<ApiPlan, SetupError> {
        let Target { root, tls, tokens, .. } = self.about.target(root)?;
        let folder = file.parent().filter(|folder| !folder.as_os_str().is_empty());
        Ok(ApiPlan {
            root,
            specs: self.specs.as_deref().or(folder).map(Path::to_owned),
            file: file.file_name().unwrap_or_default().to_string_lossy().into_owned(),
            only: self.any_api.operation.clone(),
            skip: self.any_api.skip_operation.clone(),
            values: self.any_api.value.clone(),
            tls,
            tokens,
            timeout: self.timeout,
            wait: self.wait,
        })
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
            has_own_subscribers: self.neighbours.subscribers.is_some(),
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
