//! From settings and a vendor's parts to listeners.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use super::drain::Drain;
use super::functions::Assembly;
use super::listener::Listener;
use super::{Lifecycle, Node, StartError, admin, notices};
use crate::access::{self, Guard};
use crate::config::{Config, Nf, Settings};
use crate::generated::nnrf_nf_management;
use crate::generated::nudm_ueau::Ueau;
use crate::peers::{OwnRoot, Peers, Profile, Recognition, Registration, Requester, StatusListener};
use crate::sbi::{Front, Layer, Operation, Pool, Router, Server};
use crate::store::{Runs, State, Store};

/// How long new requests are redirected, if there is somewhere to send them.
const DEFAULT_DRAIN: Duration = Duration::from_secs(5);

/// Given our implementations, each an `Arc<dyn Trait>`, makes the routes of the vendor's.
type Replacement = Box<dyn FnOnce(&[Box<dyn Any + Send>]) -> Option<Router> + Send>;

/// A [`Node`] that is yet to start. `docs/vendors.md` has an example for each method.
#[must_use]
pub struct NodeBuilder {
    settings: Settings,
    store: Option<Arc<dyn Store>>,
    vectors: Option<Arc<dyn Ueau>>,
    policies: Vec<Arc<dyn Layer>>,
    front: Option<Front>,
    replacements: Vec<(&'static Operation, Replacement)>,
    #[cfg(feature = "cli")]
    trace: Option<crate::lab::Trace>,
}

impl NodeBuilder {
    pub(super) fn new(Config(settings): Config) -> Self {
        Self {
            settings,
            store: None,
            vectors: None,
            policies: Vec::new(),
            front: None,
            replacements: Vec::new(),
            #[cfg(feature = "cli")]
            trace: None,
        }
    }

    /// Keeps state here, instead of where `store.url` says.
    pub fn store(self, store: Arc<dyn Store>) -> Self {
        Self { store: Some(store), ..self }
    }

    /// Has the AUSF get its vectors from this, and report its results to it, instead of a UDM.
    /// It stands for a peer, so lab mode stays off unless `lab.enabled` asks for it.
    pub fn vectors(mut self, source: Arc<dyn Ueau>) -> Self {
        self.settings.lab.enabled.get_or_insert(false);
        Self { vectors: Some(source), ..self }
    }

    /// Asks this about every request that has passed the token and certificate checks.
    pub fn policy(mut self, policy: Arc<dyn Layer>) -> Self {
        self.policies.push(policy);
        self
    }

    /// Puts tower layers in front of everything else.
    pub fn front(self, front: Front) -> Self {
        Self { front: Some(front), ..self }
    }

    /// Serves one operation differently, and the rest as they are. `routes` is given our
    /// implementation of the operation's trait, to call or not.
    pub fn replace<Api: ?Sized + 'static>(
        mut self,
        operation: &'static Operation,
        routes: impl FnOnce(Arc<Api>) -> Router + Send + 'static,
    ) -> Self {
        let replacement: Replacement = Box::new(|ours| {
            ours.iter().find_map(|api| api.downcast_ref::<Arc<Api>>()).cloned().map(routes)
        });
        self.replacements.push((operation, replacement));
        self
    }

    /// Records what the neighbours of lab mode are sent.
    #[cfg(feature = "cli")]
    pub(crate) fn traced(self, trace: crate::lab::Trace) -> Self {
        Self { trace: Some(trace), ..self }
    }

    /// Reads every file that starting would, without opening the store or a socket.
    #[cfg(feature = "cli")]
    pub(crate) fn check(&self) -> Result<(), StartError> {
        self.check_peers()?;
        self.settings.tls.load()?;
        crate::ausf::EapTls::load(&self.settings)?;
        access::load_keys(&self.settings).map_err(StartError::Settings)?;
        let subscribers =
            self.settings.lab.subscribers.as_deref().map(crate::lab::Subscriber::read_csv);
        subscribers.transpose().map(drop).map_err(|error| StartError::Settings(error.to_string()))
    }

    fn check_peers(&self) -> Result<(), StartError> {
        let has_udm =
            self.settings.is_lab() || self.settings.peers.names_a_core() || self.vectors.is_some();
        match self.settings.runs(Nf::Ausf) && !has_udm {
            true => Err(StartError::Settings(
                "the AUSF needs a UDM: give --udm, --nrf or --scp, or leave it out with --nf"
                    .into(),
            )),
            false => Ok(()),
        }
    }

    /// Opens the store, binds the sockets, and serves on the current runtime.
    pub async fn start(mut self) -> Result<Node, StartError> {
        self.check_peers()?;
        crate::identity::show_identities_in_logs(self.settings.log.show_identities);
        let state = self.open_state().await?;
        let inside = Listener::bind("--listen", self.settings.server.listen.0).await?;
        let outside = self.settings.nef.listen.filter(|_| self.settings.runs(Nf::Nef));
        let outside = match outside {
            Some(address) => Some(Listener::bind("nef.listen", address.0).await?),
            None => None,
        };

        let mut lifecycle = Lifecycle::default();
        // Before anything is counted.
        let admin = match self.settings.server.admin {
            Some(address) => Some(admin::start(address.0, &state, &mut lifecycle).await?),
            None => None,
        };
        #[cfg(feature = "lab")]
        let lab = self.start_lab().await?;

        // After the lab, whose certificates and token key the settings may name.
        let settings = &self.settings;
        let tls = settings.tls.load()?;
        let keys = access::load_keys(settings).map_err(StartError::Settings)?;
        let own_root = match &settings.server.replica_root {
            Some(root) => OwnRoot::Fixed(root.clone()),
            None => inside.root(settings).await,
        };
        let api_root = settings.server.api_root.clone().map_or(own_root.clone(), OwnRoot::Fixed);
        let outside_root = match (&settings.nef.api_root, &outside) {
            (Some(root), _) => OwnRoot::Fixed(root.clone()),
            (None, Some(listener)) => listener.root(settings).await,
            (None, None) => api_root.clone(),
        };
        // Behind one load balancer, replicas are one instance to the NRF.
        let registered_root =
            if settings.server.replica_root.is_some() { &own_root } else { &api_root };

        let pool = Pool::new(tls.clone());
        let recognition = Arc::new(Recognition::new(settings));
        let running = Nf::ALL.into_iter().filter(|nf| settings.runs(*nf));
        let peers: Vec<_> = running
            .map(|nf| {
                let instance_id = instance_id(settings, &state, nf, registered_root);
                let requester = Requester::new(settings, tls.as_ref(), nf.nf_type(), instance_id);
                Peers::new(settings, &pool, requester, recognition.clone())
            })
            .collect();
        let mut assembly = Assembly::new(settings, &state, &mut lifecycle, self.vectors.take());
        assembly.build(&peers, &own_root, &outside_root).await?;
        let Assembly { mut core, mut exposed, implementations, offers, radius, .. } = assembly;
        for (operation, replacement) in std::mem::take(&mut self.replacements) {
            let unserved = || {
                StartError::Settings(format!(
                    "{} cannot be replaced: it is not served, or is of another trait",
                    operation.name
                ))
            };
            let routes = replacement(&implementations).ok_or_else(unserved)?;
            if !(core.replace(operation, &routes) || exposed.replace(operation, &routes)) {
                return Err(unserved());
            }
        }

        let discoveries: Vec<_> = peers.iter().filter_map(Peers::discovery).cloned().collect();
        if !discoveries.is_empty() {
            core = core
                .merge(nnrf_nf_management::callback_routes(Arc::new(StatusListener(discoveries))));
        }

        let instance_ids = peers
            .iter()
            .map(|peers| (peers.requester.nf_type, peers.requester.instance_id.clone()))
            .collect();
        let nrf = peers.first().and_then(Peers::nrf).cloned();
        let guard = Guard::new(settings, keys, instance_ids, tls.clone(), nrf, recognition);
        let drain = Drain::new(settings, state.is_shared(), lifecycle.draining.clone())
            .map(|drain| Arc::new(drain) as Arc<dyn Layer>);
        let redirects_for = drain.as_ref().map(|_| DEFAULT_DRAIN);
        lifecycle.drain =
            settings.server.drain.map(|span| span.0).or(redirects_for).unwrap_or_default();
        let layers = [vec![Arc::new(guard) as Arc<dyn Layer>], self.policies].concat();
        let guarded = |router| layers.iter().cloned().fold(router, Router::layer);
        // `drain_to` is an address inside the core, of no use to those on the outside listener.
        let drained = |router| drain.iter().cloned().fold(guarded(router), Router::layer);

        let listeners = match outside {
            Some(outside) => vec![
                (inside, drained(core), &settings.server.api_root),
                (outside, guarded(exposed), &settings.nef.api_root),
            ],
            None => vec![(inside, drained(core.merge(exposed)), &settings.server.api_root)],
        };
        for (listener, router, root) in listeners {
            let server = Server::new(router).with_limits(settings.limits.of_listener());
            let server = peers.iter().fold(server, |server, peers| {
                server.with_instance(peers.requester.nf_type, &peers.requester.instance_id)
            });
            let server = tls.clone().into_iter().fold(server, Server::with_tls);
            let server = root.clone().into_iter().fold(server, Server::with_api_root);
            let server = self.front.clone().into_iter().fold(server, Server::with_front);
            lifecycle
                .listeners
                .spawn(server.serve(listener.socket, lifecycle.close.clone().cancelled_owned()));
        }
        for peers in &peers {
            let (Some(nrf), Some(discovery)) = (peers.nrf(), peers.discovery()) else { continue };
            let requester = peers.requester.clone();
            let own = offers.iter().filter(|offer| offer.api.producer == requester.nf_type);
            let registration = Registration {
                nrf: nrf.clone(),
                discovery: discovery.clone(),
                recognition: peers.recognition.clone(),
                profile: Profile::new(settings, &requester, &own.copied().collect::<Vec<_>>()),
                requester,
                root: registered_root.clone(),
                subscribe: settings.peers.subscribe,
            };
            lifecycle.registrations.spawn(registration.keep(lifecycle.leave.clone()));
        }
        lifecycle.daemons.spawn(state.upkeep());

        let api_root = api_root.latest();
        notices::announce(settings, &peers, &api_root, self.store.is_some());
        Ok(Node {
            api_root,
            outside_root: outside_root.latest(),
            admin,
            radius,
            lifecycle,
            #[cfg(feature = "lab")]
            lab,
        })
    }

    async fn open_state(&self) -> Result<State, StartError> {
        let Settings { store, limits, .. } = &self.settings;
        let back_end = match &self.store {
            Some(own) => own.clone(),
            None => {
                let identity = store.certificate.as_deref().zip(store.key.as_deref());
                store.url.open(store.ca.as_deref(), identity).await?
            }
        };
        // A vendor's store is given every record, as it may be watching or copying them.
        let are_private = self.store.is_none() && !back_end.is_shared();
        let runs = Runs::new(limits.runs, limits.run_lifetime.0, are_private);
        Ok(State::open(back_end, &store.encryption_keys, runs).await?)
    }

    /// In lab mode, starts the neighbours and points the settings at them.
    #[cfg(feature = "lab")]
    async fn start_lab(&mut self) -> Result<Option<crate::lab::Lab>, StartError> {
        if !self.settings.is_lab() {
            return Ok(None);
        }
        let options = crate::lab::Options::of(&self.settings)
            .map_err(|error| StartError::Settings(error.to_string()))?;
        #[cfg(feature = "cli")]
        let options = crate::lab::Options { trace: self.trace.take(), ..options };
        let lab = crate::lab::Lab::start(options)
            .await
            .map_err(|error| StartError::Settings(error.to_string()))?;
        lab.configure(&mut self.settings);
        Ok(Some(lab))
    }
}

/// Replicas that share a store are told apart by where they are reached.
fn instance_id(settings: &Settings, state: &State, nf: Nf, root: &OwnRoot) -> String {
    let configured = match nf {
        Nf::Ausf => &settings.ausf.instance_id,
        Nf::Nssaaf => &settings.nssaaf.instance_id,
        Nf::Nef => &settings.nef.instance_id,
        Nf::Aanf => &settings.aanf.instance_id,
    };
    if let Some(id) = configured {
        return id.0.clone();
    }
    let replica = match root.known() {
        _ if !state.is_shared() => String::new(),
        Some(root) => root.to_string(),
        // Every replica whose address is not known yet would otherwise get the same id.
        None => uuid::Uuid::new_v4().to_string(),
    };
    state.instance_id(nf.nf_type(), &replica)
}
