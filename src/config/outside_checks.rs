//! The rules for what lies outside the core: the USSs, and the port that they and the AFs call.

use super::checks::refuse_if;
use super::error::Fault;
use super::sections::{Nef, Uss};
use crate::sbi::split_uri;

pub(super) fn check(nef: &Nef) -> Result<(), Fault> {
    let tls = &nef.tls;
    let is_given = tls.key.is_some() || tls.ca.is_some() || !tls.crls.is_empty() || tls.mutual;
    refuse_if(
        (is_given || tls.serves()) && !(tls.serves() && tls.key.is_some() && nef.listen.is_some()),
        "nef.tls needs its certificate and key, and nef.listen",
    )?;
    refuse_if(!tls.crls.is_empty() && tls.ca.is_none(), "nef.tls.crls needs nef.tls.ca")?;
    nef.uss.iter().try_for_each(check_uss)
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
