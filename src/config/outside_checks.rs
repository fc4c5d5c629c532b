//! The rules for what lies outside the core: the USSs, and the port that they and the AFs call.

use super::checks::refuse_if;
use super::error::Fault;
use super::sections::{Issuer, Nef, Uss};
use crate::sbi::split_uri;

pub(super) fn check(nef: &Nef) -> Result<(), Fault> {
    let tls = &nef.tls;
    let is_given = tls.key.is_some() || tls.ca.is_some() || !tls.crls.is_empty() || tls.mutual;
    refuse_if(
        (is_given || tls.serves()) && !(tls.serves() && tls.key.is_some() && nef.listen.is_some()),
        "nef.tls needs its certificate and key, and nef.listen",
    )?;
    refuse_if(!tls.crls.is_empty() && tls.ca.is_none(), "nef.tls.crls needs nef.tls.ca")?;
    refuse_if(!nef.issuer.is_empty() && nef.listen.is_none(), "nef.issuer needs nef.listen")?;
    nef.issuer.iter().try_for_each(check_issuer)?;
    nef.uss.iter().try_for_each(check_uss)
}

fn check_issuer(issuer: &Issuer) -> Result<(), Fault> {
    refuse_if(
        issuer.name.is_empty() || issuer.audience.is_empty(),
        "nef.issuer.name and nef.issuer.audience must not be empty",
    )?;
    refuse_if(
        issuer.client.iter().any(|client| client.id.is_empty() || client.fqdn.is_empty()),
        "nef.issuer.client.id and nef.issuer.client.fqdn must not be empty",
    )
}

fn check_uss(uss: &Uss) -> Result<(), Fault> {
    refuse_if(
        uss.certificate.is_some() != uss.key.is_some(),
        "nef.uss.certificate and nef.uss.key go together",
    )?;
    refuse_if(!uss.crls.is_empty() && uss.ca.is_none(), "nef.uss.crls needs nef.uss.ca")?;
    let given = [uss.token_url.is_some(), uss.client_id.is_some(), uss.secret.is_some()];
    refuse_if(
        (given.contains(&true) || uss.scope.is_some()) && given.contains(&false),
        "for tokens, nef.uss needs all of token_url, client_id, and secret or secret_file",
    )?;
    let Some(token_url) = &uss.token_url else { return Ok(()) };
    refuse_if(split_uri(token_url).is_none(), "nef.uss.token_url must be an http or https URL")?;
    refuse_if(
        uss.url.as_str().starts_with("https:") && !token_url.starts_with("https:"),
        "nef.uss.token_url must be https if nef.uss.url is, as the secret is sent to it",
    )
}
