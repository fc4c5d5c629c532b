//! Binds the client certificate to the SUPI (TS 33.501 B.2.1.1 step 15). It happens inside the
//! handshake, so that a mismatch gets an alert like any other bad certificate.

use std::sync::Arc;

use rustls::client::danger::HandshakeSignatureValid;
use rustls::pki_types::{CertificateDer, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::{CertificateError, DigitallySignedStruct, DistinguishedName, Error, SignatureScheme};
use x509_parser::prelude::{FromDer, GeneralName, X509Certificate};

use crate::keys::bare_supi;

/// Where a certificate may name its subscriber. The standard does not say.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum IdentityField {
    /// An email address, DNS name or URI among the subject's alternative names.
    San,
    /// The subject's common name.
    Cn,
}

/// Accepts a client certificate only if its chain is valid and it names the subscriber.
#[derive(Debug)]
pub struct SubscriberVerifier {
    /// The verifier that checks everything but the name.
    pub chain: Arc<dyn ClientCertVerifier>,
    pub supi: String,
    pub fields: Vec<IdentityField>,
}

impl SubscriberVerifier {
    /// Whether one of the allowed fields holds the SUPI. A malformed certificate names nobody.
    fn names_subscriber(&self, der: &[u8]) -> bool {
        let Ok((_, certificate)) = X509Certificate::from_der(der) else { return false };
        let Ok(extension) = certificate.subject_alternative_name() else { return false };
        self.fields.iter().any(|field| match field {
            IdentityField::San => extension
                .iter()
                .flat_map(|extension| &extension.value.general_names)
                .filter_map(as_text)
                .any(|name| self.is_supi(name)),
            IdentityField::Cn => certificate
                .subject()
                .iter_common_name()
                .filter_map(|name| name.as_str().ok())
                .any(|name| self.is_supi(name)),
        })
    }

    /// Whether a name is the SUPI, with or without its type prefix.
    fn is_supi(&self, name: &str) -> bool {
        name == self.supi || name == bare_supi(&self.supi)
    }
}

fn as_text<'a>(name: &GeneralName<'a>) -> Option<&'a str> {
    match name {
        GeneralName::RFC822Name(name) | GeneralName::DNSName(name) | GeneralName::URI(name) => {
            Some(name)
        }
        _ => None,
    }
}

impl ClientCertVerifier for SubscriberVerifier {
    fn verify_client_cert(
        &self,
        leaf: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        let verified = self.chain.verify_client_cert(leaf, intermediates, now)?;
        if !self.names_subscriber(leaf) {
            return Err(CertificateError::NotValidForName.into());
        }
        Ok(verified)
    }

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        self.chain.root_hint_subjects()
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.chain.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.chain.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.chain.supported_verify_schemes()
    }
}
