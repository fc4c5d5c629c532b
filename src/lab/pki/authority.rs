//! The CA, and the certificates that it issues.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rcgen::{
    BasicConstraints, CertificateParams, CustomExtension, DnType, IsCa, KeyPair, KeyUsagePurpose,
    SanType,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer};
use rustls::{ClientConfig, RootCertStore, SupportedProtocolVersion};
use tempfile::TempDir;

use super::error::PkiError;
use super::files::{P256, private_key, write_if_missing};
use super::signer::{Signer, is_made_by_lab, pem};
use super::token_key::{TokenAlgorithm, TokenKey, write_default_token_key};
use crate::lab::error::Error;
use crate::lab::names::{AF_FQDN, AMF_INSTANCE_ID, USS_ADDRESS};
use crate::sbi::{self, Tls, TlsFiles};

const CA_FILE: &str = "ca.pem";
const CA_KEY_FILE: &str = "ca.key";

/// The NF types that the lab's consumer plays.
const CONSUMER_TYPES: [&str; 5] = ["AF", "AMF", "AUSF", "SMF", "UDM"];

/// A certificate, and those between it and the root.
type Chain = Vec<CertificateDer<'static>>;

/// The lab's CA and its folder.
pub(crate) struct Pki {
    dir: PathBuf,
    /// This is `None` if the user has brought certificates, and not the key of their CA.
    signer: Option<Signer>,
    /// If no folder was named, this removes the one that was made when it is dropped.
    _temporary: Option<TempDir>,
}

impl Pki {
    /// Opens a folder, or else a temporary one, and writes the files that it lacks.
    pub(crate) fn open(dir: Option<PathBuf>) -> Result<Self, Error> {
        Self::create(dir.as_deref()).map_err(|error| {
            let dir = dir.unwrap_or_else(std::env::temp_dir);
            Error::Setup(format!("the lab's certificates in {}: {error}", dir.display()))
        })
    }

    fn create(dir: Option<&Path>) -> Result<Self, PkiError> {
        let (dir, temporary) = make_folder(dir)?;
        let signer = open_ca(&dir)?;
        write_default_token_key(&dir)?;

        let pki = Self { dir, signer, _temporary: temporary };
        let amf = format!("urn:uuid:{AMF_INSTANCE_ID}");
        pki.write_certificate("nf", &["localhost", "127.0.0.1", "::1"], &[])?;
        pki.remove_untyped_consumer()?;
        pki.write_certificate("consumer", &[AF_FQDN, USS_ADDRESS, &amf], &CONSUMER_TYPES)?;
        pki.write_certificate("ue", &["imsi-001010000000003"], &[])?;
        Ok(pki)
    }

    pub(crate) fn dir(&self) -> &Path {
        &self.dir
    }

    /// Returns a new certificate, and its key in PKCS #8.
    pub(crate) fn issue(&self, name: &str) -> Result<(CertificateDer<'static>, Vec<u8>), Error> {
        let (mut chain, key) = self.certify_new_key(name).map_err(PkiError::into_setup)?;
        Ok((chain.swap_remove(0), key))
    }

    /// The TLS settings with which a UE of this name does EAP-TLS.
    pub(crate) fn supplicant(
        &self,
        name: &str,
        versions: &[&'static SupportedProtocolVersion],
    ) -> Result<Arc<ClientConfig>, Error> {
        self.client_config(name, versions).map(Arc::new).map_err(PkiError::into_setup)
    }

    /// The certificate and key of `holder`, which is `nf` or `consumer`, and the CA's certificate.
    pub(crate) fn files(&self, holder: &str) -> TlsFiles {
        let stem = self.dir.join(holder);
        TlsFiles {
            identity: Some((stem.with_extension("pem"), stem.with_extension("key"))),
            ca: Some(self.dir.join(CA_FILE)),
            ..TlsFiles::default()
        }
    }

    /// Loads the files of `holder`.
    pub(crate) fn tls(&self, holder: &str) -> Result<Tls, Error> {
        Tls::load(self.files(holder)).map_err(|error| PkiError::from(error).into_setup())
    }

    /// The settings of a server, which if it is `mutual` demands a certificate of this CA.
    pub(crate) fn server_tls(&self, mutual: bool) -> Result<Tls, Error> {
        let files = TlsFiles { mutual, ..self.files("nf") };
        Tls::load(files).map_err(|error| PkiError::from(error).into_setup())
    }

    /// The key pair that signs the NRF's tokens.
    pub(in crate::lab) fn token_key(&self, algorithm: TokenAlgorithm) -> Result<TokenKey, Error> {
        TokenKey::open(&self.dir, algorithm).map_err(PkiError::into_setup)
    }

    /// An earlier release gave the consumer no NF types, which leaves it only the rights of an AMF.
    fn remove_untyped_consumer(&self) -> Result<(), PkiError> {
        let path = self.dir.join("consumer.pem");
        let der = CertificateDer::from_pem_file(&path).ok();
        let names = der.and_then(|der| sbi::Certificate::read(&der));
        if names.is_some_and(|it| it.nf_types.is_empty() && it.instance_ids == [AMF_INSTANCE_ID]) {
            std::fs::remove_file(path)?;
        }
        Ok(())
    }

    fn write_certificate(
        &self,
        holder: &str,
        names: &[&str],
        nf_types: &[&str],
    ) -> Result<(), PkiError> {
        let path = self.dir.join(holder).with_extension("pem");
        if let (Some(signer), Ok(der)) = (&self.signer, CertificateDer::from_pem_file(&path))
            && signer.disowns(&der)
        {
            std::fs::remove_file(&path)?;
        }
        write_if_missing(&path, || {
            let key = private_key(&self.dir, holder, P256)?;
            Ok(pem(&self.certify(names, nf_types, &key)?))
        })
    }

    fn certify_new_key(&self, name: &str) -> Result<(Chain, Vec<u8>), PkiError> {
        let key = KeyPair::generate_for(P256)?;
        Ok((self.certify(&[name], &[], &key)?, key.serialize_der()))
    }

    /// Signs a certificate with these alternative names. The first is also the common name.
    fn certify(&self, names: &[&str], nf_types: &[&str], key: &KeyPair) -> Result<Chain, PkiError> {
        let mut params = with_common_name(names.first().copied().unwrap_or_default());
        for name in names {
            params.subject_alt_names.push(alternative_name(name)?);
        }
        if !nf_types.is_empty() {
            params.custom_extensions.push(nf_types_extension(nf_types));
        }
        self.signer.as_ref().ok_or(PkiError::NoCaKey)?.issue(params, key)
    }

    fn client_config(
        &self,
        name: &str,
        versions: &[&'static SupportedProtocolVersion],
    ) -> Result<ClientConfig, PkiError> {
        let (chain, key) = self.certify_new_key(name)?;
        let mut roots = RootCertStore::empty();
        for ca in CertificateDer::pem_file_iter(self.dir.join(CA_FILE))? {
            roots.add(ca?)?;
        }
        let config = ClientConfig::builder_with_provider(sbi::provider())
            .with_protocol_versions(versions)?
            .with_root_certificates(roots)
            .with_client_auth_cert(chain, PrivatePkcs8KeyDer::from(key).into())?;
        Ok(config)
    }
}

/// The extension of RFC 9310: a sequence of IA5 strings, here of fewer than 128 octets.
fn nf_types_extension(nf_types: &[&str]) -> CustomExtension {
    let mut names = Vec::new();
    for name in nf_types {
        names.extend([0x16, name.len() as u8]);
        names.extend(name.bytes());
    }
    let sequence = [&[0x30, names.len() as u8], names.as_slice()].concat();
    CustomExtension::from_oid_content(&[1, 3, 6, 1, 5, 5, 7, 1, 34], sequence)
}

/// Makes the folder that is named, or else a temporary one, and returns its absolute path.
fn make_folder(dir: Option<&Path>) -> std::io::Result<(PathBuf, Option<TempDir>)> {
    if let Some(dir) = dir {
        std::fs::create_dir_all(dir)?;
        return Ok((std::path::absolute(dir)?, None));
    }
    let temporary = tempfile::Builder::new().prefix("auth5g-lab-").tempdir()?;
    Ok((temporary.path().to_owned(), Some(temporary)))
}

/// Reads the CA, after making one if the folder has none.
fn open_ca(dir: &Path) -> Result<Option<Signer>, PkiError> {
    let certificate = dir.join(CA_FILE);
    write_if_missing(&certificate, || {
        let mut params = with_common_name("auth5g lab CA");
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
        Ok(params.self_signed(&private_key(dir, "ca", P256)?)?.pem())
    })?;
    let key = dir.join(CA_KEY_FILE);
    let has_all = ["nf.pem", "consumer.pem", "ue.pem"].iter().all(|name| dir.join(name).exists());
    match Signer::read(&certificate, &key) {
        Ok(signer) => Ok(Some(signer)),
        // A user who brings all the certificates need not bring the key.
        Err(PkiError::NoCaKey | PkiError::ForeignCaKey) if has_all && !is_ours(dir) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Whether the server's certificate is one that the lab has made.
fn is_ours(dir: &Path) -> bool {
    CertificateDer::from_pem_file(dir.join("nf.pem")).is_ok_and(|der| is_made_by_lab(&der))
}

fn with_common_name(name: &str) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.distinguished_name.push(DnType::CommonName, name);
    params
}

/// Tells the kind of a subject alternative name from its form.
fn alternative_name(name: &str) -> Result<SanType, rcgen::Error> {
    Ok(match name.parse() {
        Ok(address) => SanType::IpAddress(address),
        Err(_) if name.starts_with("urn:") => SanType::URI(name.try_into()?),
        Err(_) if name.contains('@') => SanType::Rfc822Name(name.try_into()?),
        Err(_) => SanType::DnsName(name.try_into()?),
    })
}
