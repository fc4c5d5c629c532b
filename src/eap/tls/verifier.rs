//! Binds the client certificate to the SUPI (TS 33.501 B.2.1.1 step 15). It happens inside the
//! handshake, so that a mismatch gets an alert like any other bad certificate.

use std::sync::Arc;

use rustls::client::danger::HandshakeSignatureValid;
use rustls::pki_types::{CertificateDer, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::{CertificateError, DigitallySignedStruct, DistinguishedName, Error, SignatureScheme};
use x509_parser::prelude::{FromDer, GeneralName, X509Certificate};

use crate::ids::Nai;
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
    /// The SUPI that a certificate proves, from the first of the allowed fields that fits. A
    /// malformed certificate names nobody.
    pub(crate) fn subscriber_in(&self, der: &[u8]) -> Option<String> {
        let (_, certificate) = X509Certificate::from_der(der).ok()?;
        let extension = certificate.subject_alternative_name().ok()?;
        self.fields.iter().find_map(|field| match field {
            IdentityField::San => extension
                .iter()
                .flat_map(|extension| &extension.value.general_names)
                .filter_map(as_text)
                .find_map(|name| self.supi_for(name)),
            IdentityField::Cn => certificate
                .subject()
                .iter_common_name()
                .filter_map(|name| name.as_str().ok())
                .find_map(|name| self.supi_for(name)),
        })
    }

    /// A name must be the SUPI, with or without its type prefix. If the SUPI is anonymous, any
    /// subscriber of its realm will do (TS 33.501 O.3 step 14a).
    fn supi_for(&self, name: &str) -> Option<String> {
        match Nai::of_supi(&self.supi).filter(|nai| nai.is_anonymous()) {
            // A URI such as `sip:user@realm` is no NAI, which has no colon (RFC 7542 2.2).
            Some(_) if name.contains(':') => None,
            Some(anonymous) => {
                Nai::of_supi(name).filter(|nai| nai.is_behind(anonymous)).map(Nai::to_supi)
            }
            None => (name == self.supi || name == bare_supi(&self.supi)).then(|| self.supi.clone()),
        }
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
        if self.subscriber_in(leaf).is_none() {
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
