//! From settings and a vendor's parts to a node that serves.

use std::mem;
use std::sync::Arc;

use super::assembly::Assembly;
#[cfg(feature = "lab")]
use super::lab_mode::LabMode;
use super::running::{Companion, Node, Parts};
use super::sockets::Sockets;
use super::succession::{Inheritance, open_when_released};
use super::{functions, notices};
use crate::audit::{Audit, Recording};
use crate::config::{Config, Nf, Settings};
use crate::function::{Services, StartError};
use crate::generated::nudm_ueau::Ueau;
use crate::runtime::{Lifecycle, admin, certificate_watch, clock_watch};
use crate::sbi::{Front, Layer, Operation, Router};
use crate::state::{RunLimits, State};
use crate::store::{Disk, Store, open_disk};

/// Makes a vendor's routes, given our services. It fails if we have none of the right trait.
type Replacement = Box<dyn FnOnce(&Services) -> Option<Router> + Send>;

/// A [`Node`] that is yet to start. `docs/vendors.md` has an example for each method.
#[must_use]
pub struct NodeBuilder {
    settings: Settings,
    store: Option<Arc<dyn Store>>,
    vectors: Option<Arc<dyn Ueau>>,
    policies: Vec<Arc<dyn Layer>>,
    front: Option<Front>,
    replacements: Vec<(&'static Operation, Replacement)>,
    /// There is one if this node takes over from another.
    pub(crate) inheritance: Option<Inheritance>,
    #[cfg(feature = "lab")]
    pub(crate) lab_mode: LabMode,
}

impl Node {
    /// Starts the functions as configured.
    pub async fn start(config: Config) -> Result<Self, StartError> {
        Self::builder(config).start().await
    }

    /// Begins a node that will have parts of the caller's own.
    pub fn builder(config: Config) -> NodeBuilder {
        NodeBuilder {
            settings: config.0,
            store: None,
            vectors: None,
            policies: Vec::new(),
            front: None,
            replacements: Vec::new(),
            inheritance: None,
            #[cfg(feature = "lab")]
            lab_mode: LabMode::default(),
        }
    }
}

impl NodeBuilder {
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
        self.replacements.push((operation, Box::new(|ours| ours.find::<Api>().map(routes))));
        self
    }

    /// Opens the store, binds the sockets, and serves on the current runtime.
    pub async fn start(mut self) -> Result<Node, StartError> {
        self.check_peers()?;
        self.settings.log.naming().use_in_logs();
        let mut lifecycle = Lifecycle::new(&self.settings);
        if let Some(inheritance) = &mut self.inheritance {
            lifecycle.sockets.inherit(mem::take(&mut inheritance.sockets));
        }
        // The admin port comes first. It installs the recorder of metrics, and it must say that the
        // process is alive while a large store is being opened.
        let started = admin::Started::default();
        let admin = admin::start(&self.settings, &started, &mut lifecycle).await?;
        lifecycle.daemons.spawn(clock_watch::keep_watching());
        let audit = Audit::open(&self.settings.audit).map_err(unusable)?;
        lifecycle.recording = Recording::to(&audit);
        let disk = self.open_folder().await?;
        let state = self.open_state(disk.clone()).await?.with_audit(audit);
        lifecycle.background = state.tasks().clone();
        let sockets = Sockets::bind(&self.settings, &lifecycle.sockets).await?;
        // The settings may name files that this makes, so it comes before those are read.
        let companion = self.start_companion().await?;

        let roots = sockets.roots(&self.settings).await;
        let assembly = Assembly::new(&self.settings, &state, &roots, &mut lifecycle).await?;
        let mut services = assembly.install(self.vectors.take(), &mut lifecycle)?;
        replace_operations(&mut services, self.replacements)?;
        assembly.serve(&services, sockets, self.policies, self.front, &mut lifecycle)?;
        lifecycle.sockets.close_unused();
        assembly.register(&services, &mut lifecycle);
        certificate_watch::start(&self.settings, &mut lifecycle);
        lifecycle.daemons.spawn(state.clone().keep_sweeping());
        let store = state.clone();
        started.get_or_init(|| {
            Box::new(move || (!store.is_healthy()).then_some("the store has failed"))
        });

        let api_root = roots.api.latest();
        notices::announce(&self.settings, self.store.is_some());
        assembly.host().announce(&api_root);
        let outside_root = roots.outside.latest();
        let radius = services.radius;
        let parts = Parts { state: state.clone(), disk, udm: services.find() };
        Ok(Node { api_root, outside_root, admin, radius, lifecycle, companion, parts })
    }

    /// Reads every file that starting would, without opening the store or a socket.
    #[cfg(feature = "cli")]
    pub(crate) fn check(&self) -> Result<(), StartError> {
        self.check_peers()?;
        Audit::check(&self.settings.audit).map_err(unusable)?;
        self.settings.tls.load()?;
        for function in functions::BUILT {
            function.check(&self.settings)?;
        }
        crate::access::load_keys(&self.settings).map_err(StartError::Settings)?;
        LabMode::check(&self.settings)
    }

    fn check_peers(&self) -> Result<(), StartError> {
        let settings = &self.settings;
        let has_udm = settings.is_lab() || settings.peers.names_a_core() || self.vectors.is_some();
        if settings.runs(Nf::Ausf) && !has_udm {
            let cure = "give --udm, --nrf or --scp, or leave it out with --nf";
            return Err(StartError::Settings(format!("the AUSF needs a UDM: {cure}")));
        }
        Ok(())
    }

    // A builder is not `Sync`, so a shared borrow of it could not be held across an await.
    async fn open_folder(&mut self) -> Result<Option<Arc<Disk>>, StartError> {
        if self.store.is_some() {
            return Ok(None);
        }
        Ok(match self.settings.store.url.folder()? {
            Some(folder) if self.inheritance.is_some() => Some(open_when_released(folder).await?),
            Some(folder) => Some(open_disk(folder).await?),
            None => None,
        })
    }

    async fn open_state(&mut self, disk: Option<Arc<Disk>>) -> Result<State, StartError> {
        let Settings { store, limits, .. } = &self.settings;
        let back_end = match (&self.store, disk) {
            (Some(own), _) => own.clone(),
            (None, Some(disk)) => disk,
            (None, None) => store.url.open(store.redis_options()).await?,
        };
        // A vendor's store is given every record, as it may be watching or copying them.
        let stores_runs = self.store.is_some() || back_end.is_shared();
        let limits = RunLimits { count: limits.runs, lifetime: limits.run_lifetime.0 };
        let state = State::open(back_end, &store.encryption_keys, limits, stores_runs).await?;
        if let Some(inheritance) = self.inheritance.take() {
            state.inherit_runs(inheritance.runs);
        }
        Ok(state)
    }

    async fn start_companion(&mut self) -> Result<Option<Companion>, StartError> {
        #[cfg(feature = "lab")]
        return self.lab_mode.start(&mut self.settings).await;
        #[cfg(not(feature = "lab"))]
        Ok(None)
    }
}

fn unusable(error: impl std::error::Error) -> StartError {
    StartError::Settings(error.to_string())
}

fn replace_operations(
    services: &mut Services,
    replacements: Vec<(&'static Operation, Replacement)>,
) -> Result<(), StartError> {
    for (operation, replacement) in replacements {
        if !replacement(services).is_some_and(|routes| services.replace(operation, &routes)) {
            return Err(StartError::Settings(format!(
                "{} cannot be replaced: it is not served, or is of another trait",
                operation.name
            )));
        }
    }
    Ok(())
}
