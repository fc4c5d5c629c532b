//! Builds the NEF.

use std::sync::Arc;

use super::akma::AkmaGateway;
use super::authorisations::Authorisations;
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
            let udm = site.has_udm().then(|| site.udm(peers));
            let gateway = AkmaGateway { afs: site.settings.aanf.clone(), aanf, udm };
            site.expose(nnef_akma::routes, Arc::new(gateway));
        }
        Ok(())
    }
}

fn install_uas_nf(site: &mut Site<'_>, peers: &Peers) {
    let servers = Arc::new(Servers::new(site, peers));
    let lifetime = site.settings.nef.context_lifetime.0;
    let authorisations = Arc::new(Authorisations::new(site.state, lifetime));
    let outbox = site.outbox(UavNotifier {
        consumers: site.peer::<dyn nnef::UavAuthenticationCallbacks>(|| {
            Arc::new(nnef::CallbackClient(peers.notifier(&nnef::CALLBACK_API)))
        }),
        authorisations: authorisations.clone(),
        patience: lifetime,
    });
    let relay = UavRelay {
        servers: servers.clone(),
        outside_root: site.roots.outside.clone(),
        runs: site.state.runs(NF_TYPE),
        authorisations: authorisations.clone(),
        notifications: outbox.clone(),
    };
    site.offer(Offer { api: &nnef::API, features: None }, nnef::routes, Arc::new(relay));
    site.expose(
        naf::callback_routes,
        Arc::new(UssNotifications { servers, authorisations, outbox }),
    );
}
