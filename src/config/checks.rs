//! The rules that parsing a single value cannot enforce. The first one that is broken is reported.
//!
//! These hold for any function. `node_checks` has those of our own four.

use super::complaint::hint;
use super::core::Core;
use super::error::Fault;
use super::host::is_fqdn;
use super::sections::{Access, Home, Peers, Server, SupiRange, Tls};
use super::settings::Settings;
use super::values::Span;
use crate::edition;
use crate::ids::is_digits;

/// Checks settings whose secrets have been read.
pub(super) fn check(settings: &Settings) -> Result<(), Fault> {
    check_durations(settings)?;
    check_peers(&settings.peers)?;
    check_host_names(&settings.server)?;
    check_certificates(&settings.tls)?;
    check_oauth2(settings)?;
    check_routing_indicators(&settings.network)?;
    check_coverage(&settings.network)?;
    check_snpns(&settings.network)?;
    refuse_if(!(0.0..=1.0).contains(&settings.traces.sample), "traces.sample must be from 0 to 1")?;
    check_drain_target(&settings.server)
}

pub(super) fn refuse_if(is_broken: bool, rule: &'static str) -> Result<(), Fault> {
    if is_broken { Err(Fault::BrokenRule(rule)) } else { Ok(()) }
}

pub(super) fn refuse_zero(spans: &[(&'static str, Option<Span>)]) -> Result<(), Fault> {
    match spans.iter().find(|(_, span)| span.is_some_and(|span| span.0.is_zero())) {
        Some((key, _)) => Err(Fault::ZeroDuration { key }),
        None => Ok(()),
    }
}

/// Without its NID, a private network would pass for the public one of the same PLMN id.
fn check_snpns(home: &Home) -> Result<(), Fault> {
    let has_snpn = home.networks().iter().any(|network| network.nid.is_some());
    let rule = "network.plmn has a NID, which the OpenAPI files of this build cannot express";
    refuse_if(has_snpn && !edition::SNPN, rule)
}

fn check_durations(settings: &Settings) -> Result<(), Fault> {
    let Settings { peers, limits, .. } = settings;
    refuse_zero(&[
        ("peers.timeout", Some(peers.timeout)),
        ("limits.read_timeout", limits.read_timeout),
        ("limits.idle_timeout", limits.idle_timeout),
    ])?;
    refuse_if(
        peers.ping_interval.0.as_secs() < 60,
        "peers.ping_interval must be at least 60s (TS 29.500 5.2.6)",
    )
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

fn check_certificates(tls: &Tls) -> Result<(), Fault> {
    refuse_if(
        tls.certificate.is_some() != tls.key.is_some(),
        "tls.certificate and tls.key go together",
    )?;
    refuse_if(
        tls.mutual && !(tls.serves() && tls.ca.is_some()),
        "tls.mutual needs tls.certificate, tls.key and tls.ca",
    )?;
    refuse_if(!tls.crls.is_empty() && tls.ca.is_none(), "tls.crls needs tls.ca")
}

fn check_oauth2(settings: &Settings) -> Result<(), Fault> {
    let oauth2 = &settings.oauth2;
    refuse_if(
        oauth2.key.iter().any(|key| key.file.is_some() == key.secret.is_some()),
        "oauth2.key needs one of file, secret and secret_file",
    )?;
    refuse_if(
        !oauth2.issuers.is_empty() && oauth2.key.is_empty(),
        "oauth2.issuers needs an oauth2.key",
    )?;
    refuse_if(
        !oauth2.issuers.is_empty() && settings.peers.core.is_some_and(Core::has_anonymous_tokens),
        "oauth2.issuers cannot be checked in free5GC, whose tokens name no issuer",
    )?;
    refuse_if(
        oauth2.send_assertions && !settings.tls.serves(),
        "oauth2.send_assertions needs tls.certificate and tls.key",
    )?;
    let has_nrf = settings.peers.can_discover() || settings.is_lab();
    refuse_if(
        oauth2.request_tokens == Some(true) && !has_nrf,
        "oauth2.request_tokens needs an NRF: give --nrf or --scp",
    )
}

fn check_routing_indicators(home: &Home) -> Result<(), Fault> {
    refuse_if(
        home.routing_indicators.iter().any(|indicator| !is_digits(indicator, 1..=4)),
        "network.routing_indicators have 1 to 4 digits each",
    )
}

fn check_coverage(home: &Home) -> Result<(), Fault> {
    refuse_if(
        !home.supi_range.iter().all(is_range),
        "network.supi_range needs a start and an end of 5 to 15 digits, in that order, or else a \
         pattern that is a regular expression",
    )?;
    let is_set_id = |id: &String| {
        id.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'-')
            && id.ends_with(|c: char| c.is_ascii_alphanumeric())
    };
    refuse_if(
        !home.service_set.iter().all(is_set_id),
        "network.service_set is only the Set ID, of letters, digits and hyphens, such as \"a1\"",
    )
}

fn is_range(SupiRange { start, end, pattern }: &SupiRange) -> bool {
    let number = |digits: &str| digits.parse::<u64>().ok().filter(|_| is_digits(digits, 5..=15));
    match (start, end, pattern) {
        (Some(start), Some(end), None) => {
            number(start).zip(number(end)).is_some_and(|(start, end)| start <= end)
        }
        (None, None, Some(pattern)) => !pattern.is_empty() && regex::Regex::new(pattern).is_ok(),
        _ => false,
    }
}

fn check_drain_target(server: &Server) -> Result<(), Fault> {
    refuse_if(
        !server.drain_to_instances.is_empty() && server.drain_to.is_none(),
        "server.drain_to_instances needs server.drain_to",
    )
}

/// Refuses a misspelt service, because the one that was meant would be left open to all.
pub(super) fn check_services(access: &Access, services: &[&'static str]) -> Result<(), Fault> {
    for name in access.allow.keys() {
        if !services.contains(&name.as_str()) {
            return Err(Fault::UnknownService { name: name.clone(), hint: hint(name, services) });
        }
    }
    Ok(())
}
