//! The target with the lab around it.

use std::cell::RefCell;
use std::collections::HashMap;
use std::error::Error;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::{Need, Request, Silence, Step, Stop};
use crate::Node;
use crate::config::Nf;
use crate::generated::nausf_ue_authentication::CREATE_UE_AUTHENTICATION;
use crate::identity::Network;
use crate::lab::{self, Lab, Subscriber, Trace};
use crate::sbi::{ApiRoot, Pool, Secret, Tls, TlsFiles};
use crate::tools::spec::{Specs, Validator};

/// A network that our own server is set up to refuse.
const BARRED: &str = "999-99";

/// What is to be tested, and how.
pub(crate) struct Plan {
    /// Without one, our own server is started.
    pub(crate) target: Option<Target>,
    pub(crate) functions: Vec<Nf>,
    pub(crate) specs: Option<PathBuf>,
    /// The home network, which is also the serving network.
    pub(crate) plmn: Network,
    /// An AF that the target gives keys to.
    pub(crate) af: String,
    /// How long one answer may take.
    pub(crate) timeout: Duration,
    /// How long the target may take to start, to register, and to come back.
    pub(crate) wait: Duration,
    pub(crate) slow: bool,
}

/// Where a target is, and what cannot be seen of its configuration.
pub(crate) struct Target {
    pub(crate) root: ApiRoot,
    /// Where its NEF serves AFs.
    pub(crate) outside: ApiRoot,
    /// Where its NSSAAF takes the requests of RFC 5176.
    pub(crate) radius: Option<SocketAddr>,
    pub(crate) barred: Option<Network>,
    /// What is left out is the lab's.
    pub(crate) tls: TlsFiles,
    pub(crate) mutual: bool,
    pub(crate) tokens: Tokens,
}

pub(crate) enum Tokens {
    None,
    /// The target trusts the lab's NRF.
    Lab,
    /// One from another NRF, for every request.
    Given(Secret),
}

pub(crate) struct Rig {
    pub(super) plan: Plan,
    pub(super) target: Target,
    pub(super) lab: Lab,
    pub(super) trace: Trace,
    pub(super) validator: Validator,
    /// Those that a target with a UDM of its own is said to know.
    pub(super) subscribers: Vec<Subscriber>,
    pub(super) pool: Pool,
    pub(super) probed: RefCell<HashMap<Need, Step>>,
    own: Option<Node>,
}

impl Rig {
    pub(crate) async fn start(
        mut plan: Plan,
        neighbours: lab::Options,
    ) -> Result<Self, Box<dyn Error>> {
        let specs = plan.specs.as_deref().map_or_else(Specs::builtin, Specs::load)?;
        let (validator, trace) = (Validator::new(specs)?, Trace::default());
        let subscribers = neighbours.subscribers.clone();
        let lab = Lab::start(lab::Options { trace: Some(trace.clone()), ..neighbours }).await?;
        let (mut target, own) = match plan.target.take() {
            Some(target) => (target, None),
            None => own_server(&plan, &lab).await.map(|(target, node)| (target, Some(node)))?,
        };
        let of_lab = lab.pki.files("consumer");
        target.tls.identity = target.tls.identity.or(of_lab.identity);
        target.tls.ca = target.tls.ca.or(of_lab.ca);
        let pool = Pool::new(Some(Tls::load(target.tls.clone())?));
        let probed = RefCell::default();
        Ok(Self { plan, target, lab, trace, validator, subscribers, pool, probed, own })
    }

    pub(crate) fn lab(&self) -> &Lab {
        &self.lab
    }

    pub(crate) fn describe(&self) -> String {
        match self.own {
            Some(_) => format!("auth5g {}, in this process", env!("CARGO_PKG_VERSION")),
            None => self.target.root.to_string(),
        }
    }

    /// Whether the target answers anything at all.
    pub(super) async fn answers(&self) -> Result<(), Silence> {
        let request = Request::new("AMF", &CREATE_UE_AUTHENTICATION).method(http::Method::GET);
        match request.exchange(self, "probe").await {
            Err(Stop::Lost(silence)) => Err(silence),
            _ => Ok(()),
        }
    }

    /// The same, with time for it to start.
    pub(super) async fn await_target(&self) -> Result<(), Silence> {
        let deadline = Instant::now() + self.plan.wait;
        loop {
            match self.answers().await {
                Err(_) if Instant::now() < deadline => sleep(Duration::from_millis(100)).await,
                state => return state,
            }
        }
    }
}

/// Our own server, set up as anyone else's would be, with all that the security cases need.
async fn own_server(plan: &Plan, lab: &Lab) -> Result<(Target, Node), Box<dyn Error>> {
    let [certificate, key, ca, nrf] = ["nf.pem", "nf.key", "ca.pem", "nrf.pem"]
        .map(|name| toml::Value::from(lab.dir().join(name).display().to_string()));
    let plmn = format!("{}-{}", plan.plmn.mcc, plan.plmn.mnc);
    let own = format!(
        "server.listen = '127.0.0.1:0'
        store.url = 'memory:'
        network = {{ plmn = '{plmn}', slices = ['1', '1-0000ab', '2'], nsis = ['1'] }}
        tls = {{ certificate = {certificate}, key = {key}, ca = {ca}, mutual = true }}
        oauth2.key = [{{ file = {nrf} }}]
        ausf.serving_networks = ['{plmn}']
        nssaaf.listen = '127.0.0.1:0'"
    );
    let mut config: toml::Table = lab.configuration().parse()?;
    for (name, section) in own.parse::<toml::Table>()? {
        match (config.get_mut(&name), section) {
            (Some(toml::Value::Table(known)), toml::Value::Table(more)) => known.extend(more),
            (_, section) => drop(config.insert(name, section)),
        }
    }
    let node = Node::start(config.to_string().parse()?).await?;
    let target = Target {
        root: node.api_root().clone(),
        outside: node.outside_root().clone(),
        radius: node.radius_address(),
        barred: BARRED.parse().ok().filter(|barred| *barred != plan.plmn),
        tls: TlsFiles::default(),
        mutual: true,
        tokens: Tokens::Lab,
    };
    Ok((target, node))
}
