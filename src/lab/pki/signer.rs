//! The CA in the lab's folder, whether the lab made it or the user put it there.

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use rcgen::{CertificateParams, Issuer, KeyIdMethod, KeyPair, SigningKey};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use x509_parser::asn1_rs::{Any, FromDer};
use x509_parser::certificate::X509Certificate;
use x509_parser::extensions::ParsedExtension;

use super::error::PkiError;

const SEQUENCE: u8 = 0x30;
const BIT_STRING: u8 = 3;

/// The year in which every certificate that the lab has made expires.
const OUR_LAST_YEAR: i32 = 4096;

/// A CA's key, and what its certificates must say about it.
pub(super) struct Signer {
    issuer: Issuer<'static, KeyPair>,
    /// The CA's name, as its own certificate encodes it.
    subject: Vec<u8>,
    key_id: Option<Vec<u8>>,
    /// The certificates between one that is issued and the root.
    intermediates: Vec<CertificateDer<'static>>,
}

impl Signer {
    /// Reads a key in any PEM form, and a file of certificates of which one is for that key.
    pub(super) fn read(certificates: &Path, key: &Path) -> Result<Self, PkiError> {
        let text = crate::text::read(key).map_err(|_| PkiError::NoCaKey)?;
        let der = PrivateKeyDer::from_pem_slice(text.as_bytes()).map_err(|_| PkiError::NoCaKey)?;
        let key = KeyPair::try_from(&der)?;
        let text = crate::text::read(certificates)?;
        let chain: Vec<_> =
            CertificateDer::pem_slice_iter(text.as_bytes()).collect::<Result<_, _>>()?;

        let mut own = None;
        let mut intermediates = Vec::new();
        for der in &chain {
            let certificate = parse(der)?;
            let is_own = *certificate.public_key().subject_public_key.data == *key.public_key_raw();
            if certificate.subject().as_raw() != certificate.issuer().as_raw() {
                intermediates.insert(if is_own { 0 } else { intermediates.len() }, der.clone());
            }
            if is_own {
                own = Some(certificate);
            }
        }
        let own = own.ok_or(PkiError::ForeignCaKey)?;
        let key_id = own.extensions().iter().find_map(|it| match it.parsed_extension() {
            ParsedExtension::SubjectKeyIdentifier(id) => Some(id.0.to_vec()),
            _ => None,
        });
        let mut params = CertificateParams::default();
        if let Some(key_id) = &key_id {
            params.key_identifier_method = KeyIdMethod::PreSpecified(key_id.clone());
        }
        let subject = own.subject().as_raw().to_vec();
        Ok(Self { issuer: Issuer::new(params, key), subject, key_id, intermediates })
    }

    /// Issues a certificate, and returns it with the intermediates after it.
    pub(super) fn issue(
        &self,
        mut params: CertificateParams,
        key: &KeyPair,
    ) -> Result<Vec<CertificateDer<'static>>, PkiError> {
        params.use_authority_key_identifier_extension = self.key_id.is_some();
        let draft = params.signed_by(key, &self.issuer)?;
        let mut chain = vec![self.with_own_name(draft.der())?.into()];
        chain.extend(self.intermediates.iter().cloned());
        Ok(chain)
    }

    /// Whether a certificate is one that the lab made under another CA, or under a wrong name.
    pub(super) fn disowns(&self, der: &[u8]) -> bool {
        let Ok(certificate) = parse(der) else { return false };
        let key_id = certificate.extensions().iter().find_map(|it| match it.parsed_extension() {
            ParsedExtension::AuthorityKeyIdentifier(id) => Some(id.key_identifier.as_ref()?.0),
            _ => None,
        });
        is_made_by_lab(der)
            && (certificate.issuer().as_raw() != self.subject || key_id != self.key_id.as_deref())
    }

    /// Puts the CA's name in as the issuer, and signs again. Verifiers compare names octet by octet,
    /// and `rcgen` cannot write one that repeats an attribute, as `DC=example,DC=org` does.
    fn with_own_name(&self, draft: &[u8]) -> Result<Vec<u8>, PkiError> {
        let [body, algorithm, _] = fields(draft)?[..] else { return Err(PkiError::NotCertificate) };
        let mut body = fields(body)?;
        // The version, the serial number and the algorithm come first (RFC 5280 4.1).
        *body.get_mut(3).ok_or(PkiError::NotCertificate)? = &self.subject;
        let body = encode(SEQUENCE, &body);
        let signature = encode(BIT_STRING, &[&[0], &self.issuer.key().sign(&body)?]);
        Ok(encode(SEQUENCE, &[&body, algorithm, &signature]))
    }
}

pub(super) fn is_made_by_lab(der: &[u8]) -> bool {
    parse(der).is_ok_and(|it| it.validity().not_after.to_datetime().year() == OUR_LAST_YEAR)
}

/// Writes certificates in the form of RFC 7468.
pub(super) fn pem(chain: &[CertificateDer<'_>]) -> String {
    let mut text = String::new();
    for der in chain {
        text += "-----BEGIN CERTIFICATE-----\n";
        for line in der.chunks(48) {
            text += &(BASE64_STANDARD.encode(line) + "\n");
        }
        text += "-----END CERTIFICATE-----\n";
    }
    text
}

fn parse(der: &[u8]) -> Result<X509Certificate<'_>, PkiError> {
    Ok(X509Certificate::from_der(der).map_err(|_| PkiError::NotCertificate)?.1)
}

/// The fields of a sequence, each with its tag and length.
fn fields(sequence: &[u8]) -> Result<Vec<&[u8]>, PkiError> {
    let mut rest = Any::from_der(sequence)?.1.data;
    let mut fields = Vec::new();
    while !rest.is_empty() {
        let (after, _) = Any::from_der(rest)?;
        fields.push(&rest[..rest.len() - after.len()]);
        rest = after;
    }
    Ok(fields)
}

fn encode(tag: u8, parts: &[&[u8]]) -> Vec<u8> {
    let content = parts.concat();
    let length = content.len().to_be_bytes();
    let length = &length[content.len().leading_zeros() as usize / 8..];
    match u8::try_from(content.len()) {
        Ok(short @ ..0x80) => [&[tag, short], &content[..]].concat(),
        _ => [&[tag, 0x80 | length.len() as u8], length, &content].concat(),
    }
}
