//! Why a certificate or a key cannot be made or read.

use x509_parser::der_parser::error::BerError;

use crate::lab::error::Error;

/// The failure of one of the libraries that handle certificates, keys and their files.
#[derive(Debug, thiserror::Error)]
pub(super) enum PkiError {
    #[error(transparent)]
    File(#[from] std::io::Error),
    #[error(transparent)]
    Rename(#[from] tempfile::PersistError),
    #[error(transparent)]
    Certificate(#[from] rcgen::Error),
    #[error(transparent)]
    Pem(#[from] rustls::pki_types::pem::Error),
    #[error(transparent)]
    Der(#[from] x509_parser::nom::Err<BerError>),
    #[error(transparent)]
    DerType(#[from] BerError),
    #[error("ca.pem needs its key beside it as ca.key, in PEM and without a passphrase")]
    NoCaKey,
    #[error("ca.key is not the key of a certificate in ca.pem")]
    ForeignCaKey,
    #[error("a certificate is not X.509")]
    NotCertificate,
    #[error("the key is not PKCS #8")]
    NotPkcs8,
    #[error(transparent)]
    Rustls(#[from] rustls::Error),
    #[error(transparent)]
    Tls(#[from] crate::sbi::TlsError),
}

impl PkiError {
    /// The public form of this error.
    pub(super) fn into_setup(self) -> Error {
        Error::Setup(format!("a lab certificate cannot be made or read: {self}"))
    }
}
