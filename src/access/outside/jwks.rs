//! The keys in a JWK Set (RFC 7517 5).

use jsonwebtoken::jwk::{AlgorithmParameters, EllipticCurve, Jwk};
use jsonwebtoken::{Algorithm, DecodingKey};
use serde::Deserialize;
use serde_json::Value;

use crate::access::key::VerifyingKey;

/// The length of 2048 bits in base64, which RFC 7518 3.3 demands of an RSA key.
const MIN_MODULUS: usize = 342;

#[derive(Deserialize)]
struct KeySet {
    keys: Vec<Value>,
}

/// The keys that verify signatures. A set may hold others too, which are passed over.
///
/// An RSA key that names no algorithm gets `rsa_algorithm`, or else RS256.
pub(super) fn signature_keys(
    json: &str,
    rsa_algorithm: Option<Algorithm>,
) -> Result<Vec<VerifyingKey>, serde_json::Error> {
    let KeySet { keys } = serde_json::from_str(json)?;
    Ok(keys.iter().filter_map(|key| signature_key(key, rsa_algorithm)).collect())
}

fn signature_key(json: &Value, rsa_algorithm: Option<Algorithm>) -> Option<VerifyingKey> {
    if json.get("use").is_some_and(|purpose| purpose != "sig") {
        return None;
    }
    if json["key_ops"].as_array().is_some_and(|uses| !uses.iter().any(|it| it == "verify")) {
        return None;
    }
    let jwk = Jwk::deserialize(json).ok()?;
    let usual = match &jwk.algorithm {
        AlgorithmParameters::RSA(key) if key.n.len() >= MIN_MODULUS => Algorithm::RS256,
        AlgorithmParameters::EllipticCurve(key) if key.curve == EllipticCurve::P256 => {
            Algorithm::ES256
        }
        AlgorithmParameters::EllipticCurve(key) if key.curve == EllipticCurve::P384 => {
            Algorithm::ES384
        }
        AlgorithmParameters::OctetKeyPair(key) if key.curve == EllipticCurve::Ed25519 => {
            Algorithm::EdDSA
        }
        // A set is public, so whoever had read a secret in it could make tokens.
        _ => return None,
    };
    let algorithm = match json.get("alg") {
        Some(named) => Algorithm::deserialize(named).ok()?,
        None if usual == Algorithm::RS256 => rsa_algorithm.unwrap_or(usual),
        None => usual,
    };
    VerifyingKey::new(DecodingKey::from_jwk(&jwk).ok()?, usual).with_algorithm(algorithm)
}
