//! A CA that issues what a test asks for.

use std::path::PathBuf;

use rcgen::*;
use rustls::RootCertStore;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tempfile::TempDir;

use super::{Http, Signer, trusting};

pub struct Ca {
    dir: TempDir,
    issuer: Issuer<'static, KeyPair>,
    der: CertificateDer<'static>,
}

pub struct Holder {
    pub certificate: PathBuf,
    pub key: PathBuf,
    pub der: CertificateDer<'static>,
    pub signer: Signer,
    serial: SerialNumber,
}

impl Ca {
    pub fn new() -> Self {
        let dir = TempDir::new().unwrap();
        let key = KeyPair::generate().unwrap();
        let mut params = CertificateParams::default();
        params.distinguished_name.push(DnType::CommonName, "test CA");
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
        let certificate = params.self_signed(&key).unwrap();
        std::fs::write(dir.path().join("ca.pem"), certificate.pem()).unwrap();
        Self { dir, issuer: Issuer::new(params, key), der: certificate.into() }
    }

    pub fn file(&self) -> PathBuf {
        self.dir.path().join("ca.pem")
    }

    /// Writes a file that lasts as long as the CA.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.dir.path().join(name);
        std::fs::write(&path, content).unwrap();
        path
    }

    /// For a server on loopback.
    pub fn server(&self) -> Holder {
        self.issue("127.0.0.1", |_| {})
    }

    /// For an NF instance, with its type in the extension of RFC 9310 if one is given.
    pub fn function(&self, instance_id: &str, nf_type: Option<&str>) -> Holder {
        self.functions(&[instance_id], nf_type.as_slice())
    }

    /// For a process that is several instances, or of several types.
    pub fn functions(&self, instance_ids: &[&str], nf_types: &[&str]) -> Holder {
        self.issue("nf.example.org", |params| {
            for id in instance_ids {
                let uri = format!("urn:uuid:{id}").try_into().unwrap();
                params.subject_alt_names.push(SanType::URI(uri));
            }
            let tagged = |tag, content: &[u8]| [&[tag, content.len() as u8], content].concat();
            let names = Vec::from_iter(nf_types.iter().flat_map(|it| tagged(0x16, it.as_bytes())));
            if !names.is_empty() {
                let oid = [1, 3, 6, 1, 5, 5, 7, 1, 34];
                let extension = CustomExtension::from_oid_content(&oid, tagged(0x30, &names));
                params.custom_extensions.push(extension);
            }
        })
    }

    pub fn issue(&self, name: &str, adjust: impl FnOnce(&mut CertificateParams)) -> Holder {
        let number = rand::random::<u32>();
        let signer = Signer::new("ES256");
        let serial = SerialNumber::from(u64::from(number));
        let mut params = CertificateParams::new([name.to_owned()]).unwrap();
        params.serial_number = Some(serial.clone());
        adjust(&mut params);
        let certificate = params.signed_by(&signer.key, &self.issuer).unwrap();
        Holder {
            certificate: self.write(&format!("{number}.pem"), certificate.pem()),
            key: self.write(&format!("{number}.key"), signer.key.serialize_pem()),
            der: certificate.into(),
            signer,
            serial,
        }
    }

    /// Writes the CA's one revocation list anew.
    pub fn revoke(&self, holders: &[&Holder]) -> PathBuf {
        let entry = |holder: &&Holder| RevokedCertParams {
            serial_number: holder.serial.clone(),
            revocation_time: date_time_ymd(2020, 1, 1),
            reason_code: None,
            invalidity_date: None,
        };
        let list = CertificateRevocationListParams {
            this_update: date_time_ymd(2020, 1, 1),
            next_update: date_time_ymd(2999, 1, 1),
            crl_number: 1.into(),
            issuing_distribution_point: None,
            revoked_certs: holders.iter().map(entry).collect(),
            key_identifier_method: KeyIdMethod::Sha256,
        };
        self.write("crl.pem", list.signed_by(&self.issuer).unwrap().pem().unwrap())
    }

    /// A client that trusts this CA, and shows this certificate.
    pub fn client(&self, holder: Option<&Holder>) -> Http {
        let mut roots = RootCertStore::empty();
        roots.add(self.der.clone()).unwrap();
        let config = trusting(roots);
        Http::with_tls(match holder {
            None => config.with_no_client_auth(),
            Some(holder) => {
                let key = PrivateKeyDer::Pkcs8(holder.signer.key.serialize_der().into());
                config.with_client_auth_cert(vec![holder.der.clone()], key).unwrap()
            }
        })
    }

    /// The `[tls]` section of a node that holds this certificate.
    pub fn section(&self, holder: &Holder) -> String {
        let [certificate, key, ca] =
            [&holder.certificate, &holder.key, &self.file()].map(|path| path.display().to_string());
        format!("[tls]\ncertificate = '{certificate}'\nkey = '{key}'\nca = '{ca}'\n")
    }
}
