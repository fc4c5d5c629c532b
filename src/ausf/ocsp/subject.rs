//! The certificate whose status is wanted, and the request for it (RFC 6960 4.1).

use aws_lc_rs::digest::{Algorithm, SHA1_FOR_LEGACY_USE_ONLY, SHA256, digest};
use rustls::pki_types::{CertificateDer, SubjectPublicKeyInfoDer};
use webpki::RawPublicKeyEntity;
use x509_parser::oid_registry::OID_PKIX_ACCESS_DESCRIPTOR_OCSP;
use x509_parser::prelude::{FromDer, GeneralName, ParsedExtension, X509Certificate};
use yasna::models::{ObjectIdentifier, TaggedDerValue};
use yasna::tags::TAG_INTEGER;
use yasna::{ASN1Result, BERReader, DERWriter};

use crate::sbi;

const SHA1_OID: &[u64] = &[1, 3, 14, 3, 2, 26];
const SHA256_OID: &[u64] = &[2, 16, 840, 1, 101, 3, 4, 2, 1];

/// Our certificate, as its responder knows it.
#[derive(PartialEq)]
pub(in crate::ausf) struct Subject {
    serial: Vec<u8>,
    /// The issuer's name, in DER.
    issuer_name: Vec<u8>,
    /// The issuer's `SubjectPublicKeyInfo`.
    pub(super) issuer_key: Vec<u8>,
    /// The key alone, without its algorithm.
    issuer_key_bits: Vec<u8>,
    /// The responder that the certificate names.
    pub(super) responder: Option<String>,
}

/// How a request or a response names a certificate.
#[derive(PartialEq)]
pub(super) struct CertId {
    algorithm: ObjectIdentifier,
    name_hash: Vec<u8>,
    key_hash: Vec<u8>,
    serial: Vec<u8>,
}

/// The parts that a certificate and a response both begin with.
pub(super) struct Signed {
    pub(super) data: Vec<u8>,
    /// The content of the `AlgorithmIdentifier`.
    algorithm: Vec<u8>,
    signature: Vec<u8>,
}

impl Subject {
    /// Returns `None` unless one of `others` has issued the first certificate of the chain.
    pub(in crate::ausf) fn new(
        chain: &[CertificateDer<'_>],
        others: &[CertificateDer<'_>],
    ) -> Option<Self> {
        let (leaf, intermediates) = chain.split_first()?;
        let (_, certificate) = X509Certificate::from_der(leaf).ok()?;
        let signed = Signed::of_certificate(leaf)?;
        let candidates = intermediates.iter().chain(others);
        let (_, issuer) = candidates
            .filter_map(|der| X509Certificate::from_der(der).ok())
            .find(|(_, issuer)| signed.is_by(issuer.public_key().raw))?;
        Some(Self {
            serial: certificate.raw_serial().to_vec(),
            issuer_name: certificate.issuer().as_raw().to_vec(),
            issuer_key: issuer.public_key().raw.to_vec(),
            issuer_key_bits: issuer.public_key().subject_public_key.data.to_vec(),
            responder: responder_of(&certificate),
        })
    }

    /// The request has no nonce, since its response is for many UEs. It names the certificate by
    /// SHA-1, which every responder takes.
    pub(super) fn request(&self) -> Vec<u8> {
        let mut der = yasna::construct_der(|writer| {
            self.id(SHA1_OID, &SHA1_FOR_LEGACY_USE_ONLY).write(writer);
        });
        for _ in ["Request", "requestList", "TBSRequest", "OCSPRequest"] {
            der = yasna::construct_der(|writer| {
                writer.write_sequence(|writer| writer.next().write_der(&der));
            });
        }
        der
    }

    pub(super) fn has_id(&self, id: &CertId) -> bool {
        *id == self.id(SHA1_OID, &SHA1_FOR_LEGACY_USE_ONLY) || *id == self.id(SHA256_OID, &SHA256)
    }

    fn id(&self, oid: &[u64], hash: &'static Algorithm) -> CertId {
        CertId {
            algorithm: ObjectIdentifier::from_slice(oid),
            name_hash: digest(hash, &self.issuer_name).as_ref().to_vec(),
            key_hash: digest(hash, &self.issuer_key_bits).as_ref().to_vec(),
            serial: self.serial.clone(),
        }
    }
}

impl CertId {
    pub(super) fn read(reader: BERReader<'_, '_>) -> ASN1Result<Self> {
        reader.read_sequence(|reader| {
            let algorithm = reader.next().read_sequence(|reader| {
                let oid = reader.next().read_oid()?;
                reader.read_optional(|reader| reader.read_null())?;
                Ok(oid)
            })?;
            Ok(Self {
                algorithm,
                name_hash: reader.next().read_bytes()?,
                key_hash: reader.next().read_bytes()?,
                serial: reader.next().read_tagged_der()?.value().to_vec(),
            })
        })
    }

    fn write(&self, writer: DERWriter<'_>) {
        writer.write_sequence(|writer| {
            writer.next().write_sequence(|writer| {
                writer.next().write_oid(&self.algorithm);
                writer.next().write_null();
            });
            writer.next().write_bytes(&self.name_hash);
            writer.next().write_bytes(&self.key_hash);
            let serial = TaggedDerValue::from_tag_and_bytes(TAG_INTEGER, self.serial.clone());
            writer.next().write_tagged_der(&serial);
        });
    }
}

impl Signed {
    pub(super) fn read(reader: &mut yasna::BERReaderSeq<'_, '_>) -> ASN1Result<Self> {
        Ok(Self {
            data: reader.next().read_der()?,
            algorithm: reader.next().read_tagged_der()?.value().to_vec(),
            signature: reader.next().read_bitvec_bytes()?.0,
        })
    }

    pub(super) fn of_certificate(der: &[u8]) -> Option<Self> {
        yasna::parse_der(der, |reader| reader.read_sequence(Self::read)).ok()
    }

    /// Whether the signature is by this `SubjectPublicKeyInfo`, in an algorithm that TLS takes too.
    pub(super) fn is_by(&self, key: &[u8]) -> bool {
        let key = SubjectPublicKeyInfoDer::from(key);
        let Ok(signer) = RawPublicKeyEntity::try_from(&key) else { return false };
        sbi::provider().signature_verification_algorithms.all.iter().any(|algorithm| {
            algorithm.signature_alg_id().as_ref() == self.algorithm.as_slice()
                && signer.verify_signature(*algorithm, &self.data, &self.signature).is_ok()
        })
    }
}

/// Reads the authority information access (RFC 5280 4.2.2.1).
fn responder_of(certificate: &X509Certificate<'_>) -> Option<String> {
    let access = certificate.extensions().iter().find_map(|it| match it.parsed_extension() {
        ParsedExtension::AuthorityInfoAccess(access) => Some(access),
        _ => None,
    })?;
    access.accessdescs.iter().find_map(|entry| match entry.access_location {
        GeneralName::URI(uri) if entry.access_method == OID_PKIX_ACCESS_DESCRIPTOR_OCSP => {
            uri.starts_with("http://").then(|| uri.to_owned())
        }
        _ => None,
    })
}
