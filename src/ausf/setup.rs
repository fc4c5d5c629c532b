//! Builds the AUSF from its procedures.

use std::sync::Arc;

use super::aiw::Nssaaf;
use super::akma::{AkmaUpdates, Registrar};
use super::alias::Aliases;
use super::anonymous::AnonymousResults;
use super::certificates::Certificates;
use super::eap::Eap;
use super::earlier::EarlierResults;
use super::features;
use super::five_g_aka::FiveGAka;
use super::gateway::Gateways;
use super::handshakes::Handshakes;
use super::holder::CredentialsHolder;
use super::links::Links;
use super::networks::ServingNetworks;
use super::onboarding::Onboarding;
use super::prose::Prose;
use super::protection::Protection;
use super::records::{NF_TYPE, NO_METHOD};
use super::request::RequestCheck;
use super::restoration::{self, Announcement};
use super::results::Results;
use super::service::AuthenticationService;
use super::start::Initiation;
use super::udm::Udm;
use super::withdrawals::Withdrawer;
use crate::config::{Core, Nf, Settings};
use crate::edition;
use crate::function::{Function, Site, StartError};
use crate::generated::nudm_ueau::{self, Ueau};
use crate::generated::{
    nausf_sor_protection as sor, nausf_ue_authentication as auth, nausf_upu_protection as upu,
};
use crate::peers::{Offer, Peers};
use crate::runtime::needs_restart;
use crate::sbi::Operation;
use crate::state::outcome;

pub(crate) struct Ausf;

impl Function for Ausf {
    fn nf(&self) -> Nf {
        Nf::Ausf
    }

    fn instance_id<'a>(&self, settings: &'a Settings) -> Option<&'a str> {
        Some(&settings.ausf.instance_id.as_ref()?.0)
    }

    fn check(&self, settings: &Settings) -> Result<(), StartError> {
        Certificates::load(&settings.ausf.eap_tls)?;
        Ok(())
    }

    fn opening_operations(&self) -> &'static [&'static Operation] {
        static OPENING: &[&Operation] =
            &[&auth::CREATE_UE_AUTHENTICATION, &auth::CREATE_RG_AUTHENTICATION];
        OPENING
    }

    fn install(&self, site: &mut Site<'_>, peers: &Peers) -> Result<(), StartError> {
        let methods = [NO_METHOD, "5G_AKA", "EAP_AKA_PRIME", "EAP_TLS"];
        for network in site.settings.network.networks() {
            outcome::announce(NF_TYPE, &methods, Some(network));
        }
        let service = authentication_service(site, peers)?;
        let aliases = service.aliases.clone();
        let features = Some(features::AUTHENTICATION);
        site.offer(Offer { api: &auth::API, features }, auth::routes, Arc::new(service));
        if let Some(aliases) = aliases {
            site.services.inside.mend(&auth::CREATE_UE_AUTHENTICATION, aliases);
        }

        let protection = Arc::new(Protection {
            sor: site.settings.ausf.sor.clone(),
            security_contexts: site.state.contexts(None),
        });
        let features = Some(features::SOR);
        site.offer(Offer { api: &sor::API, features }, sor::routes, protection.clone());
        let features = Some(features::UPU);
        site.offer(Offer { api: &upu::API, features }, upu::routes, protection);
        Ok(())
    }
}

fn authentication_service(
    site: &mut Site<'_>,
    peers: &Peers,
) -> Result<AuthenticationService, StartError> {
    let settings = site.settings;
    let recognition = &peers.recognition;
    let udm = udm(site, peers);
    let runs = site.state.runs(NF_TYPE);
    let results = Arc::new(results(site, peers, udm.clone()));
    restoration::install(site, &results);
    site.outbox(Withdrawer(results.clone()));
    let links = Links { as_lists: settings.ausf.link_lists, recognition: recognition.clone() };
    let prose = Prose::new(site, peers, &udm, &links);
    let needs_aliases = recognition.named().is_some_and(Core::names_runs_by_suci);
    let aliases = needs_aliases.then(|| Arc::new(Aliases::new(site.state)));
    let handshakes = Handshakes::load(settings, site.state.pinned().clone())?;
    if let Some(handshakes) = &handshakes {
        site.daemons.spawn(handshakes.certificates.clone().keep_stapling());
    }
    let certificates = handshakes.as_ref().map(|handshakes| handshakes.certificates.clone());
    site.services.reloads.add(move |settings| {
        match (certificates.clone(), Certificates::load(&settings.ausf.eap_tls)?) {
            (Some(old), Some(new)) => Ok(Box::new(move || old.take_files_of(&new))),
            (None, None) => Ok(Box::new(|| {})),
            _ => Err(needs_restart("to switch EAP-TLS on or off")),
        }
    });
    let eap = Arc::new(Eap {
        aka: settings.ausf.eap_aka.clone(),
        handshakes,
        holder: Nssaaf::find(site, peers).map(|nssaaf| CredentialsHolder { nssaaf }),
        replica: site.state.is_shared().then(|| site.roots.replica.clone()),
        runs: runs.clone(),
        udm: udm.clone(),
        results: results.clone(),
        links: links.clone(),
    });
    Ok(AuthenticationService {
        requests: RequestCheck {
            instance_id: peers.requester.instance_id.clone(),
            networks: ServingNetworks::new(settings),
            recognition: recognition.clone(),
        },
        initiation: Initiation {
            clock: site.state.clock(),
            onboarding: Onboarding(settings.ausf.dcs.clone()),
            udm: udm.clone(),
            runs: runs.clone(),
            eap: eap.clone(),
            links,
            aliases: aliases.clone(),
        },
        five_g_aka: Arc::new(FiveGAka { results: results.clone() }),
        eap,
        gateways: Gateways { udm },
        prose,
        results,
        runs,
        aliases,
        recognition: recognition.clone(),
    })
}

/// A vendor's own source of vectors, or else the UDM.
fn udm(site: &Site<'_>, peers: &Peers) -> Udm {
    if let Some(ueau) = site.services.find::<dyn Ueau>() {
        return Udm { ueau, is_vendors: true };
    }
    let client = peers.client(&nudm_ueau::API, site.settings.peers.udm.as_ref());
    Udm { ueau: Arc::new(nudm_ueau::Client(client)), is_vendors: false }
}

fn results(site: &mut Site<'_>, peers: &Peers, udm: Udm) -> Results {
    let outbox = site.aanf(peers).filter(|_| edition::AKMA).map(|aanf| {
        site.outbox(Registrar {
            aanf,
            security_contexts: site.state.contexts(None),
            home: site.settings.network.clone(),
            a_tid: site.settings.ausf.a_tid,
        })
    });
    site.daemons.spawn(EarlierResults::new(site.state).migrate());
    Results {
        instance_id: peers.requester.instance_id.clone(),
        udm,
        contexts: site.state.contexts(None),
        earlier: EarlierResults::new(site.state),
        anonymous: AnonymousResults::new(site.state),
        akma: AkmaUpdates(outbox),
        announcement: Announcement::new(site),
        background: site.background.clone(),
    }
}
