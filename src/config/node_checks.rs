//! The rules for the keys of our own four functions, their store and the lab.

use std::collections::HashSet;

use super::checks::{check_services, refuse_if, refuse_zero};
use super::error::Fault;
use super::host::{is_fqdn, normal_host};
use super::nf::Nf;
use super::nssaaf_checks;
use super::outside_checks;
use super::sections::{Dcs, EapTls, Limits, Nef, Server};
use super::settings::Settings;

/// The services that `access.allow` may name.
const SERVICES: [&str; 8] = [
    "nausf-auth",
    "nausf-sorprotection",
    "nausf-upuprotection",
    "nnssaaf-nssaa",
    "nnssaaf-aiw",
    "nnef-authentication",
    "naanf-akma",
    "3gpp-akma",
];

/// Checks settings whose secrets have been read.
pub(super) fn check(settings: &Settings) -> Result<(), Fault> {
    check_durations(settings)?;
    refuse_if(settings.server.nf.is_empty(), "server.nf names no function")?;
    refuse_if(
        !settings.server.instance_ids.is_empty(),
        "server.instance_ids is for a function made with `auth5g new`; set ausf.instance_id or its like",
    )?;
    check_lab_mode(settings)?;
    refuse_if(
        settings.store.certificate.is_some() != settings.store.key.is_some(),
        "store.certificate and store.key go together",
    )?;
    check_redis(settings)?;
    check_prose(settings)?;
    refuse_if(
        !(1..=1000).contains(&settings.ausf.restoration.rate),
        "ausf.restoration.rate must be from 1 to 1000",
    )?;
    check_eap_tls(&settings.ausf.eap_tls)?;
    check_stapling(&settings.ausf.eap_tls)?;
    check_onboarding(&settings.ausf.dcs)?;
    nssaaf_checks::check(&settings.nssaaf)?;
    check_uss_addresses(&settings.nef)?;
    outside_checks::check(&settings.nef)?;
    check_limits(&settings.limits)?;
    check_drain_instances(&settings.server)?;
    check_services(&settings.access, &SERVICES)
}

fn check_durations(settings: &Settings) -> Result<(), Fault> {
    let Settings { limits, store, nssaaf, nef, aanf, .. } = settings;
    refuse_zero(&[
        ("limits.run_lifetime", Some(limits.run_lifetime)),
        ("store.connect_timeout", store.connect_timeout),
        ("store.step_timeout", store.step_timeout),
        ("nssaaf.retransmit", Some(nssaaf.retransmit)),
        ("nssaaf.context_lifetime", Some(nssaaf.context_lifetime)),
        ("nef.context_lifetime", Some(nef.context_lifetime)),
        ("aanf.key_lifetime", Some(aanf.key_lifetime)),
    ])
}

fn check_lab_mode(settings: &Settings) -> Result<(), Fault> {
    if !settings.is_lab() {
        return Ok(());
    }
    let mut addresses = settings.listeners().chain(settings.lab.listen.map(|socket| socket.0));
    let is_exposed = addresses.any(|address| !address.ip().is_loopback());
    refuse_if(
        is_exposed && settings.lab.enabled.is_none(),
        "with none of --udm, --nrf and --scp this is lab mode, whose subscribers have public keys, \
         so it listens on loopback only. Name a peer, or pass --no-lab to run without the lab, or \
         --lab to expose it",
    )?;
    refuse_if(
        settings.peers.names_a_core(),
        "lab mode brings its own UDM and NRF: drop --lab, or --udm, --nrf and --scp",
    )?;
    refuse_if(!cfg!(feature = "lab"), "this build has no lab")
}

fn check_prose(settings: &Settings) -> Result<(), Fault> {
    let peers = &settings.peers;
    let has_panf = peers.panf.is_some() || peers.can_discover() || settings.is_lab();
    refuse_if(
        settings.ausf.prose == Some(true) && !has_panf,
        "ausf.prose needs a PAnF: give peers.panf, --nrf or --scp",
    )
}

fn check_redis(settings: &Settings) -> Result<(), Fault> {
    let store = &settings.store;
    // Listing and re-encrypting take a few hundred steps at once.
    refuse_if(
        store.max_waiting.is_some_and(|count| !(500..=1_000_000).contains(&count)),
        "store.max_waiting must be from 500 to 1000000",
    )?;
    refuse_if(
        (store.wait_replicas > 0 || store.wait_aof) && !store.url.is_redis(),
        "store.wait_replicas and store.wait_aof need a Redis URL in store.url",
    )
}

fn check_eap_tls(eap_tls: &EapTls) -> Result<(), Fault> {
    let given = [&eap_tls.certificate, &eap_tls.key, &eap_tls.ca].map(Option::is_some);
    refuse_if(
        given.contains(&true) && given.contains(&false),
        "ausf.eap_tls needs all of certificate, key and ca",
    )?;
    refuse_if(
        !(64..=crate::eap::MAX_PACKET).contains(&eap_tls.max_packet),
        "ausf.eap_tls.max_packet must be from 64 to 1500",
    )
}

fn check_stapling(eap_tls: &EapTls) -> Result<(), Fault> {
    refuse_if(
        eap_tls.staples() && eap_tls.certificate.is_none(),
        "OCSP stapling needs ausf.eap_tls.certificate",
    )?;
    refuse_if(
        eap_tls.ocsp_url.is_some() && eap_tls.ocsp_file.is_some(),
        "give only one of ausf.eap_tls.ocsp_url and ausf.eap_tls.ocsp_file",
    )?;
    let is_http = |url: &str| url.starts_with("http://") && url.parse::<http::Uri>().is_ok();
    refuse_if(
        eap_tls.ocsp_url.as_deref().is_some_and(|url| !is_http(url)),
        "ausf.eap_tls.ocsp_url must be an http URL",
    )
}

fn check_onboarding(servers: &[Dcs]) -> Result<(), Fault> {
    refuse_if(
        servers.iter().any(|dcs| !is_fqdn(&dcs.realm)),
        "ausf.dcs.realm must be a domain name, such as vendor.example.org",
    )?;
    let realms: HashSet<_> = servers.iter().map(|dcs| dcs.realm.to_ascii_lowercase()).collect();
    refuse_if(realms.len() < servers.len(), "two ausf.dcs have the same realm")
}

fn check_uss_addresses(nef: &Nef) -> Result<(), Fault> {
    let addresses: HashSet<_> = nef.uss.iter().map(|uss| normal_host(&uss.address)).collect();
    refuse_if(addresses.len() < nef.uss.len(), "two nef.uss have the same address")
}

fn check_limits(limits: &Limits) -> Result<(), Fault> {
    refuse_if(
        limits.runs == 0 || limits.tls_runs == 0,
        "limits.runs and limits.tls_runs must be at least 1",
    )
}

fn check_drain_instances(server: &Server) -> Result<(), Fault> {
    refuse_if(
        server.drain_to_instances.keys().any(|name| Nf::try_from(name.clone()).is_err()),
        "the keys of server.drain_to_instances are ausf, nssaaf, nef and aanf",
    )
}
