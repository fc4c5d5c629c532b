//! Starts the neighbours that are servers, and hands out the UEs and AMFs that go with them.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tokio::net::TcpListener;
use tokio::task::JoinSet;

use super::aaa::Aaa;
use super::amf::Amf;
use super::diameter::DiameterAaa;
use super::directory::Directory;
use super::error::Error;
use super::events::Events;
use super::imitation;
use super::inbox::{Inbox, Notification};
use super::method::Method;
use super::nrf::{Nrf, TokenCheck};
use super::options::{Demands, Options};
use super::panf::Panf;
use super::pki::{Pki, TokenAlgorithm, token_key_file};
use super::trace::{self, Trace};
use super::udm::Udm;
use super::ue::Ue;
use super::uss::Uss;
use crate::config::{Core, Settings};
use crate::generated::{
    naf_authentication, nnef_authentication, nnssaaf_nssaa, npanf_prose_key, nudm_sdm, nudm_ueau,
    nudm_uecm,
};
use crate::sbi::{ApiRoot, Client, Front, Router, Server, Tls};

/// The neighbours, serving until this is dropped.
pub struct Lab {
    root: ApiRoot,
    core: Option<Core>,
    demands: Demands,
    pub(crate) token_algorithm: TokenAlgorithm,
    udm: Arc<Udm>,
    uss: Arc<Uss>,
    aaa: [Arc<Aaa>; 2],
    pub(crate) diameter: Arc<DiameterAaa>,
    inbox: Arc<Inbox>,
    pub(crate) events: Arc<Events>,
    pub(crate) nrf: Nrf,
    pub(crate) pki: Pki,
    /// The servers, which stop when this set is dropped.
    tasks: JoinSet<()>,
}

impl Lab {
    /// Makes the lab's certificates if they are missing, and serves on the current runtime.
    pub async fn start(options: Options) -> Result<Self, Error> {
        let token_algorithm = options.token_algorithm.unwrap_or(TokenAlgorithm::of(options.core));
        let Options { listen, radius, dir, core, demands, trace, front, .. } = options;
        let tls = options.tls || demands.certificates;
        let pki = Pki::open(dir)?;
        let mut udm = Udm::new(options.subscribers).with_home_keys(options.home_keys);
        if let Some(file) = options.subscriber_file {
            udm = udm.following(file);
        }
        if options.keeps_sqns {
            udm = udm.keeping_sqns_in(pki.dir())?;
        }
        let (listener, address) = bind(listen).await?;
        let mut lab = Self {
            root: ApiRoot::of_socket(address, tls),
            core,
            token_algorithm,
            demands,
            udm: Arc::new(udm),
            uss: Arc::default(),
            aaa: bind_aaa_servers(radius, &pki, trace.as_ref()).await?,
            diameter: Arc::new(DiameterAaa::bind(next_port(radius), trace.clone()).await?),
            inbox: Arc::default(),
            nrf: Nrf::new(&pki, core, token_algorithm)?,
            events: Arc::default(),
            pki,
            tasks: JoinSet::new(),
        };

        let recorder = trace.map(|trace| trace::front(trace, token_algorithm));
        let server = lab.server(tls, recorder.or(front))?;
        lab.tasks.spawn(server.serve(listener, std::future::pending()));
        for aaa in &lab.aaa {
            lab.tasks.spawn(Arc::clone(aaa).serve());
        }
        lab.tasks.spawn(lab.diameter.clone().serve());
        Ok(lab)
    }

    /// The one HTTP server of all the neighbours. A `front` that is given replaces the imitation
    /// of a core.
    fn server(&self, tls: bool, front: Option<Front>) -> Result<Server, Error> {
        let mut routes = self.routes();
        if self.demands.tokens {
            routes = routes.layer(Arc::new(TokenCheck(self.nrf.issuer())));
        }
        let mut server = Server::new(routes);
        if tls {
            server = server.with_tls(self.pki.server_tls(self.demands.certificates)?);
        }
        server.speaks_http2 = self.core != Some(Core::Oai);
        if let Some(front) = front {
            server = server.with_front(front);
        } else if let Some(core) = self.core {
            server = server.with_front(imitation::front(core, self.nrf.issuer()));
        }
        Ok(server)
    }

    fn routes(&self) -> Router {
        Router::new()
            .merge(nudm_ueau::routes(self.udm.clone()))
            .merge(nudm_uecm::routes(self.udm.clone()))
            .merge(nudm_sdm::routes(self.udm.clone()))
            .merge(npanf_prose_key::routes(Arc::new(Panf::default())))
            .merge(self.events.routes())
            .merge(self.nrf.routes())
            .merge(naf_authentication::routes(self.uss.clone()))
            .merge(nnssaaf_nssaa::callback_routes(self.inbox.clone()))
            .merge(nnef_authentication::callback_routes(self.inbox.clone()))
    }

    /// Where the UDM, the NRF, the USS and the AMF's callbacks are.
    pub fn root(&self) -> &ApiRoot {
        &self.root
    }

    /// The folder of the lab's certificates and keys. `docs/lab.md` lists them.
    pub fn dir(&self) -> &Path {
        self.pki.dir()
    }

    /// The file of the public key that verifies the NRF's tokens.
    pub(crate) fn token_key_file(&self) -> PathBuf {
        token_key_file(self.dir(), self.token_algorithm)
    }

    /// The UDM.
    pub fn udm(&self) -> &Udm {
        &self.udm
    }

    /// The USS.
    pub fn uss(&self) -> &Uss {
        &self.uss
    }

    /// The AAA servers: the first for the slices `1` and `1-0000ab`, the second for `2` and
    /// for [`Aaa::REALM`].
    pub fn aaa(&self) -> [&Aaa; 2] {
        self.aaa.each_ref().map(Arc::as_ref)
    }

    /// A UE of a subscriber that the UDM knows. For EAP-TLS it has a certificate of the lab's CA.
    pub fn ue(&self, supi: &str) -> Result<Ue, Error> {
        let Some(subscriber) = self.udm.subscriber(supi) else {
            return Err(Error::Setup(format!("the lab has no subscriber {supi}")));
        };
        let mut ue = Ue::new(subscriber);
        if matches!(ue.subscriber.method, Method::EapTls | Method::EapTtls | Method::Aaa) {
            ue.tls = Some(self.pki.supplicant(supi, rustls::DEFAULT_VERSIONS)?);
        }
        Ok(ue)
    }

    /// An AMF of the lab's core that calls the functions at `root`. free5GC's sends a token.
    pub fn amf(&self, root: &ApiRoot) -> Amf {
        let root = root.clone();
        let client = match self.core {
            None | Some(Core::Open5gs) => Client::new(root, "AMF"),
            Some(Core::Oai) => Client::by_http1(root, "AMF"),
            Some(Core::SdCore) => Client::by_http1(root, "OpenAPI-Generator/2.0.0/go"),
            Some(Core::Free5gc) => {
                self.nrf.issuer().authorise(&Client::new(root, "OpenAPI-Generator/1.0.0/go"))
            }
        };
        Amf { core: self.core, callbacks: Some(self.root.clone()), ..Amf::new(client) }
    }

    /// TLS settings with the certificate that names the lab's AMF, AF and USS.
    pub fn consumer_tls(&self) -> Result<Tls, Error> {
        self.pki.tls("consumer")
    }

    /// Waits for the next notification that the AMF receives, or returns one that it has kept.
    pub async fn notification(&self) -> Notification {
        self.inbox.next().await
    }

    /// Points a node's settings at these neighbours, wherever they name no others.
    pub(crate) fn configure(&self, settings: &mut Settings) {
        self.directory().fill_in(settings);
    }

    /// The configuration that points an auth5g at these neighbours. It also tells what any
    /// other implementation must be given.
    pub fn configuration(&self) -> String {
        self.directory().to_toml()
    }

    fn directory(&self) -> Directory<'_> {
        Directory {
            root: &self.root,
            core: self.core,
            demands: self.demands,
            aaa: self.aaa(),
            diameter: self.diameter.address,
            dir: self.dir(),
        }
    }
}

/// Returns the listener and its address, which has a port even if `address` has none.
async fn bind(address: SocketAddr) -> Result<(TcpListener, SocketAddr), Error> {
    let unusable = |error| Error::Setup(format!("the lab cannot listen on {address}: {error}"));
    let listener = TcpListener::bind(address).await.map_err(unusable)?;
    let bound = listener.local_addr().map_err(unusable)?;
    Ok((listener, bound))
}

/// Binds the first AAA server to `first` and the second to the next port, or both to free ports.
async fn bind_aaa_servers(
    first: SocketAddr,
    pki: &Pki,
    trace: Option<&Trace>,
) -> Result<[Arc<Aaa>; 2], Error> {
    Ok([
        Arc::new(Aaa::bind(first, 1, pki, trace.cloned()).await?),
        Arc::new(Aaa::bind(next_port(first), 2, pki, trace.cloned()).await?),
    ])
}

/// Port 0 stands for any, and so stays.
fn next_port(mut address: SocketAddr) -> SocketAddr {
    if address.port() != 0 {
        address.set_port(address.port().wrapping_add(1));
    }
    address
}
