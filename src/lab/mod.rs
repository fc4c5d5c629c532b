//! The neighbours of the four functions, simulated, each doing its real half: a UE, an AMF, a UDM,
//! an NRF, AAA servers and a USS. They are for tests and demonstrations, and keep no secrets.

mod aaa;
mod amf;
mod csv;
mod imitation;
mod inbox;
mod nrf;
mod pki;
mod subscriber;
mod supplicant;
mod trace;
mod udm;
mod ue;
mod uss;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::net::TcpListener;
use tokio::task::JoinSet;

pub use self::aaa::{Aaa, Demand};
pub use self::amf::{Amf, Authenticated};
use self::inbox::Inbox;
pub use self::inbox::Notification;
pub use self::subscriber::{Failure, Method, Subscriber};
pub use self::udm::Udm;
pub use self::ue::{Challenged, Ue};
pub use self::uss::Uss;
pub(crate) use self::{nrf::*, pki::Pki, supplicant::Supplicant, trace::*};
use crate::config::{self, HostPort, HostPorts, Settings, Socket};
pub use crate::config::{Core, UnknownCore};
use crate::generated::{
    naf_authentication, nnef_authentication, nnrf_access_token, nnrf_nf_discovery,
    nnrf_nf_management, nnssaaf_nssaa, nudm_sdm, nudm_ueau, nudm_uecm,
};
use crate::identity::Slice;
use crate::sbi::{ApiRoot, Client, Front, Problem, Router, Server, Tls};

/// The name under which a UAV asks for the lab's USS.
pub const USS_ADDRESS: &str = "uss.example.org";
/// The AF that gets keys in lab mode.
pub const AF_FQDN: &str = "app.example.org";
/// The NF instance id of the lab's AMF.
pub const AMF_INSTANCE_ID: &str = "a0000000-0000-4000-8000-000000000a3f";

/// The UAV IDs that the lab's USS serves start with this.
pub(crate) const UAV_ID_PREFIX: &str = "lab-";

/// The slices of each AAA server, as SST and SD.
const SLICES: [&[Slice]; 2] = [
    &[Slice { sst: 1, sd: None }, Slice { sst: 1, sd: Some([0, 0, 0xab]) }],
    &[Slice { sst: 2, sd: None }],
];

/// What went wrong in the lab.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file or an address cannot be used.
    #[error("{0}")]
    Setup(String),
    /// A function answered with an error, or not at all.
    #[error(transparent)]
    Problem(#[from] Problem),
    /// The network refused the UE.
    #[error("the authentication failed")]
    Rejected,
    /// The UE or the AMF found fault with what the network sent.
    #[error("{0}")]
    Protocol(&'static str),
}

/// How a [`Lab`] is set up. By default it has the built-in subscribers, on free loopback ports.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The address of the UDM, the NRF, the USS and the AMF's callbacks.
    pub listen: SocketAddr,
    /// The address of the first AAA server. The second has the next port.
    pub radius: SocketAddr,
    /// Whom the UDM knows.
    pub subscribers: Vec<Subscriber>,
    /// Where certificates and keys are kept from one start to the next.
    pub dir: Option<PathBuf>,
    /// Whether to serve TLS, with a certificate of the lab's CA.
    pub tls: bool,
    /// The open core that the UDM, the NRF and [`Lab::amf`] behave as. Without one they keep to
    /// the standards.
    pub core: Option<Core>,
    pub(crate) trace: Option<Trace>,
    /// What gets each request first, if there is no trace.
    pub(crate) front: Option<Front>,
}

impl Default for Options {
    fn default() -> Self {
        let free = (Ipv4Addr::LOCALHOST, 0).into();
        Self {
            listen: free,
            radius: free,
            subscribers: Subscriber::built_in(),
            dir: None,
            tls: false,
            core: None,
            trace: None,
            front: None,
        }
    }
}

impl Options {
    pub(crate) fn of(settings: &Settings) -> Result<Self, Error> {
        let (lab, default) = (&settings.lab, Self::default());
        let subscribers = match &lab.subscribers {
            Some(path) => Subscriber::read_csv(path)?,
            None => Subscriber::built_in_for_all(settings.network.networks()),
        };
        Ok(Self {
            listen: lab.listen.map_or(default.listen, |socket| socket.0),
            dir: lab.dir.clone(),
            subscribers,
            core: settings.peers.core,
            ..default
        })
    }
}

/// The neighbours, serving until this is dropped.
pub struct Lab {
    root: ApiRoot,
    core: Option<Core>,
    udm: Arc<Udm>,
    uss: Arc<Uss>,
    aaa: [Arc<Aaa>; 2],
    inbox: Arc<Inbox>,
    pub(crate) nrf: Arc<Nrf>,
    pub(crate) pki: Pki,
    _tasks: JoinSet<()>,
}

impl Lab {
    /// Makes its certificates if need be, and serves on the current runtime.
    pub async fn start(options: Options) -> Result<Self, Error> {
        let Options { listen, radius, subscribers, dir, tls, core, trace, front } = options;
        let pki = Pki::open(dir)?;
        let unusable = |error| Error::Setup(format!("the lab cannot listen on {listen}: {error}"));
        let socket = TcpListener::bind(listen).await.map_err(unusable)?;
        let root = ApiRoot::of_socket(socket.local_addr().map_err(unusable)?, tls);
        let next = SocketAddr::new(
            radius.ip(),
            if radius.port() == 0 { 0 } else { radius.port().wrapping_add(1) },
        );
        let aaa =
            [Aaa::bind(radius, 1, trace.clone()).await?, Aaa::bind(next, 2, trace.clone()).await?]
                .map(Arc::new);

        let (udm, uss, inbox) =
            (Arc::new(Udm::new(subscribers)), Arc::<Uss>::default(), Arc::<Inbox>::default());
        let nrf = Arc::new(Nrf::new(&pki, core)?);
        let routers = [
            nudm_ueau::routes(udm.clone()),
            nudm_uecm::routes(udm.clone()),
            nudm_sdm::routes(udm.clone()),
            nnrf_nf_management::routes(nrf.clone()),
            nnrf_nf_discovery::routes(nrf.clone()),
            nnrf_access_token::routes(nrf.clone()),
            naf_authentication::routes(uss.clone()),
            nnssaaf_nssaa::callback_routes(inbox.clone()),
            nnef_authentication::callback_routes(inbox.clone()),
        ];
        let mut server = Server::new(routers.into_iter().fold(Router::new(), Router::merge));
        if tls {
            server = server.with_tls(pki.tls("nf")?);
        }
        server.speaks_http2 = core != Some(Core::Oai);
        let imitation = core.map(|core| imitation::front(core, nrf.clone()));
        let front = trace.map(|trace| trace.front()).or(front).or(imitation);
        let server = front.into_iter().fold(server, Server::with_front);

        let mut tasks = JoinSet::new();
        tasks.spawn(server.serve(socket, std::future::pending()));
        for aaa in &aaa {
            tasks.spawn(aaa.clone().serve());
        }
        Ok(Self { root, core, udm, uss, aaa, inbox, nrf, pki, _tasks: tasks })
    }

    /// Where the UDM, the NRF, the USS and the AMF's callbacks are.
    pub fn root(&self) -> &ApiRoot {
        &self.root
    }

    /// The folder of its certificates and keys; `docs/lab.md` lists them.
    pub fn dir(&self) -> &Path {
        self.pki.dir()
    }

    /// The public key that verifies the NRF's tokens.
    pub(crate) fn token_key_file(&self) -> PathBuf {
        self.dir().join(pki::token_key_name(self.core)).with_extension("pem")
    }

    /// The UDM.
    pub fn udm(&self) -> &Udm {
        &self.udm
    }

    /// The USS.
    pub fn uss(&self) -> &Uss {
        &self.uss
    }

    /// The AAA servers: the first for the slices `1` and `1-0000ab`, the second for `2`.
    pub fn aaa(&self) -> [&Aaa; 2] {
        self.aaa.each_ref().map(|aaa| &**aaa)
    }

    /// A UE of a subscriber that the UDM knows, with a certificate of the lab's CA.
    pub fn ue(&self, supi: &str) -> Result<Ue, Error> {
        let subscriber = self
            .udm
            .subscriber(supi)
            .ok_or_else(|| Error::Setup(format!("the lab has no subscriber {supi}")))?;
        let certificate = (subscriber.method == Method::EapTls)
            .then(|| self.pki.supplicant(supi, rustls::DEFAULT_VERSIONS))
            .transpose()?;
        let mut ue = Ue::new(subscriber);
        ue.tls = certificate;
        Ok(ue)
    }

    /// An AMF of the lab's core that calls the functions at `root`. free5GC's shows a token.
    pub fn amf(&self, root: &ApiRoot) -> Amf {
        let client = match self.core {
            None | Some(Core::Open5gs) => Client::new(root.clone(), "AMF"),
            Some(Core::Oai) => Client::by_http1(root.clone(), "AMF"),
            Some(Core::SdCore) => Client::by_http1(root.clone(), "OpenAPI-Generator/2.0.0/go"),
            Some(Core::Free5gc) => {
                self.nrf.with_tokens(&Client::new(root.clone(), "OpenAPI-Generator/1.0.0/go"))
            }
        };
        Amf { core: self.core, callbacks: Some(self.root.clone()), ..Amf::new(client) }
    }

    /// TLS settings with the certificate that names the lab's AMF, AF and USS.
    pub fn consumer_tls(&self) -> Result<Tls, Error> {
        self.pki.tls("consumer")
    }

    /// The next notification that the AMF has received. It waits for one.
    pub async fn notification(&self) -> Notification {
        self.inbox.next().await
    }

    /// Points a node at the neighbours, where its settings name no others.
    pub(crate) fn surround(&self, settings: &mut Settings) {
        settings.lab.enabled = Some(true);
        settings.peers.udm = Some(self.root.clone());
        settings.peers.nrf = Some(self.root.clone());
        if settings.nssaaf.aaa.is_empty() {
            let server = |(aaa, slices): (&Arc<Aaa>, &[Slice])| config::Aaa {
                slices: slices.to_vec(),
                radius: HostPorts(vec![HostPort(aaa.address().to_string())]),
                secret: Some(aaa.secret().into()),
                secret_file: None,
            };
            settings.nssaaf.aaa = self.aaa.iter().zip(SLICES).map(server).collect();
            settings.nssaaf.listen.get_or_insert(Socket((Ipv4Addr::LOCALHOST, 0).into()));
        }
        if settings.nef.uss.is_empty() {
            settings.nef.uss.push(config::Uss {
                address: USS_ADDRESS.into(),
                url: self.root.clone(),
                uav_id_prefixes: vec![UAV_ID_PREFIX.into()],
            });
        }
        if settings.aanf.af.is_empty() {
            settings.aanf.af.push(config::Af {
                fqdn: AF_FQDN.into(),
                instance_id: None,
                gpsi: false,
            });
        }
        let eap_tls = &mut settings.ausf.eap_tls;
        if eap_tls.certificate.is_none() {
            [eap_tls.certificate, eap_tls.key, eap_tls.ca] =
                ["nf.pem", "nf.key", "ca.pem"].map(|name| Some(self.dir().join(name)));
        }
    }

    /// The configuration that points an auth5g at these neighbours. It also tells what any
    /// other implementation must be given.
    pub fn configuration(&self) -> String {
        let quote = |text: String| toml::Value::from(text).to_string();
        let [certificate, key, ca] = ["nf.pem", "nf.key", "ca.pem"]
            .map(|name| quote(self.dir().join(name).display().to_string()));
        let mut text = format!("[peers]\nnrf = \"{}\"\n", self.root);
        if let Some(core) = self.core {
            text += &format!("core = \"{}\"\n", core.name());
        }
        if self.root.as_str().starts_with("https:") {
            text += &format!("\n[tls]\nca = {ca}\n");
        }
        text += &format!("\n[ausf.eap_tls]\ncertificate = {certificate}\nkey = {key}\nca = {ca}\n");
        for (aaa, slices) in self.aaa.iter().zip(SLICES) {
            let slices = toml::Value::from(slices.iter().map(Slice::to_string).collect::<Vec<_>>());
            text += &format!(
                "\n[[nssaaf.aaa]]\nslices = {slices}\nradius = \"{}\"\nsecret = \"{}\"\n",
                aaa.address(),
                aaa.secret()
            );
        }
        text += &format!(
            "\n[[nef.uss]]\naddress = \"{USS_ADDRESS}\"\nurl = \"{}\"\nuav_id_prefixes = [\"{UAV_ID_PREFIX}\"]\n",
            self.root
        );
        text + &format!(
            "\n[[aanf.af]]\nfqdn = \"{AF_FQDN}\"\ninstance_id = \"{AMF_INSTANCE_ID}\"\n"
        )
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
