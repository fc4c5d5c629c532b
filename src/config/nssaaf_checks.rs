//! The rules for the keys of the NSSAAF and its AAA servers.

use std::net::IpAddr;
use std::time::Duration;

use rustls::pki_types::ServerName;

use super::checks::refuse_if;
use super::error::Fault;
use super::host::{is_fqdn, same_host};
use super::sections::{Aaa, Nssaaf};

/// RFC 3539 3.4.1 allows no shorter interval.
const MIN_WATCHDOG: Duration = Duration::from_secs(6);

pub(super) fn check(nssaaf: &Nssaaf) -> Result<(), Fault> {
    refuse_if(nssaaf.watchdog.0 < MIN_WATCHDOG, "nssaaf.watchdog must be at least 6s")?;
    refuse_if(
        !nssaaf.origin_host.iter().chain(&nssaaf.origin_realm).all(|name| is_fqdn(name)),
        "nssaaf.origin_host and nssaaf.origin_realm must be domain names",
    )?;
    for (index, aaa) in nssaaf.aaa.iter().enumerate() {
        let protocols = [&aaa.radius, &aaa.radsec, &aaa.diameter].into_iter().flatten();
        refuse_if(protocols.count() != 1, "nssaaf.aaa needs one of radius, radsec and diameter")?;
        check_coverage(aaa)?;
        check_tls(aaa)?;
        if aaa.diameter.is_some() {
            check_diameter(aaa)?;
        } else {
            check_radius(aaa)?;
        }
        for earlier in &nssaaf.aaa[..index] {
            check_pair(earlier, aaa)?;
        }
    }
    Ok(())
}

fn check_radius(aaa: &Aaa) -> Result<(), Fault> {
    refuse_if(
        aaa.radius.is_some() && aaa.secret.is_none(),
        "nssaaf.aaa needs secret or secret_file",
    )?;
    refuse_if(aaa.radsec.is_some() && aaa.secret.is_some(), "nssaaf.aaa.radsec takes no secret")?;
    refuse_if(
        aaa.radsec.is_some() && aaa.senders.is_empty() != aaa.sender_secret.is_none(),
        "with radsec, nssaaf.aaa.senders and sender_secret go together",
    )?;
    refuse_if(aaa.destination_realm.is_some(), "nssaaf.aaa.destination_realm needs diameter")?;
    refuse_if(
        aaa.senders.iter().any(|sender| sender.parse::<IpAddr>().is_err()),
        "with RADIUS, nssaaf.aaa.senders takes IP addresses",
    )
}

fn check_diameter(aaa: &Aaa) -> Result<(), Fault> {
    refuse_if(
        aaa.secret.is_some() || aaa.sender_secret.is_some(),
        "nssaaf.aaa.diameter takes no secret",
    )?;
    refuse_if(
        aaa.destination_realm.is_none() && !aaa.slices.is_empty(),
        "nssaaf.aaa.diameter needs destination_realm for its slices",
    )?;
    refuse_if(
        !aaa.destination_realm.iter().chain(&aaa.senders).all(|name| is_fqdn(name)),
        "with diameter, nssaaf.aaa.destination_realm and senders take domain names",
    )
}

fn check_tls(aaa: &Aaa) -> Result<(), Fault> {
    let given = [&aaa.certificate, &aaa.key, &aaa.ca].map(Option::is_some);
    let wants_tls = given.contains(&true) || !aaa.crls.is_empty() || aaa.server_name.is_some();
    refuse_if(wants_tls && aaa.radius.is_some(), "nssaaf.aaa.radius has no TLS: use radsec")?;
    refuse_if(
        (wants_tls || aaa.radsec.is_some()) && given.contains(&false),
        "for TLS, nssaaf.aaa needs all of certificate, key and ca",
    )?;
    refuse_if(
        aaa.server_name.as_deref().is_some_and(|name| ServerName::try_from(name).is_err()),
        "nssaaf.aaa.server_name must be a host name or an IP address",
    )
}

/// Diameter fails over within one entry, and has one connection to each peer.
fn check_pair(one: &Aaa, other: &Aaa) -> Result<(), Fault> {
    let share_slice = one.slices.iter().any(|slice| other.slices.contains(slice));
    let share_realm =
        one.realms.iter().any(|realm| other.realms.iter().any(|it| same_host(it, realm)));
    refuse_if(
        (share_slice || share_realm) && (one.diameter.is_some() || other.diameter.is_some()),
        "a slice or realm with diameter must be in only one nssaaf.aaa",
    )?;
    let Some((ours, theirs)) = one.diameter.as_ref().zip(other.diameter.as_ref()) else {
        return Ok(());
    };
    let share_peer = ours.0.iter().any(|peer| theirs.0.iter().any(|it| it.0 == peer.0));
    let tls = |aaa: &Aaa| {
        (aaa.certificate.clone(), aaa.ca.clone(), aaa.crls.clone(), aaa.server_name.clone())
    };
    refuse_if(
        share_peer && tls(one) != tls(other),
        "two nssaaf.aaa with the same Diameter peer must have the same settings for TLS",
    )
}

fn check_coverage(aaa: &Aaa) -> Result<(), Fault> {
    refuse_if(
        aaa.slices.is_empty() && aaa.realms.is_empty(),
        "nssaaf.aaa names no slices and no realms",
    )?;
    refuse_if(
        !aaa.realms.iter().all(|realm| is_fqdn(realm)),
        "nssaaf.aaa.realms takes domain names, such as holder.example.org",
    )?;
    refuse_if(!aaa.pvs.is_empty() && aaa.realms.is_empty(), "nssaaf.aaa.pvs needs realms")?;
    refuse_if(
        !aaa.pvs.iter().all(|host| is_fqdn(host) || host.parse::<IpAddr>().is_ok()),
        "nssaaf.aaa.pvs takes domain names and IP addresses",
    )
}
