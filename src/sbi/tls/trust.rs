//! Whether a chain of certificates leads to one of our CAs, with none of them revoked.
//!
//! rustls's verifiers check all but revocation. Theirs takes the first CRL of an issuer, and
//! cannot require one for the holder's certificate while doing without one for an intermediate.

use std::iter::once;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::WebPkiSupportedAlgorithms;
use rustls::pki_types::{CertificateDer, ServerName, TrustAnchor, UnixTime};
use rustls::server::WebPkiClientVerifier;
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::{
    CertificateError, DigitallySignedStruct, DistinguishedName, Error, OtherError, RootCertStore,
    SignatureScheme,
};
use webpki::{
    EndEntityCert, ExpirationPolicy, KeyUsage, RevocationCheckDepth, RevocationOptionsBuilder,
    UnknownStatusPolicy,
};

use super::error::TlsError;
use super::pem::{self, provider};
use super::revocation::Lists;

/// `id-kp-jwt`, 1.3.6.1.5.5.7.3.37, the purpose of a key that signs assertions (RFC 9509).
const SIGNS_JWTS: KeyUsage = KeyUsage::required_if_present(&[0x2b, 6, 1, 5, 5, 7, 3, 37]);

/// Checks clients against the CAs in `ca` and the lists in `crls`.
pub(crate) fn client_verifier(
    ca: &Path,
    crls: &[PathBuf],
) -> Result<Arc<dyn ClientCertVerifier>, TlsError> {
    Ok(Arc::new(Trust::load(ca, crls)?))
}

/// Our CAs and their revocation lists, as a verifier of clients, servers and signers.
#[derive(Debug)]
pub(super) struct Trust {
    clients: Arc<dyn ClientCertVerifier>,
    servers: Arc<WebPkiServerVerifier>,
    /// The CAs that have not been revoked.
    anchors: Vec<TrustAnchor<'static>>,
    lists: Lists,
    algorithms: WebPkiSupportedAlgorithms,
}

/// A certificate with its issuers, and what it is to be used for.
struct Chain<'a> {
    leaf: &'a CertificateDer<'a>,
    intermediates: &'a [CertificateDer<'a>],
    usage: KeyUsage,
    now: UnixTime,
}

impl Trust {
    pub(super) fn load(ca: &Path, crls: &[PathBuf]) -> Result<Self, TlsError> {
        let cas = pem::certificates(ca)?;
        let lists = Lists::newest_of(pem::revocation_lists(crls)?);
        let anchors = root_store(ca, lists.sound_cas(&cas))?.roots;
        let roots = Arc::new(root_store(ca, cas)?);
        let clients = WebPkiClientVerifier::builder_with_provider(roots.clone(), provider());
        let servers = WebPkiServerVerifier::builder_with_provider(roots, provider());
        Ok(Self {
            clients: clients.build().map_err(|error| TlsError::file(ca, error))?,
            servers: servers.build().map_err(|error| TlsError::file(ca, error))?,
            anchors,
            lists,
            algorithms: provider().signature_verification_algorithms,
        })
    }

    /// Whether a chain, leaf first, may sign assertions. A TLS client's certificate may too.
    pub(super) fn accepts_signer(&self, chain: &[CertificateDer<'_>], now: UnixTime) -> bool {
        let [leaf, intermediates @ ..] = chain else { return false };
        [KeyUsage::client_auth(), SIGNS_JWTS]
            .into_iter()
            .any(|usage| self.check_holder(&Chain { leaf, intermediates, usage, now }).is_ok())
    }

    /// Checks a client or a signer. If there are lists, one must cover its own certificate.
    fn check_holder(&self, chain: &Chain<'_>) -> Result<(), webpki::Error> {
        self.check(chain, RevocationCheckDepth::Chain, UnknownStatusPolicy::Allow)?;
        if self.lists.is_empty() {
            return Ok(());
        }
        self.check(chain, RevocationCheckDepth::EndEntity, UnknownStatusPolicy::Deny)
    }

    fn check(
        &self,
        chain: &Chain<'_>,
        depth: RevocationCheckDepth,
        without_list: UnknownStatusPolicy,
    ) -> Result<(), webpki::Error> {
        let lists = self.lists.for_chain(once(chain.leaf).chain(chain.intermediates));
        let revocation = RevocationOptionsBuilder::new(&lists).ok().map(|options| {
            options
                .with_depth(depth)
                .with_status_policy(without_list)
                .with_expiration_policy(ExpirationPolicy::Enforce)
                .build()
        });
        EndEntityCert::try_from(chain.leaf)?.verify_for_usage(
            self.algorithms.all,
            &self.anchors,
            chain.intermediates,
            chain.now,
            chain.usage,
            revocation,
            None,
        )?;
        Ok(())
    }
}

fn root_store(path: &Path, cas: Vec<CertificateDer<'_>>) -> Result<RootCertStore, TlsError> {
    let mut roots = RootCertStore::empty();
    for certificate in cas {
        roots.add(certificate).map_err(|error| TlsError::file(path, error))?;
    }
    Ok(roots)
}

/// Why a chain is refused that is good but for revocation.
fn revocation_error(error: webpki::Error) -> CertificateError {
    match error {
        // The issuer was known before the CAs that are revoked were left out.
        webpki::Error::CertRevoked | webpki::Error::UnknownIssuer => CertificateError::Revoked,
        webpki::Error::UnknownRevocationStatus => CertificateError::UnknownRevocationStatus,
        webpki::Error::CrlExpired { time, next_update } => {
            CertificateError::ExpiredRevocationListContext { time, next_update }
        }
        other => CertificateError::Other(OtherError(Arc::new(other))),
    }
}

impl ClientCertVerifier for Trust {
    fn verify_client_cert(
        &self,
        leaf: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        let verified = self.clients.verify_client_cert(leaf, intermediates, now)?;
        if !self.lists.is_empty() {
            let chain = Chain { leaf, intermediates, usage: KeyUsage::client_auth(), now };
            self.check_holder(&chain).map_err(revocation_error)?;
        }
        Ok(verified)
    }

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        self.clients.root_hint_subjects()
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.clients.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.clients.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.clients.supported_verify_schemes()
    }
}

impl ServerCertVerifier for Trust {
    /// A server needs no list, as an outside one is often of a CA whose lists nobody fetches.
    fn verify_server_cert(
        &self,
        leaf: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let verified = self.servers.verify_server_cert(leaf, intermediates, name, ocsp, now)?;
        if !self.lists.is_empty() {
            let chain = Chain { leaf, intermediates, usage: KeyUsage::server_auth(), now };
            self.check(&chain, RevocationCheckDepth::Chain, UnknownStatusPolicy::Allow)
                .map_err(revocation_error)?;
        }
        Ok(verified)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.servers.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.servers.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.servers.supported_verify_schemes()
    }
}
