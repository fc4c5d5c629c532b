//! Builds the NSSAAF.

use std::net::SocketAddr;
use std::sync::Arc;

use tokio::net::UdpSocket;

use super::admissions::Admissions;
use super::backend::EapRelay;
use super::connections::Connections;
use super::demands::{self, Demands};
use super::dynamic::DynamicAuthorisation;
use super::interworking::{self, HolderRounds, Interworking};
use super::notifier::SliceNotifier;
use super::records::{self, NF_TYPE};
use super::servers::{CurrentServers, Servers};
use super::service::{Rounds, SliceAuthentication};
use super::sessions::{Sessions, Terminator};
use super::timers::Timers;
use crate::config::{Nf, Settings};
use crate::function::{Function, Site, StartError};
use crate::generated::nnssaaf_aiw as aiw;
use crate::generated::nnssaaf_nssaa::{self as nssaa, NssaaCallbacks};
use crate::peers::{Offer, Peers};
use crate::sbi::Operation;
use crate::state::outcome;

/// The port of RFC 5176 3.
const DYNAMIC_AUTHORISATION_PORT: u16 = 3799;

pub(crate) struct Nssaaf;

impl Function for Nssaaf {
    fn nf(&self) -> Nf {
        Nf::Nssaaf
    }

    fn instance_id<'a>(&self, settings: &'a Settings) -> Option<&'a str> {
        Some(&settings.nssaaf.instance_id.as_ref()?.0)
    }

    fn opening_operations(&self) -> &'static [&'static Operation] {
        static OPENING: &[&Operation] =
            &[&nssaa::CREATE_SLICE_AUTHENTICATION, &aiw::CREATE_AUTHENTICATION];
        OPENING
    }

    fn check(&self, settings: &Settings) -> Result<(), StartError> {
        for aaa in &settings.nssaaf.aaa {
            aaa.load_tls()?;
        }
        Ok(())
    }

    fn install(&self, site: &mut Site<'_>, peers: &Peers) -> Result<(), StartError> {
        let settings = site.settings;
        let instance_id = &peers.requester.instance_id;
        outcome::announce(NF_TYPE, &[records::METHOD, interworking::METHOD], None);
        demands::announce();
        let servers = Arc::new(CurrentServers::new(Servers::new(settings, instance_id)?));
        let relay = site.peer::<dyn EapRelay>(|| servers.clone());
        let demands = Arc::new(demands(site, peers, relay.clone()));
        site.services.provide(demands.clone());

        offer_slice_authentication(site, relay.clone(), &demands);
        if settings.nssaaf.realms().next().is_some() {
            offer_interworking(site, relay, servers.clone());
        }
        let dynamic =
            Arc::new(DynamicAuthorisation::new(servers.clone(), instance_id, demands.clone()));
        if let Some(socket) = dynamic_authorisation_socket(site)? {
            site.services.radius = socket.local_addr().ok();
            site.daemons.spawn(dynamic.clone().serve(socket));
        }
        follow_reloads(site, servers.clone(), instance_id.clone());
        let background = site.background.clone();
        let stop = site.daemons.stop_token();
        site.daemons.spawn(Connections { servers, demands, dynamic, background, stop }.keep_open());
        Ok(())
    }
}

fn follow_reloads(site: &mut Site<'_>, servers: Arc<CurrentServers>, instance_id: String) {
    let has_socket = site.services.radius.is_some();
    let has_interworking = site.settings.nssaaf.realms().next().is_some();
    site.services.reloads.add(move |settings| {
        let new = Servers::new(settings, &instance_id)?;
        if !has_socket && settings.nssaaf.expects_datagrams() {
            tracing::warn!("AAA servers cannot revoke slices until a restart opens nssaaf.listen");
        }
        if !has_interworking && settings.nssaaf.realms().next().is_some() {
            tracing::warn!("the first credentials holder is served only after a restart");
        }
        let servers = servers.clone();
        Ok(Box::new(move || servers.replace(new)))
    });
}

fn offer_slice_authentication(
    site: &mut Site<'_>,
    relay: Arc<dyn EapRelay>,
    demands: &Arc<Demands>,
) {
    let rounds = Rounds {
        relay,
        admissions: demands.admissions.clone(),
        notifications: demands.outbox.clone(),
        sessions: demands.sessions.clone(),
        timers: site.outbox(Timers(demands.clone())),
    };
    let service = SliceAuthentication { runs: site.state.runs(NF_TYPE), rounds: Arc::new(rounds) };
    site.offer(Offer { api: &nssaa::API, features: None }, nssaa::routes, Arc::new(service));
}

fn offer_interworking(site: &mut Site<'_>, relay: Arc<dyn EapRelay>, servers: Arc<CurrentServers>) {
    let service = Interworking {
        runs: site.state.runs(NF_TYPE).of_api(aiw::API.name),
        rounds: Arc::new(HolderRounds { relay, servers }),
        clock: site.state.clock(),
    };
    site.offer(Offer { api: &aiw::API, features: None }, aiw::routes, Arc::new(service));
}

fn demands(site: &mut Site<'_>, peers: &Peers, relay: Arc<dyn EapRelay>) -> Demands {
    let lifetime = site.settings.nssaaf.context_lifetime.0;
    let admissions = Arc::new(Admissions::new(site.state, lifetime));
    let udm = site.has_udm().then(|| site.udm(peers));
    let directory = site.services.find().or_else(|| peers.amf_directory());
    let owners = Arc::new(site.state.contexts(Some(lifetime)));
    let terminations =
        site.outbox(Terminator { admissions: admissions.clone(), owners: owners.clone(), relay });
    Demands {
        sessions: Arc::new(Sessions { admissions: admissions.clone(), owners, terminations }),
        udm: udm.clone().filter(|_| directory.is_some()),
        outbox: site.outbox(SliceNotifier {
            admissions: admissions.clone(),
            amfs: site.peer::<dyn NssaaCallbacks>(|| {
                Arc::new(nssaa::CallbackClient(peers.notifier(&nssaa::CALLBACK_API)))
            }),
            udm,
            directory,
            patience: lifetime,
        }),
        admissions,
    }
}

/// If the usual port is taken and no other was named, the NSSAAF goes without. It still
/// authenticates then, as a second replica on one machine must.
fn dynamic_authorisation_socket(site: &Site<'_>) -> Result<Option<UdpSocket>, StartError> {
    let settings = site.settings;
    let bind = |address| site.services.sockets.udp("nssaaf.listen", address);
    if let Some(address) = settings.nssaaf.listen.map(|socket| socket.0) {
        return match bind(address) {
            Ok(socket) => Ok(Some(socket)),
            Err(error) => Err(StartError::Listen { setting: "nssaaf.listen", address, error }),
        };
    }
    if !settings.nssaaf.expects_datagrams() {
        return Ok(None);
    }
    let address = SocketAddr::new(settings.server.listen.0.ip(), DYNAMIC_AUTHORISATION_PORT);
    let socket = bind(address).inspect_err(|error| {
        tracing::warn!(%address, %error, "AAA servers cannot revoke slices here; set nssaaf.listen");
    });
    Ok(socket.ok())
}
