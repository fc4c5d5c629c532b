//! The files that a configuration names, and what is amiss with the certificates and CRLs in them.

use std::path::Path;

use toml::Value;
use x509_parser::prelude::{ASN1Time, CertificateRevocationList, FromDer, X509Certificate};

use super::file::PATH_KEYS;
use super::layers::Layers;
use crate::sbi::{KeyFile, Kind, time};

/// A certificate that ends sooner than this is worth a warning.
const NOTICE_SECONDS: i64 = 14 * 24 * 3600;

/// Each path in the configuration, with its dotted key.
pub(crate) fn named_files(layers: &Layers) -> Vec<(String, &Path)> {
    let mut files = Vec::new();
    for (key, value) in layers.values() {
        collect(&key, value, &mut files);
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

/// What is out of date in a file, or soon will be. A file that cannot be read has nothing.
pub(super) fn out_of_date(path: &Path) -> Vec<String> {
    // A pipe can be read only once, and that is left to its real reader.
    if !path.is_file() {
        return Vec::new();
    }
    let Ok(file) = KeyFile::read(path) else { return Vec::new() };
    let now = time::unix().as_secs() as i64;
    let mut faults = Vec::new();
    for der in file.all(Kind::Certificate) {
        let Ok((_, certificate)) = X509Certificate::from_der(der) else { continue };
        let validity = certificate.validity();
        let fault = if now > validity.not_after.timestamp() {
            format!("expired on {}", date(validity.not_after))
        } else if now < validity.not_before.timestamp() {
            format!("is not valid before {}", date(validity.not_before))
        } else if now + NOTICE_SECONDS > validity.not_after.timestamp() {
            format!("expires on {}", date(validity.not_after))
        } else {
            continue;
        };
        faults.push(format!("the certificate of {:?} {fault}", certificate.subject().to_string()));
    }
    for der in file.all(Kind::Crl) {
        let Ok((_, list)) = CertificateRevocationList::from_der(der) else { continue };
        if let Some(due) = list.next_update().filter(|due| now > due.timestamp()) {
            faults.push(format!("a CRL was due to be replaced on {}", date(due)));
        }
    }
    faults
}

fn date(time: ASN1Time) -> String {
    jiff::Timestamp::from_second(time.timestamp()).map(|it| it.to_string()).unwrap_or_default()
}
