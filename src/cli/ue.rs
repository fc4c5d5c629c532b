//! `auth5g ue`.

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::process::ExitCode;

use serde::Deserialize;
use serde::de::IntoDeserializer;

use super::neighbours::{SUCI_KEY, socket, suci_key};
use super::{Outcome, start_logging, termination};
use crate::config::{LogFormat, LogLevel, SuciKey};
use crate::ids::{InvalidId, Network, Slice};
use crate::keys::milenage::MAX_SQN;
use crate::keys::{self, ATidForm};
use crate::lab::{AMF_INSTANCE_ID, Aaa};
use crate::sbi::{ApiRoot, TlsFiles};
use crate::tools::say;
use crate::tools::ue::{
    self, Access, Application, Callbacks, Fault, Handset, Session, SliceRequest, Target, Uav, Usim,
};

#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 the UE was authenticated; 1 it was not; 2 bad usage.")]
pub(super) struct Arguments {
    /// The apiRoot of the AUSF; for `uav` that of the NEF, and for `slice` that of the NSSAAF
    #[arg(long, global = true, value_name = "URL", default_value = "http://127.0.0.1:7777")]
    target: ApiRoot,
    /// A file of subscribers (CSV, JSON, YAML or SQL) [default: the lab's]
    #[arg(long, global = true, value_name = "FILE")]
    subscribers: Option<PathBuf>,
    /// Which subscriber to be [default: the first]
    #[arg(long, global = true, alias = "imsi")]
    supi: Option<String>,
    /// Its home network [default: the one in its IMSI]
    #[arg(long, global = true, value_name = "MCC-MNC")]
    plmn: Option<Network>,
    /// The network of its AMF [default: its home network]
    #[arg(long, global = true, value_name = "MCC-MNC")]
    serving_network: Option<Network>,
    /// The highest SQN that its SIM has accepted, in hex [default: 32 less than the file's]
    #[arg(long, global = true, value_name = "HEX", value_parser = sqn)]
    sqn: Option<u64>,
    /// Encrypt the SUPI for this private key of the UDM [default: as the file says, or not at all]
    #[arg(long, global = true, value_name = SUCI_KEY, value_parser = suci_key)]
    suci_key: Option<SuciKey>,
    #[command(flatten, next_help_heading = "Access to the target")]
    access: AccessFlags,
    #[command(subcommand)]
    role: Option<Role>,
}

#[derive(clap::Args)]
struct AccessFlags {
    /// A lab's folder, for its CA, its client certificate, and EAP-TLS
    #[arg(long, global = true, value_name = "DIR")]
    dir: Option<PathBuf>,
    /// The CA of the target's certificate [default: the system's]
    #[arg(long, global = true, value_name = "FILE")]
    ca: Option<PathBuf>,
    /// A client certificate to show it
    #[arg(long, global = true, value_name = "FILE", requires = "key")]
    cert: Option<PathBuf>,
    /// The key of that certificate
    #[arg(long, global = true, value_name = "FILE", requires = "cert")]
    key: Option<PathBuf>,
    /// An NRF to get an access token from
    #[arg(long, global = true, value_name = "URL")]
    nrf: Option<ApiRoot>,
    /// A file with an access token
    #[arg(long, global = true, value_name = "FILE", conflicts_with = "nrf")]
    token: Option<PathBuf>,
    /// The NF instance id of the AMF or SMF
    #[arg(long, global = true, value_name = "UUID", default_value = AMF_INSTANCE_ID)]
    instance_id: String,
}

#[derive(clap::Subcommand)]
enum Role {
    /// Authenticate, and then print the A-KID and K_AF, or log in to an application with them.
    Akma(AkmaFlags),
    /// Be a drone that its USS authenticates, through its AMF or its SMF.
    #[command(alias = "drone")]
    Uav(UavFlags),
    /// Ask for a slice that needs an authentication of its own, by EAP-MD5.
    Slice(SliceFlags),
}

#[derive(clap::Args)]
struct AkmaFlags {
    /// Get this page with HTTP Digest, in place of printing the key
    #[arg(long, value_name = "URL")]
    get: Option<http::Uri>,
    /// The name of the application [default: the one in --get, or app.example.org]
    #[arg(long, value_name = "FQDN")]
    af: Option<String>,
    /// The Ua* protocol identifier, in 10 hex digits [default: that of HTTP Digest]
    #[arg(long, value_name = "HEX", value_parser = protocol)]
    protocol: Option<[u8; 5]>,
    /// How the AUSF writes the A-TID: hex, upper-hex or base64
    #[arg(long, value_name = "FORM", default_value = "hex", value_parser = a_tid_form)]
    a_tid: ATidForm,
}

#[derive(clap::Args)]
struct UavFlags {
    /// The drone's CAA-level ID
    #[arg(long, default_value = "lab-1")]
    id: String,
    /// The address of its USS [default: the one that serves its ID]
    #[arg(long, value_name = "ADDRESS")]
    uss: Option<String>,
    /// What it sends the USS, as text or as hex:DIGITS; repeat this for each round
    #[arg(long, value_name = "TEXT", value_parser = payload)]
    payload: Vec<Box<[u8]>>,
    /// Ask as the SMF of a PDU session to this data network, and not as the AMF
    #[arg(long)]
    dnn: Option<String>,
    /// The slice of that session
    #[arg(long, value_name = "SST[-SD]", default_value = "1", value_parser = slice)]
    slice: Slice,
    /// The drone's address in that session
    #[arg(long, requires = "dnn")]
    ip: Option<IpAddr>,
    /// Ask to be authorised for command and control in that session
    #[arg(long, requires = "dnn")]
    c2: bool,
    #[command(flatten)]
    consumer: ConsumerFlags,
}

#[derive(clap::Args)]
struct SliceFlags {
    /// The slice
    #[arg(value_name = "SST[-SD]", default_value = "1", value_parser = slice)]
    slice: Slice,
    /// The user name for the slice's AAA server
    #[arg(long, default_value = "ue")]
    user: String,
    /// Its password
    #[arg(long, default_value = Aaa::PASSWORD)]
    password: String,
    #[command(flatten)]
    consumer: ConsumerFlags,
}

#[derive(clap::Args)]
struct ConsumerFlags {
    /// The UE's MSISDN or external identifier [default: the subscriber's]
    #[arg(long)]
    gpsi: Option<String>,
    /// Stay, show the notifications and obey them, until a revocation or Ctrl-C
    #[arg(long)]
    follow: bool,
    /// Where to take notifications; the target must be able to reach it
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:0", value_parser = socket)]
    listen: SocketAddr,
}

fn sqn(text: &str) -> Result<u64, &'static str> {
    let sqn = u64::from_str_radix(text.trim_start_matches("0x"), 16).ok();
    sqn.filter(|sqn| *sqn <= MAX_SQN).ok_or("it must be at most 12 hex digits")
}

fn protocol(text: &str) -> Result<[u8; 5], &'static str> {
    keys::octets(text).ok_or("it must be 10 hex digits")
}

fn a_tid_form(text: &str) -> Result<ATidForm, serde::de::value::Error> {
    ATidForm::deserialize(text.into_deserializer())
}

fn payload(text: &str) -> Result<Box<[u8]>, hex::FromHexError> {
    Ok(match text.strip_prefix("hex:") {
        Some(digits) => hex::decode(digits)?.into(),
        None => text.as_bytes().into(),
    })
}

fn slice(text: &str) -> Result<Slice, InvalidId> {
    text.to_owned().try_into()
}

impl Arguments {
    pub(super) async fn run(self) -> Outcome {
        start_logging(LogFormat::Text, LogLevel::Warn);
        let mut handset = Handset::new(Usim {
            subscribers: self.subscribers,
            supi: self.supi,
            home: self.plmn,
            sqn: self.sqn,
            suci_key: self.suci_key,
            prefers_akma: matches!(self.role, Some(Role::Akma(_))),
        })?;
        let target = Target::new(self.target, self.access.into())?;
        let serving = self.serving_network.as_ref();
        let outcome = match self.role {
            None => ue::authenticate(&target, &mut handset, serving).await,
            Some(Role::Akma(flags)) => flags.run(&target, &mut handset, serving).await,
            Some(Role::Uav(flags)) => flags.run(&target, &handset).await,
            Some(Role::Slice(flags)) => flags.run(&target, &handset).await,
        };
        let Err(fault) = outcome else { return Ok(ExitCode::SUCCESS) };
        say!("{} was not authenticated. {fault}", handset.supi());
        Ok(ExitCode::FAILURE)
    }
}

impl From<AccessFlags> for Access {
    fn from(flags: AccessFlags) -> Self {
        let AccessFlags { dir, ca, cert, key, nrf, token, instance_id } = flags;
        let tls = TlsFiles { identity: cert.zip(key), ca, ..TlsFiles::default() };
        Self { instance_id, dir, tls, token, nrf }
    }
}

impl AkmaFlags {
    async fn run(
        self,
        target: &Target,
        handset: &mut Handset,
        serving: Option<&Network>,
    ) -> Result<(), Fault> {
        ue::authenticate(target, handset, serving).await?;
        let Self { get: url, af: fqdn, protocol, a_tid } = self;
        Application { fqdn, protocol, a_tid, url }.run(target, handset).await
    }
}

impl UavFlags {
    async fn run(self, target: &Target, handset: &Handset) -> Result<(), Fault> {
        let Self { id, uss, payload, dnn, slice, ip, c2, consumer } = self;
        let uav = Uav {
            gpsi: handset.gpsi(consumer.gpsi.clone())?,
            id,
            uss,
            payloads: payload.into_iter().map(Vec::from).collect(),
            session: dnn.map(|dnn| Session { dnn, slice, address: ip, is_c2: c2 }),
        };
        consumer.run(target, async |callbacks| uav.run(target, callbacks).await).await
    }
}

impl SliceFlags {
    async fn run(self, target: &Target, handset: &Handset) -> Result<(), Fault> {
        let Self { slice, user, password, consumer } = self;
        let gpsi = handset.gpsi(consumer.gpsi.clone())?;
        let request = SliceRequest { gpsi, slice, user, password: password.into() };
        consumer.run(target, async |callbacks| request.run(target, callbacks).await).await
    }
}

impl ConsumerFlags {
    /// Runs a procedure, and then follows its notifications if that is asked for.
    async fn run(
        &self,
        target: &Target,
        procedure: impl AsyncFn(&Callbacks) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let callbacks = Callbacks::start(self.listen, target).await?;
        procedure(&callbacks).await?;
        if !self.follow {
            return Ok(());
        }
        let stop = termination().map_err(|error| Fault::Unusable("Ctrl-C".to_owned(), error))?;
        tokio::select! {
            outcome = callbacks.follow(procedure) => outcome,
            () = stop => Ok(()),
        }
    }
}
