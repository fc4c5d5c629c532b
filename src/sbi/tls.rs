//! TLS 1.2 and 1.3 on rustls, as server and as client (TS 33.501 13.1).

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::server::danger::ClientCertVerifier;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{ClientConfig, RootCertStore, ServerConfig};

use super::certificate::Certificate;
use super::reload::Reloading;

/// PEM files. They are read again when they change.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TlsFiles {
    /// Our certificate chain and its key, for both roles.
    pub identity: Option<(PathBuf, PathBuf)>,
    /// The CAs of our peers. Without it a client trusts the system's.
    pub ca: Option<PathBuf>,
    /// Revocation lists for client certificates.
    pub crls: Vec<PathBuf>,
    /// Whether a client must show a certificate.
    pub mutual: bool,
}

/// Why TLS cannot be set up.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TlsError {
    /// A file is missing, or does not hold what it should.
    #[error("{}: {reason}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },
    /// Clients are to be verified, but no CA is named.
    #[error("mutual TLS needs a CA to check clients against")]
    NoCa,
    /// rustls refused the settings.
    #[error(transparent)]
    Rustls(#[from] rustls::Error),
}

impl TlsError {
    pub(crate) fn file(path: &Path, reason: impl Display) -> Self {
        Self::File { path: path.to_owned(), reason: reason.to_string() }
    }
}

/// The TLS settings of a function.
#[derive(Clone)]
pub struct Tls(Arc<Reloading<Configs>>);

struct Configs {
    server: Option<Arc<ServerConfig>>,
    client: Arc<ClientConfig>,
    #[cfg_attr(not(feature = "node"), allow(dead_code))]
    verifier: Option<Arc<dyn ClientCertVerifier>>,
    /// The host names in our own certificate.
    #[cfg_attr(not(feature = "node"), allow(dead_code))]
    fqdns: Vec<String>,
}

impl Tls {
    /// Reads the files for the first time.
    pub fn load(files: TlsFiles) -> Result<Self, TlsError> {
        let identity = files.identity.iter().flat_map(|(chain, key)| [chain, key]);
        let watched = identity.chain(&files.ca).chain(&files.crls).cloned().collect();
        Ok(Self(Arc::new(Reloading::new(watched, move || Configs::load(&files))?)))
    }

    pub(super) fn server(&self) -> Option<Arc<ServerConfig>> {
        self.0.current().server.clone()
    }

    pub(super) fn client(&self) -> Arc<ClientConfig> {
        self.0.current().client.clone()
    }

    /// The host names in our own certificate.
    #[cfg(feature = "node")]
    pub(crate) fn fqdns(&self) -> Vec<String> {
        self.0.current().fqdns.clone()
    }

    /// Whether there are CAs to check clients against.
    #[cfg(feature = "node")]
    pub(crate) fn has_ca(&self) -> bool {
        self.0.current().verifier.is_some()
    }

    /// Whether a chain, leaf first, leads to one of our CAs.
    #[cfg(feature = "node")]
    pub(crate) fn trusts(&self, chain: &[CertificateDer<'_>]) -> bool {
        let (Some(verifier), [leaf, rest @ ..]) = (&self.0.current().verifier, chain) else {
            return false;
        };
        verifier.verify_client_cert(leaf, rest, rustls::pki_types::UnixTime::now()).is_ok()
    }
}

impl Configs {
    fn load(files: &TlsFiles) -> Result<Self, TlsError> {
        let identity =
            files.identity.as_ref().map(|(chain, key)| certified_key(chain, key)).transpose()?;
        let verifier = files.ca.as_ref().map(|ca| client_verifier(ca, &files.crls)).transpose()?;

        let server = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()?;
        let server = match files.mutual {
            true => server.with_client_cert_verifier(verifier.clone().ok_or(TlsError::NoCa)?),
            false => server.with_no_client_auth(),
        };
        let server = identity.clone().map(|identity| {
            let mut server = server.with_cert_resolver(identity);
            server.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
            Arc::new(server)
        });

        let roots = files.ca.as_deref().map_or_else(|| Ok(system_roots()), roots)?;
        let client = ClientConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()?
            .with_root_certificates(roots);
        let mut client = match identity {
            Some(identity) => client.with_client_cert_resolver(identity),
            None => client.with_no_client_auth(),
        };
        client.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        let fqdns = match &files.identity {
            Some((chain, _)) => {
                let chain = read_all::<CertificateDer<'_>>(chain, "certificate")?;
                chain.first().and_then(|leaf| Certificate::read(leaf)).unwrap_or_default().fqdns
            }
            None => Vec::new(),
        };
        Ok(Self { server, client: Arc::new(client), verifier, fqdns })
    }
}

/// Named, so that it does not matter which providers a vendor's program links.
pub(crate) fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::aws_lc_rs::default_provider())
}

pub(crate) fn certified_key(chain: &Path, key: &Path) -> Result<Arc<SingleCertAndKey>, TlsError> {
    let chain = read_all::<CertificateDer<'_>>(chain, "certificate")?;
    let secret = read_all::<PrivateKeyDer<'_>>(key, "private key")?.swap_remove(0);
    let pair = CertifiedKey::from_der(chain, secret, &provider()).map_err(|error| {
        TlsError::file(key, format!("is not a usable key for the certificate: {error}"))
    })?;
    Ok(Arc::new(pair.into()))
}

/// With CRLs, a client's own certificate must be covered by one that has not expired.
pub(crate) fn client_verifier(
    ca: &Path,
    crls: &[PathBuf],
) -> Result<Arc<dyn ClientCertVerifier>, TlsError> {
    let mut lists = Vec::new();
    for path in crls {
        lists.extend(read_all::<CertificateRevocationListDer<'_>>(path, "CRL")?);
    }
    WebPkiClientVerifier::builder_with_provider(roots(ca)?.into(), provider())
        .with_crls(lists)
        .only_check_end_entity_revocation()
        .enforce_revocation_expiration()
        .build()
        .map_err(|error| TlsError::file(crls.first().map_or(ca, PathBuf::as_path), error))
}

fn roots(path: &Path) -> Result<RootCertStore, TlsError> {
    let mut roots = RootCertStore::empty();
    for certificate in read_all(path, "certificate")? {
        roots.add(certificate).map_err(|error| TlsError::file(path, error))?;
    }
    Ok(roots)
}

fn system_roots() -> RootCertStore {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    roots
}

/// Every item of one kind in a PEM file; at least one.
fn read_all<T: PemObject>(path: &Path, kind: &str) -> Result<Vec<T>, TlsError> {
    let text =
        zeroize::Zeroizing::new(std::fs::read(path).map_err(|error| TlsError::file(path, error))?);
    let text = text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&text);
    match T::pem_slice_iter(text).collect::<Result<Vec<_>, _>>() {
        Ok(items) if !items.is_empty() => Ok(items),
        _ => Err(TlsError::file(path, format!("holds no {kind} in PEM form"))),
    }
}
