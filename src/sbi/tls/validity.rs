//! When certificates are valid, and which may take the place of others.

use std::path::{Path, PathBuf};

use x509_parser::prelude::{FromDer, X509Certificate};

use super::error::TlsError;
use super::key_file::{KeyFile, Kind};
use crate::sbi::time;

/// A certificate that ends sooner than this is worth a warning.
const NOTICE_SECONDS: i64 = 14 * 24 * 3600;

/// One certificate, with its times in seconds since 1970.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Validity {
    pub(crate) subject: String,
    /// The serial number, in hex.
    pub(crate) serial: String,
    pub(crate) not_after: i64,
    not_before: i64,
    is_self_issued: bool,
}

impl Validity {
    pub(crate) fn of(der: &[u8]) -> Option<Self> {
        let (_, certificate) = X509Certificate::from_der(der).ok()?;
        Some(Self {
            subject: certificate.subject().to_string(),
            serial: hex::encode(certificate.serial.to_bytes_be()),
            not_after: certificate.validity().not_after.timestamp(),
            not_before: certificate.validity().not_before.timestamp(),
            is_self_issued: certificate.subject() == certificate.issuer(),
        })
    }

    /// A sentence for the operator, if the certificate is not valid or soon will not be.
    pub(crate) fn warning(&self, now: i64) -> Option<String> {
        let fault = if now > self.not_after {
            format!("expired on {}", time::date(self.not_after))
        } else if now < self.not_before {
            format!("is not valid before {}", time::date(self.not_before))
        } else if now + NOTICE_SECONDS > self.not_after {
            format!("expires on {}", time::date(self.not_after))
        } else {
            return None;
        };
        Some(format!("the certificate of {:?} {fault}", self.subject))
    }

    fn holds(&self, now: i64) -> bool {
        (self.not_before..=self.not_after).contains(&now)
    }
}

/// What the certificates in a file are for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    /// The first is used, and the others are its issuers.
    Chain,
    /// Each is a CA that is trusted.
    Authorities,
    /// The file is read for something else, such as a key or a CRL.
    Other,
}

/// The certificates that a file held when it was read.
#[derive(Clone, PartialEq)]
pub(crate) struct CertificateFile {
    pub(super) path: PathBuf,
    pub(super) role: Role,
    pub(crate) certificates: Vec<Validity>,
}

impl CertificateFile {
    /// A file that cannot be read has none. Its real reader reports that, and only that one may
    /// read a pipe.
    pub(crate) fn read(path: &Path, role: Role) -> Self {
        let mut certificates = Vec::new();
        if role != Role::Other
            && path.is_file()
            && let Ok(file) = KeyFile::read(path)
        {
            certificates.extend(file.all(Kind::Certificate).filter_map(Validity::of));
        }
        Self { path: path.to_owned(), role, certificates }
    }

    /// The certificate whose dates keep the file from serving its purpose.
    fn obstacle(&self, now: i64) -> Option<&Validity> {
        let (first, others) = self.certificates.split_first()?;
        let mut valid = self.certificates.iter().filter(|it| it.holds(now));
        if self.role == Role::Authorities {
            // A bundle often keeps an old CA beside its successor.
            return valid.next().is_none().then_some(first);
        }
        if !first.holds(now) {
            return Some(first);
        }
        // A peer uses its own copy of a root, and the valid one of two issues of an intermediate.
        let mut intermediates = others.iter().filter(|it| !it.is_self_issued);
        intermediates.find(|issuer| valid.clone().all(|it| it.subject != issuer.subject))
    }
}

/// Refuses files of one setting if one that is out of date would take the place of one that works.
///
/// What is already in force may stay, and a file for later may be added beside one that works.
pub(crate) fn check_succession(
    old: &[CertificateFile],
    new: &[CertificateFile],
    now: i64,
) -> Result<(), TlsError> {
    let working =
        |files: &[CertificateFile]| files.iter().filter(|it| it.obstacle(now).is_none()).count();
    if working(new) >= working(old) {
        return Ok(());
    }
    for file in new {
        let is_in_force = old.iter().any(|old| old.certificates == file.certificates);
        if !is_in_force && let Some(fault) = file.obstacle(now).and_then(|it| it.warning(now)) {
            return Err(TlsError::file(&file.path, fault));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::{CertificateFile, Role, Validity, check_succession};

    const NOW: i64 = 1000;
    const GOOD: [i64; 2] = [0, 2000];
    const EXPIRED: [i64; 2] = [0, 999];
    const FUTURE: [i64; 2] = [1001, 2000];

    fn file(role: Role, certificates: &[(&str, [i64; 2])]) -> CertificateFile {
        let certificates =
            certificates.iter().map(|&(subject, [not_before, not_after])| Validity {
                subject: subject.to_owned(),
                serial: String::new(),
                not_after,
                not_before,
                is_self_issued: subject == "root",
            });
        CertificateFile { path: "file".into(), role, certificates: certificates.collect() }
    }

    fn leaf(dates: [i64; 2]) -> CertificateFile {
        file(Role::Chain, &[("leaf", dates)])
    }

    fn is_taken(old: &[CertificateFile], new: &[CertificateFile]) -> bool {
        check_succession(old, new, NOW).is_ok()
    }

    #[test]
    fn only_a_certificate_that_works_is_protected() {
        assert!(!is_taken(&[leaf(GOOD)], &[leaf(EXPIRED)]));
        assert!(!is_taken(&[leaf(GOOD)], &[leaf(FUTURE)]));
        assert!(!is_taken(&[leaf(GOOD), leaf(GOOD)], &[leaf(GOOD), leaf(EXPIRED)]));
        assert!(is_taken(&[leaf(EXPIRED)], &[leaf(FUTURE)]));
        assert!(is_taken(&[leaf(GOOD)], &[leaf(GOOD), leaf(FUTURE)]));
        assert!(is_taken(&[leaf(GOOD), leaf(EXPIRED)], &[leaf(EXPIRED)]));
    }

    #[test]
    fn a_chain_needs_its_intermediates_and_a_bundle_one_ca() {
        let follows = |role, new: &[_]| is_taken(&[leaf(GOOD)], &[file(role, new)]);
        assert!(!follows(Role::Chain, &[("leaf", GOOD), ("issuer", EXPIRED)]));
        assert!(follows(Role::Chain, &[("leaf", GOOD), ("issuer", EXPIRED), ("issuer", GOOD)]));
        assert!(follows(Role::Chain, &[("leaf", GOOD), ("root", EXPIRED)]));
        assert!(follows(Role::Authorities, &[("old", EXPIRED), ("new", GOOD)]));
        assert!(!follows(Role::Authorities, &[("old", EXPIRED), ("new", FUTURE)]));
    }
}
