//! The rules that parsing a single value cannot enforce. The first one that is broken is reported.

use std::collections::HashSet;

use super::complaint::nearest;
use super::error::Fault;
use super::host::{is_fqdn, normal_host};
use super::nf::Nf;
use super::sections::{Access, EapTls, Home, Limits, Nef, Nssaaf, Peers, Server};
use super::settings::Settings;
use crate::edition;
use crate::ids::is_digits;

/// The services that `access.allow` may name.
const SERVICES: [&str; 7] = [
    "nausf-auth",
    "nausf-sorprotection",
    "nausf-upuprotection",
    "nnssaaf-nssaa",
    "nnef-authentication",
    "naanf-akma",
    "3gpp-akma",
];

/// Checks settings whose secrets have been read.
pub(super) fn check(settings: &Settings) -> Result<(), Fault> {
    check_durations(settings)?;
    refuse_if(settings.server.nf.is_empty(), "server.nf names no function")?;
    check_lab_mode(settings)?;
    check_peers(&settings.peers)?;
    check_host_names(&settings.server)?;
    check_certificates(settings)?;
    check_redis(settings)?;
    check_eap_tls(&settings.ausf.eap_tls)?;
    check_oauth2(settings)?;
    check_aaa_servers(&settings.nssaaf)?;
    check_uss_addresses(&settings.nef)?;
    check_routing_indicators(&settings.network)?;
    check_snpns(&settings.network)?;
    check_drain_target(&settings.server)?;
    check_limits(&settings.limits)?;
    check_drain_instances(&settings.server)?;
    check_services(&settings.access)
}

fn refuse_if(is_broken: bool, rule: &'static str) -> Result<(), Fault> {
    if is_broken { Err(Fault::BrokenRule(rule)) } else { Ok(()) }
}

/// Without its NID, a private network would pass for the public one of the same PLMN id.
fn check_snpns(home: &Home) -> Result<(), Fault> {
    let has_snpn = home.networks().iter().any(|network| network.nid.is_some());
    let rule = "network.plmn has a NID, which the OpenAPI files of this build cannot express";
    refuse_if(has_snpn && !edition::SNPN, rule)
}

fn check_durations(settings: &Settings) -> Result<(), Fault> {
    let Settings { peers, limits, nssaaf, nef, aanf, .. } = settings;
    let spans = [
        ("peers.timeout", Some(peers.timeout)),
        ("limits.read_timeout", limits.read_timeout),
        ("limits.idle_timeout", limits.idle_timeout),
        ("limits.run_lifetime", Some(limits.run_lifetime)),
        ("store.connect_timeout", settings.store.connect_timeout),
        ("store.step_timeout", settings.store.step_timeout),
        ("nssaaf.retransmit", Some(nssaaf.retransmit)),
        ("nssaaf.context_lifetime", Some(nssaaf.context_lifetime)),
        ("nef.context_lifetime", Some(nef.context_lifetime)),
        ("aanf.key_lifetime", Some(aanf.key_lifetime)),
    ];
    for (key, span) in spans {
        if span.is_some_and(|span| span.0.is_zero()) {
            return Err(Fault::ZeroDuration { key });
        }
    }
    refuse_if(
        peers.ping_interval.0.as_secs() < 60,
        "peers.ping_interval must be at least 60s (TS 29.500 5.2.6)",
    )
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

fn check_peers(peers: &Peers) -> Result<(), Fault> {
    refuse_if(
        peers.delegate_discovery && peers.scp.is_none(),
        "peers.delegate_discovery needs peers.scp",
    )?;
    refuse_if(peers.direct_nrf && peers.nrf.is_none(), "peers.direct_nrf needs peers.nrf")
}

fn check_host_names(server: &Server) -> Result<(), Fault> {
    refuse_if(
        server.fqdn.iter().chain(&server.inter_plmn_fqdn).any(|name| !is_fqdn(name)),
        "server.fqdn and server.inter_plmn_fqdn are host names like \"ausf.example.org\"",
    )
}

fn check_certificates(settings: &Settings) -> Result<(), Fault> {
    let Settings { tls, store, .. } = settings;
    refuse_if(
        tls.certificate.is_some() != tls.key.is_some(),
        "tls.certificate and tls.key go together",
    )?;
    refuse_if(
        store.certificate.is_some() != store.key.is_some(),
        "store.certificate and store.key go together",
    )?;
    refuse_if(
        tls.mutual && !(tls.serves() && tls.ca.is_some()),
        "tls.mutual needs tls.certificate, tls.key and tls.ca",
    )?;
    refuse_if(!tls.crls.is_empty() && tls.ca.is_none(), "tls.crls needs tls.ca")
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

fn check_oauth2(settings: &Settings) -> Result<(), Fault> {
    let oauth2 = &settings.oauth2;
    refuse_if(
        oauth2.key.iter().any(|key| key.file.is_some() == key.secret.is_some()),
        "oauth2.key needs one of file, secret and secret_file",
    )?;
    let has_nrf = settings.peers.can_discover() || settings.is_lab();
    refuse_if(
        oauth2.request_tokens == Some(true) && !has_nrf,
        "oauth2.request_tokens needs an NRF: give --nrf or --scp",
    )
}

fn check_aaa_servers(nssaaf: &Nssaaf) -> Result<(), Fault> {
    refuse_if(
        nssaaf.aaa.iter().any(|aaa| aaa.secret.is_none()),
        "nssaaf.aaa needs secret or secret_file",
    )?;
    refuse_if(nssaaf.aaa.iter().any(|aaa| aaa.slices.is_empty()), "nssaaf.aaa names no slices")
}

fn check_uss_addresses(nef: &Nef) -> Result<(), Fault> {
    let addresses: HashSet<_> = nef.uss.iter().map(|uss| normal_host(&uss.address)).collect();
    refuse_if(addresses.len() < nef.uss.len(), "two nef.uss have the same address")
}

fn check_routing_indicators(home: &Home) -> Result<(), Fault> {
    refuse_if(
        home.routing_indicators.iter().any(|indicator| !is_digits(indicator, 1..=4)),
        "network.routing_indicators have 1 to 4 digits each",
    )
}

fn check_drain_target(server: &Server) -> Result<(), Fault> {
    refuse_if(
        !server.drain_to_instances.is_empty() && server.drain_to.is_none(),
        "server.drain_to_instances needs server.drain_to",
    )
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

/// Refuses a misspelt service, because the one that was meant would be left open to all.
fn check_services(access: &Access) -> Result<(), Fault> {
    for name in access.allow.keys() {
        if !SERVICES.contains(&name.as_str()) {
            let nearest = nearest(name, SERVICES.into_iter()).unwrap_or_default();
            return Err(Fault::UnknownService { name: name.clone(), nearest });
        }
    }
    Ok(())
}
