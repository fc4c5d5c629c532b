//! Builds the NEF.

use std::sync::Arc;

use super::akma::AkmaGateway;
use super::authorisations::Authorisations;
use super::disablement::{AfNotifier, DisablementRelay};
use super::mobility::Mobility;
use super::notifier::UavNotifier;
use super::notify::UssNotifications;
use super::records::{METHOD, NF_TYPE};
use super::servers::Servers;
use super::subscriptions::{Subscriber, Subscriptions};
use super::uas::UavRelay;
use crate::access::OutsideGuard;
use crate::config::{Nf, Settings};
use crate::function::{Function, Site, StartError};
use crate::generated::{
    naanf_akma, naf_authentication as naf, namf_event_exposure as namf, nnef_akma,
    nnef_authentication as nnef,
};
use crate::peers::{AfRoutes, Offer, Peers};
use crate::state::outcome;

pub(crate) struct Nef;

impl Function for Nef {
    fn nf(&self) -> Nf {
        Nf::Nef
    }

    fn instance_id<'a>(&self, settings: &'a Settings) -> Option<&'a str> {
        Some(&settings.nef.instance_id.as_ref()?.0)
    }

    fn check(&self, settings: &Settings) -> Result<(), StartError> {
        settings.nef.tls.load()?;
        OutsideGuard::load(settings).map_err(StartError::Settings)?;
        for uss in &settings.nef.uss {
            uss.load_tls(&settings.tls)?;
        }
        AfRoutes::check(settings)?;
        wants_amf_events(settings)?;
        Ok(())
    }

    fn install(&self, site: &mut Site<'_>, peers: &Peers) -> Result<(), StartError> {
        outcome::announce(NF_TYPE, &[METHOD, outcome::AKMA], None);
        install_uas_nf(site, peers)?;
        if let Some(aanf) = site.aanf(peers) {
            let gateway = AkmaGateway {
                afs: site.settings.aanf.clone(),
                aanf,
                udm: site.has_udm().then(|| site.udm(peers)),
                relay: install_disablement_relay(site, peers)?,
                clock: site.state.clock(),
            };
            site.expose(nnef_akma::routes, Arc::new(gateway));
        }
        Ok(())
    }
}

fn install_uas_nf(site: &mut Site<'_>, peers: &Peers) -> Result<(), StartError> {
    let servers = Arc::new(Servers::new(site, peers)?);
    let lifetime = site.settings.nef.context_lifetime.0;
    let authorisations = Arc::new(Authorisations::new(site.state, lifetime));
    let subscriptions = install_amf_events(site, peers, &authorisations)?;
    let outbox = site.outbox(UavNotifier {
        consumers: site.peer::<dyn nnef::UavAuthenticationCallbacks>(|| {
            Arc::new(nnef::CallbackClient(peers.notifier(&nnef::CALLBACK_API)))
        }),
        authorisations: authorisations.clone(),
        subscriptions: subscriptions.clone(),
        patience: lifetime,
    });
    let relay = UavRelay {
        servers: servers.clone(),
        outside_root: site.roots.outside.clone(),
        runs: site.state.runs(NF_TYPE),
        authorisations: authorisations.clone(),
        notifications: outbox.clone(),
        subscriptions,
    };
    site.offer(Offer { api: &nnef::API, features: None }, nnef::routes, Arc::new(relay));
    site.expose(
        naf::callback_routes,
        Arc::new(UssNotifications { servers, authorisations, outbox }),
    );
    Ok(())
}

/// By default the UAS-NF subscribes only where an NRF can say that an AMF offers the service.
fn wants_amf_events(settings: &Settings) -> Result<bool, StartError> {
    let is_built = !namf::CREATE_AMF_SUBSCRIPTION.is_absent;
    match settings.nef.amf_events {
        Some(true) if !is_built => Err(StartError::Settings(
            "nef.amf_events needs Namf_EventExposure, which this build's OpenAPI files lack".into(),
        )),
        Some(is_wanted) => Ok(is_wanted),
        None => Ok(is_built && settings.peers.can_discover() && !settings.nef.uss.is_empty()),
    }
}

fn install_amf_events(
    site: &mut Site<'_>,
    peers: &Peers,
    authorisations: &Arc<Authorisations>,
) -> Result<Subscriptions, StartError> {
    if !wants_amf_events(site.settings)? {
        return Ok(Subscriptions(None));
    }
    site.take_callbacks(namf::callback_routes, Arc::new(Mobility(authorisations.clone())));
    let outbox = site.outbox(Subscriber {
        amfs: site.peer::<dyn namf::AmfEvents>(|| Arc::new(namf::Client(peers.by_uri(&namf::API)))),
        discovery: peers.discovery().cloned(),
        authorisations: authorisations.clone(),
        root: site.roots.api.clone(),
        instance_id: peers.requester.instance_id.clone(),
    });
    Ok(Subscriptions(Some(outbox)))
}

/// An AAnF in this process notifies the AFs itself, so it needs no relay.
fn install_disablement_relay(
    site: &mut Site<'_>,
    peers: &Peers,
) -> Result<Option<Arc<DisablementRelay>>, StartError> {
    let settings = site.settings;
    let is_local = settings.runs(Nf::Aanf) && settings.peers.aanf.is_none();
    if is_local || settings.aanf.af.iter().all(|af| af.notify_urls.is_empty()) {
        return Ok(None);
    }
    let remote = AfRoutes::to_afs(settings, peers, &nnef_akma::CALLBACK_API)?.into_client();
    let afs = site.peer::<dyn nnef_akma::AkmaExposureCallbacks>(|| {
        Arc::new(nnef_akma::CallbackClient(remote))
    });
    let relay = Arc::new(DisablementRelay {
        state: site.state.clone(),
        outbox: site.outbox(AfNotifier { afs, state: site.state.clone() }),
        root: site.roots.api.clone(),
        longest: settings.nef.context_lifetime.0,
    });
    site.take_callbacks::<dyn naanf_akma::AkmaCallbacks>(
        naanf_akma::callback_routes,
        relay.clone(),
    );
    Ok(Some(relay))
}
