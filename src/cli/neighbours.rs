//! `auth5g lab`, and the flags with which any command sets up the neighbours.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::ExitCode;

use super::{Outcome, start_logging, termination};
use crate::config::{LogFormat, LogLevel, Socket, SuciKey, ValueError};
use crate::lab::{self, Demands, Options, Subscriber};
use crate::tools;

/// Where the neighbours listen unless `--listen` is given.
pub(super) const LISTEN: &str = "127.0.0.1:7778";

#[derive(clap::Args)]
#[group(id = "neighbours")]
pub(super) struct Arguments {
    /// The address of the simulated UDM, NRF, USS and AMF
    #[arg(long, value_name = "ADDR", default_value = LISTEN, value_parser = socket)]
    listen: SocketAddr,
    /// The address of the first AAA server; the second has the next port [default: as --listen]
    #[arg(long, value_name = "ADDR", value_parser = socket)]
    radius: Option<SocketAddr>,
    /// A file of subscribers (CSV, JSON, YAML or SQL), in place of the built-in ones
    #[arg(long, value_name = "FILE")]
    pub(super) subscribers: Option<PathBuf>,
    /// A private key that opens SUCIs, or a UDM's configuration that has some; may be repeated
    #[arg(long, value_name = SUCI_KEY, value_parser = suci_key)]
    suci_key: Vec<SuciKey>,
    /// A folder to keep the test CA, the certificates and the NRF's key in
    #[arg(long, value_name = "DIR")]
    pub(super) dir: Option<PathBuf>,
    /// Have the neighbours serve TLS, with a certificate of the test CA
    #[arg(long)]
    tls: bool,
    /// What the NRF signs tokens with; the key for RS512 is nrf-rsa.pem [default: ES256]
    #[arg(long, value_name = "NAME", ignore_case = true)]
    token_algorithm: Option<lab::TokenAlgorithm>,
}

/// Parses the `HOST:PORT` of a flag.
pub(super) fn socket(text: &str) -> Result<SocketAddr, ValueError> {
    Socket::try_from(text.to_owned()).map(|socket| socket.0)
}

/// The form of `--suci-key`.
pub(super) const SUCI_KEY: &str = "[ID:][PROFILE:]FILE";

pub(super) fn suci_key(text: &str) -> Result<SuciKey, std::convert::Infallible> {
    Ok(SuciKey::from_flag(text))
}

impl Arguments {
    pub(super) fn options(&self) -> Result<Options, lab::Error> {
        let subscribers = match &self.subscribers {
            Some(path) => Subscriber::read_csv(path)?,
            None => Subscriber::built_in(),
        };
        Ok(Options {
            listen: self.listen,
            radius: self.radius.unwrap_or(self.listen),
            subscribers,
            dir: self.dir.clone(),
            tls: self.tls,
            home_keys: lab::read_home_keys(&self.suci_key)?,
            token_algorithm: self.token_algorithm,
            ..Options::default()
        })
    }
}

/// `auth5g lab`.
#[derive(clap::Args)]
pub(super) struct Command {
    #[command(flatten)]
    neighbours: Arguments,
    /// Have the UDM and the NRF behave as those of open5gs, free5gc, oai or sd-core
    #[arg(long, value_name = "CORE")]
    core: Option<lab::Core>,
    /// Serve TLS, and demand a client certificate of the test CA
    #[arg(long)]
    mutual: bool,
    /// Have the UDM demand an access token of the NRF
    #[arg(long)]
    tokens: bool,
}

impl Command {
    pub(super) async fn run(self) -> Outcome {
        start_logging(LogFormat::Text, LogLevel::Info);
        super::log::log_panics();
        let options = Options {
            core: self.core,
            subscriber_file: self.neighbours.subscribers.clone(),
            keeps_sqns: self.neighbours.dir.is_some(),
            demands: Demands { certificates: self.mutual, tokens: self.tokens },
            ..self.neighbours.options()?
        };
        let stop = termination()?;
        let _lab = tools::neighbours::start(options).await?;
        stop.await;
        Ok(ExitCode::SUCCESS)
    }
}
