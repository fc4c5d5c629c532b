//! Builds the NSSAAF.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use futures::FutureExt;
use tokio::net::UdpSocket;

use super::admissions::Admissions;
use super::backend::EapRelay;
use super::demands::Demands;
use super::diameter::DiameterRelay;
use super::dynamic::DynamicAuthorisation;
use super::holders::Holders;
use super::interworking::{HolderRounds, Interworking};
use super::notifier::SliceNotifier;
use super::radius::RadiusRelay;
use super::records::NF_TYPE;
use super::server_requests::ServerRequests;
use super::servers::Servers;
use super::service::{Rounds, SliceAuthentication};
use super::sessions::{Sessions, Terminator};
use super::timers::Timers;
use crate::config::{Nf, Settings};
use crate::function::{Function, Site, StartError};
use crate::generated::nnssaaf_aiw as aiw;
use crate::generated::nnssaaf_nssaa::{self as nssaa, NssaaCallbacks};
use crate::peers::{Offer, Peers, RadiusServer, Responder};
use crate::radius::Packet;
use crate::sbi::Operation;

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
        let radius: Arc<[RadiusServer]> = RadiusServer::all_in(&settings.nssaaf)?.into();
        let diameter = Arc::new(DiameterRelay::new(settings, instance_id)?);
        let relay = site.peer::<dyn EapRelay>(|| {
            let radius = RadiusRelay::new(radius.clone(), instance_id);
            Arc::new(Servers { radius, diameter: diameter.clone() })
        });
        let demands = Arc::new(demands(site, peers, relay.clone()));
        site.services.provide(demands.clone());

        offer_slice_authentication(site, relay.clone(), &demands);
        if settings.nssaaf.realms().next().is_some() {
            offer_interworking(site, relay);
        }
        connect_to_diameter_peers(site, &diameter, &demands);
        let dynamic = DynamicAuthorisation::new(radius.clone(), instance_id, demands);
        listen_to_radius_servers(site, &radius, Arc::new(dynamic))
    }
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

fn offer_interworking(site: &mut Site<'_>, relay: Arc<dyn EapRelay>) {
    let holders = Holders(site.settings.nssaaf.aaa.clone());
    let service = Interworking {
        runs: site.state.runs(NF_TYPE).of_api(aiw::API.name),
        rounds: Arc::new(HolderRounds { relay, holders }),
        clock: site.state.clock(),
    };
    site.offer(Offer { api: &aiw::API, features: None }, aiw::routes, Arc::new(service));
}

/// The node waits for these tasks when it shuts down, so that each can send its DPR.
fn connect_to_diameter_peers(
    site: &mut Site<'_>,
    relay: &Arc<DiameterRelay>,
    demands: &Arc<Demands>,
) {
    for peer in &relay.peers {
        let requests =
            ServerRequests { relay: relay.clone(), demands: demands.clone(), peer: peer.clone() };
        let responder: Responder<_, _> =
            Arc::new(move |request| requests.clone().answer(request).boxed());
        let stop = site.daemons.stop_token();
        let connection = peer.clone().keep_open(relay.identity.clone(), responder, stop);
        site.daemons.spawn(site.background.track_future(connection));
    }
}

fn listen_to_radius_servers(
    site: &mut Site<'_>,
    servers: &Arc<[RadiusServer]>,
    dynamic: Arc<DynamicAuthorisation>,
) -> Result<(), StartError> {
    for index in 0..servers.len() {
        let stop = site.daemons.stop_token();
        let responder = responder_of(servers.clone(), index, dynamic.clone());
        let servers = servers.clone();
        site.daemons.spawn(async move { servers[index].keep_listening(responder, stop).await });
    }
    if let Some(socket) = dynamic_authorisation_socket(site.settings)? {
        site.services.radius = socket.local_addr().ok();
        site.daemons.spawn(dynamic.serve(socket));
    }
    Ok(())
}

/// Answers the requests that one of the servers sends down its connection.
fn responder_of(
    servers: Arc<[RadiusServer]>,
    index: usize,
    dynamic: Arc<DynamicAuthorisation>,
) -> Responder<(SocketAddr, Packet), Packet> {
    Arc::new(move |(peer, packet)| {
        let servers = servers.clone();
        let dynamic = dynamic.clone();
        async move { Some(dynamic.answer_on_connection(&servers[index], peer, packet).await) }
            .boxed()
    })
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
fn dynamic_authorisation_socket(settings: &Settings) -> Result<Option<UdpSocket>, StartError> {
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

fn bind(address: SocketAddr) -> io::Result<UdpSocket> {
    let socket = std::net::UdpSocket::bind(address)?;
    socket.set_nonblocking(true)?;
    UdpSocket::from_std(socket)
}
