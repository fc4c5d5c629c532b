//! Certificate revocation lists (RFC 5280 5), of which the newest of each issuer counts.

use std::cmp::Reverse;
use std::collections::HashSet;

use rustls::pki_types::CertificateDer;
use webpki::{CertRevocationList, OwnedCertRevocationList};
use x509_parser::num_bigint::BigUint;
use x509_parser::prelude::{FromDer, ParsedExtension, X509Certificate, X509Extension};
use x509_parser::revocation_list::CertificateRevocationList;

/// One CRL, with what tells it from the others of its issuer.
#[derive(Debug)]
pub(super) struct List {
    content: CertRevocationList<'static>,
    /// The issuer's name, in DER.
    issuer: Vec<u8>,
    /// The id of the key that signed it. A CA that changes its key keeps its name.
    key_id: Option<Vec<u8>>,
    /// Its `thisUpdate`, in seconds since 1970.
    issued: i64,
    number: Option<BigUint>,
}

impl List {
    pub(super) fn from_der(der: &[u8]) -> Result<Self, webpki::Error> {
        let content = OwnedCertRevocationList::from_der(der)?.into();
        let (_, list) =
            CertificateRevocationList::from_der(der).map_err(|_| webpki::Error::BadDer)?;
        Ok(Self {
            content,
            issuer: list.issuer().as_raw().to_vec(),
            key_id: authority_key_id(list.extensions()).map(Vec::from),
            issued: list.last_update().timestamp(),
            number: list.crl_number().cloned(),
        })
    }

    /// Lists that agree in this are editions of one list (RFC 5280 5.2.3).
    fn series(&self) -> (Vec<u8>, Option<Vec<u8>>, Option<Vec<u8>>) {
        let scope = self.content.issuing_distribution_point().map(Vec::from);
        (self.issuer.clone(), self.key_id.clone(), scope)
    }

    /// Whether the list and the certificate name the same issuer, and no different keys of it.
    fn is_from_issuer_of(&self, certificate: &X509Certificate<'_>) -> bool {
        let is_same_key = match (&self.key_id, authority_key_id(certificate.extensions())) {
            (Some(ours), Some(theirs)) => ours == theirs,
            _ => true,
        };
        is_same_key && certificate.issuer().as_raw() == self.issuer
    }

    /// A root cannot revoke itself, so an entry with its serial number means another certificate.
    fn revokes(&self, certificate: &X509Certificate<'_>) -> bool {
        certificate.issuer() != certificate.subject()
            && self.is_from_issuer_of(certificate)
            && matches!(self.content.find_serial(certificate.raw_serial()), Ok(Some(_)))
    }
}

/// The lists that no other has superseded, newest first.
#[derive(Debug)]
pub(super) struct Lists(Vec<List>);

impl Lists {
    pub(super) fn newest_of(mut lists: Vec<List>) -> Self {
        lists.sort_by_cached_key(|list| Reverse((list.issued, list.number.clone())));
        let mut seen = HashSet::new();
        lists.retain(|list| seen.insert(list.series()));
        Self(lists)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The lists in the order in which to try them on a chain.
    ///
    /// webpki takes the first list with the issuer's name, so those of the issuer's other keys go
    /// last. They are not left out, as then a key id that is merely spelt differently would hide a
    /// revocation.
    pub(super) fn for_chain<'a>(
        &self,
        chain: impl Iterator<Item = &'a CertificateDer<'a>>,
    ) -> Vec<&CertRevocationList<'static>> {
        let chain = Vec::from_iter(chain.filter_map(parse));
        let mut lists = Vec::from_iter(&self.0);
        lists.sort_by_key(|list| !chain.iter().any(|it| list.is_from_issuer_of(it)));
        lists.into_iter().map(|list| &list.content).collect()
    }

    /// The CAs that are neither revoked nor below one that is.
    ///
    /// A chain ends at the first CA that is trusted, so an intermediate in the file of CAs is never
    /// looked up while a chain is checked.
    pub(super) fn sound_cas<'a>(&self, cas: &'a [CertificateDer<'a>]) -> Vec<CertificateDer<'a>> {
        let parsed = cas.iter().filter_map(|der| Some((der, parse(der)?)));
        let (mut revoked, mut sound): (Vec<_>, Vec<_>) =
            parsed.partition(|(_, ca)| self.0.iter().any(|list| list.revokes(ca)));
        while let Some((_, issuer)) = revoked.pop() {
            let name = issuer.subject();
            let is_replaced = sound.iter().any(|(_, ca)| ca.subject() == name);
            if !is_replaced {
                revoked.extend(sound.extract_if(.., |(_, ca)| ca.issuer() == name));
            }
        }
        sound.into_iter().map(|(der, _)| der.clone()).collect()
    }
}

fn parse<'a>(der: &'a CertificateDer<'_>) -> Option<X509Certificate<'a>> {
    X509Certificate::from_der(der).ok().map(|(_, certificate)| certificate)
}

fn authority_key_id<'a>(extensions: &[X509Extension<'a>]) -> Option<&'a [u8]> {
    extensions.iter().find_map(|extension| match extension.parsed_extension() {
        ParsedExtension::AuthorityKeyIdentifier(id) => Some(id.key_identifier.as_ref()?.0),
        _ => None,
    })
}
