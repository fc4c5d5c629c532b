//! Our own client credentials assertions, by which a peer behind an SCP learns who calls it
//! (TS 33.501 13.3.8, TS 29.500 5.2.3.2.11).
//!
//! They are signed by the key of `[tls]`, through rustls, and so follow its files.

use std::sync::{Arc, Mutex, PoisonError};

use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD, Engine};
use http::HeaderName;
use rustls::SignatureScheme;
use rustls::sign::{CertifiedKey, Signer};
use serde_json::json;
use x509_parser::der_parser::parse_der;

use crate::sbi::{Cause, Certificate, Problem, Secret, Tls, time};

pub(super) const CLIENT_CREDENTIALS: HeaderName =
    HeaderName::from_static("3gpp-sbi-client-credentials");

/// How long an assertion lasts, in seconds. It is sent for the first half of that.
const LIFETIME: u64 = 120;

/// An algorithm of RFC 7518 3.1 or RFC 8037 3.1.
struct Algorithm {
    name: &'static str,
    scheme: SignatureScheme,
    /// The length of each of the two numbers in an ECDSA signature.
    number_octets: Option<usize>,
}

static ALGORITHMS: [Algorithm; 4] = [
    Algorithm {
        name: "ES256",
        scheme: SignatureScheme::ECDSA_NISTP256_SHA256,
        number_octets: Some(32),
    },
    Algorithm {
        name: "ES384",
        scheme: SignatureScheme::ECDSA_NISTP384_SHA384,
        number_octets: Some(48),
    },
    Algorithm { name: "RS256", scheme: SignatureScheme::RSA_PKCS1_SHA256, number_octets: None },
    Algorithm { name: "EdDSA", scheme: SignatureScheme::ED25519, number_octets: None },
];

/// Why no assertion can be made that a peer would accept.
#[derive(Debug, thiserror::Error)]
pub(crate) enum AssertionError {
    #[error("tls.key is not a key of P-256, P-384, RSA or Ed25519")]
    UnusableKey,
    #[error("tls.certificate does not name the instance urn:uuid:{0}")]
    OtherInstance(String),
    #[error("tls.key does not sign: {0}")]
    Signing(#[from] rustls::Error),
}

/// Signs the assertions of one NF instance.
#[derive(Clone)]
pub(crate) struct Signatory {
    pub(super) tls: Tls,
    pub(super) instance_id: String,
}

impl Signatory {
    /// Finds out whether the certificate and its key will do.
    pub(crate) fn check(&self) -> Result<(), AssertionError> {
        self.sign(&["NRF"], time::unix().as_secs())?;
        Ok(())
    }

    fn sign(&self, audience: &[&str], now: u64) -> Result<Secret, AssertionError> {
        let identity = self.identity()?;
        let (algorithm, signer) = signer(&identity).ok_or(AssertionError::UnusableKey)?;
        let chain = Vec::from_iter(identity.cert.iter().map(|der| BASE64_STANDARD.encode(der)));
        let header = json!({ "alg": algorithm.name, "typ": "JWT", "x5c": chain });
        let claims =
            json!({ "sub": self.instance_id, "aud": audience, "iat": now, "exp": now + LIFETIME });
        let signed =
            [header, claims].map(|part| BASE64_URL_SAFE_NO_PAD.encode(part.to_string())).join(".");

        let mut signature = signer.sign(signed.as_bytes())?;
        if let Some(length) = algorithm.number_octets {
            signature = side_by_side(&signature, length).ok_or(AssertionError::UnusableKey)?;
        }
        Ok(format!("{signed}.{}", BASE64_URL_SAFE_NO_PAD.encode(signature)).into())
    }

    /// The certificate that we show as a client, which must name this instance.
    fn identity(&self) -> Result<Arc<CertifiedKey>, AssertionError> {
        let schemes = ALGORITHMS.each_ref().map(|algorithm| algorithm.scheme);
        let identity = self.tls.client().client_auth_cert_resolver.resolve(&[], &schemes);
        let identity = identity.ok_or(AssertionError::UnusableKey)?;
        let names = Certificate::read(identity.end_entity_cert()?).unwrap_or_default();
        if !names.instance_ids.contains(&self.instance_id) {
            return Err(AssertionError::OtherInstance(self.instance_id.clone()));
        }
        Ok(identity)
    }
}

fn signer(identity: &CertifiedKey) -> Option<(&'static Algorithm, Box<dyn Signer>)> {
    ALGORITHMS.iter().find_map(|it| Some((it, identity.key.choose_scheme(&[it.scheme])?)))
}

/// TLS has the two numbers of an ECDSA signature in DER, and a JWS has them side by side, each of
/// this `length` (RFC 7518 3.4).
fn side_by_side(der: &[u8], length: usize) -> Option<Vec<u8>> {
    let (_, sequence) = parse_der(der).ok()?;
    let mut signature = Vec::new();
    for number in sequence.as_sequence().ok()? {
        let octets = number.as_biguint().ok()?.to_bytes_be();
        signature.resize(signature.len() + length.checked_sub(octets.len())?, 0);
        signature.extend(octets);
    }
    Some(signature)
}

/// The assertions for one audience.
pub(super) struct Assertions {
    signatory: Signatory,
    audience: Vec<&'static str>,
    /// The latest one, and when it was made.
    latest: Mutex<Option<(u64, Secret)>>,
}

impl Assertions {
    pub(super) fn new(signatory: Signatory, audience: Vec<&'static str>) -> Self {
        Self { signatory, audience, latest: Mutex::default() }
    }

    pub(super) fn current(&self) -> Result<Secret, Problem> {
        let now = time::unix().as_secs();
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((made, assertion)) = &*latest
            && (*made..*made + LIFETIME / 2).contains(&now)
        {
            return Ok(assertion.clone());
        }
        let assertion = self.signatory.sign(&self.audience, now).map_err(|error| {
            Cause::SystemFailure.because("this function cannot prove who it is").with_note(error)
        })?;
        *latest = Some((now, assertion.clone()));
        Ok(assertion)
    }
}

#[cfg(test)]
mod tests {
    use super::side_by_side;

    #[test]
    fn a_short_number_is_padded_and_a_high_one_loses_its_sign_octet() {
        let der = [0x30, 8, 2, 1, 0x07, 2, 3, 0x00, 0x80, 0x01];
        assert_eq!(side_by_side(&der, 2), Some(vec![0x00, 0x07, 0x80, 0x01]));
        assert_eq!(side_by_side(&der, 1), None);
    }
}
