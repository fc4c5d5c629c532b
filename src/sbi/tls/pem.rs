//! Reads certificates, keys and CRLs from PEM files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::RootCertStore;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use zeroize::Zeroizing;

use super::error::TlsError;
use super::revocation::List;

/// Editors on Windows start a file with this.
const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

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
    let chain = certificates(chain)?;
    let secret = read_all::<PrivateKeyDer<'_>>(key, "private key")?.swap_remove(0);
    CertifiedKey::from_der(chain, secret, &provider()).map_err(|error| {
        TlsError::file(key, format!("is not a usable key for the certificate: {error}"))
    })
}

/// Reads every CRL in these files.
pub(super) fn revocation_lists(paths: &[PathBuf]) -> Result<Vec<List>, TlsError> {
    let mut lists = Vec::new();
    for path in paths {
        for der in read_all::<CertificateRevocationListDer<'_>>(path, "CRL")? {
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
    read_all(path, "certificate")
}

/// Reads every item of one kind in a PEM file, and fails if there is none.
fn read_all<T: PemObject>(path: &Path, kind: &str) -> Result<Vec<T>, TlsError> {
    let text = Zeroizing::new(std::fs::read(path).map_err(|error| TlsError::file(path, error))?);
    let text = text.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&text);
    match T::pem_slice_iter(text).collect::<Result<Vec<_>, _>>() {
        Ok(items) if !items.is_empty() => Ok(items),
        _ => Err(TlsError::file(path, format!("holds no {kind} in PEM form"))),
    }
}
