//! Whom a certificate names (TS 33.310 6.1.3c).

use x509_parser::der_parser::parse_der;
use x509_parser::prelude::{FromDer, GeneralName, X509Certificate};

/// The object identifier of the extension that lists NF types (RFC 9310).
const NF_TYPES: &str = "1.3.6.1.5.5.7.1.34";

/// The names in a certificate that has already been verified.
#[derive(Default)]
pub(crate) struct Certificate {
    /// NF instance ids, in lower case.
    pub(crate) instance_ids: Vec<String>,
    /// NF types, in upper case.
    pub(crate) nf_types: Vec<String>,
    pub(crate) fqdns: Vec<String>,
}

impl Certificate {
    /// Reads a certificate in DER.
    pub(crate) fn read(der: &[u8]) -> Option<Self> {
        let (_, certificate) = X509Certificate::from_der(der).ok()?;
        let nf_types = nf_types(&certificate).unwrap_or_default();
        let mut names = Self { nf_types, ..Self::default() };
        let alternatives = certificate.subject_alternative_name().ok()?;
        for name in alternatives.iter().flat_map(|extension| &extension.value.general_names) {
            match name {
                GeneralName::DNSName(fqdn) => names.fqdns.push(fqdn.to_ascii_lowercase()),
                GeneralName::URI(uri) => {
                    let id = uri.to_ascii_lowercase().strip_prefix("urn:uuid:").map(str::to_owned);
                    names.instance_ids.extend(id);
                }
                _ => {}
            }
        }
        Some(names)
    }
}

fn nf_types(certificate: &X509Certificate<'_>) -> Option<Vec<String>> {
    let mut extensions = certificate.extensions().iter();
    let extension = extensions.find(|extension| extension.oid.to_id_string() == NF_TYPES)?;
    let (_, list) = parse_der(extension.value).ok()?;
    let names = list.as_sequence().ok()?.iter().filter_map(|name| name.as_str().ok());
    Some(names.map(str::to_ascii_uppercase).collect())
}
