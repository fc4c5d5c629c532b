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

#[derive(Debug)]
pub struct SubscriberVerifier {
    pub chain: Arc<dyn ClientCertVerifier>,
    pub supi: String,
    pub fields: Vec<IdentityField>,
}

impl SubscriberVerifier {
    fn names_subscriber(&self, der: &[u8]) -> Option<bool> {
        let (_, certificate) = X509Certificate::from_der(der).ok()?;
        let extension = certificate.subject_alternative_name().ok()?;
        let alternative =
            extension.iter().flat_map(|found| &found.value.general_names).filter_map(|name| {
                match name {
                    GeneralName::RFC822Name(name)
                    | GeneralName::DNSName(name)
                    | GeneralName::URI(name) => Some(*name),
                    _ => None,
                }
            });
        let common = certificate.subject().iter_common_name().filter_map(|name| name.as_str().ok());
        let mut names = (alternative.map(|name| (IdentityField::San, name)))
            .chain(common.map(|name| (IdentityField::Cn, name)));
        Some(names.any(|(field, name)| {
            self.fields.contains(&field) && (name == self.supi || name == bare_supi(&self.supi))
        }))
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
        match self.names_subscriber(leaf) {
            Some(true) => Ok(verified),
            _ => Err(CertificateError::NotValidForName.into()),
        }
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
