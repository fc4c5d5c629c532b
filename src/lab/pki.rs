//! A certificate authority for tests, with its files in one folder.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey};
use rcgen::{
    BasicConstraints, Certificate, CertificateParams, DnType, IsCa, Issuer, KeyPair,
    KeyUsagePurpose, PublicKeyData, SanType,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer};
use rustls::{ClientConfig, RootCertStore, SupportedProtocolVersion};

use super::{AF_FQDN, AMF_INSTANCE_ID, Error, USS_ADDRESS};
use crate::config::Core;
use crate::sbi::{self, Tls, TlsFiles};

type Failure = Box<dyn std::error::Error>;

pub(crate) struct Pki {
    dir: PathBuf,
    issuer: Issuer<'static, KeyPair>,
    _temporary: Option<tempfile::TempDir>,
}

impl Pki {
    /// Keeps the files that are there, so that a function which trusts them goes on doing so.
    pub(crate) fn open(dir: Option<PathBuf>) -> Result<Self, Error> {
        let named = dir.clone().unwrap_or_else(std::env::temp_dir);
        Self::create(dir).map_err(|error| {
            Error::Setup(format!("the lab's certificates in {}: {error}", named.display()))
        })
    }

    fn create(dir: Option<PathBuf>) -> Result<Self, Failure> {
        let (dir, _temporary) = match dir {
            Some(dir) => (fs::create_dir_all(&dir).and_then(|()| std::path::absolute(dir))?, None),
            None => tempfile::Builder::new()
                .prefix("auth5g-lab-")
                .tempdir()
                .map(|dir| (dir.path().to_owned(), Some(dir)))?,
        };
        let mut ca = named("auth5g lab CA");
        ca.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        ca.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
        let ca_key = key(&dir, "ca")?;
        keep(&dir.join("ca.pem"), || Ok(ca.self_signed(&ca_key)?.pem()))?;
        keep(&dir.join("nrf.pem"), || Ok(key(&dir, "nrf")?.public_key_pem()))?;

        let pki = Self { issuer: Issuer::new(ca, ca_key), dir, _temporary };
        let instance = format!("urn:uuid:{AMF_INSTANCE_ID}");
        let holders: [(&str, &[&str]); 3] = [
            ("nf", &["localhost", "127.0.0.1", "::1"]),
            ("consumer", &[AF_FQDN, USS_ADDRESS, &instance]),
            ("ue", &["imsi-001010000000003"]),
        ];
        for (file, names) in holders {
            keep(&pki.dir.join(format!("{file}.pem")), || {
                Ok(pki.certify(names, &key(&pki.dir, file)?)?.pem())
            })?;
        }
        Ok(pki)
    }

    pub(crate) fn dir(&self) -> &Path {
        &self.dir
    }

    /// The first name is also the common name.
    fn certify(&self, names: &[&str], key: &impl PublicKeyData) -> Result<Certificate, Failure> {
        let mut params = named(names.first().copied().unwrap_or_default());
        for name in names {
            params.subject_alt_names.push(match name.parse() {
                Ok(address) => SanType::IpAddress(address),
                Err(_) if name.starts_with("urn:") => SanType::URI((*name).try_into()?),
                Err(_) if name.contains('@') => SanType::Rfc822Name((*name).try_into()?),
                Err(_) => SanType::DnsName((*name).try_into()?),
            });
        }
        params.use_authority_key_identifier_extension = true;
        Ok(params.signed_by(key, &self.issuer)?)
    }

    /// A new certificate, and its key in PKCS #8.
    pub(crate) fn issue(&self, name: &str) -> Result<(CertificateDer<'static>, Vec<u8>), Error> {
        let key = new_key().map_err(setup)?;
        Ok((self.certify(&[name], &key).map_err(setup)?.into(), key.serialize_der()))
    }

    /// What a UE of this name needs for EAP-TLS.
    pub(crate) fn supplicant(
        &self,
        name: &str,
        versions: &[&'static SupportedProtocolVersion],
    ) -> Result<Arc<ClientConfig>, Error> {
        let ((certificate, key), mut roots) = (self.issue(name)?, RootCertStore::empty());
        roots
            .add(CertificateDer::from_pem_file(self.dir.join("ca.pem")).map_err(setup)?)
            .map_err(setup)?;
        let config = ClientConfig::builder_with_provider(sbi::provider())
            .with_protocol_versions(versions)
            .map_err(setup)?;
        let config = config
            .with_root_certificates(roots)
            .with_client_auth_cert(vec![certificate], PrivatePkcs8KeyDer::from(key).into());
        Ok(Arc::new(config.map_err(setup)?))
    }

    /// The files of `nf` or `consumer`.
    pub(crate) fn files(&self, holder: &str) -> TlsFiles {
        let [certificate, key] =
            ["pem", "key"].map(|extension| self.dir.join(holder).with_extension(extension));
        TlsFiles {
            identity: Some((certificate, key)),
            ca: Some(self.dir.join("ca.pem")),
            ..TlsFiles::default()
        }
    }

    pub(crate) fn tls(&self, holder: &str) -> Result<Tls, Error> {
        Tls::load(self.files(holder)).map_err(setup)
    }

    /// The key pair that signs the tokens of this core's NRF.
    pub(super) fn token_key(&self, core: Option<Core>) -> Result<TokenKey, Error> {
        self.read_token_key(core).map_err(setup)
    }

    fn read_token_key(&self, core: Option<Core>) -> Result<TokenKey, Failure> {
        let name = token_key_name(core);
        if !core.is_some_and(Core::has_anonymous_tokens) {
            let pair = key(&self.dir, name)?;
            return Ok(TokenKey {
                algorithm: Algorithm::ES256,
                private: EncodingKey::from_ec_der(pair.serialized_der()),
                public: DecodingKey::from_ec_der(pair.public_key_raw()),
            });
        }
        let path = self.dir.join(name);
        keep(&path.with_extension("key"), || {
            Ok(KeyPair::generate_for(&rcgen::PKCS_RSA_SHA512)?.serialize_pem())
        })?;
        let pair = key(&self.dir, name)?;
        keep(&path.with_extension("pem"), || Ok(pair.public_key_pem()))?;
        // The third field of PKCS #8 is the key in PKCS #1, which is what the signer takes.
        let (_, pkcs8) = x509_parser::der_parser::parse_der(pair.serialized_der())?;
        let pkcs1 = pkcs8.as_sequence()?.get(2).ok_or("the key is not PKCS #8")?.as_slice()?;
        Ok(TokenKey {
            algorithm: Algorithm::RS512,
            private: EncodingKey::from_rsa_der(pkcs1),
            public: DecodingKey::from_rsa_der(pair.public_key_raw()),
        })
    }
}

pub(super) struct TokenKey {
    pub(super) algorithm: Algorithm,
    pub(super) private: EncodingKey,
    pub(super) public: DecodingKey,
}

/// The name of the NRF's key files, less the extension.
pub(super) fn token_key_name(core: Option<Core>) -> &'static str {
    if core.is_some_and(Core::has_anonymous_tokens) { "nrf-rsa" } else { "nrf" }
}

fn setup(error: impl std::fmt::Display) -> Error {
    Error::Setup(format!("a lab certificate cannot be made or read: {error}"))
}

fn named(common_name: &str) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.distinguished_name.push(DnType::CommonName, common_name);
    params
}

/// On P-256, as tokens are signed with ES256.
fn new_key() -> Result<KeyPair, rcgen::Error> {
    KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256)
}

fn key(dir: &Path, holder: &str) -> Result<KeyPair, Failure> {
    let path = dir.join(holder).with_extension("key");
    keep(&path, || Ok(new_key()?.serialize_pem()))?;
    Ok(KeyPair::from_pem(&fs::read_to_string(path)?)?)
}

/// Writes a file for its owner alone, unless it is there.
fn keep(path: &Path, content: impl FnOnce() -> Result<String, Failure>) -> Result<(), Failure> {
    if !path.exists() {
        let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?;
        file.write_all(content()?.as_bytes())?;
        file.persist(path)?;
    }
    Ok(())
}
