//! `auth5g conform`.

use std::error::Error;
use std::io::IsTerminal;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::neighbours::{self, socket};
use super::{Outcome, say, start_logging};
use crate::config::{LogFormat, Nf, Span};
use crate::identity::Network;
use crate::lab::{self, AF_FQDN};
use crate::sbi::{ApiRoot, TlsFiles};
use crate::tools::conform::{
    self, Case, Format, Level, Plan, Report, Rig, Suite, Target, Tokens, Verdict,
};

const UNUSABLE: u8 = 2;
const INCOMPLETE: u8 = 3;

#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 no case failed; 1 a case failed; 2 bad usage or set-up; \
    3 the target was lost, or nothing could be tested.")]
pub(super) struct Arguments {
    /// The apiRoot of the function to test [default: an auth5g in this process]
    #[arg(long, value_name = "URL")]
    target: Option<ApiRoot>,
    /// The functions to test [default: whichever of ausf,nssaaf,nef,aanf the target has]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = function)]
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
    #[arg(long, value_name = "FILE", value_parser = report)]
    report: Vec<(PathBuf, Format)>,
    /// Validate against the OpenAPI files in this folder [default: the built-in ones]
    #[arg(long, value_name = "DIR")]
    specs: Option<PathBuf>,
    /// How long one answer may take
    #[arg(long, value_name = "TIME", default_value = "15s", value_parser = span)]
    timeout: Duration,
    /// How long the target may take to start, to register, or to come back
    #[arg(long, value_name = "TIME", default_value = "6s", value_parser = span)]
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

fn function(name: &str) -> Result<Nf, String> {
    name.to_owned().try_into()
}

fn span(text: &str) -> Result<Duration, String> {
    Span::try_from(toml::Value::from(text)).map(|span| span.0)
}

fn report(text: &str) -> Result<(PathBuf, Format), &'static str> {
    let format = Format::of(text.as_ref()).ok_or("it must end in .html, .xml or .json")?;
    Ok((text.into(), format))
}

impl About {
    fn target(&self, root: &ApiRoot) -> Result<Target, String> {
        let tokens = match &self.token {
            Some(path) => match crate::text::read(path) {
                Ok(token) => Tokens::Given(token.trim().into()),
                Err(error) => return Err(format!("{}: {error}", path.display())),
            },
            None if self.tokens => Tokens::Lab,
            None => Tokens::None,
        };
        if self.mutual && !root.as_str().starts_with("https:") {
            return Err("--mutual needs an https target".into());
        }
        let (identity, ca) = (self.cert.clone().zip(self.key.clone()), self.ca.clone());
        Ok(Target {
            root: root.clone(),
            outside: self.target_outside.as_ref().unwrap_or(root).clone(),
            radius: self.target_radius,
            barred: self.barred.clone(),
            tls: TlsFiles { identity, ca, ..TlsFiles::default() },
            mutual: self.mutual,
            tokens,
        })
    }
}

impl Arguments {
    pub(super) async fn run(self) -> Outcome {
        Ok(self.test().await.unwrap_or_else(|error| {
            eprintln!("error: {error}");
            UNUSABLE.into()
        }))
    }

    async fn test(&self) -> Outcome {
        let cases = self.chosen()?;
        if self.list {
            for case in cases {
                say!("{:<35}{:<8}{} ({})", case.id, case.level.as_str(), case.title, case.clause);
            }
            return Ok(ExitCode::SUCCESS);
        }
        // The refusals that cases provoke would bury the results.
        start_logging(LogFormat::Text, "off");
        let rig = self.rig().await?;
        // A report that cannot be written should not cost a whole run.
        self.write_reports(|_| String::new())?;

        let report = run_with_progress(&rig, &cases).await;
        say!("\n{}", report.summary());
        self.write_reports(|format| report.render(format))?;
        Ok(match self.shortfall(&report) {
            Some(why) => {
                eprintln!("error: {why}");
                INCOMPLETE.into()
            }
            None if report.count(Verdict::Failed) > 0 => ExitCode::FAILURE,
            None => ExitCode::SUCCESS,
        })
    }

    fn chosen(&self) -> Result<Vec<&'static Case>, String> {
        let is_unknown = |pattern: &&String| !conform::cases().any(|case| case.matches(pattern));
        if let Some(pattern) = self.case.iter().chain(&self.skip).find(is_unknown) {
            return Err(format!("no case matches {pattern:?}; --list shows them all"));
        }
        let is_chosen = |case: &&Case| {
            let among = |patterns: &[String]| patterns.iter().any(|pattern| case.matches(pattern));
            let of_function = function(case.group()).ok().filter(|_| !self.nf.is_empty());
            (self.case.is_empty() || among(&self.case))
                && !among(&self.skip)
                && self.level.is_none_or(|level| level == case.level)
                && of_function.is_none_or(|nf| self.nf.contains(&nf))
        };
        let cases: Vec<_> = conform::cases().filter(is_chosen).collect();
        if cases.is_empty() { Err("the filters leave no case".into()) } else { Ok(cases) }
    }

    fn plan(&self) -> Result<Plan, String> {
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

    /// Nobody has to find the neighbours of our own server, and a target with a lab of its own
    /// may well have that at the usual address.
    async fn rig(&self) -> Result<Rig, Box<dyn Error>> {
        let (mut options, free) = (self.neighbours.options()?, lab::Options::default());
        if self.neighbours.subscribers.is_none() {
            options.subscribers = lab::Subscriber::built_in_for(&self.about.plmn);
        }
        let may_move = options.listen == socket(neighbours::LISTEN)?;
        if self.target.is_some() || !may_move {
            match Rig::start(self.plan()?, options.clone()).await {
                Err(error) if may_move && error.is::<lab::Error>() => {}
                started => return started,
            }
        }
        Rig::start(
            self.plan()?,
            lab::Options { listen: free.listen, radius: free.radius, ..options },
        )
        .await
    }

    fn write_reports(&self, content: impl Fn(Format) -> String) -> Result<(), String> {
        self.report.iter().try_for_each(|(path, format)| {
            std::fs::write(path, content(*format))
                .map_err(|error| format!("{} cannot be written: {error}", path.display()))
        })
    }

    /// Why the run does not say what it was asked to, whatever its cases found.
    fn shortfall(&self, report: &Report) -> Option<String> {
        let ran = |outcome: &&conform::Outcome| {
            matches!(outcome.verdict, Verdict::Passed | Verdict::Failed)
        };
        let untested = |nf: &&Nf| {
            let of_it = || report.cases.iter().filter(|o| function(o.case.group()) == Ok(**nf));
            of_it().next().is_some() && !of_it().any(|outcome| ran(&outcome))
        };
        let nothing =
            report.cases.iter().find(ran).is_none().then(|| "no case could be run".into());
        let absent = self.nf.iter().find(untested);
        let absent = absent.map(|nf| format!("no case could be run on the {}", nf.nf_type()));
        report.lost.clone().or(absent).or(nothing)
    }
}

async fn run_with_progress(rig: &Rig, cases: &[&'static Case]) -> Report {
    say!("Testing {}, with the neighbours at {}\n", rig.describe(), rig.lab().root());
    let style = ProgressStyle::with_template("{bar:24} {pos}/{len} {elapsed} {msg}");
    let bar = ProgressBar::new(cases.len() as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_message("waiting for the target");
    bar.enable_steady_tick(Duration::from_millis(250));

    let (mut suite, mut last_reason) = (Suite::new(rig).await, String::new());
    for case in cases {
        bar.set_message(case.id);
        let outcome = suite.run(case).await;
        bar.suspend(|| {
            say!("{} {:<35}{}", coloured(outcome.verdict), case.id, case.title);
            match outcome.verdict {
                Verdict::Failed => {
                    say!(
                        "{:14}{}\n{:14}{}, {}",
                        "",
                        outcome.reason,
                        "",
                        case.clause,
                        case.level.as_str()
                    )
                }
                Verdict::Passed => {}
                _ if outcome.reason == last_reason => {}
                _ => say!("{:14}{}", "", outcome.reason),
            }
        });
        last_reason.clone_from(&outcome.reason);
        bar.inc(1);
    }
    bar.finish_and_clear();
    suite.finish()
}

fn coloured(verdict: Verdict) -> String {
    let (colour, name) = match verdict {
        Verdict::Passed => ("32", verdict.as_str()),
        Verdict::Failed => ("1;31", "FAILED"),
        Verdict::NotSupported => ("2", verdict.as_str()),
        Verdict::NotRun => ("33", verdict.as_str()),
    };
    match std::io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none() {
        true => format!("\x1b[{colour}m{name:<13}\x1b[0m"),
        false => format!("{name:<13}"),
    }
}
