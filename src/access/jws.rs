//! Signs and verifies a JWS in its compact form (RFC 7515 7.1), always with aws-lc.
//!
//! `jsonwebtoken::encode` and `decode` must not be used in this crate. They take their
//! cryptography from a default for the whole process, and panic if there is none, which is so
//! as soon as any other dependency turns on the `rust_crypto` feature. Installing a default would
//! take that choice from the program that embeds us. So these functions call the provider by name.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use jsonwebtoken::crypto::aws_lc::DEFAULT_PROVIDER as AWS_LC;
use jsonwebtoken::errors::Error;
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header};
use serde::Serialize;
use serde_json::Value;

/// Signs `claims` with the algorithm that `header` names.
pub(crate) fn sign(
    header: &Header,
    claims: &impl Serialize,
    key: &EncodingKey,
) -> Result<String, Error> {
    let signer = (AWS_LC.signer_factory)(&header.alg, key)?;
    let signed = format!("{}.{}", encode_json(header)?, encode_json(claims)?);
    let signature = signer.try_sign(signed.as_bytes())?;
    Ok(format!("{signed}.{}", BASE64_URL_SAFE_NO_PAD.encode(signature)))
}

/// Returns the payload if `key` signed it with `algorithm`. The claims in it are not looked at.
pub(crate) fn verify(jws: &str, key: &DecodingKey, algorithm: Algorithm) -> Option<Vec<u8>> {
    let (signed, signature) = jws.rsplit_once('.')?;
    let (header, payload) = signed.split_once('.')?;
    let header: Header = serde_json::from_slice(&decode(header)?).ok()?;
    if header.alg != algorithm || !is_understood(&header) {
        return None;
    }
    let verifier = (AWS_LC.verifier_factory)(&algorithm, key).ok()?;
    verifier.verify(signed.as_bytes(), &decode(signature)?).ok()?;
    decode(payload)
}

/// Whether a header asks for nothing that we do not do. The only extension that may be critical
/// (RFC 7515 4.1.11) is `b64`, and only if it leaves the payload encoded (RFC 7797 3).
fn is_understood(header: &Header) -> bool {
    match (header.extras.inner().get("b64"), header.crit.as_deref()) {
        (None | Some(Value::Bool(true)), None) => true,
        (Some(Value::Bool(true)), Some([critical])) => critical == "b64",
        _ => false,
    }
}

fn encode_json(value: &impl Serialize) -> Result<String, Error> {
    Ok(BASE64_URL_SAFE_NO_PAD.encode(serde_json::to_vec(value)?))
}

fn decode(segment: &str) -> Option<Vec<u8>> {
    BASE64_URL_SAFE_NO_PAD.decode(segment).ok()
}

#[cfg(test)]
mod tests {
    use jsonwebtoken::crypto::{CryptoProvider, KeyUtils};
    use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header};
    use serde_json::{Value, json};

    use super::{sign, verify};

    const SECRET: [u8; 32] = [7; 32];

    fn signed(header: Value) -> String {
        let header: Header = serde_json::from_value(header).unwrap();
        sign(&header, &json!({ "sub": "a" }), &EncodingKey::from_secret(&SECRET).unwrap()).unwrap()
    }

    fn verifies(jws: &str) -> bool {
        let payload = verify(jws, &DecodingKey::from_secret(&SECRET).unwrap(), Algorithm::HS256);
        payload.is_some_and(|payload| payload == br#"{"sub":"a"}"#)
    }

    #[test]
    fn the_provider_of_the_process_is_neither_set_nor_used() {
        static UNUSABLE: CryptoProvider = CryptoProvider {
            signer_factory: |_, _| panic!("the default provider was asked to sign"),
            verifier_factory: |_, _| panic!("the default provider was asked to verify"),
            key_utils: KeyUtils::new_unimplemented(),
        };
        assert!(verifies(&signed(json!({ "alg": "HS256" }))));
        assert!(UNUSABLE.install_default().is_ok(), "a default has been set");
        assert!(verifies(&signed(json!({ "alg": "HS256" }))));
    }

    #[test]
    fn a_jws_does_not_choose_its_algorithm() {
        assert!(!verifies(&signed(json!({ "alg": "HS512" }))));
    }

    #[test]
    fn a_jws_that_has_been_changed_is_refused() {
        let jws = signed(json!({ "alg": "HS256" }));
        let other = signed(json!({ "alg": "HS256", "kid": "1" }));
        let (content, _) = jws.rsplit_once('.').unwrap();
        let (_, other_signature) = other.rsplit_once('.').unwrap();
        assert!(!verifies(&format!("{content}.{other_signature}")));
        assert!(!verifies(&format!("{content}.")));
        assert!(!verifies(content));
        assert!(!verifies(&format!("{jws}.")));
    }

    #[test]
    fn an_extension_that_is_not_understood_is_refused() {
        assert!(verifies(&signed(json!({ "alg": "HS256", "b64": true, "crit": ["b64"] }))));
        for header in [
            json!({ "alg": "HS256", "b64": false }),
            json!({ "alg": "HS256", "b64": "true" }),
            json!({ "alg": "HS256", "crit": [] }),
            json!({ "alg": "HS256", "crit": ["b64"] }),
            json!({ "alg": "HS256", "b64": true, "crit": ["b64", "other"] }),
        ] {
            assert!(!verifies(&signed(header.clone())), "{header}");
        }
    }
}
