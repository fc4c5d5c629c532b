//! The client credentials assertion, by which a consumer behind an SCP proves who it is
//! (TS 33.501 13.3.8, TS 29.500 6.7.5).

use base64::prelude::{BASE64_STANDARD, Engine};
use rustls::pki_types::CertificateDer;
use serde::Deserialize;

use super::TokenKey;
use crate::sbi::{Cause, Certificate, Context, Problem, Tls, time};

/// How far ahead of ours a sender's clock may be, in seconds.
const CLOCK_SKEW: u64 = 60;

/// TS 29.500 5.2.3.2.11 gives these in a table, and no OpenAPI file has them.
#[derive(Deserialize)]
struct Claims {
    sub: String,
    iat: u64,
    exp: u64,
    aud: Audience,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Audience {
    One(String),
    Several(Vec<String>),
}

/// The names of the signer, if the request has an assertion. Without a CA none can be checked,
/// and it is ignored like any header that is not supported.
pub(super) fn verify(
    context: &Context,
    is_us: impl Fn(&str) -> bool,
    tls: Option<&Tls>,
) -> Result<Option<Certificate>, Problem> {
    let Some(tls) = tls.filter(|tls| tls.has_ca()) else { return Ok(None) };
    let Some(jws) = context.header("3gpp-sbi-client-credentials") else { return Ok(None) };
    signer(jws, is_us, tls)
        .map(Some)
        .map_err(|reason| Cause::CcaVerificationFailure.because(reason))
}

fn signer(jws: &str, is_us: impl Fn(&str) -> bool, tls: &Tls) -> Result<Certificate, &'static str> {
    let header = jsonwebtoken::decode_header(jws).map_err(|_| "the assertion is malformed")?;
    // x5u is not taken: it would have us fetch from wherever a stranger says.
    let chain: Result<Vec<_>, _> = header
        .x5c
        .iter()
        .flatten()
        .map(|text| BASE64_STANDARD.decode(text).map(CertificateDer::from))
        .collect();
    let chain = chain
        .ok()
        .filter(|chain| tls.trusts(chain))
        .ok_or("the assertion has no trusted certificate in x5c")?;
    let key = TokenKey::of_certificate(&chain[0]).and_then(|key| key.with_algorithm(header.alg));
    let claims: Claims = key
        .and_then(|key| key.verify(jws))
        .ok_or("the assertion's signature or claims are wrong")?;

    let names = Certificate::read(&chain[0]).unwrap_or_default();
    let now = time::unix().as_secs();
    let for_us = match &claims.aud {
        Audience::One(kind) => is_us(kind),
        Audience::Several(kinds) => kinds.iter().any(|kind| is_us(kind)),
    };
    match () {
        () if !for_us => Err("the assertion is for another type of NF"),
        () if claims.exp <= now || claims.iat > now + CLOCK_SKEW => {
            Err("the assertion has expired, or is from the future")
        }
        () if names.instance_id != Some(claims.sub.to_lowercase()) => {
            Err("the assertion's subject is not the holder of its certificate")
        }
        () => Ok(names),
    }
}
