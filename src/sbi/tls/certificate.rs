//! Whom a certificate names (TS 33.310 6.1.3c).

use x509_parser::der_parser::parse_der;
use x509_parser::prelude::{FromDer, GeneralName, X509Certificate};

/// The object identifier of the extension that lists NF types (RFC 9310).
const NF_TYPES: &str = "1.3.6.1.5.5.7.1.34";

/// The names in a certificate that has already been verified.
#[derive(Default)]
pub(crate) struct Certificate {
    pub(crate) instance_id: Option<String>,
    pub(crate) nf_type: Option<String>,
    pub(crate) fqdns: Vec<String>,
}

impl Certificate {
    /// Reads a certificate in DER. Of several instance ids or NF types, the first counts.
    pub(crate) fn read(der: &[u8]) -> Option<Self> {
        let (_, certificate) = X509Certificate::from_der(der).ok()?;
        let mut names = Self { nf_type: nf_type(&certificate), ..Self::default() };
        let alternatives = certificate.subject_alternative_name().ok()?;
        for name in alternatives.iter().flat_map(|extension| &extension.value.general_names) {
            match name {
                GeneralName::DNSName(fqdn) => names.fqdns.push(fqdn.to_ascii_lowercase()),
                GeneralName::URI(uri) => {
                    let id = uri.to_ascii_lowercase().strip_prefix("urn:uuid:").map(str::to_owned);
                    names.instance_id = names.instance_id.or(id);
                }
                _ => {}
            }
        }
        Some(names)
    }
}

fn nf_type(certificate: &X509Certificate<'_>) -> Option<String> {
    let mut extensions = certificate.extensions().iter();
    let extension = extensions.find(|extension| extension.oid.to_id_string() == NF_TYPES)?;
    let (_, list) = parse_der(extension.value).ok()?;
    Some(list.as_sequence().ok()?.first()?.as_str().ok()?.to_owned())
}
