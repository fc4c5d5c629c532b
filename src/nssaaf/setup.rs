//! Builds the NSSAAF.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use futures::future::join_all;
use tokio::net::UdpSocket;

use super::admissions::Admissions;
use super::backend::EapRelay;
use super::demands::Demands;
use super::dynamic::DynamicAuthorisation;
use super::holders::Holders;
use super::interworking::{HolderRounds, Interworking};
use super::notifier::SliceNotifier;
use super::radius::RadiusRelay;
use super::records::NF_TYPE;
use super::service::{Rounds, SliceAuthentication};
use super::timers::Timers;
use crate::config::{Nf, Settings};
use crate::function::{Function, Site, StartError};
use crate::generated::nnssaaf_aiw as aiw;
use crate::generated::nnssaaf_nssaa::{self as nssaa, NssaaCallbacks};
use crate::peers::{Offer, Peers, RadiusServer};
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

    fn install(&self, site: &mut Site<'_>, peers: &Peers) -> Result<(), StartError> {
        let settings = site.settings;
        let servers: Arc<[RadiusServer]> = RadiusServer::all_in(&settings.nssaaf).into();
        let demands = Arc::new(demands(site, peers));
        site.services.provide(demands.clone());
        let relay = site.peer::<dyn EapRelay>(|| {
            Arc::new(RadiusRelay::new(servers.clone(), &peers.requester.instance_id))
        });
        let rounds = Rounds {
            relay: relay.clone(),
            admissions: demands.admissions.clone(),
            notifications: demands.outbox.clone(),
            timers: site.outbox(Timers(demands.clone())),
        };
        let service =
            SliceAuthentication { runs: site.state.runs(NF_TYPE), rounds: Arc::new(rounds) };
        site.offer(Offer { api: &nssaa::API, features: None }, nssaa::routes, Arc::new(service));
        if settings.nssaaf.realms().next().is_some() {
            offer_interworking(site, relay);
        }

        if let Some(socket) = dynamic_authorisation_socket(settings)? {
            site.services.radius = socket.local_addr().ok();
            let server =
                DynamicAuthorisation::new(servers.clone(), &peers.requester.instance_id, demands);
            site.daemons.spawn(server.serve(socket));
        }
        site.daemons.spawn(async move {
            join_all(servers.iter().map(RadiusServer::keep_resolving)).await;
            std::future::pending().await
        });
        Ok(())
    }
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

fn demands(site: &mut Site<'_>, peers: &Peers) -> Demands {
    let lifetime = site.settings.nssaaf.context_lifetime.0;
    let admissions = Arc::new(Admissions::new(site.state, lifetime));
    let udm = site.has_udm().then(|| site.udm(peers));
    let directory = site.services.find().or_else(|| peers.amf_directory());
    Demands {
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
    if !settings.nssaaf.has_slices() {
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
