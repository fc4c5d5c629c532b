//! The rules for the keys of the NSSAAF and its AAA servers.

use std::net::IpAddr;

use super::checks::refuse_if;
use super::error::Fault;
use super::host::is_fqdn;
use super::sections::{Aaa, Nssaaf};

pub(super) fn check(nssaaf: &Nssaaf) -> Result<(), Fault> {
    for aaa in &nssaaf.aaa {
        refuse_if(aaa.secret.is_none(), "nssaaf.aaa needs secret or secret_file")?;
        check_coverage(aaa)?;
    }
    Ok(())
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
