//! Builds the NEF.

use std::sync::Arc;

use super::akma::AkmaGateway;
use super::notifier::UavNotifier;
use super::notify::UssNotifications;
use super::records::NF_TYPE;
use super::servers::Servers;
use super::uas::UavRelay;
use crate::config::{Nf, Settings};
use crate::function::{Function, Site, StartError};
use crate::generated::{naf_authentication as naf, nnef_akma, nnef_authentication as nnef};
use crate::peers::{Offer, Peers};

pub(crate) struct Nef;

impl Function for Nef {
    fn nf(&self) -> Nf {
        Nf::Nef
    }

    fn instance_id<'a>(&self, settings: &'a Settings) -> Option<&'a str> {
        Some(&settings.nef.instance_id.as_ref()?.0)
    }

    fn install(&self, site: &mut Site<'_>, peers: &Peers) -> Result<(), StartError> {
        install_uas_nf(site, peers);
        if let Some(aanf) = site.aanf(peers) {
            let udm = site.settings.peers.names_a_core().then(|| site.udm(peers));
            let gateway = AkmaGateway { afs: site.settings.aanf.clone(), aanf, udm };
            site.expose(nnef_akma::routes, Arc::new(gateway));
        }
        Ok(())
    }
}

fn install_uas_nf(site: &mut Site<'_>, peers: &Peers) {
    let servers = Arc::new(Servers::new(&site.settings.nef.uss, peers));
    let lifetime = Some(site.settings.nef.context_lifetime.0);
    let relay = UavRelay {
        servers: servers.clone(),
        outside_root: site.roots.outside.clone(),
        runs: site.state.runs(NF_TYPE),
        authorisations: site.state.contexts(lifetime),
    };
    site.offer(Offer { api: &nnef::API, features: None }, nnef::routes, Arc::new(relay));

    let notifier = UavNotifier(nnef::CallbackClient(peers.notifier(&nnef::CALLBACK_API)));
    let notifications = UssNotifications {
        servers,
        runs: site.state.runs(NF_TYPE),
        authorisations: site.state.contexts(lifetime),
        outbox: site.outbox(notifier),
    };
    site.expose(naf::callback_routes, Arc::new(notifications));
}
