//! Files of certificates, keys and CRLs, as tools save them: PEM in any encoding, or DER.
//!
//! A form that cannot be used is named, with the command that converts it.

use std::path::Path;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use rustls::pki_types::PrivateKeyDer;
use x509_parser::der_parser::parse_der;
use x509_parser::prelude::{
    CertificateRevocationList, FromDer, SubjectPublicKeyInfo, X509Certificate,
};
use zeroize::Zeroizing;

use super::error::TlsError;
use crate::text;

/// The tag of a SEQUENCE, with which every DER file here begins.
const SEQUENCE: u8 = 0x30;

/// What an item of a file is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Certificate,
    Crl,
    PrivateKey,
    /// A `SubjectPublicKeyInfo`.
    PublicKey,
    /// An `RSAPublicKey` of PKCS #1.
    RsaPublicKey,
    EncryptedKey,
    Pkcs7,
    Pkcs12,
    Request,
    SshKey,
    Other,
}

pub(crate) struct KeyFile<'a> {
    path: &'a Path,
    items: Vec<(Kind, Zeroizing<Vec<u8>>)>,
}

impl<'a> KeyFile<'a> {
    pub(crate) fn read(path: &'a Path) -> Result<Self, TlsError> {
        let octets = std::fs::read(path).map_err(|error| TlsError::file(path, error))?;
        let items = items(Zeroizing::new(octets)).map_err(|fault| TlsError::file(path, fault))?;
        Ok(Self { path, items })
    }

    /// The DER of each item of one kind.
    pub(crate) fn all(&self, kind: Kind) -> impl Iterator<Item = &[u8]> {
        self.items.iter().filter(move |(found, _)| *found == kind).map(|(_, der)| der.as_slice())
    }

    /// The error for a file that has no `wanted`, which says what it has instead.
    pub(crate) fn lacks(&self, wanted: &str) -> TlsError {
        let path = self.path.display();
        let mut kinds = Vec::from_iter(self.items.iter().map(|(kind, _)| *kind));
        // What can be converted is more worth naming than what merely stands beside it.
        kinds.sort_by_key(|kind| matches!(kind, Kind::Certificate | Kind::Other));
        let instead = match kinds.first() {
            None | Some(Kind::Other) => " in PEM or DER form".to_owned(),
            Some(Kind::Certificate) => ", but a certificate".to_owned(),
            Some(Kind::Crl) => ", but a CRL".to_owned(),
            Some(Kind::PrivateKey) if wanted.contains("public key") => {
                format!(
                    ", but a private key; `openssl pkey -pubout -in {path}` gives the public one"
                )
            }
            Some(Kind::PrivateKey) => ", but a private key".to_owned(),
            Some(Kind::PublicKey | Kind::RsaPublicKey) => ", but a public key".to_owned(),
            Some(Kind::EncryptedKey) => format!(
                " that can be read, but an encrypted key; `openssl pkey -in {path} -out plain.key` decrypts it"
            ),
            Some(Kind::Pkcs7) => format!(
                ", but a PKCS #7 bundle; `openssl pkcs7 -print_certs -in {path}` converts it, with `-inform DER` if it is binary"
            ),
            Some(Kind::Pkcs12) => format!(
                ", but a PKCS #12 bundle; `openssl pkcs12 -noenc -in {path} -out plain.pem` converts it"
            ),
            Some(Kind::Request) => ", but a request for one, which a CA has yet to sign".to_owned(),
            Some(Kind::SshKey) => {
                format!(", but an SSH key; `ssh-keygen -p -m PKCS8 -f {path}` converts it")
            }
        };
        TlsError::file(self.path, format!("holds no {wanted}{instead}"))
    }
}

/// One section of a file: what it is, and its DER.
type Item = (Kind, Zeroizing<Vec<u8>>);

fn items(octets: Zeroizing<Vec<u8>>) -> Result<Vec<Item>, String> {
    let text = text::of(&octets);
    if octets.first() == Some(&SEQUENCE) && !text.contains("-----BEGIN ") {
        return Ok(vec![(kind_of_der(&octets), octets)]);
    }
    // Sections are sought anywhere, as joining files leaves two markers on a line, or a byte-order
    // mark in front of one.
    let sections = text.split("-----BEGIN ").skip(1).zip(1..);
    let read = sections.map(|(text, number)| {
        section(text)
            .ok_or_else(|| format!("its PEM section number {number} is cut off or damaged"))
    });
    read.collect()
}

/// Reads what follows `-----BEGIN `.
fn section(text: &str) -> Option<(Kind, Zeroizing<Vec<u8>>)> {
    let (label, rest) = text.split_once("-----")?;
    let kind = kind_of_label(label);
    if kind == Kind::Other {
        return Some((kind, Zeroizing::default()));
    }
    let (body, _) = rest.split_once("-----END ")?;
    if body.contains("Proc-Type:") {
        return Some((Kind::EncryptedKey, Zeroizing::default()));
    }
    let mut digits = Zeroizing::new(String::with_capacity(body.len()));
    digits.extend(body.split_whitespace());
    let mut der = Zeroizing::new(Vec::with_capacity(digits.len()));
    BASE64_STANDARD.decode_vec(digits.as_bytes(), &mut der).ok()?;
    Some((kind, der))
}

/// The labels are those of RFC 7468, and OpenSSL's older ones.
fn kind_of_label(label: &str) -> Kind {
    match label {
        "CERTIFICATE" | "X509 CERTIFICATE" => Kind::Certificate,
        "X509 CRL" => Kind::Crl,
        "PRIVATE KEY" | "RSA PRIVATE KEY" | "EC PRIVATE KEY" => Kind::PrivateKey,
        "PUBLIC KEY" => Kind::PublicKey,
        "RSA PUBLIC KEY" => Kind::RsaPublicKey,
        "ENCRYPTED PRIVATE KEY" => Kind::EncryptedKey,
        "PKCS7" => Kind::Pkcs7,
        "CERTIFICATE REQUEST" | "NEW CERTIFICATE REQUEST" => Kind::Request,
        "OPENSSH PRIVATE KEY" => Kind::SshKey,
        _ => Kind::Other,
    }
}

fn kind_of_der(der: &[u8]) -> Kind {
    if X509Certificate::from_der(der).is_ok() {
        return Kind::Certificate;
    }
    if CertificateRevocationList::from_der(der).is_ok() {
        return Kind::Crl;
    }
    if SubjectPublicKeyInfo::from_der(der).is_ok() {
        return Kind::PublicKey;
    }
    // The others are told apart by the tags of their first members.
    let Ok((_, object)) = parse_der(der) else { return Kind::Other };
    let Ok(members) = object.as_sequence() else { return Kind::Other };
    match Vec::from_iter(members.iter().map(|member| member.tag().0))[..] {
        [2, 2] => Kind::RsaPublicKey,
        // A private key in PKCS #8 has an octet string in third place.
        [2, 16] | [2, 16, 16] => Kind::Pkcs12,
        [2, ..] if PrivateKeyDer::try_from(der).is_ok() => Kind::PrivateKey,
        [6, ..] => Kind::Pkcs7,
        [16, 4] => Kind::EncryptedKey,
        [16, 16, 3] => Kind::Request,
        _ => Kind::Other,
    }
}
