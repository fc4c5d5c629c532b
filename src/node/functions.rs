//! Gives each function what it needs. This is the only place that knows all four.

// A build with some of the functions leaves the parts for the others unused.
#![cfg_attr(not(feature = "lab"), allow(unused_variables))]

use std::any::Any;
use std::net::SocketAddr;
use std::sync::Arc;

use super::{Lifecycle, StartError};
use crate::config::Settings;
use crate::generated::naanf_akma::{self, Akma};
use crate::generated::nudm_ueau::Ueau;
use crate::peers::{Offer, OwnRoot, Peers, Udm};
use crate::sbi::{Api, Router};
use crate::store::{Courier, Outbox, State};

pub(super) struct Assembly<'a> {
    settings: &'a Settings,
    state: &'a State,
    lifecycle: &'a mut Lifecycle,
    vectors: Option<Arc<dyn Ueau>>,
    own_aanf: Option<Arc<dyn Akma>>,
    /// What the core calls, and what AFs and USSs call.
    pub(super) core: Router,
    pub(super) exposed: Router,
    /// Each is an `Arc<dyn Trait>`.
    pub(super) implementations: Vec<Box<dyn Any + Send>>,
    pub(super) offers: Vec<Offer>,
    pub(super) radius: Option<SocketAddr>,
}

impl<'a> Assembly<'a> {
    pub(super) fn new(
        settings: &'a Settings,
        state: &'a State,
        lifecycle: &'a mut Lifecycle,
        vectors: Option<Arc<dyn Ueau>>,
    ) -> Self {
        Self {
            settings,
            state,
            lifecycle,
            vectors,
            own_aanf: None,
            core: Router::new(),
            exposed: Router::new(),
            implementations: Vec::new(),
            offers: Vec::new(),
            radius: None,
        }
    }

    pub(super) async fn build(
        &mut self,
        functions: &[Peers],
        own_root: &OwnRoot,
        outside_root: &OwnRoot,
    ) -> Result<(), StartError> {
        // The AAnF comes first, as the AUSF and the NEF call it.
        for peers in functions.iter().rev() {
            match peers.requester.nf_type {
                #[cfg(feature = "aanf")]
                "AANF" => self.aanf(peers),
                #[cfg(feature = "nef")]
                "NEF" => self.nef(peers, outside_root),
                #[cfg(feature = "nssaaf")]
                "NSSAAF" => self.nssaaf(peers).await?,
                #[cfg(feature = "ausf")]
                "AUSF" => self.ausf(peers, own_root)?,
                absent => return Err(StartError::Settings(format!("this build has no {absent}"))),
            }
        }
        Ok(())
    }

    fn offer<T: Send + Sync + ?Sized + 'static>(
        &mut self,
        api: &'static Api,
        features: Option<&'static str>,
        routes: fn(Arc<T>) -> Router,
        ours: Arc<T>,
    ) {
        self.core = std::mem::take(&mut self.core).merge(routes(ours.clone()));
        self.implementations.push(Box::new(ours));
        self.offers.push(Offer { api, features });
    }

    fn outbox<C: Courier>(&mut self, courier: C) -> Outbox<C> {
        let outbox = Outbox::new(courier, self.state.clone(), self.lifecycle.background.clone());
        self.lifecycle.daemons.spawn(outbox.clone().retry());
        outbox
    }

    fn udm(&self, peers: &Peers) -> Udm {
        Udm::new(peers, self.settings.peers.udm.as_ref())
    }

    /// The configured AAnF, else the one in this process, else one that the NRF knows.
    fn reach_aanf(&self, peers: &Peers) -> Option<Arc<dyn Akma>> {
        let root = self.settings.peers.aanf.as_ref();
        let remote =
            || Arc::new(naanf_akma::Client(peers.client(&naanf_akma::API, root))) as Arc<dyn Akma>;
        match root {
            Some(_) => Some(remote()),
            None => {
                self.own_aanf.clone().or_else(|| self.settings.peers.can_discover().then(remote))
            }
        }
    }

    #[cfg(feature = "aanf")]
    fn aanf(&mut self, peers: &Peers) {
        let aanf: Arc<dyn Akma> = Arc::new(crate::aanf::Aanf {
            config: self.settings.aanf.clone(),
            state: self.state.clone(),
            udm: self.settings.peers.names_a_core().then(|| self.udm(peers)),
        });
        self.own_aanf = Some(aanf.clone());
        self.offer(&naanf_akma::API, None, naanf_akma::routes, aanf);
    }

    #[cfg(feature = "ausf")]
    fn ausf(&mut self, peers: &Peers, own_root: &OwnRoot) -> Result<(), StartError> {
        use crate::ausf::{self, Ausf, EapTls, FEATURES, PROTECTION_FEATURES, Registrar};
        use crate::generated::{
            nausf_sor_protection as sor, nausf_ue_authentication as auth,
            nausf_upu_protection as upu, nudm_ueau,
        };

        let (settings, state) = (self.settings, self.state);
        let registrar = self.reach_aanf(peers).map(|aanf| Registrar {
            aanf,
            state: state.clone(),
            home: settings.network.clone(),
            a_tid: settings.ausf.a_tid,
        });
        let udm = match self.vectors.take() {
            Some(ueau) => ausf::Udm { ueau, is_vendors: true },
            None => {
                let client = peers.client(&nudm_ueau::API, settings.peers.udm.as_ref());
                ausf::Udm { ueau: Arc::new(nudm_ueau::Client(client)), is_vendors: false }
            }
        };
        let ausf = Arc::new(Ausf {
            config: settings.ausf.clone(),
            home: settings.network.clone(),
            recognition: peers.recognition.clone(),
            instance_id: peers.requester.instance_id.clone(),
            replica: state.is_shared().then(|| own_root.clone()),
            state: state.clone(),
            udm,
            akma: registrar.map(|registrar| self.outbox(registrar)),
            eap_tls: EapTls::load(settings)?,
            tasks: self.lifecycle.background.clone(),
        });
        self.offer(&auth::API, Some(FEATURES), auth::routes, ausf.clone());
        if let Some(aliases) = ausf.aliases() {
            self.core.mend(&auth::CREATE_UE_AUTHENTICATION, Arc::new(aliases));
        }
        self.offer(&sor::API, Some(PROTECTION_FEATURES), sor::routes, ausf.clone());
        self.offer(&upu::API, Some(PROTECTION_FEATURES), upu::routes, ausf);
        Ok(())
    }

    #[cfg(feature = "nssaaf")]
    async fn nssaaf(&mut self, peers: &Peers) -> Result<(), StartError> {
        use crate::generated::nnssaaf_nssaa as nssaa;
        use crate::nssaaf::{Nssaaf, SliceNotifier};
        use crate::peers::aaa::AaaServer;

        let config = &self.settings.nssaaf;
        let servers =
            config.aaa.iter().filter_map(|aaa| Some((aaa, aaa.secret.as_ref()?))).flat_map(
                |(aaa, secret)| {
                    let server = |address: &crate::config::HostPort| {
                        AaaServer::new(
                            address.clone(),
                            aaa.slices.clone(),
                            secret.clone(),
                            config.retransmit.0,
                            config.tries.get(),
                        )
                    };
                    aaa.radius.0.iter().map(server)
                },
            );
        let nssaaf = Arc::new(Nssaaf {
            servers: servers.collect(),
            instance_id: peers.requester.instance_id.clone(),
            context_lifetime: config.context_lifetime.0,
            state: self.state.clone(),
            udm: self.settings.peers.can_discover().then(|| self.udm(peers)),
            outbox: self.outbox(SliceNotifier { peers: peers.clone(), udm: self.udm(peers) }),
        });
        if let Some(socket) = super::listener::dynamic_authorisation(self.settings).await? {
            self.radius = socket.local_addr().ok();
            self.lifecycle.daemons.spawn(nssaaf.clone().serve_dynamic_authorisation(socket));
        }
        self.lifecycle.daemons.spawn(nssaaf.clone().resolve_servers());
        self.offer(&nssaa::API, None, nssaa::routes, nssaaf);
        Ok(())
    }

    #[cfg(feature = "nef")]
    fn nef(&mut self, peers: &Peers, outside_root: &OwnRoot) {
        use crate::generated::{naf_authentication as naf, nnef_akma, nnef_authentication as nnef};
        use crate::nef::{AkmaGateway, UasNf, UavNotifier};

        let settings = self.settings;
        let allowed: Vec<_> = settings.nef.uss.iter().map(|uss| uss.url.clone()).collect();
        let client = |uss: &crate::config::Uss| {
            naf::Client(peers.outside(&naf::API, uss.url.clone(), allowed.clone()))
        };
        let uas = Arc::new(UasNf {
            servers: settings.nef.uss.iter().map(|uss| (uss.clone(), client(uss))).collect(),
            outside_root: outside_root.clone(),
            context_lifetime: settings.nef.context_lifetime.0,
            state: self.state.clone(),
            outbox: self
                .outbox(UavNotifier(nnef::CallbackClient(peers.notifier(&nnef::CALLBACK_API)))),
        });
        self.offer(&nnef::API, None, nnef::routes, uas.clone());
        self.expose(naf::callback_routes, uas);
        if let Some(aanf) = self.reach_aanf(peers) {
            let udm = settings.peers.names_a_core().then(|| self.udm(peers));
            self.expose(
                nnef_akma::routes,
                Arc::new(AkmaGateway { afs: settings.aanf.clone(), aanf, udm }),
            );
        }
    }

    #[cfg(feature = "nef")]
    fn expose<T: Send + Sync + ?Sized + 'static>(
        &mut self,
        routes: fn(Arc<T>) -> Router,
        ours: Arc<T>,
    ) {
        self.exposed = std::mem::take(&mut self.exposed).merge(routes(ours.clone()));
        self.implementations.push(Box::new(ours));
    }
}
