//! Builds the AAnF.

use std::sync::Arc;
use std::time::Duration;

use super::anchor_keys::AnchorKeys;
use super::couriers::{DisablementNotifier, Unsubscriber};
use super::roaming::Roaming;
use super::service::{AkmaService, offered_features};
use crate::config::{Nf, Settings};
use crate::function::{Function, Site, StartError};
use crate::generated::naanf_akma::{self, Akma, AkmaCallbacks};
use crate::generated::nudm_ee::{self, UdmEvents, UdmEventsCallbacks};
use crate::peers::{AfRoutes, Offer, Peers};
use crate::sbi::Operation;
use crate::state::outcome;

/// How long we try to delete a subscription at a UDM that is down.
const REMOVAL_PATIENCE: Duration = Duration::from_secs(86_400);

pub(crate) struct Aanf;

impl Function for Aanf {
    fn nf(&self) -> Nf {
        Nf::Aanf
    }

    fn instance_id<'a>(&self, settings: &'a Settings) -> Option<&'a str> {
        Some(&settings.aanf.instance_id.as_ref()?.0)
    }

    fn check(&self, settings: &Settings) -> Result<(), StartError> {
        AfRoutes::check(settings)?;
        check_edition(settings)
    }

    fn opening_operations(&self) -> &'static [&'static Operation] {
        static OPENING: &[&Operation] = &[&naanf_akma::REGISTER_ANCHOR_KEY];
        OPENING
    }

    fn install(&self, site: &mut Site<'_>, peers: &Peers) -> Result<(), StartError> {
        outcome::announce(naanf_akma::API.producer, &[outcome::AKMA], None);
        let service: Arc<dyn Akma> = Arc::new(AkmaService {
            config: site.settings.aanf.clone(),
            keys: AnchorKeys::new(site.state),
            udm: site.has_udm().then(|| site.udm(peers)),
            roaming: install_roaming(site, peers)?,
        });
        let offer = Offer { api: &naanf_akma::API, features: Some(offered_features()) };
        site.offer(offer, naanf_akma::routes, service);
        Ok(())
    }
}

/// A restriction that cannot be enforced is refused, and not ignored.
fn check_edition(settings: &Settings) -> Result<(), StartError> {
    if settings.aanf.roaming_networks.is_some() && nudm_ee::CREATE_EE_SUBSCRIPTION.is_absent {
        let reason = "aanf.roaming_networks needs Nudm_EE, which this build's OpenAPI files lack";
        return Err(StartError::Settings(reason.into()));
    }
    Ok(())
}

fn install_roaming(site: &mut Site<'_>, peers: &Peers) -> Result<Option<Arc<Roaming>>, StartError> {
    let settings = site.settings;
    let Some(visitable) = &settings.aanf.roaming_networks else { return Ok(None) };
    check_edition(settings)?;
    if !site.has_udm() {
        let reason = "aanf.roaming_networks needs a UDM: give --udm, --nrf or --scp";
        return Err(StartError::Settings(reason.into()));
    }

    let udm = site.peer::<dyn UdmEvents>(|| {
        Arc::new(nudm_ee::Client(peers.client(&nudm_ee::API, settings.peers.udm.as_ref())))
    });
    let api = &naanf_akma::CALLBACK_API;
    let routes = AfRoutes::to_afs(settings, peers, api)?;
    let remote = routes.and(&settings.aanf.nef_urls, &peers.notifier(api)).into_client();
    let consumers = site.peer::<dyn AkmaCallbacks>(|| Arc::new(naanf_akma::CallbackClient(remote)));

    let key_lifetime = settings.aanf.key_lifetime.0;
    let span = Roaming::span(key_lifetime);
    let roaming = Arc::new(Roaming {
        allowed: [settings.network.networks(), visitable.as_slice()].concat(),
        key_lifetime,
        udm: udm.clone(),
        root: site.roots.api.clone(),
        whereabouts: site.state.contexts(Some(span)),
        references: site.state.contexts(Some(span)),
        notifications: site.outbox(DisablementNotifier { consumers, clock: site.state.clock() }),
        removals: site.outbox(Unsubscriber { udm, patience: span + REMOVAL_PATIENCE }),
    });
    site.take_callbacks::<dyn UdmEventsCallbacks>(nudm_ee::callback_routes, roaming.clone());
    Ok(Some(roaming))
}
