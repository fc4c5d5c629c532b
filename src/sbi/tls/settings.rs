//! The rustls settings of a function, for both roles.

use std::path::PathBuf;
use std::sync::Arc;

use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::sign::SingleCertAndKey;
use rustls::{ClientConfig, ServerConfig};
use webpki::EndEntityCert;

use super::certificate::Certificate;
use super::error::TlsError;
use super::pem::{self, certified_key, provider};
use super::reload::Reloading;
use super::trust::Trust;
use super::validity::Role;

/// What ALPN offers, best first.
const PROTOCOLS: [&[u8]; 2] = [b"h2", b"http/1.1"];

/// PEM files. They are read again when they change.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TlsFiles {
    /// Our certificate chain and its key, for both roles.
    pub identity: Option<(PathBuf, PathBuf)>,
    /// The CAs of our peers. Without it a client trusts the system's.
    pub ca: Option<PathBuf>,
    /// Revocation lists of those CAs and their intermediates, for clients and servers.
    pub crls: Vec<PathBuf>,
    /// Whether a client must show a certificate.
    pub mutual: bool,
}

impl TlsFiles {
    /// Every file, with what its certificates are for.
    pub(crate) fn with_roles(&self) -> Vec<(PathBuf, Role)> {
        let mut files = Vec::new();
        if let Some((chain, key)) = self.identity.clone() {
            files.extend([(chain, Role::Chain), (key, Role::Other)]);
        }
        files.extend(self.ca.clone().map(|ca| (ca, Role::Authorities)));
        files.extend(self.crls.iter().map(|crl| (crl.clone(), Role::Other)));
        files
    }
}

/// The TLS settings of a function.
#[derive(Clone)]
pub struct Tls(Arc<Reloading<Configs>>);

/// What one reading of the files gave.
struct Configs {
    /// Without a certificate of our own there is none.
    server: Option<Arc<ServerConfig>>,
    client: Arc<ClientConfig>,
    trust: Option<Arc<Trust>>,
    own_certificate: Option<CertificateDer<'static>>,
}

impl Tls {
    /// Reads the files for the first time.
    pub fn load(files: TlsFiles) -> Result<Self, TlsError> {
        Ok(Self(Arc::new(Reloading::new(files.with_roles(), move || Configs::load(&files))?)))
    }

    /// Has every clone of these settings use the files of `new`, from its next connection on.
    pub(crate) fn replace_with(&self, new: Self) {
        self.0.swap(&new.0);
    }

    pub(in crate::sbi) fn server(&self) -> Option<Arc<ServerConfig>> {
        self.0.current().server.clone()
    }

    pub(crate) fn client(&self) -> Arc<ClientConfig> {
        self.0.current().client.clone()
    }

    /// The host names in our own certificate.
    pub(crate) fn fqdns(&self) -> Vec<String> {
        let configs = self.0.current();
        configs.own_certificate.as_deref().and_then(Certificate::read).unwrap_or_default().fqdns
    }

    /// Whether a client that calls this name or address would take our certificate for it.
    pub(crate) fn is_valid_for(&self, host: &str) -> bool {
        let configs = self.0.current();
        let own =
            configs.own_certificate.as_ref().and_then(|der| EndEntityCert::try_from(der).ok());
        own.zip(ServerName::try_from(host).ok())
            .is_some_and(|(own, name)| own.verify_is_valid_for_subject_name(&name).is_ok())
    }

    /// Whether there are CAs to check clients against.
    pub(crate) fn has_ca(&self) -> bool {
        self.0.current().trust.is_some()
    }

    /// Whether a chain, leaf first, leads to one of our CAs and may sign assertions.
    pub(crate) fn trusts(&self, chain: &[CertificateDer<'_>]) -> bool {
        let configs = self.0.current();
        configs.trust.as_ref().is_some_and(|trust| trust.accepts_signer(chain, UnixTime::now()))
    }
}

impl Configs {
    fn load(files: &TlsFiles) -> Result<Self, TlsError> {
        let identity =
            files.identity.as_ref().map(|(chain, key)| certified_key(chain, key)).transpose()?;
        let trust = files.ca.as_ref().map(|ca| Trust::load(ca, &files.crls)).transpose()?;
        let trust = trust.map(Arc::new);
        Ok(Self {
            server: server_config(files, identity.clone(), trust.clone())?,
            client: client_config(identity, trust.clone())?,
            trust,
            own_certificate: own_certificate(files)?,
        })
    }
}

fn server_config(
    files: &TlsFiles,
    identity: Option<Arc<SingleCertAndKey>>,
    trust: Option<Arc<Trust>>,
) -> Result<Option<Arc<ServerConfig>>, TlsError> {
    let builder =
        ServerConfig::builder_with_provider(provider()).with_safe_default_protocol_versions()?;
    let builder = if files.mutual {
        builder.with_client_cert_verifier(trust.ok_or(TlsError::NoCa)?)
    } else {
        builder.with_no_client_auth()
    };
    let Some(identity) = identity else { return Ok(None) };
    let mut config = builder.with_cert_resolver(identity);
    config.alpn_protocols = PROTOCOLS.map(Vec::from).into();
    Ok(Some(Arc::new(config)))
}

fn client_config(
    identity: Option<Arc<SingleCertAndKey>>,
    trust: Option<Arc<Trust>>,
) -> Result<Arc<ClientConfig>, TlsError> {
    let builder =
        ClientConfig::builder_with_provider(provider()).with_safe_default_protocol_versions()?;
    let builder = match trust {
        Some(trust) => builder.dangerous().with_custom_certificate_verifier(trust),
        None => builder.with_root_certificates(pem::system_roots()),
    };
    let mut config = match identity {
        Some(identity) => builder.with_client_cert_resolver(identity),
        None => builder.with_no_client_auth(),
    };
    config.alpn_protocols = PROTOCOLS.map(Vec::from).into();
    Ok(Arc::new(config))
}

fn own_certificate(files: &TlsFiles) -> Result<Option<CertificateDer<'static>>, TlsError> {
    let Some((chain, _)) = &files.identity else { return Ok(None) };
    Ok(pem::certificates(chain)?.into_iter().next())
}
