//! Reads certificates, keys and CRLs from their files, as rustls wants them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::RootCertStore;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use x509_parser::prelude::{FromDer, X509Certificate, X509Version};

use super::error::TlsError;
use super::key_file::{KeyFile, Kind};
use super::revocation::List;

/// The cryptography under rustls. It is named here, so that it does not matter which other
/// providers a vendor's program links.
pub(crate) fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::aws_lc_rs::default_provider())
}

pub(crate) fn certified_key(chain: &Path, key: &Path) -> Result<Arc<SingleCertAndKey>, TlsError> {
    Ok(Arc::new(key_pair(chain, key)?.into()))
}

/// Reads a certificate chain and its key, and checks that they belong together.
pub(crate) fn key_pair(chain: &Path, key: &Path) -> Result<CertifiedKey, TlsError> {
    let path = chain;
    let chain = certificates(path)?;
    if chain.first().is_some_and(|leaf| is_version_1(leaf)) {
        let reason = "is an X.509 certificate of version 1, which has no subjectAltName and which TLS \
            refuses; have it signed again, with `openssl x509 -req -extfile FILE`";
        return Err(TlsError::file(path, reason));
    }
    let file = KeyFile::read(key)?;
    let secret = file.all(Kind::PrivateKey).find_map(|der| PrivateKeyDer::try_from(der).ok());
    let secret = secret.ok_or_else(|| file.lacks("private key"))?.clone_key();
    CertifiedKey::from_der(chain, secret, &provider()).map_err(|error| {
        let reason = match error {
            rustls::Error::InconsistentKeys(_) => format!(
                "the first one in {} has another public key. The server's own must come before its CAs",
                path.display()
            ),
            rustls::Error::General(_) => {
                "it is not one of P-256, P-384, P-521, Ed25519, or RSA with 2048 bits or more".into()
            }
            other => other.to_string(),
        };
        TlsError::file(key, format!("is not a usable key for the certificate: {reason}"))
    })
}

fn is_version_1(der: &[u8]) -> bool {
    X509Certificate::from_der(der).is_ok_and(|(_, it)| it.version() == X509Version::V1)
}

/// Reads every CRL in these files.
pub(super) fn revocation_lists(paths: &[PathBuf]) -> Result<Vec<List>, TlsError> {
    let mut lists = Vec::new();
    for path in paths {
        for der in read_all(path, Kind::Crl, "CRL")? {
            lists.push(List::from_der(&der).map_err(|error| {
                TlsError::file(path, format!("is not a complete CRL of version 2: {error}"))
            })?);
        }
    }
    Ok(lists)
}

pub(super) fn system_roots() -> RootCertStore {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    roots
}

pub(crate) fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, TlsError> {
    let all = read_all(path, Kind::Certificate, "certificate")?;
    Ok(all.into_iter().map(CertificateDer::from).collect())
}

/// Reads every item of one kind in a file, and fails if there is none.
fn read_all(path: &Path, kind: Kind, name: &str) -> Result<Vec<Vec<u8>>, TlsError> {
    let file = KeyFile::read(path)?;
    let items = Vec::from_iter(file.all(kind).map(Vec::from));
    if items.is_empty() { Err(file.lacks(name)) } else { Ok(items) }
}
