//! The files that a configuration names, and what is amiss with the certificates and CRLs in them.

use std::path::Path;

use toml::Value;
use x509_parser::prelude::{
    CertificateRevocationList, FromDer, SubjectPublicKeyInfo, X509Certificate,
};
use x509_parser::public_key::{PublicKey, RSAPublicKey};

use super::file::PATH_KEYS;
use super::layers::Layers;
use crate::sbi::{KeyFile, Kind, Validity, time};

/// The cryptography library verifies no signature of a shorter key (RFC 7518 3.3).
const MIN_RSA_BITS: usize = 2048;

/// Each file that the configuration has us read, with its dotted key.
pub(crate) fn named_files(layers: &Layers) -> Vec<(String, &Path)> {
    let mut files = Vec::new();
    for (key, value) in layers.values() {
        if key != "audit.file" {
            collect(&key, value, &mut files);
        }
    }
    files
}

fn collect<'a>(key: &str, value: &'a Value, files: &mut Vec<(String, &'a Path)>) {
    let name = key.rsplit('.').next().unwrap_or(key);
    match value {
        Value::Array(items) => items.iter().for_each(|item| collect(key, item, files)),
        Value::Table(table) => {
            for (name, value) in table {
                collect(&format!("{key}.{name}"), value, files);
            }
        }
        Value::String(path) if PATH_KEYS.contains(&name) && name != "dir" => {
            files.push((key.to_owned(), Path::new(path)));
        }
        _ => {}
    }
}

/// What is out of date in a file, or soon will be, or too weak. A file that cannot be read has nothing.
pub(super) fn faults_in(path: &Path) -> Vec<String> {
    // A pipe can be read only once, and that is left to its real reader.
    if !path.is_file() {
        return Vec::new();
    }
    let Ok(file) = KeyFile::read(path) else { return Vec::new() };
    let now = time::unix_seconds();
    let certificates = file.all(Kind::Certificate).filter_map(Validity::of);
    let mut faults = Vec::from_iter(certificates.filter_map(|it| it.warning(now)));
    for der in file.all(Kind::Crl) {
        let Ok((_, list)) = CertificateRevocationList::from_der(der) else { continue };
        if let Some(due) = list.next_update().filter(|due| now > due.timestamp()) {
            faults.push(format!("a CRL was due to be replaced on {}", time::date(due.timestamp())));
        }
    }
    if let Some(bits) = rsa_sizes(&file).find(|bits| *bits < MIN_RSA_BITS) {
        faults.push(format!(
            "no signature is accepted of an RSA key with {bits} bits; it needs 2048"
        ));
    }
    faults
}

fn rsa_sizes<'a>(file: &'a KeyFile<'_>) -> impl Iterator<Item = usize> + 'a {
    let size = |info: &SubjectPublicKeyInfo<'_>| match info.parsed() {
        Ok(PublicKey::RSA(key)) => Some(key.key_size()),
        _ => None,
    };
    let certified = file.all(Kind::Certificate).take(1);
    let certified =
        certified.filter_map(move |der| size(X509Certificate::from_der(der).ok()?.1.public_key()));
    let bare = file.all(Kind::PublicKey);
    let bare = bare.filter_map(move |der| size(&SubjectPublicKeyInfo::from_der(der).ok()?.1));
    let of_pkcs1 = file.all(Kind::RsaPublicKey);
    let of_pkcs1 = of_pkcs1.filter_map(|der| Some(RSAPublicKey::from_der(der).ok()?.1.key_size()));
    certified.chain(bare).chain(of_pkcs1)
}
