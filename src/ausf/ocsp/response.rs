//! Reads a response, and checks it as a client must (RFC 6960 3.2, 4.2).

use std::time::{Duration, SystemTime};

use x509_parser::prelude::{FromDer, X509Certificate};
use x509_parser::time::ASN1Time;
use yasna::{ASN1Error, ASN1ErrorKind, ASN1Result, BERReader, BERReaderSeq, Tag};

use super::subject::{CertId, Signed, Subject};

const BASIC_RESPONSE: &[u64] = &[1, 3, 6, 1, 5, 5, 7, 48, 1, 1];
const SUCCESSFUL: i64 = 0;

/// The tags of `CertStatus`.
const GOOD: u64 = 0;
const REVOKED: u64 = 1;

/// How long a response counts that does not say when the next is due.
const DEFAULT_LIFETIME: Duration = Duration::from_secs(3600);

/// How far the responder's clock may be ahead of ours.
const CLOCK_SKEW: Duration = Duration::from_secs(300);

/// A response that is genuine, current, and about our certificate.
pub(super) struct Response {
    pub(super) der: Vec<u8>,
    pub(super) is_revoked: bool,
    pub(super) issued: SystemTime,
    pub(super) expires: SystemTime,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum ResponseError {
    #[error("it is not an OCSP response in DER")]
    Malformed(#[from] ASN1Error),
    #[error("the responder has refused the request, with status {0}")]
    Refused(i64),
    #[error("it is signed neither by the certificate's issuer nor by a responder of that")]
    Forged,
    #[error("it is about another certificate")]
    OtherCertificate,
    #[error("the responder does not know the certificate")]
    Unknown,
    #[error("it has expired, or is not valid yet")]
    NotCurrent,
}

/// A `BasicOCSPResponse`.
struct Basic {
    signed: Signed,
    certificates: Vec<Vec<u8>>,
}

/// A `SingleResponse`.
struct Single {
    id: CertId,
    status: Tag,
    this_update: SystemTime,
    next_update: Option<SystemTime>,
}

impl Response {
    pub(super) fn verify(
        der: &[u8],
        subject: &Subject,
        now: SystemTime,
    ) -> Result<Self, ResponseError> {
        let basic = match yasna::parse_der(der, read_envelope)? {
            (SUCCESSFUL, Some(basic)) => yasna::parse_der(&basic, read_basic)?,
            (status, _) => return Err(ResponseError::Refused(status)),
        };
        if !basic.is_authorised(&subject.issuer_key, now) {
            return Err(ResponseError::Forged);
        }
        let singles = yasna::parse_der(&basic.signed.data, read_data)?;
        let single = singles.into_iter().find(|single| subject.has_id(&single.id));
        let single = single.ok_or(ResponseError::OtherCertificate)?;

        let issued = single.this_update;
        let expires = single.next_update.unwrap_or(issued + DEFAULT_LIFETIME);
        if issued > now + CLOCK_SKEW || expires <= now {
            return Err(ResponseError::NotCurrent);
        }
        let is_revoked = single.status == Tag::context(REVOKED);
        if !is_revoked && single.status != Tag::context(GOOD) {
            return Err(ResponseError::Unknown);
        }
        Ok(Self { der: der.to_vec(), is_revoked, issued, expires })
    }
}

impl Basic {
    /// The issuer signs, or else a responder that it has certified for that (RFC 6960 4.2.2.2).
    fn is_authorised(&self, issuer_key: &[u8], now: SystemTime) -> bool {
        self.signed.is_by(issuer_key)
            || self.certificates.iter().any(|der| self.is_by_responder(der, issuer_key, now))
    }

    fn is_by_responder(&self, der: &[u8], issuer_key: &[u8], now: SystemTime) -> bool {
        let Ok((_, responder)) = X509Certificate::from_der(der) else { return false };
        let validity = responder.validity();
        matches!(responder.extended_key_usage(), Ok(Some(usage)) if usage.value.ocsp_signing)
            && (system_time(validity.not_before)..=system_time(validity.not_after)).contains(&now)
            && Signed::of_certificate(der).is_some_and(|signed| signed.is_by(issuer_key))
            && self.signed.is_by(responder.public_key().raw)
    }
}

/// Returns the status, and the basic response if there is one.
fn read_envelope(reader: BERReader<'_, '_>) -> ASN1Result<(i64, Option<Vec<u8>>)> {
    reader.read_sequence(|reader| {
        let status = reader.next().read_enum()?;
        let basic = explicit(reader, 0, |reader| {
            reader.read_sequence(|reader| {
                if reader.next().read_oid()?.components() != BASIC_RESPONSE {
                    return Err(ASN1Error::new(ASN1ErrorKind::Invalid));
                }
                reader.next().read_bytes()
            })
        })?;
        Ok((status, basic))
    })
}

fn read_basic(reader: BERReader<'_, '_>) -> ASN1Result<Basic> {
    reader.read_sequence(|reader| {
        let signed = Signed::read(reader)?;
        let certificates =
            explicit(reader, 0, |reader| reader.collect_sequence_of(|reader| reader.read_der()))?;
        Ok(Basic { signed, certificates: certificates.unwrap_or_default() })
    })
}

fn read_data(reader: BERReader<'_, '_>) -> ASN1Result<Vec<Single>> {
    reader.read_sequence(|reader| {
        let _version = explicit(reader, 0, |reader| reader.read_der())?;
        let _responder_id = reader.next().read_der()?;
        let _produced_at = reader.next().read_der()?;
        let singles = reader.next().collect_sequence_of(read_single)?;
        let _extensions = explicit(reader, 1, |reader| reader.read_der())?;
        Ok(singles)
    })
}

fn read_single(reader: BERReader<'_, '_>) -> ASN1Result<Single> {
    reader.read_sequence(|reader| {
        let single = Single {
            id: CertId::read(reader.next())?,
            status: reader.next().read_tagged_der()?.tag(),
            this_update: read_time(reader.next())?,
            next_update: explicit(reader, 0, read_time)?,
        };
        let _extensions = explicit(reader, 1, |reader| reader.read_der())?;
        Ok(single)
    })
}

/// Reads a member that is `[number] EXPLICIT` and `OPTIONAL`.
fn explicit<T>(
    reader: &mut BERReaderSeq<'_, '_>,
    number: u64,
    read: impl FnOnce(BERReader<'_, '_>) -> ASN1Result<T>,
) -> ASN1Result<Option<T>> {
    reader.read_optional(|reader| reader.read_tagged(Tag::context(number), read))
}

fn read_time(reader: BERReader<'_, '_>) -> ASN1Result<SystemTime> {
    match ASN1Time::from_der(&reader.read_der()?) {
        Ok((_, time)) => Ok(system_time(time)),
        Err(_) => Err(ASN1Error::new(ASN1ErrorKind::Invalid)),
    }
}

/// A time before 1970 counts as that.
fn system_time(time: ASN1Time) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_secs(time.timestamp().try_into().unwrap_or(0))
}

#[cfg(all(test, feature = "lab"))]
mod tests {
    use std::time::{Duration, SystemTime};

    use rcgen::{CertificateParams, Issuer, KeyPair, SigningKey};
    use yasna::Tag;
    use yasna::models::ObjectIdentifier;

    use super::{BASIC_RESPONSE, Response, ResponseError, Subject};

    const ECDSA_WITH_SHA256: &[u64] = &[1, 2, 840, 10045, 4, 3, 2];

    /// This is `20300101000000Z`.
    const ISSUED: Duration = Duration::from_secs(1_893_456_000);

    fn sequence(parts: &[&[u8]]) -> Vec<u8> {
        yasna::construct_der(|it| it.write_sequence(|it| it.next().write_der(&parts.concat())))
    }

    fn explicit(number: u64, der: &[u8]) -> Vec<u8> {
        yasna::construct_der(|it| it.write_tagged(Tag::context(number), |it| it.write_der(der)))
    }

    fn oid(components: &[u64]) -> Vec<u8> {
        yasna::construct_der(|it| it.write_oid(&ObjectIdentifier::from_slice(components)))
    }

    /// A certificate, and a response that its issuer has signed itself.
    fn good(next_update: &[u8]) -> (Subject, Vec<u8>) {
        let key = KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap();
        let params = CertificateParams::default();
        let issuer = Issuer::from_params(&params, &key);
        let leaf = params.signed_by(&KeyPair::generate().unwrap(), &issuer).unwrap();
        let subject = Subject::new(&[leaf.into()], &[params.self_signed(&key).unwrap().into()]);
        let subject = subject.unwrap();

        // The id follows the headers of four sequences.
        let request = subject.request();
        let time = b"\x18\x0f20300101000000Z";
        let single = sequence(&[&request[8..], &[0x80, 0], time, next_update]);
        let data = sequence(&[&explicit(2, &[4, 0]), time, &sequence(&[&single])]);
        let signature = key.sign(&data).unwrap();
        let signature =
            yasna::construct_der(|it| it.write_bitvec_bytes(&signature, 8 * signature.len()));
        let basic = sequence(&[&data, &sequence(&[&oid(ECDSA_WITH_SHA256)]), &signature]);
        let basic = yasna::construct_der(|it| it.write_bytes(&basic));
        let body = explicit(0, &sequence(&[&oid(BASIC_RESPONSE), &basic]));
        (subject, sequence(&[&[0x0a, 1, 0], &body]))
    }

    #[test]
    fn a_response_counts_until_its_next_update_or_else_for_an_hour() {
        let after_a_day = explicit(0, b"\x18\x0f20300102000000Z");
        for (next_update, minutes) in [(&after_a_day[..], 24 * 60), (&[], 60)] {
            let (subject, der) = good(next_update);
            let hour_before = SystemTime::UNIX_EPOCH + ISSUED - Duration::from_secs(3600);
            let at = |minute: u64| {
                Response::verify(&der, &subject, hour_before + Duration::from_secs(60 * minute))
            };
            assert!(at(56).is_ok() && at(60 + minutes - 1).is_ok());
            for outside in [54, 60 + minutes] {
                assert!(matches!(at(outside), Err(ResponseError::NotCurrent)));
            }
        }
    }

    #[test]
    fn no_octet_of_a_response_can_be_changed() {
        let (subject, der) = good(&[]);
        assert!(Response::verify(&der, &subject, SystemTime::UNIX_EPOCH + ISSUED).is_ok());
        for index in 0..der.len() {
            let mut changed = der.clone();
            changed[index] ^= 0x10;
            let result = Response::verify(&changed, &subject, SystemTime::UNIX_EPOCH + ISSUED);
            assert!(result.is_err(), "{index}");
        }
    }
}
