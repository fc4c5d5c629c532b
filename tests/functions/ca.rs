//! Certificate authorities for EAP-TLS, each with its files in a folder of its own.

use std::fs;
use std::path::PathBuf;

use rcgen::{
    BasicConstraints, CertificateParams, CertificateRevocationListParams, DnType, IsCa, Issuer,
    KeyIdMethod, KeyPair, KeyUsagePurpose, RevokedCertParams, SanType, SerialNumber, date_time_ymd,
};
use tempfile::TempDir;

pub struct Ca {
    dir: TempDir,
    issuer: Issuer<'static, KeyPair>,
    /// What a holder sends after its own certificate.
    intermediates: String,
    serial: u64,
}

/// The files of one holder.
pub struct Identity {
    pub certificate: PathBuf,
    pub key: PathBuf,
    serial: u64,
}

impl Ca {
    pub fn new() -> Self {
        let params = authority();
        let key = KeyPair::generate().unwrap();
        let dir = TempDir::new().unwrap();
        fs::write(dir.path().join("ca.pem"), params.self_signed(&key).unwrap().pem()).unwrap();
        Self { dir, issuer: Issuer::new(params, key), intermediates: String::new(), serial: 0 }
    }

    pub fn subordinate(&self) -> Self {
        let serial = rand::random::<u64>() >> 1 | 1 << 62;
        let mut params = authority();
        params.serial_number = Some(serial.into());
        let key = KeyPair::generate().unwrap();
        let intermediates = params.signed_by(&key, &self.issuer).unwrap().pem();
        Self {
            dir: TempDir::new().unwrap(),
            issuer: Issuer::new(params, key),
            intermediates,
            serial,
        }
    }

    pub fn certificate(&self) -> PathBuf {
        self.dir.path().join("ca.pem")
    }

    /// A certificate with this common name, and so many other names that it takes three EAP packets.
    pub fn issue(&self, name: &str) -> Identity {
        self.issue_with(name, KeyPair::generate().unwrap(), |_| {})
    }

    pub fn issue_with(
        &self,
        name: &str,
        key: KeyPair,
        adjust: impl FnOnce(&mut CertificateParams),
    ) -> Identity {
        let mut params = named(name);
        let serial = rand::random::<u64>() >> 1 | 1 << 62;
        let padding = (0..100).map(|number| format!("host-{number}.of-many.example.org"));
        let names = padding.chain(["localhost".to_owned()]);
        params.subject_alt_names = names.map(|n| SanType::DnsName(n.try_into().unwrap())).collect();
        params.serial_number = Some(serial.into());
        adjust(&mut params);

        let chain = params.signed_by(&key, &self.issuer).unwrap().pem() + &self.intermediates;
        Identity {
            certificate: self.write(&format!("{serial}.pem"), &chain),
            key: self.write(&format!("{serial}.key"), &key.serialize_pem()),
            serial,
        }
    }

    /// Writes a CRL, and returns its path.
    pub fn revoke(&self, holder: &Identity) -> PathBuf {
        self.list("crl.pem", 1, holder.serial)
    }

    /// Writes a CRL that supersedes that of [`Ca::revoke`], in a file of its own.
    pub fn revoke_later(&self, holder: &Identity) -> PathBuf {
        self.list("later.pem", 2, holder.serial)
    }

    pub fn revoke_subordinate(&self, subordinate: &Self) -> PathBuf {
        self.list("crl.pem", 1, subordinate.serial)
    }

    fn list(&self, file: &str, number: u64, serial: u64) -> PathBuf {
        let revoked = RevokedCertParams {
            serial_number: serial.into(),
            revocation_time: date_time_ymd(2020, 1, 1),
            reason_code: None,
            invalidity_date: None,
        };
        let list = CertificateRevocationListParams {
            this_update: date_time_ymd(2020, 1, 1),
            next_update: date_time_ymd(2200, 1, 1),
            crl_number: SerialNumber::from(number),
            issuing_distribution_point: None,
            revoked_certs: vec![revoked],
            key_identifier_method: KeyIdMethod::Sha256,
        };
        self.write(file, &list.signed_by(&self.issuer).unwrap().pem().unwrap())
    }

    /// The section that makes an AUSF present a certificate of this CA, and trust it.
    pub fn for_ausf(&self) -> String {
        let (Identity { certificate, key, .. }, ca) = (self.issue("ausf"), self.certificate());
        format!("[ausf.eap_tls]\ncertificate = {certificate:?}\nkey = {key:?}\nca = {ca:?}\n")
    }

    fn write(&self, name: &str, content: &str) -> PathBuf {
        let path = self.dir.path().join(name);
        fs::write(&path, content).unwrap();
        path
    }
}

fn authority() -> CertificateParams {
    let mut params = named(&format!("CA {}", rand::random::<u32>()));
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
    params
}

fn named(common_name: &str) -> CertificateParams {
    let mut params = CertificateParams::default();
    params.distinguished_name.push(DnType::CommonName, common_name);
    params
}
