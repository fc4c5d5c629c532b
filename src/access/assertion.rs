//! The client credentials assertion, by which a consumer behind an SCP proves who it is
//! (TS 33.501 13.3.8, TS 29.500 6.7.5).

use jsonwebtoken::Header;
use rustls::pki_types::CertificateDer;
use serde::Deserialize;

use super::key::{CLOCK_SKEW, VerifyingKey};
use crate::sbi::{Api, Cause, Certificate, Context, Problem, Tls, time};

/// The claims of an assertion. TS 29.500 5.2.3.2.11 gives them in a table, and no OpenAPI file
/// has them.
#[derive(Deserialize)]
struct Claims {
    sub: String,
    iat: u64,
    exp: u64,
    aud: Audience,
}

/// The NF types that an assertion is meant for.
#[derive(Deserialize)]
#[serde(untagged)]
enum Audience {
    One(String),
    Several(Vec<String>),
}

impl Audience {
    fn nf_types(&self) -> &[String] {
        match self {
            Self::One(nf_type) => std::slice::from_ref(nf_type),
            Self::Several(nf_types) => nf_types,
        }
    }
}

/// Verifies assertions against the CA of `[tls]`.
pub(super) struct AssertionVerifier {
    /// TLS settings that have a CA, if there are any.
    trust: Option<Tls>,
    /// The NF types of the functions in this process.
    own_types: Vec<&'static str>,
}

impl AssertionVerifier {
    pub(super) fn new(tls: Option<Tls>, own_types: Vec<&'static str>) -> Self {
        Self { trust: tls.filter(Tls::has_ca), own_types }
    }

    /// The names of the signer, if the request has an assertion. Without a CA none can be checked,
    /// so the header is then ignored like any other that is not supported.
    pub(super) fn verify(
        &self,
        api: &Api,
        producer: &str,
        context: &Context,
    ) -> Result<Option<Certificate>, Problem> {
        let Some(trust) = &self.trust else { return Ok(None) };
        let Some(jws) = context.header("3gpp-sbi-client-credentials") else { return Ok(None) };
        let (signer, claims) = open(jws, trust)?;
        if !claims.aud.nf_types().iter().any(|nf_type| self.is_recipient(nf_type, api, producer)) {
            return Err(refusal("the assertion is for another type of NF"));
        }
        let now = time::unix().as_secs();
        if claims.exp <= now || claims.iat > now + CLOCK_SKEW {
            return Err(refusal("the assertion has expired, or is from the future"));
        }
        let subject = claims.sub.to_lowercase();
        if !signer.instance_ids.contains(&subject) {
            return Err(refusal("the assertion's subject is not the holder of its certificate"));
        }
        Ok(Some(Certificate { instance_ids: vec![subject], ..signer }))
    }

    /// Whether a request of this API is for this type of NF. A notification is for the function
    /// that subscribed, which need not be the producer of the API.
    fn is_recipient(&self, nf_type: &str, api: &Api, producer: &str) -> bool {
        nf_type == producer || (api.callback && self.own_types.contains(&nf_type))
    }
}

/// Checks the certificate and the signature, and returns the signer's names and its claims.
fn open(jws: &str, trust: &Tls) -> Result<(Certificate, Claims), Problem> {
    let header =
        jsonwebtoken::decode_header(jws).map_err(|_| refusal("the assertion is malformed"))?;
    let certificate = trusted_certificate(&header, trust)
        .ok_or_else(|| refusal("the assertion has no trusted certificate in x5c"))?;
    let claims = VerifyingKey::of_certificate(&certificate)
        .and_then(|key| key.with_algorithm(header.alg))
        .and_then(|key| key.verify(jws))
        .ok_or_else(|| refusal("the assertion's signature or claims are wrong"))?;
    Ok((Certificate::read(&certificate).unwrap_or_default(), claims))
}

/// The first certificate in `x5c`, if its chain leads to our CA. `x5u` is not followed, because it
/// would have us fetch from wherever a stranger says.
fn trusted_certificate(header: &Header, trust: &Tls) -> Option<CertificateDer<'static>> {
    let chain = header.x5c_der().ok().flatten()?;
    let chain: Vec<_> = chain.into_iter().map(CertificateDer::from).collect();
    if !trust.trusts(&chain) {
        return None;
    }
    chain.into_iter().next()
}

fn refusal(reason: &str) -> Problem {
    Cause::CcaVerificationFailure.because(reason)
}
